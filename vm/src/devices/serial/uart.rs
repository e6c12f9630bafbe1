//! The registers, FIFOs and interrupts of a 16550A UART.
//!
//! A written byte leaves at once; the transmitter only keeps the time that the byte would take.
//! So no output is lost, whether the guest fails to poll or exits early.

use std::collections::VecDeque;
use std::fmt;

use super::frame::{Format, Received};
use crate::devices::{Clock, earliest};

/// The bit rate with a divisor of 1.
const BAUD_CLOCK: Clock = Clock { hertz: 115_200 };
const FIFO_BYTES: usize = 16;

const DATA: u16 = 0;
const INTERRUPT_ENABLE: u16 = 1;
const INTERRUPT_ID: u16 = 2;
const FIFO_CONTROL: u16 = 2;
const LINE_CONTROL: u16 = 3;
const MODEM_CONTROL: u16 = 4;
pub(super) const LINE_STATUS: u16 = 5;
const MODEM_STATUS: u16 = 6;
const SCRATCH: u16 = 7;

const ON_RECEIVE: u8 = 0x01;
const ON_EMPTY: u8 = 0x02;
const ON_ERROR: u8 = 0x04;
const ON_MODEM: u8 = 0x08;

const NO_INTERRUPT: u8 = 0x01;
const EMPTY_INTERRUPT: u8 = 0x02;
const EIGHT_BITS: u8 = 0x03;
const SEND_BREAK: u8 = 0x40;
const DIVISOR_LATCH: u8 = 0x80;
const LOOPBACK: u8 = 0x10;
const OVERRUN: u8 = 0x02;
const RING: u8 = 0x40;

/// How long a byte takes to cross the serial line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SerialSpeed {
    /// As long as the guest's baud rate says.
    #[default]
    Real,
    /// No time, and all eight bits cross whatever the word length, as in QEMU.
    Instant,
}

impl SerialSpeed {
    /// Every speed.
    pub const ALL: &[Self] = &[Self::Real, Self::Instant];
}

/// Its name after `--serial-speed`.
impl fmt::Display for SerialSpeed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Real => "real",
            Self::Instant => "instant",
        })
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Uart {
    pub speed: SerialSpeed,
    /// While it is 0, as at power-on, bytes take no time.
    divisor: [u8; 2],
    interrupt_enable: u8,
    line_control: u8,
    modem_control: u8,
    modem_changes: u8,
    scratch: u8,
    /// The receive FIFO's trigger level, if the FIFOs are on.
    trigger: Option<usize>,
    received: VecDeque<Received>,
    line_errors: u8,
    timeout_at: Option<u64>,
    timed_out: bool,
    /// When the last byte written moves to the shift register, and when it has left it.
    holding_empty_at: u64,
    idle_at: u64,
    empty_interrupt_at: Option<u64>,
    empty_interrupt: bool,
    /// The guest has shown that it looks for input.
    listening: bool,
}

impl Uart {
    /// 8 data bits, no parity and 1 stop bit, as a BIOS leaves it.
    pub fn new() -> Self {
        Self { line_control: EIGHT_BITS, ..Self::default() }
    }

    pub fn format(&self) -> Format {
        Format(self.line_control & 0x3F | if self.speed == SerialSpeed::Instant { EIGHT_BITS } else { 0 })
    }

    /// The steps that this many bits take.
    pub fn steps_for(&self, bits: u32) -> u64 {
        let divisor = if self.speed == SerialSpeed::Instant { 0 } else { u16::from_le_bytes(self.divisor) };
        BAUD_CLOCK.step_of(u64::from(divisor) * u64::from(bits)).unwrap_or(u64::MAX)
    }

    pub fn frame_steps(&self) -> u64 {
        self.steps_for(self.format().cells())
    }

    pub fn transmitter_idle_at(&self) -> u64 {
        self.idle_at
    }

    /// Whether the peer may send: the guest listens, and has room.
    pub fn is_ready_to_receive(&self) -> bool {
        self.listening && !self.in_loopback() && self.received.len() < self.capacity()
    }

    pub fn interrupts_on_receive(&self) -> bool {
        self.interrupt_enable & ON_RECEIVE != 0
    }

    pub fn interrupt(&self) -> bool {
        self.interrupt_id() != NO_INTERRUPT
    }

    /// Whether time alone will raise an interrupt.
    pub fn interrupt_is_coming(&self) -> bool {
        self.empty_interrupt_at.is_some() || self.timeout_at.is_some() && self.interrupts_on_receive()
    }

    pub fn next_event(&self) -> Option<u64> {
        earliest([self.timeout_at, self.empty_interrupt_at])
    }

    pub fn advance(&mut self, now: u64) {
        self.timed_out |= self.timeout_at.take_if(|step| *step <= now).is_some();
        self.empty_interrupt |= self.empty_interrupt_at.take_if(|step| *step <= now).is_some();
    }

    /// A frame has arrived. A full FIFO loses it; without a FIFO it replaces the unread byte.
    pub fn receive(&mut self, received: Received, now: u64) {
        if self.received.len() == self.capacity() {
            self.line_errors |= OVERRUN;
            if self.trigger.is_some() {
                return;
            }
            self.received.clear();
        }
        if self.received.is_empty() {
            self.line_errors |= error_bits(&received);
        }
        self.received.push_back(received);
        self.restart_timeout(now);
    }

    /// Whether reading the line status would neither invite input nor end an interrupt.
    pub fn status_read_is_quiet(&self) -> bool {
        self.listening && self.line_errors == 0
    }

    pub fn peek(&self) -> Option<u8> {
        self.received.front().map(|received| received.byte)
    }

    pub fn held(&self) -> impl Iterator<Item = u8> {
        self.received.iter().map(|received| received.byte)
    }

    pub fn take(&mut self, now: u64) -> Option<u8> {
        let byte = self.received.pop_front()?.byte;
        self.line_errors |= self.received.front().map_or(0, error_bits);
        self.timed_out = false;
        self.restart_timeout(now);
        Some(byte)
    }

    pub fn read(&mut self, offset: u16, now: u64) -> u8 {
        match offset {
            DATA | INTERRUPT_ENABLE if self.line_control & DIVISOR_LATCH != 0 => {
                self.divisor[usize::from(offset)]
            }
            DATA => self.take(now).unwrap_or(0),
            INTERRUPT_ENABLE => self.interrupt_enable,
            INTERRUPT_ID => {
                let id = self.interrupt_id();
                self.empty_interrupt &= id != EMPTY_INTERRUPT;
                id | if self.trigger.is_some() { 0xC0 } else { 0 }
            }
            LINE_CONTROL => self.line_control,
            MODEM_CONTROL => self.modem_control,
            LINE_STATUS => self.read_line_status(now),
            MODEM_STATUS => self.modem_lines() | std::mem::take(&mut self.modem_changes),
            _ => self.scratch,
        }
    }

    /// Returns the byte that this write puts on the line.
    pub fn write(&mut self, offset: u16, value: u8, now: u64) -> Option<u8> {
        match offset {
            DATA | INTERRUPT_ENABLE if self.line_control & DIVISOR_LATCH != 0 => {
                self.divisor[usize::from(offset)] = value;
            }
            DATA => return self.transmit(value, now),
            INTERRUPT_ENABLE => self.enable_interrupts(value & 0x0F, now),
            FIFO_CONTROL => self.control_fifos(value),
            LINE_CONTROL => {
                if value & !self.line_control & SEND_BREAK != 0 {
                    self.loop_back(0, now);
                }
                self.line_control = value;
            }
            MODEM_CONTROL => self.control_modem(value & 0x1F),
            SCRATCH => self.scratch = value,
            _ => {}
        }
        None
    }

    fn capacity(&self) -> usize {
        if self.trigger.is_some() { FIFO_BYTES } else { 1 }
    }

    fn in_loopback(&self) -> bool {
        self.modem_control & LOOPBACK != 0
    }

    /// The pending interrupt of the highest priority.
    fn interrupt_id(&self) -> u8 {
        let sources = [
            (ON_ERROR, self.line_errors != 0, 0x06),
            (ON_RECEIVE, self.received.len() >= self.trigger.unwrap_or(1), 0x04),
            (ON_RECEIVE, self.timed_out, 0x0C),
            (ON_EMPTY, self.empty_interrupt, EMPTY_INTERRUPT),
            (ON_MODEM, self.modem_changes != 0, 0x00),
        ];
        let first =
            sources.iter().find(|&&(source, pending, _)| pending && self.interrupt_enable & source != 0);
        first.map_or(NO_INTERRUPT, |&(.., id)| id)
    }

    fn read_line_status(&mut self, now: u64) -> u8 {
        self.listening = true;
        let error_in_fifo = self.trigger.is_some() && self.received.iter().any(|byte| error_bits(byte) != 0);
        if let Some(first) = self.received.front_mut() {
            *first = Received { byte: first.byte, ..Received::default() };
        }
        u8::from(!self.received.is_empty())
            | std::mem::take(&mut self.line_errors)
            | u8::from(now >= self.holding_empty_at) << 5
            | u8::from(now >= self.idle_at) << 6
            | u8::from(error_in_fifo) << 7
    }

    /// Bytes below the trigger level raise an interrupt after four frames of silence.
    fn restart_timeout(&mut self, now: u64) {
        let waiting = self.trigger.is_some() && !self.received.is_empty();
        self.timeout_at = waiting.then(|| now + 4 * self.frame_steps().max(1));
    }

    fn transmit(&mut self, byte: u8, now: u64) -> Option<u8> {
        // A byte written to a full transmitter hurries the oldest one out.
        let frame_steps = self.frame_steps();
        self.holding_empty_at = self.idle_at.clamp(now, now + self.capacity() as u64 * frame_steps);
        self.idle_at = self.holding_empty_at + frame_steps;
        self.await_empty(now + 1);
        self.loop_back(self.format().frame(byte), now);
        (!self.in_loopback()).then_some(byte)
    }

    fn loop_back(&mut self, frame: u16, now: u64) {
        if self.in_loopback() {
            self.receive(self.format().unframe(frame), now);
        }
    }

    fn await_empty(&mut self, not_before: u64) {
        self.empty_interrupt = false;
        self.empty_interrupt_at =
            (self.interrupt_enable & ON_EMPTY != 0).then(|| self.holding_empty_at.max(not_before));
    }

    fn enable_interrupts(&mut self, sources: u8, now: u64) {
        let changed = std::mem::replace(&mut self.interrupt_enable, sources) ^ sources;
        self.listening |= sources & ON_RECEIVE != 0;
        if changed & ON_EMPTY != 0 {
            self.await_empty(now);
            self.advance(now);
        }
    }

    fn control_fifos(&mut self, value: u8) {
        let trigger = (value & 0x01 != 0).then(|| [1, 4, 8, 14][usize::from(value >> 6)]);
        if trigger.is_some() != self.trigger.is_some() || value & 0x03 == 0x03 {
            self.received.clear();
            (self.timeout_at, self.timed_out) = (None, false);
        }
        self.trigger = trigger;
    }

    /// CTS, DSR, RI and DCD. The peer is always ready; in loopback they follow RTS, DTR, OUT1 and OUT2.
    fn modem_lines(&self) -> u8 {
        let control = self.modem_control;
        if self.in_loopback() {
            (control & 0x02) << 3 | (control & 0x01) << 5 | (control & 0x0C) << 4
        } else {
            0xB0
        }
    }

    fn control_modem(&mut self, value: u8) {
        let before = self.modem_lines();
        self.modem_control = value;
        let after = self.modem_lines();
        // RI counts as changed only when it ends.
        self.modem_changes |= ((before ^ after) & !(after & RING)) >> 4;
    }
}

/// The byte's errors as bits of the line status register.
fn error_bits(received: &Received) -> u8 {
    u8::from(received.parity_error) << 2
        | u8::from(received.framing_error) << 3
        | u8::from(received.is_break) << 4
}

#[cfg(test)]
#[path = "uart_tests.rs"]
mod tests;
