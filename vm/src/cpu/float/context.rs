//! Rounding, and the exceptions that an operation raises (SDM volume 1, 4.8.4 and 4.9).
//!
//! Even the rare paths are inlined: a call would force the numbers out of the host's registers on the common ones.

use std::hint::cold_path;

use super::{Class, Format, Number};

/// The exceptions' bits, which are the same among the flags and the masks of both units.
pub(crate) mod exception {
    pub const INVALID: u8 = 1 << 0;
    pub const DENORMAL: u8 = 1 << 1;
    pub const ZERO_DIVIDE: u8 = 1 << 2;
    pub const OVERFLOW: u8 = 1 << 3;
    pub const UNDERFLOW: u8 = 1 << 4;
    pub const INEXACT: u8 = 1 << 5;
    pub const ALL: u8 = 0x3F;
    /// Those that are found before anything is computed.
    pub const OF_OPERANDS: u8 = INVALID | DENORMAL | ZERO_DIVIDE;
}
use exception::{DENORMAL, INEXACT, INVALID, OVERFLOW, UNDERFLOW, ZERO_DIVIDE};

/// What the x87 moves an exponent by, so that the handler of an overflow or underflow gets the true digits.
const RESCALING: i32 = 3 << 13;
const HALF: u64 = 1 << 63;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rounding {
    Nearest,
    Down,
    Up,
    TowardZero,
}

impl Rounding {
    /// From the low two bits.
    #[inline(always)]
    pub fn of(field: u32) -> Self {
        [Self::Nearest, Self::Down, Self::Up, Self::TowardZero][field as usize & 3]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unit {
    X87,
    Sse { flushes_to_zero: bool },
}

/// How one instruction rounds, and what it has met so far.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Context {
    pub unit: Unit,
    /// That of the result.
    pub format: Format,
    pub rounding: Rounding,
    pub masked: u8,
    pub raised: u8,
    /// Whether the last rounding increased the magnitude.
    pub rounded_up: bool,
}

/// Shifts right, and sets the lowest bit if a one was lost, so that rounding still sees it.
#[inline(always)]
pub(super) fn shift_sticky(value: u128, count: u32) -> u128 {
    value.unbounded_shr(count) | u128::from(value != 0 && value.trailing_zeros() < count)
}

impl Context {
    #[inline(always)]
    pub fn new(unit: Unit, format: Format, rounding: Rounding, masked: u8) -> Self {
        Self { unit, format, rounding, masked, raised: 0, rounded_up: false }
    }

    #[inline(always)]
    pub fn unmasked(&self) -> u8 {
        self.raised & !self.masked
    }

    #[inline(always)]
    pub fn invalid(&mut self) -> Number {
        self.raised |= INVALID;
        Number::INDEFINITE
    }

    #[inline(always)]
    pub(super) fn divided_by_zero(&mut self, negative: bool) -> Number {
        self.raised |= ZERO_DIVIDE;
        Number::infinity(negative)
    }

    #[inline(always)]
    pub fn note_denormals(&mut self, a: Number, b: Number) {
        if a.class == Class::Denormal || b.class == Class::Denormal {
            self.raised |= DENORMAL;
        }
    }

    /// The result of an operation on these, if one is not a number (SDM volume 1, table 4-7).
    #[inline(always)]
    pub fn nan(&mut self, a: Number, b: Number) -> Option<Number> {
        if a.is_number() && b.is_number() { None } else { Some(self.choose_nan(a, b)) }
    }

    #[inline(always)]
    fn choose_nan(&mut self, a: Number, b: Number) -> Number {
        cold_path();
        if a.class == Class::Unsupported || b.class == Class::Unsupported {
            return self.invalid();
        }
        if a.signals() || b.signals() {
            self.raised |= INVALID;
        }
        let rank = |nan: Number| (nan.significand, !nan.negative);
        let b_wins = a.is_number() || self.unit == Unit::X87 && !b.is_number() && rank(b) > rank(a);
        if b_wins { b } else { a }.quieted()
    }

    /// Whether a magnitude goes up, given the bits that are dropped from it, the highest first.
    #[inline(always)]
    pub(super) fn rounds_up(&self, negative: bool, kept: u64, dropped: u64) -> bool {
        let away_from_zero = if negative { Rounding::Down } else { Rounding::Up };
        if self.rounding == Rounding::Nearest {
            dropped > HALF - (kept & 1)
        } else {
            self.rounding == away_from_zero && dropped != 0
        }
    }

    /// Rounds ±`significand` × 2^(`exponent` − 127) at the format's last bit, and says whether that was inexact.
    /// The result is not normalised.
    #[inline(always)]
    fn round_digits(&mut self, negative: bool, exponent: i32, significand: u128) -> (Number, bool) {
        let spare = 64 - self.format.precision;
        let shifted = if spare == 0 { significand } else { shift_sticky(significand, spare) };
        let (kept, dropped) = ((shifted >> 64) as u64, shifted as u64);
        self.rounded_up = self.rounds_up(negative, kept, dropped);
        let rounded = match (kept << spare).checked_add(u64::from(self.rounded_up) << spare) {
            Some(digits) => Number::normal(negative, exponent, digits),
            None => Number::normal(negative, exponent + 1, HALF),
        };
        (rounded, dropped != 0)
    }

    /// The result for ±`significand` × 2^(`exponent` − 127), where the significand's top bit is set.
    #[inline(always)]
    pub(super) fn round(&mut self, negative: bool, exponent: i32, significand: u128) -> Number {
        let (rounded, inexact) = self.round_digits(negative, exponent, significand);
        // x86 decides after rounding whether a result is tiny.
        let tiny = rounded.exponent < self.format.least_exponent();
        if tiny && self.masked & UNDERFLOW != 0 {
            return self.underflow(negative, exponent, significand);
        }
        self.raised |= if inexact { INEXACT } else { 0 };
        if tiny || rounded.exponent > self.format.greatest_exponent() {
            self.out_of_range(rounded)
        } else {
            rounded
        }
    }

    /// Rounds a number to the format. Zeros and infinities pass.
    #[inline(always)]
    pub fn fit(&mut self, number: Number) -> Number {
        match number.class {
            Class::Normal | Class::Denormal => {
                self.round(number.negative, number.exponent, u128::from(number.significand) << 64)
            }
            _ => number,
        }
    }

    #[inline(always)]
    fn underflow(&mut self, negative: bool, exponent: i32, significand: u128) -> Number {
        cold_path();
        let least = self.format.least_exponent();
        let (denormal, inexact) =
            self.round_digits(negative, least, shift_sticky(significand, least.abs_diff(exponent)));
        let flushes = self.unit == Unit::Sse { flushes_to_zero: true };
        if inexact || flushes {
            self.raised |= UNDERFLOW | INEXACT;
        }
        if flushes {
            Number::zero(negative)
        } else {
            Number::scaled(negative, denormal.significand, least - 63)
        }
    }

    /// An overflow, or an underflow that is not masked.
    #[inline(always)]
    fn out_of_range(&mut self, rounded: Number) -> Number {
        cold_path();
        let (range, negative) =
            (self.format.least_exponent()..=self.format.greatest_exponent(), rounded.negative);
        let (raised, rescaling) =
            if rounded.exponent > 0 { (OVERFLOW, -RESCALING) } else { (UNDERFLOW, RESCALING) };
        self.raised |= raised;
        if self.masked & raised != 0 {
            self.raised |= INEXACT;
            self.rounded_up = self.rounds_up(negative, 0, u64::MAX);
            let largest = Number::normal(negative, *range.end(), u64::MAX << (64 - self.format.precision));
            return if self.rounded_up { Number::infinity(negative) } else { largest };
        }
        // Only an x87 register takes this result, and only FSCALE can get beyond even the rescaled range.
        let exponent = rounded.exponent + rescaling;
        if range.contains(&exponent) || *range.end() != Format::EXTENDED.greatest_exponent() {
            return Number { exponent, ..rounded };
        }
        self.raised |= INEXACT;
        self.rounded_up = raised == OVERFLOW;
        if self.rounded_up { Number::infinity(negative) } else { Number::zero(negative) }
    }
}
