//! The codes that protect the machine's memory, one word at a time and without allocating.
//!
//! ```
//! use syndrome_codes::memory::{Cells, Scheme, Status};
//!
//! let stored = Scheme::Secded.encode(b'K'.into()) ^ Cells::single(9);
//! let read = Scheme::Secded.decode(stored);
//! assert_eq!((read.data, read.status, read.syndrome), (b'K'.into(), Status::Corrected, 9));
//! ```

mod cells;
pub(crate) mod chipkill;
#[cfg(test)]
mod tests;

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

pub use crate::Status;
use crate::hamming::{self, Diagnosis, Layout};
use crate::parity::Parity;
pub use cells::Cells;

/// A code for memory words.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Scheme {
    /// Eight bare bits.
    None,
    /// A byte and an even-parity bit in cell 8.
    Parity,
    /// A byte and an odd-parity bit in cell 8.
    ParityOdd,
    /// Hamming(12,8) in cells 1 to 12. It corrects one error, and miscorrects most pairs.
    Hamming,
    /// Hamming(12,8) and overall parity in cell 0. It corrects one error and detects two.
    #[default]
    Secded,
    /// SEC-DED over 32 bits, in 39 cells.
    Secded32,
    /// SEC-DED over 64 bits, in 72 cells.
    Secded64,
    /// Three copies of a byte and a majority vote. Cell 8k + i is copy k of bit i.
    Tmr,
    /// 128 bits on 36 chips of four cells. It corrects any one chip and detects any two.
    Chipkill,
}

/// What a read of a stored word gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Decoded {
    /// The data after any correction. If the error was only detected, the data cells as stored.
    pub data: u128,
    /// What the decoder concluded.
    pub status: Status,
    /// Zero for a valid word. For the Hamming family, the position that the checks point to (also
    /// zero if only the overall parity bit is wrong); for parity, 1; for `tmr`, the bits whose
    /// copies disagree; for `chipkill`, four 4-bit symbols.
    pub syndrome: u32,
}

impl Scheme {
    /// Every scheme.
    pub const ALL: &'static [Self] = &[
        Self::None,
        Self::Parity,
        Self::ParityOdd,
        Self::Hamming,
        Self::Secded,
        Self::Secded32,
        Self::Secded64,
        Self::Tmr,
        Self::Chipkill,
    ];

    /// The name that `--ecc` takes.
    pub const fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Parity => "parity",
            Self::ParityOdd => "parity-odd",
            Self::Hamming => "hamming",
            Self::Secded => "secded",
            Self::Secded32 => "secded32",
            Self::Secded64 => "secded64",
            Self::Tmr => "tmr",
            Self::Chipkill => "chipkill",
        }
    }

    /// The data bytes in one word, a power of two.
    #[inline]
    pub const fn word_bytes(self) -> u32 {
        match self {
            Self::Secded32 => 4,
            Self::Secded64 => 8,
            Self::Chipkill => 16,
            _ => 1,
        }
    }

    /// The numbers of a word's cells.
    #[inline]
    pub const fn cells(self) -> Range<u32> {
        match self {
            Self::None => 0..8,
            Self::Parity | Self::ParityOdd => 0..9,
            Self::Hamming => 1..13,
            Self::Secded => 0..13,
            Self::Secded32 => 0..39,
            Self::Secded64 => 0..72,
            Self::Tmr => 0..24,
            Self::Chipkill => 0..144,
        }
    }

    /// The cell that holds data bit `bit` of the word; for `tmr`, its first copy.
    #[inline]
    pub const fn data_cell(self, bit: u32) -> u32 {
        if self.hamming().is_some() { hamming::data_position(bit) } else { bit }
    }

    /// The cells that store `data`. Bits beyond the word are ignored.
    pub fn encode(self, data: u128) -> Cells {
        let data = data & u128::MAX >> (128 - 8 * self.word_bytes());
        let plain = |bits| Cells::from_parts(bits, 0);
        if let Some(layout) = self.hamming() {
            let mut cells = Cells::default();
            layout.encode(plain(data).iter(), |position| cells.set(position, true));
            return cells;
        }
        let with_parity =
            |parity: Parity| plain(data | u128::from(parity.bit(data.count_ones() as usize)) << 8);
        match self {
            Self::Parity => with_parity(Parity::Even),
            Self::ParityOdd => with_parity(Parity::Odd),
            Self::Tmr => plain(data * 0x01_01_01),
            Self::Chipkill => chipkill::encode(data),
            _ => plain(data),
        }
    }

    /// Reads a stored word. Cells outside [`Self::cells`] are ignored.
    pub fn decode(self, stored: Cells) -> Decoded {
        let stored = stored & Cells::range(self.cells());
        if let Some(layout) = self.hamming() {
            return decode_hamming(layout, stored);
        }
        match self {
            Self::Tmr => vote(stored),
            Self::Chipkill => chipkill::decode(stored),
            _ => {
                let data = stored.low() & 0xFF;
                let wrong = self.encode(data) != stored;
                let status = if wrong { Status::Detected } else { Status::Clean };
                Decoded { data, status, syndrome: wrong.into() }
            }
        }
    }

    /// The Hamming code behind this scheme, whose positions are the cell numbers.
    pub(crate) const fn hamming(self) -> Option<Layout> {
        let overall_parity = match self {
            Self::Hamming => false,
            Self::Secded | Self::Secded32 | Self::Secded64 => true,
            _ => return None,
        };
        Some(Layout { data_bits: 8 * self.word_bytes(), overall_parity })
    }
}

fn decode_hamming(layout: Layout, mut stored: Cells) -> Decoded {
    let (syndrome, diagnosis) = layout.diagnose(stored.iter());
    if let Diagnosis::Single { position } = diagnosis {
        stored ^= Cells::single(position);
    }
    let data = stored.iter().filter_map(hamming::data_bit).fold(0, |data, bit| data | 1 << bit);
    Decoded { data, status: diagnosis.status(), syndrome }
}

fn vote(stored: Cells) -> Decoded {
    let [a, b, c, ..] = stored.low().to_le_bytes();
    let disputed = (a ^ b) | (a ^ c);
    let status = if disputed == 0 { Status::Clean } else { Status::Corrected };
    Decoded { data: (a & b | a & c | b & c).into(), status, syndrome: disputed.into() }
}

impl fmt::Display for Scheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Scheme {
    type Err = UnknownScheme;

    fn from_str(name: &str) -> Result<Self, UnknownScheme> {
        let known = Self::ALL.iter().find(|scheme| scheme.name().eq_ignore_ascii_case(name));
        known.copied().ok_or_else(|| UnknownScheme(name.to_owned()))
    }
}

/// A name that belongs to no [`Scheme`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UnknownScheme(String);

impl fmt::Display for UnknownScheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<_> = Scheme::ALL.iter().map(|scheme| scheme.name()).collect();
        write!(f, "`{}` is not a memory scheme; choose from {}", self.0, names.join(", "))
    }
}

impl std::error::Error for UnknownScheme {}
