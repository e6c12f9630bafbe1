//! The processors that a machine can have, and what CPUID says of each.

use std::fmt;
use std::str::FromStr;

/// What a processor runs, and what it advertises.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum CpuModel {
    /// The integer instructions of an i686, and no others.
    Integer,
    /// Also runs x87, MMX, SSE and SSE2, but advertises only the x87. A C library picks its routines by CPUID,
    /// so a program takes the same steps as on [`CpuModel::Integer`].
    #[default]
    I686,
    /// Runs the same, and advertises all of it.
    Pentium4,
}

/// 4 MiB pages, RDTSC, RDMSR, CMPXCHG8B, a local APIC, global pages and CMOV.
const INTEGER_FEATURES: u32 = 1 << 3 | 1 << 4 | 1 << 5 | 1 << 8 | 1 << 9 | 1 << 13 | 1 << 15;
const X87: u32 = 1 << 0;
/// MMX, FXSAVE, SSE and SSE2.
const VECTOR_FEATURES: u32 = 1 << 23 | 1 << 24 | 1 << 25 | 1 << 26;
/// Family 6, model 1: the first i686.
const PENTIUM_PRO: u32 = 0x0611;
/// Family 15, model 2: the last Pentium 4 without SSE3.
const NORTHWOOD: u32 = 0x0F29;

impl CpuModel {
    /// Every model.
    pub const ALL: &[Self] = &[Self::Integer, Self::I686, Self::Pentium4];

    /// Its name after `--cpu`.
    pub fn name(self) -> &'static str {
        ["integer", "i686", "pentium4"][self as usize]
    }

    /// EAX and EDX of CPUID's leaf 1.
    pub(crate) fn signature_and_features(self) -> (u32, u32) {
        match self {
            Self::Integer => (PENTIUM_PRO, INTEGER_FEATURES),
            Self::I686 => (PENTIUM_PRO, INTEGER_FEATURES | X87),
            Self::Pentium4 => (NORTHWOOD, INTEGER_FEATURES | X87 | VECTOR_FEATURES),
        }
    }
}

impl fmt::Display for CpuModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A name that is no [`CpuModel`]'s.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{0}` is not a CPU; choose integer, i686 or pentium4")]
pub struct UnknownCpuModel(String);

impl FromStr for CpuModel {
    type Err = UnknownCpuModel;

    fn from_str(name: &str) -> Result<Self, UnknownCpuModel> {
        let known = Self::ALL.iter().find(|model| model.name().eq_ignore_ascii_case(name));
        known.copied().ok_or_else(|| UnknownCpuModel(name.into()))
    }
}
