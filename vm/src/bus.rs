//! The processor's side of the devices: addresses above RAM, and the interrupt pins.

use crate::devices::Request;
use crate::events::{Cause, EventKind, Stop};
use crate::system::System;
use crate::units::Physical;

/// The host is asked to take the guest's output once this much has gathered.
const OUTPUT_BATCH: usize = 64 << 10;

impl System {
    /// Reads up to four bytes above RAM.
    pub(crate) fn read_bus(&mut self, address: Physical, bytes: u32) -> u32 {
        let value = self.board.read_mmio(address.0, bytes, self.steps, &mut self.device_log);
        self.hear_from_board();
        value
    }

    /// No device here holds code, so a fetch sees an empty bus.
    pub(crate) fn read_bus_span(&mut self, address: Physical, buffer: &mut [u8], cause: Cause) {
        if cause == Cause::Fetch {
            return buffer.fill(0xFF);
        }
        for (at, part) in (address.0..=u32::MAX).step_by(4).zip(buffer.chunks_mut(4)) {
            let value = self.read_bus(Physical(at), part.len() as u32);
            part.copy_from_slice(&value.to_le_bytes()[..part.len()]);
        }
    }

    pub(crate) fn write_bus(&mut self, address: Physical, bytes: &[u8]) {
        for (at, part) in (address.0..=u32::MAX).step_by(4).zip(bytes.chunks(4)) {
            let value = part.iter().rev().fold(0, |value, &byte| value << 8 | u32::from(byte));
            self.board.write_mmio(at, part.len() as u32, value, self.steps, &mut self.device_log);
        }
        self.hear_from_board();
    }

    /// Follows up any call that changed the board.
    #[inline]
    pub(crate) fn hear_from_board(&mut self) {
        if let Some(request) = self.board.take_request() {
            self.grant(request);
        }
        if !self.device_log.events.is_empty() {
            for event in std::mem::take(&mut self.device_log.events) {
                self.report_at(event.step, EventKind::Device(event.kind));
            }
        }
        if self.device_log.output.len() >= OUTPUT_BATCH {
            self.announce_news();
        }
        self.deadline = self.deadline.min(self.board.next_event().unwrap_or(u64::MAX));
        self.notice_waiting_interrupt();
    }

    #[cold]
    fn grant(&mut self, request: Request) {
        match request {
            Request::Exit(code) => self.finish(Stop::Exit(code)),
            Request::Reset => {
                self.report(EventKind::Notice("the guest reset the machine, which ends the run".into()));
                self.finish(Stop::Halt);
            }
            Request::ClearMemoryError => self.memory.controller.clear_uncorrectable(),
        }
    }

    pub(crate) fn accepts_nmi(&self) -> bool {
        !self.cpu.nmi_blocked && self.board.nmi_enabled()
    }

    /// Whether an NMI that could not be raised at its read can be raised now.
    pub(crate) fn late_nmi_is_due(&self) -> bool {
        self.memory.controller.nmi_owed && self.accepts_nmi()
    }

    /// Whether a device wants an interrupt, whatever IF says.
    #[inline]
    pub(crate) fn interrupt_waits(&self) -> bool {
        self.board.interrupt_pending() || self.cpu.held_interrupt.is_some()
    }

    /// Interrupts are taken between slices, so one that can now be taken ends the slice.
    #[inline]
    pub(crate) fn notice_waiting_interrupt(&mut self) {
        if self.cpu.accepts_interrupts() && self.interrupt_waits() || self.late_nmi_is_due() {
            self.end_slice();
        }
    }
}
