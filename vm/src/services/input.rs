//! Standard input as a file. What has been queued is the file, whatever step it was queued for.

use crate::events::{Abort, Exec, require};
use crate::system::System;

impl System {
    pub(super) fn input_is_file(&self) -> bool {
        self.board.console().is_file(self.steps)
    }

    pub(super) fn input_position(&self) -> u64 {
        self.board.console().offset()
    }

    /// Fails for a place that a long stream has left behind.
    pub(super) fn seek_input(&mut self, position: u64) -> bool {
        self.board.seek_input(position, self.steps)
    }

    /// The call must start again until the input has ended.
    pub(super) fn input_size(&self) -> Exec<u64> {
        self.board.console().final_size().ok_or(Abort::NeedInput)
    }

    /// The call must start again until all the bytes are there, or the input has ended.
    pub(super) fn read_input_file(&self, offset: u64, count: usize) -> Exec<Vec<u8>> {
        let console = self.board.console();
        let bytes = console.bytes_from(offset);
        require(bytes.len() >= count || console.final_size().is_some(), Abort::NeedInput)?;
        Ok(bytes[..count.min(bytes.len())].to_vec())
    }
}
