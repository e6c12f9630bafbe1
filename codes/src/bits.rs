//! Bit strings as they are written on paper.

use std::fmt;
use std::ops::{Deref, DerefMut};
use std::str::FromStr;

use crate::error::{Error, Result, require};
use crate::working::count;

/// A string of bits. Index 0 is the leftmost, and leading zeros count.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Bits(Vec<bool>);

impl Bits {
    /// The bytes in order, each with its highest bit first.
    pub fn from_bytes(bytes: &[u8]) -> Self {
        let spread = |&byte: &u8| [128, 64, 32, 16, 8, 4, 2, 1].map(|mask| byte & mask != 0);
        Self(bytes.iter().map(spread).collect::<Vec<_>>().into_flattened())
    }

    /// The low `width` bits of `value`, highest first.
    pub fn from_value(value: u128, width: usize) -> Self {
        (0..width).rev().map(|bit| bit < 128 && value >> bit & 1 == 1).collect()
    }

    /// Reads hex digits of either case, four bits each. Spaces and underscores are skipped.
    pub fn from_hex(text: &str) -> Result<Self> {
        Self::from_digits(text, 4, "a hex digit; use 0 to 9 and A to F")
    }

    fn from_digits(text: &str, width: usize, expected: &str) -> Result<Self> {
        let mut bits = Self::default();
        for (index, digit) in text.chars().filter(|&c| !c.is_whitespace() && c != '_').enumerate() {
            let Some(value) = digit.to_digit(1 << width) else {
                return Err(Error::Value(format!("digit {}, `{digit}`, is not {expected}", index + 1)));
            };
            bits.append(&Self::from_value(value.into(), width));
        }
        Ok(bits)
    }

    /// The bits packed eight to a byte, with zeros to fill the last.
    pub fn to_bytes(&self) -> Vec<u8> {
        pack(self)
    }

    /// Upper-case hex digits, if the bits make a whole number of them.
    pub fn to_hex(&self) -> Option<String> {
        let digits = self.chunks(4).map(|digit| char::from(b"0123456789ABCDEF"[value(digit) as usize]));
        self.len().is_multiple_of(4).then(|| digits.collect())
    }

    /// Adds `bits` on the right.
    pub fn append(&mut self, bits: &[bool]) {
        self.0.extend_from_slice(bits);
    }

    pub(crate) fn zeros(len: usize) -> Self {
        Self(vec![false; len])
    }

    pub(crate) fn join(left: &[bool], right: &[bool]) -> Self {
        Self([left, right].concat())
    }
}

/// The number that at most 128 bits spell.
pub(crate) fn value(bits: &[bool]) -> u128 {
    bits.iter().fold(0, |value, &bit| value << 1 | u128::from(bit))
}

pub(crate) fn ones(bits: &[bool]) -> usize {
    bits.iter().filter(|&&bit| bit).count()
}

pub(crate) fn digits(bits: &[bool]) -> String {
    bits.iter().map(|&bit| if bit { '1' } else { '0' }).collect()
}

fn pack(bits: &[bool]) -> Vec<u8> {
    let byte = |bits: &[bool]| bits.iter().fold(0, |byte, &bit| byte << 1 | u8::from(bit));
    let (whole, rest) = bits.as_chunks::<8>();
    let last = (!rest.is_empty()).then(|| byte(rest) << (8 - rest.len()));
    whole.iter().map(|bits| byte(bits)).chain(last).collect()
}

/// The bytes that `bits` make, or an error that says `user` needs whole ones.
pub(crate) fn whole_bytes(bits: &[bool], user: &str) -> Result<Vec<u8>> {
    let len = bits.len();
    require!(
        len.is_multiple_of(8),
        Length,
        "{user} works on whole bytes, but the input has {}; give 8 bits or two hex digits a byte",
        count(len, "bit")
    );
    Ok(pack(bits))
}

impl Deref for Bits {
    type Target = [bool];

    fn deref(&self) -> &[bool] {
        &self.0
    }
}

impl DerefMut for Bits {
    fn deref_mut(&mut self) -> &mut [bool] {
        &mut self.0
    }
}

impl From<&[bool]> for Bits {
    fn from(bits: &[bool]) -> Self {
        Self(bits.to_vec())
    }
}

impl FromIterator<bool> for Bits {
    fn from_iter<I: IntoIterator<Item = bool>>(bits: I) -> Self {
        Self(bits.into_iter().collect())
    }
}

/// Reads ones and zeros. Spaces and underscores are skipped.
impl FromStr for Bits {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::from_digits(text, 1, "a binary digit; use 0 and 1")
    }
}

impl fmt::Display for Bits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&digits(self))
    }
}

impl fmt::Debug for Bits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "0b{self}")
    }
}
