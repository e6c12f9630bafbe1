//! Hamming codes of any width, with or without the overall parity bit of SEC-DED.
//!
//! Positions count from 1. The check bits sit at the powers of two, and the check bit at 2^i sets
//! the parity of the group of positions whose number has bit i set. So the failing groups spell
//! out the position of a single error. That number, the syndrome, is also the XOR of the positions
//! that hold a one, which is how it is computed here.
//!
//! The machine's [memory schemes](crate::memory) run the same encoder and decoder.

use crate::error::{Result, require};
use crate::parity::Parity;
use crate::{Bits, Code, Decoded, Status};

/// The most data bits in one word.
pub const MAX_DATA_BITS: usize = 1 << 20;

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
    let count = bit + 1;
    // The same as adding `check_bits(count)`, without its loop.
    count + (count + count.ilog2() + 1).ilog2() + 1
}

/// The data bit at a position, unless a check bit is there.
pub(crate) const fn data_bit(position: u32) -> Option<u32> {
    if position.count_ones() <= 1 { None } else { Some(position - position.ilog2() - 2) }
}

/// What the syndrome and the overall parity say about a word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Diagnosis {
    Valid,
    Single {
        position: u32,
    },
    /// Some groups fail but the overall parity holds.
    Double,
    /// The syndrome points past the end of the word.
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

/// A Hamming code, written down in one of the ways that courses use.
///
/// The default is the machine's: even parity, and the highest position on the left.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Hamming {
    pub(crate) overall_parity: bool,
    pub(crate) parity: Parity,
    pub(crate) from_left: bool,
    pub(crate) checks_last: bool,
}

impl Hamming {
    /// The code of distance 3, which corrects one error.
    pub fn new() -> Self {
        Self::default()
    }

    /// The code of distance 4: an overall parity bit at position 0 also detects two errors.
    pub fn secded() -> Self {
        Self { overall_parity: true, ..Self::default() }
    }

    /// The parity of each group, and of the whole word in SEC-DED.
    pub const fn parity(self, parity: Parity) -> Self {
        Self { parity, ..self }
    }

    /// Whether positions count from the left.
    pub const fn numbered_from_left(self, from_left: bool) -> Self {
        Self { from_left, ..self }
    }

    /// Whether the check bits are written after the data, with any overall parity bit last.
    pub const fn checks_last(self, checks_last: bool) -> Self {
        Self { checks_last, ..self }
    }

    pub(crate) fn layout_for_data(self, bits: usize) -> Result<Layout> {
        require!(
            (1..=MAX_DATA_BITS).contains(&bits),
            Length,
            "a Hamming word has 1 to {MAX_DATA_BITS} data bits, not {bits}"
        );
        Ok(Layout { data_bits: bits as u32, overall_parity: self.overall_parity })
    }

    pub(crate) fn layout_for_word(self, bits: usize) -> Result<Layout> {
        let (name, extra) = if self.overall_parity { ("SEC-DED", 1) } else { ("Hamming", 0) };
        let last = bits.saturating_sub(extra);
        require!(
            last >= 3,
            Length,
            "a {name} word has at least {} bits, but the input has {bits}",
            3 + extra
        );
        require!(
            !last.is_power_of_two(),
            Length,
            "no {name} word has {bits} bits, since position {last} would be a check bit with no data to check; \
             the nearest lengths are {} and {}",
            bits - 1,
            bits + 1
        );
        self.layout_for_data(last - last.ilog2() as usize - 1)
    }

    /// The position of each written bit, from left to right.
    pub(crate) fn positions(self, layout: Layout) -> Vec<u32> {
        let mut positions: Vec<u32> = (u32::from(!self.overall_parity)..=layout.last_position()).collect();
        if !self.from_left {
            positions.reverse();
        }
        if self.checks_last {
            positions.sort_by_key(|&position| (data_bit(position).is_none(), position == 0));
        }
        positions
    }

    /// Whether odd parity inverts this position of the even-parity codeword.
    fn inverts(self, layout: Layout, position: u32) -> bool {
        // Inverting an odd number of check bits has already made the whole word odd.
        let overall = position == 0 && check_bits(layout.data_bits).is_multiple_of(2);
        self.parity == Parity::Odd && (position.is_power_of_two() || overall)
    }

    pub(crate) fn diagnose(self, layout: Layout, positions: &[u32], word: &[bool]) -> (u32, Diagnosis) {
        let ones =
            positions.iter().zip(word).filter(|&(&position, &bit)| bit != self.inverts(layout, position));
        layout.diagnose(ones.map(|(&position, _)| position))
    }
}

impl Code for Hamming {
    fn encode(&self, data: &[bool]) -> Result<Bits> {
        let layout = self.layout_for_data(data.len())?;
        let is_one =
            |&bit: &u32| data[if self.from_left { bit } else { layout.data_bits - 1 - bit } as usize];
        let mut word = Bits::zeros(layout.last_position() as usize + 1);
        layout.encode((0..layout.data_bits).filter(is_one), |position| word[position as usize] = true);
        let written = |position: u32| word[position as usize] != self.inverts(layout, position);
        Ok(self.positions(layout).into_iter().map(written).collect())
    }

    fn decode(&self, word: &[bool]) -> Result<Decoded> {
        let layout = self.layout_for_word(word.len())?;
        let positions = self.positions(layout);
        let (syndrome, diagnosis) = self.diagnose(layout, &positions, word);
        let repaired = |want_data: bool| {
            let part = positions
                .iter()
                .zip(word)
                .filter(|&(&position, _)| data_bit(position).is_some() == want_data);
            part.map(|(&position, &bit)| bit != (diagnosis == Diagnosis::Single { position })).collect()
        };
        Ok(Decoded {
            data: repaired(true),
            check: repaired(false),
            status: diagnosis.status(),
            syndrome: Some(syndrome),
        })
    }
}
