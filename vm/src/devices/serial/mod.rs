//! COM1: the UART, a wire each way, and a peer that sends the console's input when the guest has room for it.

mod frame;
mod uart;
mod wire;

pub use uart::SerialSpeed;
use uart::Uart;
pub use wire::LineNoise;
pub(crate) use wire::Wire;

use super::console::Console;
use super::earliest;
use super::log::Reporter;
use crate::events::Direction;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Serial {
    uart: Uart,
    rx: Wire,
    tx: Wire,
    /// The byte that the peer is sending, and when its frame ends.
    arriving: Option<(u64, u8)>,
}

impl Serial {
    pub fn new() -> Self {
        Self { uart: Uart::new(), rx: Wire::new(Direction::Rx), tx: Wire::new(Direction::Tx), arriving: None }
    }

    pub fn set_speed(&mut self, speed: SerialSpeed) {
        self.uart.speed = speed;
    }

    pub fn wire(&self, direction: Direction) -> &Wire {
        if direction == Direction::Rx { &self.rx } else { &self.tx }
    }

    pub fn wire_mut(&mut self, direction: Direction) -> &mut Wire {
        if direction == Direction::Rx { &mut self.rx } else { &mut self.tx }
    }

    pub fn interrupt(&self) -> bool {
        self.uart.interrupt()
    }

    /// Whether an interrupt can come with no help from the guest, given whether the peer has more to send.
    pub fn can_interrupt(&self, more_input: bool) -> bool {
        let receiving =
            self.arriving.is_some() || self.rx.idle_at.is_some() || more_input && self.wants_input();
        self.uart.interrupt_is_coming() || receiving && self.uart.interrupts_on_receive()
    }

    pub fn next_event(&self) -> Option<u64> {
        earliest([self.uart.next_event(), self.arrival(), self.rx.idle_at, self.tx.idle_at])
    }

    pub fn advance(&mut self, console: &mut Console, report: &mut Reporter) {
        let (now, format) = (report.now, self.uart.format());
        let idle_at = now + self.uart.steps_for(1) + 1;
        self.uart.advance(now);
        if let Some((_, byte)) = self.arriving.take_if(|(step, _)| *step <= now) {
            self.rx.carry(byte, format, idle_at, report, |received, _| self.uart.receive(received, now));
        }
        if self.rx.idle_at.is_some_and(|step| step <= now) {
            self.rx.settle(format, report, |received, _| self.uart.receive(received, now));
        }
        if self.tx.idle_at.is_some_and(|step| step <= now) {
            self.flush(console, report);
        }
    }

    /// Lets the peer finish a byte that it began late because of a damaged start bit.
    pub fn flush(&mut self, console: &mut Console, report: &mut Reporter) {
        self.tx.settle(self.uart.format(), report, |received, report| {
            console.print(&[received.byte], report.log)
        });
    }

    pub fn wants_input(&self) -> bool {
        self.arriving.is_none() && self.uart.is_ready_to_receive()
    }

    /// The peer begins a frame.
    pub fn send_to_guest(&mut self, byte: u8, now: u64) {
        self.arriving = Some((now + self.uart.frame_steps().max(1), byte));
        self.rx.idle_at = None;
    }

    /// When the frame that the peer has begun ends.
    pub fn arrival(&self) -> Option<u64> {
        self.arriving.map(|(step, _)| step)
    }

    /// The oldest input that the port holds or is receiving.
    pub fn peek(&self) -> Option<u8> {
        self.uart.peek().or(self.arriving.map(|(_, byte)| byte))
    }

    /// All such input.
    pub fn held(&self) -> impl Iterator<Item = u8> {
        self.uart.held().chain(self.arriving.map(|(_, byte)| byte))
    }

    pub fn interrupts_on_receive(&self) -> bool {
        self.uart.interrupts_on_receive()
    }

    pub fn take(&mut self, now: u64) -> Option<u8> {
        self.uart.take(now).or_else(|| self.arriving.take().map(|(_, byte)| byte))
    }

    pub fn status_read_is_quiet(&self) -> bool {
        self.uart.status_read_is_quiet()
    }

    pub fn read(&mut self, offset: u16, report: &mut Reporter) -> u8 {
        let sending = report.now < self.uart.transmitter_idle_at();
        report.log.clock_reads += u64::from(offset == uart::LINE_STATUS && sending);
        self.uart.read(offset, report.now)
    }

    pub fn write(&mut self, offset: u16, value: u8, console: &mut Console, report: &mut Reporter) {
        if let Some(byte) = self.uart.write(offset, value, report.now) {
            let idle_at = self.uart.transmitter_idle_at() + self.uart.steps_for(1) + 1;
            let format = self.uart.format();
            self.tx.carry(byte, format, idle_at, report, |received, report| {
                console.print(&[received.byte], report.log)
            });
        }
    }
}
