//! Standard input as a file, and the input that the keyboard and a script wait to give.

use super::firmware;
use crate::cpu::flags::IF;
use crate::devices::Look;
use crate::events::{Abort, Exec, require};
use crate::system::System;

/// What has been queued is the file, whatever step it was queued for.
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

/// The keyboard and the script, which depend on more of the guest than the devices can see.
impl System {
    /// Follows up the devices' events.
    pub(crate) fn attend_to_console(&mut self) {
        if self.board.take_due_look() {
            self.look_at_screen(Look::Regular);
        }
        self.look_for_keyboard_handler();
    }

    /// Whether a guest that waits for an interrupt, with none to come, gets input after all.
    pub(crate) fn finds_input(&mut self) -> bool {
        self.look_for_keyboard_handler() || self.look_at_screen(Look::Last)
    }

    /// Starts the typing once IRQ 1 leads to the guest's own code. Returns whether that is now.
    pub(crate) fn look_for_keyboard_handler(&mut self) -> bool {
        if !self.board.looks_for_keyboard_handler() || self.services.process().is_some() {
            return false;
        }
        if self.cpu.protected() || self.services.firmware().is_none() {
            if !self.cpu.flags.has(IF) {
                return false;
            }
        } else {
            self.trace_glance();
            if !firmware::is_keyboard_hooked(self) {
                return false;
            }
            if !self.input_is_file() {
                self.board.type_where_guest_listens();
            }
        }
        self.board.notice_keyboard_handler(self.steps);
        self.hear_from_board();
        true
    }
}
