//! Cyclic redundancy checks: the remainder of a division modulo 2.
//!
//! ```
//! use syndrome_codes::crc::{Crc, Preset};
//! use syndrome_codes::{Bits, Code};
//!
//! let by_hand = Crc::new("x^3+x+1".parse()?);
//! assert_eq!(by_hand.encode(&"1001011".parse::<Bits>()?)?.to_string(), "1001011100");
//! assert_eq!(Preset::named("CRC-32")?.crc().of(b"123456789"), 0xCBF4_3926);
//! # Ok::<(), syndrome_codes::Error>(())
//! ```

mod digest;
mod polynomial;
mod presets;

use crate::bits::{value, whole_bytes};
use crate::error::{Result, require};
use crate::working::count;
use crate::{Bits, Code, Decoded};
pub use digest::Digest;
pub use polynomial::{Division, Polynomial};
pub use presets::Preset;

/// Data followed by its CRC. A reflected CRC is appended low byte first, as it is on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Crc {
    pub(crate) width: u32,
    pub(crate) taps: u128,
    pub(crate) init: u128,
    pub(crate) reflect_in: bool,
    pub(crate) reflect_out: bool,
    pub(crate) xor_out: u128,
}

impl Crc {
    /// The textbook CRC: append zeros, divide, and keep the remainder.
    pub const fn new(generator: Polynomial) -> Self {
        let Polynomial { degree: width, taps } = generator;
        Self { width, taps, init: 0, reflect_in: false, reflect_out: false, xor_out: 0 }
    }

    /// Starts the register at `init` rather than zero.
    pub fn init(self, init: u128) -> Result<Self> {
        Polynomial::new(self.width, init).map(|_| Self { init, ..self })
    }

    /// XORs the result with `xor_out`.
    pub fn xor_out(self, xor_out: u128) -> Result<Self> {
        Polynomial::new(self.width, xor_out).map(|_| Self { xor_out, ..self })
    }

    /// Takes each byte lowest bit first and reverses the result, as serial hardware does.
    pub const fn reflected(self) -> Self {
        Self { reflect_in: true, reflect_out: true, ..self }
    }

    /// The generator polynomial.
    pub const fn generator(&self) -> Polynomial {
        Polynomial { degree: self.width, taps: self.taps }
    }

    /// The CRC of `bytes`.
    pub fn of(&self, bytes: &[u8]) -> u128 {
        let mut digest = Digest::new(*self);
        digest.update(bytes);
        digest.finish()
    }

    /// One clock of the shift register: the feedback bit, and the register afterwards.
    pub(crate) fn clock(&self, register: u128, input: bool) -> (bool, u128) {
        let top = 1 << (self.width - 1);
        let feedback = (register & top != 0) != input;
        (feedback, (register & !top) << 1 ^ if feedback { self.taps } else { 0 })
    }

    pub(crate) fn reverse(&self, register: u128) -> u128 {
        register.reverse_bits() >> (128 - self.width)
    }

    /// The CRC that the register's last value stands for.
    pub(crate) fn finish(&self, register: u128) -> u128 {
        (if self.reflect_out { self.reverse(register) } else { register }) ^ self.xor_out
    }

    /// The bits of `data` in the order that they enter the register.
    pub(crate) fn wire_order(&self, data: &[bool]) -> Result<Bits> {
        if !self.reflect_in {
            return Ok(data.into());
        }
        let bytes = whole_bytes(data, "a reflected CRC, such as CRC-32 but not a plain polynomial,")?;
        Ok(Bits::from_bytes(&bytes.into_iter().map(u8::reverse_bits).collect::<Vec<_>>()))
    }

    pub(crate) fn of_bits(&self, data: &[bool]) -> Result<Bits> {
        let register =
            self.wire_order(data)?.iter().fold(self.init, |register, &bit| self.clock(register, bit).1);
        Ok(Bits::from_value(self.finish(register), self.width as usize))
    }
}

impl Code for Crc {
    fn encode(&self, data: &[bool]) -> Result<Bits> {
        let crc = self.of_bits(data)?;
        let field: Bits = if self.reflect_in { crc.rchunks(8).flatten().copied().collect() } else { crc };
        Ok(Bits::join(data, &field))
    }

    fn decode(&self, word: &[bool]) -> Result<Decoded> {
        let (len, width) = (word.len(), self.width as usize);
        require!(len >= width, Length, "the input has {}, fewer than its {width}-bit CRC", count(len, "bit"));
        let (data, field) = word.split_at(len - width);
        let crc: Bits =
            if self.reflect_in { field.chunks(8).rev().flatten().copied().collect() } else { field.into() };
        Ok(Decoded::checked(data, &crc, value(&self.of_bits(data)?) == value(&crc)))
    }

    fn symbol_bits(&self) -> usize {
        8
    }
}
