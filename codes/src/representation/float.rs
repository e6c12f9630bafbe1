//! Floating point: the 14-bit teaching format and IEEE 754 single precision.

use super::Reading;
use crate::Bits;
use crate::bits::value;
use crate::error::{Error, Result, require};

/// A floating-point format: a sign, a biased exponent and a fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Float {
    /// A 5-bit excess-15 exponent and an 8-bit fraction 0.1xxxxxxx. Bits that do not fit are dropped.
    Teaching14,
    /// An 8-bit excess-127 exponent and a 23-bit fraction after a hidden 1, rounded to nearest.
    Single,
}

impl Float {
    pub(crate) fn exponent_bits(self) -> usize {
        if self == Self::Single { 8 } else { 5 }
    }

    pub(crate) fn fraction_bits(self) -> usize {
        if self == Self::Single { 23 } else { 8 }
    }

    pub(crate) fn bias(self) -> i32 {
        (1 << (self.exponent_bits() - 1)) - 1
    }

    /// The sign, exponent and fraction of a word of the right length.
    pub(crate) fn fields(self, bits: &[bool]) -> (bool, &[bool], &[bool]) {
        let (exponent, fraction) = bits[1..].split_at(self.exponent_bits());
        (bits[0], exponent, fraction)
    }

    pub(crate) fn number(self, bits: &[bool]) -> f64 {
        if self == Self::Single {
            return f32::from_bits(value(bits) as u32).into();
        }
        let (negative, exponent, fraction) = self.fields(bits);
        let size = value(fraction) as f64 / 256.0 * 2f64.powi(value(exponent) as i32 - self.bias());
        if negative { -size } else { size }
    }
}

pub(crate) fn parse<T: std::str::FromStr>(text: &str) -> Result<T> {
    let parsed = text.trim().replace('_', "").replace('−', "-").parse();
    parsed.map_err(|_| {
        Error::Value(format!("`{}` is not a number; write it like -26.625 or 1e-3", text.trim()))
    })
}

/// A decimal that reads back as `number`, with an exponent only if it is very large or small.
pub(crate) fn decimal(number: f64) -> String {
    if number == 0.0 || (1e-7..1e16).contains(&number.abs()) {
        number.to_string()
    } else {
        format!("{number:e}")
    }
}

fn encode_teaching(number: f64) -> Result<Bits> {
    let (size, shown) = (number.abs(), decimal(number));
    require!(!number.is_nan(), Value, "the 14-bit float has no pattern for NaN");
    if size == 0.0 {
        return Ok(Bits::zeros(14));
    }
    require!(size < 65536.0, Value, "{shown} overflows the 14-bit float, whose largest value is 65280");
    require!(
        size >= 1.0 / 65536.0,
        Value,
        "{shown} underflows the 14-bit float, whose smallest value is 2^-16"
    );
    // A double is 1.f × 2^(e − 1023), which is 0.1f × 2^(e − 1022).
    let exponent = (size.to_bits() >> 52) + 15 - 1022;
    let fraction = 0x80 | size.to_bits() >> 45 & 0x7F;
    Ok(Bits::from_value((u64::from(number < 0.0) << 13 | exponent << 8 | fraction).into(), 14))
}

impl Float {
    pub(crate) fn bits_of(self, number: &str) -> Result<Bits> {
        match self {
            Self::Teaching14 => encode_teaching(parse(number)?),
            Self::Single => Ok(Bits::from_value(parse::<f32>(number)?.to_bits().into(), 32)),
        }
    }

    pub(crate) fn reading(self, bits: &[bool]) -> Result<Reading> {
        let (len, width) = (bits.len(), 1 + self.exponent_bits() + self.fraction_bits());
        require!(len == width, Length, "this float has {width} bits, but the input has {len}");
        let unnormalised = self == Self::Teaching14 && !self.fields(bits).2[0] && value(&bits[1..]) != 0;
        Ok(Reading {
            value: decimal(self.number(bits)),
            invalid: unnormalised.then_some(0).into_iter().collect(),
        })
    }
}
