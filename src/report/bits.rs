//! How the failures depend on which bit of a place is hit.

use std::collections::BTreeMap;
use std::ops::Range;

use syndrome_faults::campaign::{Experiment, Site, Space};
use syndrome_vm::Register;

use super::blame::{FAILURES, failure_kind};

/// Places whose bits mean the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Family {
    General,
    X87,
    Xmm,
    OtherRegister(Register),
    Memory,
    Disk(usize),
    Serial,
}

impl Family {
    fn of(site: Site) -> Option<Self> {
        Some(match site {
            Site::Register(register) if Register::GENERAL.contains(&register) => Self::General,
            Site::Register(register) if Register::X87.contains(&register) => Self::X87,
            Site::Register(register) if Register::XMM.contains(&register) => Self::Xmm,
            Site::Register(register) => Self::OtherRegister(register),
            Site::Memory(_) | Site::Physical(_) => Self::Memory,
            Site::Sector { drive, .. } => Self::Disk(drive),
            Site::Frame { .. } => Self::Serial,
            _ => return None,
        })
    }
}

/// The weight of the faults in some neighbouring bits.
#[derive(Clone, Copy, Default)]
pub struct Bin {
    /// Follows [`FAILURES`].
    pub failures: [u64; FAILURES.len()],
    pub faults: u64,
}

pub struct Profile {
    pub bits: Range<u32>,
    pub bits_in_a_bin: u32,
    pub bins: Vec<Bin>,
}

pub struct Profiles(pub BTreeMap<Family, Profile>);

impl Profiles {
    pub fn new(space: &Space, most_bins: u32) -> Self {
        let mut widest = BTreeMap::<Family, Range<u32>>::new();
        for region in &space.regions {
            let bits = match region.first {
                Site::Register(register) => 0..register.bits(),
                Site::Memory(_) | Site::Physical(_) => space.ecc.cells(),
                _ => 0..region.cells,
            };
            let Some(family) = Family::of(region.first) else { continue };
            let known = widest.entry(family).or_insert(bits.clone());
            known.end = known.end.max(bits.end);
        }
        let profile = |bits: Range<u32>| {
            let bits_in_a_bin = (bits.len() as u32).div_ceil(most_bins).next_power_of_two();
            Profile {
                bins: vec![Bin::default(); bits.len().div_ceil(bits_in_a_bin as usize)],
                bits_in_a_bin,
                bits,
            }
        };
        Self(widest.into_iter().map(|(family, bits)| (family, profile(bits))).collect())
    }

    pub fn add(&mut self, row: &Experiment) {
        let Some(profile) = Family::of(row.site).and_then(|family| self.0.get_mut(&family)) else { return };
        let Some(bit) = row.bit().filter(|bit| profile.bits.contains(bit)) else { return };
        let bin = &mut profile.bins[((bit - profile.bits.start) / profile.bits_in_a_bin) as usize];
        bin.faults = bin.faults.saturating_add(row.weight);
        if let Some(kind) = failure_kind(row.outcome) {
            bin.failures[kind] = bin.failures[kind].saturating_add(row.weight);
        }
    }
}
