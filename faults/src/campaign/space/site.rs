//! The places that faults hit, and one fault as a campaign draws it.

use std::fmt::Write;

use syndrome_vm::devices::Direction;
use syndrome_vm::{Linear, Physical, Register, Scheme};

use crate::campaign::Plan;
use crate::campaign::experiment::FAULT_SEPARATOR;
use crate::{Bits, Fault, Model, Place};

/// A group of cells that one fault stays within.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Site {
    /// A register.
    Register(Register),
    /// The word of memory at a linear address.
    Memory(Linear),
    /// The word of memory at a physical address.
    Physical(Physical),
    /// A sector of a disk.
    Sector {
        /// The drive, 0 or 1.
        drive: usize,
        /// The sector's number.
        sector: u32,
    },
    /// A frame on the serial line.
    Frame {
        /// Which way it goes.
        direction: Direction,
        /// Its number in that direction, from 0.
        frame: u64,
    },
    /// Whichever instruction comes next, for a skip.
    Instruction,
}

impl Site {
    /// The `place` and `address` columns of results: a register's name, `mem`, `phys`, `disk0`, `disk1`, `rx`,
    /// `tx` or `skip`, and a number within that.
    pub fn columns(self) -> (&'static str, u64) {
        match self {
            Self::Register(register) => (register.name(), 0),
            Self::Memory(address) => ("mem", address.0.into()),
            Self::Physical(address) => ("phys", address.0.into()),
            Self::Sector { drive, sector } => (if drive == 0 { "disk0" } else { "disk1" }, sector.into()),
            Self::Frame { direction, frame } => (if direction == Direction::Rx { "rx" } else { "tx" }, frame),
            Self::Instruction => ("skip", 0),
        }
    }

    pub(in crate::campaign) fn from_columns(place: &str, address: u64) -> Option<Self> {
        let short = u32::try_from(address).ok();
        Some(match place {
            "mem" => Self::Memory(Linear(short?)),
            "phys" => Self::Physical(Physical(short?)),
            "disk0" | "disk1" => Self::Sector { drive: usize::from(place == "disk1"), sector: short? },
            "rx" => Self::Frame { direction: Direction::Rx, frame: address },
            "tx" => Self::Frame { direction: Direction::Tx, frame: address },
            "skip" => Self::Instruction,
            _ => Self::Register(Register::named(place)?),
        })
    }

    pub(in crate::campaign) fn is_memory(self) -> bool {
        matches!(self, Self::Memory(_) | Self::Physical(_))
    }
}

/// Consecutive sites of one kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Region {
    /// The first.
    pub first: Site,
    /// How many words, sectors or frames there are. Where results are hit, how many bits of them the register gets.
    pub sites: u64,
    /// The cells of each.
    pub cells: u32,
    /// For physical memory, where the golden run saw its first byte.
    pub linear: Option<Linear>,
}

impl Region {
    pub(in crate::campaign) fn new(first: Site, sites: u64, cells: u32) -> Self {
        Self { first, sites, cells, linear: None }
    }

    pub(in crate::campaign) fn all_cells(&self) -> u64 {
        self.sites.saturating_mul(self.cells.into())
    }

    /// The site that comes `index` after the first, in a memory with this code.
    pub fn site(&self, index: u64, ecc: Scheme) -> Site {
        let bytes = (index as u32).wrapping_mul(ecc.word_bytes());
        match self.first {
            Site::Memory(address) => Site::Memory(address.offset(bytes)),
            Site::Physical(address) => Site::Physical(address.offset(bytes)),
            Site::Sector { drive, sector } => {
                Site::Sector { drive, sector: sector.wrapping_add(index as u32) }
            }
            Site::Frame { direction, frame } => Site::Frame { direction, frame: frame.wrapping_add(index) },
            single => single,
        }
    }
}

/// A fault of the plan's model.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(in crate::campaign) struct Shot {
    pub site: Site,
    /// All the cells that it hits, lowest first.
    pub cells: Vec<u32>,
    pub step: u64,
}

impl Shot {
    /// The faults of one run, as results give them.
    pub fn text(shots: &[Self], plan: &Plan, ecc: Scheme) -> String {
        let mut text = String::with_capacity(64);
        for shot in shots {
            let separator = if text.is_empty() { "" } else { FAULT_SEPARATOR };
            let _ = write!(text, "{separator}{}", shot.fault(plan, ecc));
        }
        text
    }

    pub fn fault(&self, plan: &Plan, ecc: Scheme) -> Fault {
        let place = match self.site {
            Site::Register(register) => Place::from(register),
            Site::Memory(address) => address.into(),
            Site::Physical(address) => address.into(),
            Site::Sector { drive, sector } => Place::Disk { drive, sector },
            Site::Frame { direction, frame } => Place::Serial { direction, byte: frame },
            Site::Instruction => return Fault::skip().at(self.step),
        };
        // A burst names its first cell only.
        let count = if matches!(plan.model, Model::Transient(_)) { 0 } else { plan.bits };
        let named = self.cells.iter().copied().take(count as usize);
        let plain = matches!(self.site, Site::Register(_)) || self.site.is_memory() && ecc == Scheme::None;
        let mut fault =
            Fault::new(plan.model, place, if plain { Bits::data(named) } else { Bits::cells(named) });
        fault.duration = plan.duration;
        fault.at(self.step)
    }
}
