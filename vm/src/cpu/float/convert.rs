//! Conversions between formats, to integers, and to and from packed decimal.

use super::context::shift_sticky;
use super::exception::{INEXACT, INVALID};
use super::{Class, Context, Number};

const DECIMAL_DIGITS: u32 = 18;
const DECIMAL_SIGN: u32 = 79;
const DECIMAL_INDEFINITE: u128 = 0xFFFF_C000 << 48;

impl Number {
    /// From 18 digits of four bits each, and a sign. A digit above 9 counts with its value.
    pub fn from_decimal(bits: u128) -> Self {
        let magnitude =
            (0..DECIMAL_DIGITS).rev().fold(0, |sum, digit| 10 * sum + (bits >> (4 * digit)) as u64 % 16);
        Self::scaled(bits >> DECIMAL_SIGN & 1 != 0, magnitude, 0)
    }
}

impl Context {
    /// The same number in this context's format.
    #[inline(always)]
    pub fn convert(&mut self, number: Number) -> Number {
        if let Some(nan) = self.nan(number, number) { nan } else { self.fit(number) }
    }

    /// The magnitude of the rounded integer. It is invalid if that is more than `most`.
    #[inline]
    fn whole(&mut self, number: Number, most: u64) -> Option<u64> {
        if number.is_number() && number.class != Class::Infinite && number.exponent < 64 {
            let shifted = shift_sticky(u128::from(number.significand) << 64, number.exponent.abs_diff(63));
            let (kept, dropped) = ((shifted >> 64) as u64, shifted as u64);
            let up = self.rounds_up(number.negative, kept, dropped);
            if kept + u64::from(up) <= most {
                self.rounded_up = up;
                self.raised |= if dropped != 0 { INEXACT } else { 0 };
                return Some(kept + u64::from(up));
            }
        }
        self.raised |= INVALID;
        None
    }

    /// A two's-complement integer of this many bits. The most negative one also stands for an invalid result.
    #[inline]
    pub fn integer(&mut self, number: Number, bits: u32) -> u64 {
        let sign = 1 << (bits - 1);
        let magnitude = self.whole(number, sign - u64::from(!number.negative)).unwrap_or(sign);
        (if number.negative { magnitude.wrapping_neg() } else { magnitude }) & u64::MAX >> (64 - bits)
    }

    pub fn decimal(&mut self, number: Number) -> u128 {
        let Some(magnitude) = self.whole(number, 10_u64.pow(DECIMAL_DIGITS) - 1) else {
            return DECIMAL_INDEFINITE;
        };
        let digit = |place| u128::from(magnitude / 10_u64.pow(place) % 10) << (4 * place);
        (0..DECIMAL_DIGITS).map(digit).sum::<u128>() | u128::from(number.negative) << DECIMAL_SIGN
    }

    pub fn round_to_integer(&mut self, number: Number) -> Number {
        if let Some(nan) = self.nan(number, number) {
            return nan;
        }
        self.note_denormals(number, number);
        if number.class == Class::Infinite || number.exponent >= 63 {
            return number;
        }
        self.whole(number, u64::MAX).map_or(number, |magnitude| Number::scaled(number.negative, magnitude, 0))
    }
}
