//! The memory controller's registers, which `docs/devices/memory-controller.md` describes.

use std::ops::Range;

use syndrome_codes::memory::{Cells, Status};

use super::{Effect, Memory};
use crate::events::{AccessKind, Cause, Extent, MemoryEvent, Verdict};
use crate::units::{Physical, Width};

pub(crate) const PORTS: Range<u16> = 0xEC0..0xEF8;
pub(crate) const IRQ: u8 = 11;

// The registers, by their offsets from the first port.
const STATUS: u16 = 0x00;
const ADDRESS: u16 = 0x04;
const SYNDROME: u16 = 0x08;
const CORRECTED_COUNT: u16 = 0x0C;
const UNCORRECTABLE_COUNT: u16 = 0x10;
const CONTROL: u16 = 0x14;
const GEOMETRY: u16 = 0x18;
const TARGET: u16 = 0x1C;
const CELLS: u16 = 0x20;
const COMMAND: u16 = 0x34;

// The bits of STATUS.
const CORRECTED: u32 = 1 << 0;
const UNCORRECTABLE: u32 = 1 << 1;
const OVERFLOW: u32 = 1 << 2;
const BY_SCRUBBER: u32 = 1 << 3;
const BY_FETCH: u32 = 1 << 4;

const READ_CELLS: u32 = 1;
const WRITE_CELLS: u32 = 2;
const WRITE_DATA: u32 = 3;

/// What the controller has recorded of errors. A program that never looks at it cannot be affected by it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct ErrorLog {
    status: u32,
    address: u32,
    syndrome: u32,
    corrected: u32,
    uncorrectable: u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Controller {
    log: ErrorLog,
    /// An uncorrectable error is logged that has not had its NMI.
    pub nmi_owed: bool,
    interrupt_on_corrected: bool,
    /// The level of the IRQ line.
    interrupting: bool,
    target: u32,
    cells: [u32; 5],
}

impl Controller {
    pub(super) fn log(&mut self, event: &MemoryEvent) {
        let log = &mut self.log;
        let (bit, count, outranked_by) = match event.verdict {
            Verdict::Corrected | Verdict::Miscorrected => {
                (CORRECTED, &mut log.corrected, CORRECTED | UNCORRECTABLE)
            }
            Verdict::Uncorrectable => (UNCORRECTABLE, &mut log.uncorrectable, UNCORRECTABLE),
            Verdict::Undetected | Verdict::Overwritten => return,
        };
        *count = count.wrapping_add(1);
        if log.status & outranked_by == 0 {
            (log.address, log.syndrome) = (event.word.address.0, event.syndrome);
            log.status &= !(BY_SCRUBBER | BY_FETCH);
            log.status |= match event.cause {
                Cause::Scrub => BY_SCRUBBER,
                Cause::Fetch => BY_FETCH,
                Cause::Read | Cause::Write => 0,
            };
        }
        log.status |= bit | if log.status & (CORRECTED | UNCORRECTABLE) != 0 { OVERFLOW } else { 0 };
        self.nmi_owed |= bit == UNCORRECTABLE;
    }

    /// The new level of the IRQ line, if that has changed since the last call.
    #[inline]
    pub fn line_change(&mut self) -> Option<bool> {
        let level = self.interrupt_on_corrected && self.log.status & CORRECTED != 0;
        (std::mem::replace(&mut self.interrupting, level) != level).then_some(level)
    }

    pub fn has_uncorrectable(&self) -> bool {
        self.log.status & UNCORRECTABLE != 0
    }

    pub fn logged_address(&self) -> Physical {
        Physical(self.log.address)
    }

    pub fn clear_uncorrectable(&mut self) {
        self.clear(UNCORRECTABLE);
    }

    /// Port 0x61 shows an uncorrectable error; the rest of the log shows only in this controller's registers.
    pub fn same_but_for_corrections(&self, other: &Self) -> bool {
        Self { log: other.log, ..*self } == *other && self.has_uncorrectable() == other.has_uncorrectable()
    }

    fn clear(&mut self, bits: u32) {
        self.log.status &= !bits;
        self.nmi_owed &= self.has_uncorrectable();
    }
}

impl Memory {
    fn controller_register(&self, register: u16) -> u32 {
        let (controller, scheme) = (&self.controller, self.scheme);
        match register {
            STATUS => controller.log.status,
            ADDRESS => controller.log.address,
            SYNDROME => controller.log.syndrome,
            CORRECTED_COUNT => controller.log.corrected,
            UNCORRECTABLE_COUNT => controller.log.uncorrectable,
            CONTROL => controller.interrupt_on_corrected.into(),
            GEOMETRY => (scheme.cells().len() as u32) << 8 | scheme.word_bytes(),
            TARGET => controller.target,
            CELLS..COMMAND => controller.cells[usize::from(register - CELLS) / 4],
            _ => 0,
        }
    }

    pub fn read_port(&self, port: u16) -> u32 {
        self.controller_register((port - PORTS.start) & !3) >> (port % 4 * 8)
    }

    pub fn write_port(&mut self, port: u16, width: Width, value: u32) {
        let (register, shift) = ((port - PORTS.start) & !3, port % 4 * 8);
        let written = (value & width.mask()) << shift;
        let value = self.controller_register(register) & !(width.mask() << shift) | written;
        let controller = &mut self.controller;
        match register {
            STATUS => controller.clear(written),
            CORRECTED_COUNT => controller.log.corrected = value,
            UNCORRECTABLE_COUNT => controller.log.uncorrectable = value,
            CONTROL => controller.interrupt_on_corrected = value & 1 != 0,
            TARGET => controller.target = value,
            CELLS..COMMAND => controller.cells[usize::from(register - CELLS) / 4] = value,
            COMMAND => self.run_controller_command(value),
            _ => {}
        }
    }

    fn run_controller_command(&mut self, command: u32) {
        let Controller { target, cells, .. } = self.controller;
        if !self.holds(Physical(target)) {
            return;
        }
        let word = self.word(target);
        let extent = Extent { physical: word.address, linear: None, length: self.scheme.word_bytes() };
        match command {
            READ_CELLS => {
                self.effects.push(Effect::Commanded(AccessKind::Read, extent));
                self.controller.cells = [0; 5];
                for cell in word.stored.iter() {
                    self.controller.cells[cell as usize / 32] |= 1 << (cell % 32);
                }
            }
            WRITE_CELLS => {
                // The data stays as it was, so that a later event can say what the word should have held.
                self.effects.push(Effect::Commanded(AccessKind::Read, extent));
                let is_set = |cell: &u32| cells[*cell as usize / 32] >> (cell % 32) & 1 != 0;
                let stored: Cells = self.scheme.cells().filter(is_set).collect();
                self.damage_word(word.address, |damage| damage.error = stored ^ word.stored ^ word.error);
            }
            WRITE_DATA => {
                self.effects.push(Effect::Commanded(AccessKind::Write, extent));
                self.replace_word(
                    word.address.0,
                    cells[..4].iter().rev().fold(0, |data, &part| data << 32 | u128::from(part)),
                );
            }
            _ => {}
        }
    }

    /// Whether the scrubber will yet correct a word, and so raise the interrupt line.
    pub fn scrubber_can_interrupt(&self) -> bool {
        let correctable =
            |&start: &u32| self.scheme.decode(self.word(start).stored).status == Status::Corrected;
        self.scrubber.is_some()
            && self.controller.interrupt_on_corrected
            && !self.controller.interrupting
            && self.damage.keys().any(correctable)
    }
}
