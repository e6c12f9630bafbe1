//! The motherboard: all devices as one value, their interrupt lines, and their next event.

use super::cmos::Cmos;
use super::console::{Console, InputState};
use super::disk::Ata;
use super::interrupts::Interrupts;
use super::keyboard::Keyboard;
use super::log::Reporter;
use super::pit::Pit;
use super::routing::{KEYBOARD_IRQ, Routing};
use super::serial::Serial;
use super::video::Video;
use super::{DeviceCounts, DeviceLog, Uncompared, earliest};

const TIMER_IRQ: u8 = 0;
const SERIAL_IRQ: u8 = 4;
const CLOCK_IRQ: u8 = 8;
const DISK_IRQ: u8 = 14;

/// The bit of port 0x61 that clears the memory's error and disables its NMI.
pub(super) const MEMORY_NMI_DISABLED: u8 = 0x04;

/// What the devices ask of the machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Request {
    /// The guest wrote its exit code to port 0xF4, or the script has stopped the run.
    Exit(u8),
    Reset,
    /// The guest set bit 2 of port 0x61.
    ClearMemoryError,
}

/// Every call that takes `&mut self` may change [`Board::next_event`], [`Board::interrupt_pending`]
/// and [`Board::take_request`]. Those three only read a field.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Board {
    pub(super) interrupts: Interrupts,
    pub(super) pit: Pit,
    pub(super) cmos: Cmos,
    pub(super) keyboard: Keyboard,
    pub(super) video: Video,
    pub(super) ata: Ata,
    pub(super) serial: Serial,
    pub(super) console: Console,
    pub(super) routing: Routing,
    pub(super) is_first_pc: bool,
    /// The writable bits of port 0x61.
    pub(super) system_control: u8,
    pub(super) nmi_masked: bool,
    pub(super) memory_error: bool,
    pub(super) post_port: Option<u16>,
    pub(super) request: Option<Request>,
    pub(super) counts: Uncompared<DeviceCounts>,
    next_event: Uncompared<Option<u64>>,
    interrupt_pending: bool,
}

impl Board {
    pub fn new(ram_bytes: u64) -> Self {
        let mut board = Self {
            interrupts: Interrupts::new(),
            pit: Pit::new(),
            cmos: Cmos::new(ram_bytes),
            keyboard: Keyboard::new(false),
            video: Video::new(false),
            ata: Ata::new(),
            serial: Serial::new(),
            console: Console::default(),
            routing: Routing::default(),
            is_first_pc: false,
            system_control: 0,
            nmi_masked: false,
            memory_error: false,
            post_port: None,
            request: None,
            counts: Uncompared::default(),
            next_event: Uncompared(None),
            interrupt_pending: false,
        };
        board.settle(0);
        board
    }

    /// Fits the keyboard and the video adapter of the first PC, before the first step.
    pub fn become_first_pc(&mut self) {
        (self.is_first_pc, self.keyboard, self.video) = (true, Keyboard::new(true), Video::new(true));
    }

    pub fn is_first_pc(&self) -> bool {
        self.is_first_pc
    }

    /// The step at which to call [`Board::advance`].
    pub fn next_event(&self) -> Option<u64> {
        self.next_event.0
    }

    /// Handles all events up to `now`, each at its own step.
    #[inline]
    pub fn advance(&mut self, now: u64, log: &mut DeviceLog) {
        while let Some(step) = self.next_event().filter(|&step| step <= now) {
            self.serve(step, log);
        }
    }

    fn serve(&mut self, step: u64, log: &mut DeviceLog) {
        if self.pit.advance(step) {
            self.interrupts.pulse(TIMER_IRQ);
        }
        if self.cmos.next_event() == Some(step) {
            self.cmos.advance(step);
        }
        self.interrupts.local_apic.advance(step);
        self.keyboard.advance(step);
        let report = &mut Reporter { now: step, log, counts: &mut self.counts.0 };
        self.ata.advance(report);
        self.serial.advance(&mut self.console, report);
        self.settle(step);
    }

    pub fn interrupt_pending(&self) -> bool {
        self.interrupt_pending
    }

    /// The CPU takes the pending interrupt, and gets its vector.
    pub fn acknowledge_interrupt(&mut self) -> u8 {
        let vector = self.interrupts.acknowledge();
        self.interrupt_pending = self.interrupts.pending();
        vector
    }

    /// Drives the line of a device that is not on this board.
    pub fn set_irq(&mut self, line: u8, level: bool) {
        self.interrupts.set_line(line, level);
        self.interrupt_pending = self.interrupts.pending();
    }

    /// Whether the controllers would pass this line on if it rose now.
    pub fn irq_is_open(&self, line: u8) -> bool {
        self.interrupts.would_deliver(line)
    }

    /// Whether an interrupt can still come to a CPU that is halted with interrupts enabled.
    /// Live input counts, although it has no event until it is queued.
    pub fn can_wake(&self) -> bool {
        let more_input = self.console.state(0) != InputState::Ended;
        let to_serial = !self.routing.is_to_keyboard();
        let typing = self.keyboard.next_event().is_some() || more_input && !to_serial && self.wants_input();
        let sources = [
            (TIMER_IRQ, self.pit.next_event().is_some()),
            (KEYBOARD_IRQ, typing && self.keyboard.interrupts_enabled()),
            (SERIAL_IRQ, self.serial.can_interrupt(more_input && to_serial)),
            (CLOCK_IRQ, self.cmos.next_event().is_some()),
            (DISK_IRQ, self.ata.next_event().is_some() && self.ata.interrupts_enabled()),
        ];
        self.interrupt_pending
            || self.interrupts.local_apic.timer_can_interrupt()
            || sources.into_iter().any(|(line, active)| active && self.irq_is_open(line))
    }

    /// Whether ports 0x70 and 0x61 both let the memory's NMI through.
    pub fn nmi_enabled(&self) -> bool {
        !self.nmi_masked && self.system_control & MEMORY_NMI_DISABLED == 0
    }

    /// Sets what bit 7 of port 0x61 reads as.
    pub fn set_memory_error(&mut self, logged: bool) {
        self.memory_error = logged;
    }

    pub fn take_request(&mut self) -> Option<Request> {
        self.request.take()
    }

    /// Delivers what is still on the serial line. For the end of a run.
    pub fn flush(&mut self, now: u64, log: &mut DeviceLog) {
        self.serial.flush(&mut self.console, &mut Reporter { now, log, counts: &mut self.counts.0 });
        self.settle(now);
    }

    /// Follows up a change: feeds input, drives the interrupt lines, and finds the next event.
    pub(super) fn settle(&mut self, now: u64) {
        self.feed_input(now);
        self.console.plan_look(now);
        if std::mem::take(&mut self.console.stop_requested) {
            self.request.get_or_insert(Request::Exit(0));
        }
        self.interrupts.set_line(KEYBOARD_IRQ, self.keyboard.interrupt());
        self.interrupts.set_line(SERIAL_IRQ, self.serial.interrupt());
        self.interrupts.set_line(CLOCK_IRQ, self.cmos.interrupt());
        self.interrupts.set_line(DISK_IRQ, self.ata.interrupt());
        self.interrupt_pending = self.interrupts.pending();
        self.schedule();
    }

    pub(super) fn schedule(&mut self) {
        self.next_event.0 = earliest([
            self.pit.next_event(),
            self.interrupts.local_apic.next_event(),
            self.cmos.next_event(),
            self.keyboard.next_event(),
            self.ata.next_event(),
            self.serial.next_event(),
            self.console.next_byte_at().filter(|_| self.wants_input()),
            self.console.look_at,
        ]);
    }
}

#[cfg(test)]
#[path = "board_tests.rs"]
mod tests;
