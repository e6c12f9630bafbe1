//! What the services do to the machine. Each buffer passes the ECC decoder, as the guest's own reads do.

use super::Notice;
use super::files::{Id, Tree};
use crate::devices::InputState;
use crate::events::{Abort, EventKind, Exec, Intent, Stop};
use crate::system::System;
use crate::units::{Linear, Width};

/// A guest that tries every call is told of this many.
const MOST_NOTICES: usize = 32;
/// A search along many folders must leave room for the others.
const MOST_MISSED_FILES: usize = 8;
/// The work of reaching a buffer, and of reading one byte by itself.
const BUFFER_WORK: usize = 64;
const BYTE_WORK: usize = 16;

impl System {
    pub(super) fn read_buffer(&mut self, address: Linear, length: usize) -> Exec<Vec<u8>> {
        self.charge(BUFFER_WORK + length);
        let mut bytes = vec![0; length];
        self.read_span(address, &mut bytes, Intent::Read, self.cpu.user())?;
        Ok(bytes)
    }

    /// Reads a string byte by byte, so that damage behind its end goes unnoticed.
    pub(super) fn read_until(
        &mut self,
        terminator: u8,
        addresses: impl Iterator<Item = Linear>,
    ) -> Exec<Vec<u8>> {
        let bytes = addresses.map(|address| {
            self.charge(BYTE_WORK);
            self.read_linear(address, Width::Byte, Intent::Read, self.cpu.user()).map(|byte| byte as u8)
        });
        bytes.take_while(|byte| *byte != Ok(terminator)).collect()
    }

    pub(super) fn write_buffer(&mut self, address: Linear, bytes: &[u8]) -> Exec {
        self.charge(BUFFER_WORK + bytes.len());
        self.write_span(address, bytes, self.cpu.user())
    }

    pub(super) fn charge_for_walk(&mut self) {
        self.charge(self.services.tree().map_or(0, Tree::walk_work));
    }

    pub(super) fn output_is_file(&self) -> bool {
        self.services.handles().is_some_and(|handles| handles.output_is_file)
    }

    pub(super) fn notice_listing(&mut self, folder: Id) {
        if let Some(path) = self.services.handles().and_then(|handles| handles.withheld.get(&folder)) {
            self.notify(Notice::WithheldFolder { path: path.clone() });
        }
    }

    /// The zeros that a file gains are shared, so they cost little.
    pub(super) fn charge_for_growth(&mut self, file: Id, old_size: u64) {
        self.charge(
            (self.services.tree().map_or(0, |tree| tree.size(file)).abs_diff(old_size) / 256) as usize,
        );
    }

    pub(super) fn port_in(&mut self, port: u16) -> u8 {
        self.read_port(port, Width::Byte) as u8
    }

    pub(super) fn port_out(&mut self, port: u16, value: u8) {
        self.write_port(port, Width::Byte, value.into());
    }

    /// Takes the next byte of input, or `None` at its end. While there is none yet, the call must start again.
    pub(super) fn next_input(&mut self) -> Exec<Option<u8>> {
        match self.board.input_state(self.steps) {
            InputState::Due(_) | InputState::Open => Err(Abort::NeedInput),
            InputState::Ready | InputState::Ended => {
                let byte = self.board.take_input(self.steps);
                self.hear_from_board();
                Ok(byte)
            }
        }
    }

    /// The next byte of input, if it is there already.
    pub(super) fn poll_input(&mut self) -> Option<u8> {
        self.board.peek_input(self.steps)
    }

    pub(super) fn exit(&mut self, code: u8) -> Abort {
        self.finish(Stop::Exit(code));
        Abort::Stopped
    }

    pub(super) fn notify(&mut self, notice: Notice) {
        let is_miss = |notice: &&Notice| matches!(notice, Notice::NoFile { .. });
        let is_one_too_many =
            is_miss(&&notice) && self.notices.iter().filter(is_miss).count() == MOST_MISSED_FILES;
        if self.notices.len() < MOST_NOTICES && !is_one_too_many && !self.notices.contains(&notice) {
            self.report(EventKind::Notice(notice.to_string()));
            self.notices.push(notice);
        }
    }
}
