//! Hamming codes of any width, with or without the overall parity bit of SEC-DED.

use crate::Status;

/// How many check bits a Hamming code needs: the least r with 2^r ≥ m + r + 1.
pub const fn check_bits(data_bits: u32) -> u32 {
    let mut checks = 0;
    while (1u64 << checks) < data_bits as u64 + checks as u64 + 1 {
        checks += 1;
    }
    checks
}

/// The position of a data bit: data fills the positions that are not powers of two.
pub(crate) const fn data_position(bit: u32) -> u32 {
    bit + 1 + check_bits(bit + 1)
}

/// The data bit at a position, unless a check bit is there.
pub(crate) const fn data_bit(position: u32) -> Option<u32> {
    if position.count_ones() <= 1 { None } else { Some(position - position.ilog2() - 2) }
}

/// What the syndrome and the overall parity say about a word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Diagnosis {
    Valid,
    Single { position: u32 },
    Double,
    NoSuchPosition,
}

impl Diagnosis {
    pub(crate) fn status(self) -> Status {
        match self {
            Self::Valid => Status::Clean,
            Self::Single { .. } => Status::Corrected,
            Self::Double | Self::NoSuchPosition => Status::Detected,
        }
    }
}

/// The code itself, on words given as the positions of their ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Layout {
    pub(crate) data_bits: u32,
    pub(crate) overall_parity: bool,
}

impl Layout {
    pub(crate) const fn last_position(self) -> u32 {
        self.data_bits + check_bits(self.data_bits)
    }

    /// Calls `set` with each position of the codeword that holds a one.
    pub(crate) fn encode(self, data_ones: impl Iterator<Item = u32>, mut set: impl FnMut(u32)) {
        let (mut syndrome, mut ones) = (0, 0);
        for position in data_ones.map(data_position) {
            set(position);
            syndrome ^= position;
            ones += 1;
        }
        // Check bit 2^i changes bit i of the syndrome and no other, so these cancel it.
        let checks = (0..check_bits(self.data_bits)).map(|i| 1 << i);
        checks.filter(|check| syndrome & check != 0).for_each(&mut set);
        if self.overall_parity && (ones + syndrome.count_ones()) % 2 == 1 {
            set(0);
        }
    }

    /// The syndrome of a word, and what it means.
    pub(crate) fn diagnose(self, ones: impl Iterator<Item = u32>) -> (u32, Diagnosis) {
        let (syndrome, odd) = ones.fold((0, false), |(sum, odd), position| (sum ^ position, !odd));
        let looks_single = if self.overall_parity { odd } else { syndrome != 0 };
        let diagnosis = match (looks_single, syndrome) {
            (false, 0) => Diagnosis::Valid,
            (false, _) => Diagnosis::Double,
            (true, position) if position <= self.last_position() => Diagnosis::Single { position },
            (true, _) => Diagnosis::NoSuchPosition,
        };
        (syndrome, diagnosis)
    }
}
