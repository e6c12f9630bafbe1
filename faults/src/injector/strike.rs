//! Doing the damage that a fault describes.

use syndrome_vm::devices::Direction;
use syndrome_vm::{Cells, Linear, Machine, Physical, Register, Word};

use super::{Fate, device};
use crate::{Fault, Model, Place};

/// A fault as it fired.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Strike {
    /// The steps that had passed.
    pub step: u64,
    /// The instruction that was about to run.
    pub instruction: Linear,
    /// Which of the added faults it is, from 0. `None` for a random one.
    pub index: Option<usize>,
    /// The fault, with numbers for its place and its moment.
    pub fault: Fault,
    /// What it damaged. Nothing, if its place was not there.
    pub hits: Vec<Hit>,
}

/// Damage to one word, register, sector or frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Hit {
    /// Cells of a word were changed or stuck.
    #[non_exhaustive]
    Memory {
        /// The word afterwards.
        word: Word,
        /// Where the program sees the word, if the fault said.
        linear: Option<Linear>,
        /// The cells.
        cells: Cells,
    },
    /// Bits of a register were changed or stuck.
    #[non_exhaustive]
    Register {
        /// The register.
        register: Register,
        /// The bits.
        mask: u32,
        /// Its value before.
        before: u32,
        /// Its value afterwards.
        after: u32,
    },
    /// A sector was damaged.
    #[non_exhaustive]
    Disk {
        /// The drive.
        drive: usize,
        /// The sector.
        sector: u32,
    },
    /// A frame will be damaged when it crosses the serial line.
    #[non_exhaustive]
    Serial {
        /// Which way it goes.
        direction: Direction,
        /// Its number.
        byte: u64,
    },
    /// The instruction was passed over.
    Skip,
    /// Bits of an x87 or XMM register were changed or stuck.
    #[non_exhaustive]
    WideRegister {
        /// The register, as the fault named it.
        register: Register,
        /// Which of [`Register::WIDE`] that was. The damage stays there when the x87's stack moves.
        index: usize,
        /// The bits.
        mask: u128,
        /// Its value before.
        before: u128,
        /// Its value afterwards.
        after: u128,
    },
}

impl Hit {
    /// For a register of any width: its fixed name, and the bits.
    pub(super) fn register_bits(self) -> Option<(Register, u128)> {
        match self {
            Self::Register { register, mask, .. } => Some((register, mask.into())),
            Self::WideRegister { index, mask, .. } => Some((Register::WIDE[index], mask)),
            _ => None,
        }
    }
}

/// The cells that a fault reaches in one word.
struct Reach {
    word: Physical,
    linear: Option<Linear>,
    cells: Cells,
    /// Those to which `set` gives a one.
    ones: Cells,
}

impl Strike {
    /// `fault` has no symbols, and has been checked against the machine.
    pub(super) fn fire(fault: &Fault, index: Option<usize>, machine: &mut Machine) -> Self {
        let (step, instruction) = (machine.steps(), machine.next_instruction());
        let hits = match &fault.place {
            _ if fault.model == Model::Skip => {
                machine.skip_instruction().then_some(Hit::Skip).into_iter().collect()
            }
            Some(Place::Register(register)) => vec![hit_register(fault, *register, machine)],
            Some(Place::Memory(address)) => {
                address.number().map_or_else(Vec::new, |start| hit_memory(fault, start.0, true, machine))
            }
            Some(Place::Physical(start)) => hit_memory(fault, start.0, false, machine),
            Some(Place::Disk { .. } | Place::Serial { .. }) => {
                device::hit(fault, machine).into_iter().collect()
            }
            None => Vec::new(),
        };
        Self { step, instruction, index, fault: fault.clone().at(step), hits }
    }

    pub(super) fn fate(&self) -> Fate {
        let step = self.step;
        let changed = |hit: &Hit| match *hit {
            Hit::Memory { cells, .. } => !cells.is_empty(),
            Hit::Register { mask, .. } => mask != 0,
            Hit::WideRegister { mask, .. } => mask != 0,
            _ => true,
        };
        match self.hits.first() {
            None => Fate::Missed { step },
            Some(Hit::Skip | Hit::Register { register: Register::Eip, .. }) => Fate::Read { step },
            _ if self.hits.iter().any(changed) => Fate::Fired { step },
            _ => Fate::NoChange { step },
        }
    }
}

/// Each bit or cell of a fault, with the value that `set` gives it.
pub(super) fn positions_and_values(fault: &Fault) -> impl Iterator<Item = (u32, bool)> {
    let value = if let Model::Set(value) = fault.model { value } else { 0 };
    fault.positions().zip((0..).map(move |index| value.unbounded_shr(index) & 1 == 1))
}

fn hit_register(fault: &Fault, register: Register, machine: &mut Machine) -> Hit {
    let (named, ones) = positions_and_values(fault)
        .fold((0, 0), |(named, ones), (bit, one)| (named | 1 << bit, ones | u128::from(one) << bit));
    let before = machine.wide_register(register);
    let value = match fault.model {
        Model::Stuck(true) => before | named,
        Model::Stuck(false) | Model::Set(_) => before & !named | ones,
        _ => before ^ named,
    };
    machine.set_wide_register(register, value);
    let after = machine.wide_register(register);
    let mask = if matches!(fault.model, Model::Stuck(_)) { named } else { before ^ after };
    match machine.wide_index(register) {
        Some(index) => Hit::WideRegister { register, index, mask, before, after },
        None => Hit::Register { register, mask: mask as u32, before: before as u32, after: after as u32 },
    }
}

fn hit_memory(fault: &Fault, start: u32, is_linear: bool, machine: &mut Machine) -> Vec<Hit> {
    let reaches = reaches(fault, start, is_linear, machine);
    let hit = |reach: Reach| {
        let before = machine.word(reach.word)?;
        let (word, cells) = if let Model::Stuck(value) = fault.model {
            (machine.stick_cells(reach.word, reach.cells, value)?, reach.cells)
        } else {
            let sets = matches!(fault.model, Model::Set(_));
            let cells = if sets { (before.stored ^ reach.ones) & reach.cells } else { reach.cells };
            let word = machine.flip_cells(reach.word, cells)?;
            (word, word.stored ^ before.stored)
        };
        Some(Hit::Memory { word, linear: reach.linear, cells })
    };
    reaches.into_iter().filter_map(hit).collect()
}

/// Sorts a fault's cells into words. All are found before any is damaged, since one may be a page table's.
fn reaches(fault: &Fault, start: u32, is_linear: bool, machine: &Machine) -> Vec<Reach> {
    let scheme = machine.scheme();
    let (word_bytes, all) = (scheme.word_bytes(), scheme.cells());
    let mut reaches: Vec<Reach> = Vec::new();
    for (position, one) in positions_and_values(fault) {
        let (words_on, cell) = if fault.bits.are_cells() {
            let (index, count) = (position - all.start, all.end - all.start);
            (index / count, all.start + index % count)
        } else {
            let bit = position.saturating_add(start % word_bytes * 8);
            (bit / (8 * word_bytes), scheme.data_cell(bit % (8 * word_bytes)))
        };
        let Some(address) = (start - start % word_bytes).checked_add(words_on * word_bytes) else { break };
        let linear = is_linear.then_some(Linear(address));
        let Some(word) = linear.map_or(Some(Physical(address)), |linear| machine.translate(linear)) else {
            continue;
        };
        let cells = Cells::single(cell);
        let ones = if one { cells } else { Cells::default() };
        match reaches.last_mut().filter(|reach| reach.word == word) {
            Some(reach) => (reach.cells, reach.ones) = (reach.cells | cells, reach.ones | ones),
            None => reaches.push(Reach { word, linear, cells, ones }),
        }
    }
    reaches
}
