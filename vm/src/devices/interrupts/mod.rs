//! The paths from an IRQ line to the CPU: two 8259s, or the I/O APIC, and the local APIC behind both.

mod io_apic;
mod local_apic;
mod mp_tables;
mod pic;

use io_apic::IoApic;
use local_apic::LocalApic;
pub(crate) use mp_tables::mp_tables;
use pic::Pic;

pub(super) const IO_APIC_BASE: u32 = 0xFEC0_0000;
pub(super) const LOCAL_APIC_BASE: u32 = 0xFEE0_0000;
/// The master's input that the slave drives.
const CASCADE: u8 = 2;

/// The I/O APIC pin of an ISA line. As on most PCs, the timer takes the pin that the cascade leaves free.
fn io_apic_pin(line: u8) -> u8 {
    if line == 0 { CASCADE } else { line }
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Interrupts {
    master: Pic,
    slave: Pic,
    io_apic: IoApic,
    pub local_apic: LocalApic,
    /// The level of each ISA line.
    lines: u16,
}

impl Interrupts {
    /// The controllers as a BIOS leaves them, but with every line masked.
    pub fn new() -> Self {
        Self {
            master: Pic::new(0x08, !(1 << CASCADE)),
            slave: Pic::new(0x70, 0xFF),
            io_apic: IoApic::new(),
            local_apic: LocalApic::new(),
            lines: 0,
        }
    }

    pub fn set_line(&mut self, line: u8, level: bool) {
        if line >= 16 || (self.lines >> line & 1 == 1) == level {
            return;
        }
        self.lines ^= 1 << line;
        let pic = if line < 8 { &mut self.master } else { &mut self.slave };
        pic.set_input(line % 8, level);
        self.cascade();
        self.io_apic.set_pin(io_apic_pin(line), level, &mut self.local_apic);
    }

    pub fn pulse(&mut self, line: u8) {
        self.set_line(line, true);
        self.set_line(line, false);
    }

    pub fn pending(&self) -> bool {
        self.local_apic.pending().is_some() || self.pic_pending()
    }

    /// Whether the CPU would be interrupted if this line rose now.
    pub fn would_deliver(&self, line: u8) -> bool {
        let mut trial = self.clone();
        trial.set_line(line, true);
        trial.pending()
    }

    /// The CPU takes the interrupt, and gets its vector.
    pub fn acknowledge(&mut self) -> u8 {
        if !self.pic_pending() {
            return self.local_apic.acknowledge();
        }
        let input = self.master.acknowledge();
        let vector = if input == CASCADE {
            let input = self.slave.acknowledge();
            self.slave.vector(input)
        } else {
            self.master.vector(input)
        };
        self.cascade();
        vector
    }

    pub fn read_pic(&mut self, port: u16) -> u8 {
        let value = match port {
            0x20 | 0x21 => self.master.read(port & 1),
            0xA0 | 0xA1 => self.slave.read(port & 1),
            0x4D0 => self.master.level_triggered,
            _ => self.slave.level_triggered,
        };
        self.cascade();
        value
    }

    pub fn write_pic(&mut self, port: u16, value: u8) {
        match port {
            0x20 | 0x21 => self.master.write(port & 1, value),
            0xA0 | 0xA1 => self.slave.write(port & 1, value),
            // The timer, keyboard, cascade, clock and coprocessor lines are always edge-triggered.
            0x4D0 => self.master.level_triggered = value & 0xF8,
            _ => self.slave.level_triggered = value & 0xDE,
        }
        self.cascade();
    }

    pub fn read_io_apic(&self, offset: u32) -> u32 {
        self.io_apic.read(offset)
    }

    pub fn write_io_apic(&mut self, offset: u32, value: u32) {
        self.io_apic.write(offset, value, &mut self.local_apic);
    }

    pub fn write_local_apic(&mut self, offset: u32, value: u32, now: u64) {
        if let Some(vector) = self.local_apic.write(offset, value, now) {
            self.io_apic.end_of_interrupt(vector, &mut self.local_apic);
        }
    }

    fn pic_pending(&self) -> bool {
        self.master.pending().is_some() && self.local_apic.passes_pic()
    }

    fn cascade(&mut self) {
        self.master.follow_input(CASCADE, self.slave.pending().is_some());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn remapped() -> Interrupts {
        let mut interrupts = Interrupts::new();
        for (port, words) in [(0x20, [0x20, 4, 1]), (0xA0, [0x28, 2, 1])] {
            interrupts.write_pic(port, 0x11);
            words.into_iter().for_each(|word| interrupts.write_pic(port + 1, word));
        }
        interrupts
    }

    #[test]
    fn the_slave_ranks_between_lines_1_and_3_and_needs_two_eois() {
        let mut interrupts = remapped();
        [3, 14, 15].into_iter().for_each(|line| interrupts.pulse(line));
        assert_eq!(interrupts.acknowledge(), 0x2E);
        interrupts.write_pic(0xA0, 0x20);
        assert!(!interrupts.pending());
        interrupts.write_pic(0x20, 0x20);
        assert_eq!(interrupts.acknowledge(), 0x2F);
    }

    #[test]
    fn masking_lint0_cuts_the_8259s_off() {
        let mut interrupts = remapped();
        assert!(interrupts.would_deliver(4));
        interrupts.write_local_apic(0x350, 1 << 16, 0);
        assert!(!interrupts.would_deliver(4));
    }

    #[test]
    fn a_level_triggered_pin_fires_again_after_eoi_while_it_is_high() {
        let mut interrupts = Interrupts::new();
        interrupts.write_io_apic(0, 0x10 + 2 * 11);
        interrupts.write_io_apic(0x10, 0x8000 | 0x51);
        interrupts.set_line(11, true);
        assert_eq!(interrupts.acknowledge(), 0x51);
        assert!(!interrupts.pending());
        interrupts.write_local_apic(0xB0, 0, 0);
        assert_eq!(interrupts.acknowledge(), 0x51);
        interrupts.set_line(11, false);
        interrupts.write_local_apic(0xB0, 0, 0);
        assert!(!interrupts.pending());
    }
}
