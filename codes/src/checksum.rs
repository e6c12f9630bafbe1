//! Checksums: the data added up as 8-bit or 16-bit numbers.

use crate::bits::{value, whole_bytes};
use crate::error::{Result, require};
use crate::{Bits, Code, Decoded};

/// How the total becomes a checksum.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// The sum, with its carries dropped.
    #[default]
    Sum,
    /// The sum, with its carries added back in at the bottom.
    EndAround,
    /// The plain sum with every bit inverted.
    OnesComplement,
    /// The negative of the plain sum.
    TwosComplement,
    /// The end-around sum with every bit inverted. At 16 bits, IP, TCP and UDP use it.
    Internet,
}

/// Data followed by its checksum.
///
/// 16-bit numbers have their high byte first, and a last odd byte is added as if a zero followed it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Checksum {
    pub(crate) kind: Kind,
    pub(crate) width: usize,
}

impl Checksum {
    /// A checksum of 8 or 16 bits.
    pub fn new(kind: Kind, width: usize) -> Result<Self> {
        require!(matches!(width, 8 | 16), Parameter, "a checksum is 8 or 16 bits wide, not {width}");
        Ok(Self { kind, width })
    }

    /// The checksum of `bytes`.
    pub fn of(&self, bytes: &[u8]) -> u16 {
        self.finish(self.numbers(bytes).sum())
    }

    pub(crate) fn numbers(self, bytes: &[u8]) -> impl Iterator<Item = u128> {
        bytes.chunks(self.width / 8).map(move |number| {
            u128::from(number[0]) << (self.width - 8) | u128::from(number.get(1).copied().unwrap_or(0))
        })
    }

    pub(crate) fn mask(self) -> u128 {
        (1 << self.width) - 1
    }

    /// Adds the carries of `total` back in, if it has any.
    pub(crate) fn carry_around(self, total: u128) -> Option<u128> {
        (total > self.mask()).then(|| (total & self.mask()) + (total >> self.width))
    }

    pub(crate) fn finish(self, total: u128) -> u16 {
        let end_around =
            std::iter::successors(Some(total), |&sum| self.carry_around(sum)).last().unwrap_or(0);
        let checksum = match self.kind {
            Kind::Sum => total,
            Kind::EndAround => end_around,
            Kind::OnesComplement => !total,
            Kind::TwosComplement => total.wrapping_neg(),
            Kind::Internet => !end_around,
        };
        (checksum & self.mask()) as u16
    }
}

impl Code for Checksum {
    fn encode(&self, data: &[bool]) -> Result<Bits> {
        let checksum = self.of(&whole_bytes(data, "a checksum")?);
        Ok(Bits::join(data, &Bits::from_value(checksum.into(), self.width)))
    }

    fn decode(&self, word: &[bool]) -> Result<Decoded> {
        let (bytes, width) = (whole_bytes(word, "a checksum")?, self.width);
        require!(word.len() >= width, Length, "the input is shorter than its {width}-bit checksum");
        let (data, check) = word.split_at(word.len() - width);
        Ok(Decoded::checked(data, check, u128::from(self.of(&bytes[..data.len() / 8])) == value(check)))
    }

    fn symbol_bits(&self) -> usize {
        8
    }
}
