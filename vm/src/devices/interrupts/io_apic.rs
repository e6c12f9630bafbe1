//! The Intel 82093AA I/O APIC, which turns IRQ lines into messages for the local APIC.

use super::local_apic::{LocalApic, MASKED};

const PINS: usize = 24;
pub(super) const ID: u8 = 1;
pub(super) const VERSION: u8 = 0x11;

const SELECT: u32 = 0x00;
const WINDOW: u32 = 0x10;
const FIRST_ENTRY: u8 = 0x10;

/// A level-triggered interrupt was sent, and its EOI has not come.
const REMOTE_IRR: u32 = 1 << 14;
const LEVEL_TRIGGERED: u32 = 1 << 15;
const WRITABLE: u32 = 0x1_AFFF;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct IoApic {
    id: u8,
    selected: u8,
    levels: u32,
    /// The low half of each redirection entry.
    entries: [u32; PINS],
    destinations: [u8; PINS],
}

impl IoApic {
    pub fn new() -> Self {
        Self { id: ID, selected: 0, levels: 0, entries: [MASKED; PINS], destinations: [0; PINS] }
    }

    pub fn set_pin(&mut self, pin: u8, level: bool, cpu: &mut LocalApic) {
        self.levels = self.levels & !(1 << pin) | u32::from(level) << pin;
        if level {
            self.send(pin.into(), cpu);
        }
    }

    pub fn end_of_interrupt(&mut self, vector: u8, cpu: &mut LocalApic) {
        for pin in 0..PINS {
            if self.entries[pin] as u8 == vector {
                self.entries[pin] &= !REMOTE_IRR;
                self.send_if_held(pin, cpu);
            }
        }
    }

    pub fn read(&self, offset: u32) -> u32 {
        match (offset, self.selected, self.selected_pin()) {
            (SELECT, ..) => self.selected.into(),
            (WINDOW, 0 | 2, _) => u32::from(self.id) << 24,
            (WINDOW, 1, _) => (PINS as u32 - 1) << 16 | u32::from(VERSION),
            (WINDOW, index, Some(pin)) if index % 2 == 0 => self.entries[pin],
            (WINDOW, _, Some(pin)) => u32::from(self.destinations[pin]) << 24,
            _ => 0,
        }
    }

    pub fn write(&mut self, offset: u32, value: u32, cpu: &mut LocalApic) {
        match (offset, self.selected, self.selected_pin()) {
            (SELECT, ..) => self.selected = value as u8,
            (WINDOW, 0, _) => self.id = (value >> 24) as u8 & 0x0F,
            (WINDOW, index, Some(pin)) if index % 2 == 0 => {
                let awaited = if value & LEVEL_TRIGGERED != 0 { self.entries[pin] & REMOTE_IRR } else { 0 };
                self.entries[pin] = value & WRITABLE | awaited;
                self.send_if_held(pin, cpu);
            }
            (WINDOW, _, Some(pin)) => self.destinations[pin] = (value >> 24) as u8,
            _ => {}
        }
    }

    fn selected_pin(&self) -> Option<usize> {
        self.selected.checked_sub(FIRST_ENTRY).map(|index| usize::from(index / 2)).filter(|&pin| pin < PINS)
    }

    fn send_if_held(&mut self, pin: usize, cpu: &mut LocalApic) {
        if self.entries[pin] & LEVEL_TRIGGERED != 0 && self.levels >> pin & 1 == 1 {
            self.send(pin, cpu);
        }
    }

    fn send(&mut self, pin: usize, cpu: &mut LocalApic) {
        let entry = self.entries[pin];
        let level_triggered = entry & LEVEL_TRIGGERED != 0;
        if entry & (MASKED | REMOTE_IRR) == 0 && cpu.is_addressed(entry, self.destinations[pin]) {
            cpu.receive(entry, level_triggered);
            self.entries[pin] |= if level_triggered { REMOTE_IRR } else { 0 };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_version_register_is_the_data_sheets() {
        let mut io_apic = IoApic::new();
        io_apic.write(SELECT, 1, &mut LocalApic::new());
        assert_eq!(io_apic.read(WINDOW), 0x0017_0011);
    }

    #[test]
    fn an_edge_is_lost_while_masked_or_sent_to_another_cpu() {
        let (mut io_apic, mut cpu) = (IoApic::new(), LocalApic::new());
        io_apic.set_pin(4, true, &mut cpu);
        for (offset, value) in [(SELECT, 0x18), (WINDOW, 0x24), (SELECT, 0x19), (WINDOW, 1 << 24)] {
            io_apic.write(offset, value, &mut cpu);
        }
        io_apic.set_pin(4, true, &mut cpu);
        assert_eq!(cpu.pending(), None);
        io_apic.write(WINDOW, 0, &mut cpu);
        io_apic.set_pin(4, true, &mut cpu);
        assert_eq!(cpu.pending(), Some(0x24));
    }
}
