//! One parity bit, which detects any odd number of errors.

use crate::bits::ones;
use crate::error::{Result, require};
use crate::{Bits, Code, Decoded};

/// Whether a group of bits must hold an even or an odd number of ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Parity {
    /// An even number of ones.
    #[default]
    Even,
    /// An odd number of ones.
    Odd,
}

impl Parity {
    /// The parity that this many ones have.
    pub const fn of(ones: usize) -> Self {
        if ones.is_multiple_of(2) { Self::Even } else { Self::Odd }
    }

    /// The bit to add to this many ones.
    pub fn bit(self, ones: usize) -> bool {
        Self::of(ones) != self
    }

    /// `even` or `odd`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Even => "even",
            Self::Odd => "odd",
        }
    }
}

/// Data with one parity bit, on the left unless [`Self::checks_last`] moves it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ParityBit {
    pub(crate) parity: Parity,
    pub(crate) last: bool,
}

impl ParityBit {
    /// A parity bit in the highest position, as in the machine's memory.
    pub const fn new(parity: Parity) -> Self {
        Self { parity, last: false }
    }

    /// Whether the parity bit follows the data.
    pub const fn checks_last(self, last: bool) -> Self {
        Self { last, ..self }
    }
}

impl Code for ParityBit {
    fn encode(&self, data: &[bool]) -> Result<Bits> {
        require!(!data.is_empty(), Length, "parity needs at least one data bit");
        let check = [self.parity.bit(ones(data))];
        Ok(if self.last { Bits::join(data, &check) } else { Bits::join(&check, data) })
    }

    fn decode(&self, word: &[bool]) -> Result<Decoded> {
        let len = word.len();
        require!(len >= 2, Length, "a word with parity has at least 2 bits, but the input has {len}");
        let (data, check) = if self.last { word.split_at(len - 1) } else { (&word[1..], &word[..1]) };
        Ok(Decoded::checked(data, check, Parity::of(ones(word)) == self.parity))
    }
}
