//! The operations whose results are exact before they are rounded.

use std::cmp::Ordering;

use super::Class::{Infinite, Zero};
use super::context::shift_sticky;
use super::exception::INVALID;
use super::{Context, Number, Rounding};

/// What FPREM leaves: the remainder, and the lowest bits of the quotient once the reduction is complete.
pub(crate) struct Remainder {
    pub value: Number,
    pub quotient: Option<u8>,
}

/// A 64-bit result with what lies below it, given whether that is more than half, and whether it is anything.
fn with_rest(digits: u128, above_half: bool, inexact: bool) -> u128 {
    digits << 64 | u128::from(above_half) << 63 | u128::from(inexact)
}

impl Context {
    #[inline(always)]
    pub fn add(&mut self, a: Number, b: Number) -> Number {
        if let Some(nan) = self.nan(a, b) { nan } else { self.add_numbers(a, b) }
    }

    #[inline(always)]
    pub fn subtract(&mut self, a: Number, b: Number) -> Number {
        if let Some(nan) = self.nan(a, b) { nan } else { self.add_numbers(a, b.with_sign(!b.negative)) }
    }

    #[inline(always)]
    fn add_numbers(&mut self, a: Number, b: Number) -> Number {
        self.note_denormals(a, b);
        let (large, small) = if a.magnitude() >= b.magnitude() { (a, b) } else { (b, a) };
        let opposed = a.negative != b.negative;
        if opposed && a.magnitude() == b.magnitude() {
            return if a.class == Infinite {
                self.invalid()
            } else {
                Number::zero(self.rounding == Rounding::Down)
            };
        }
        if large.class == Infinite || small.class == Zero {
            return self.fit(large);
        }
        // One bit is left free for the carry.
        let left = u128::from(large.significand) << 63;
        let right =
            shift_sticky(u128::from(small.significand) << 63, large.exponent.abs_diff(small.exponent));
        let sum = if opposed { left - right } else { left + right };
        self.round(
            large.negative,
            large.exponent + 1 - sum.leading_zeros() as i32,
            sum << sum.leading_zeros(),
        )
    }

    #[inline(always)]
    pub fn multiply(&mut self, a: Number, b: Number) -> Number {
        if let Some(nan) = self.nan(a, b) {
            return nan;
        }
        self.note_denormals(a, b);
        let negative = a.negative != b.negative;
        match (a.class, b.class) {
            (Infinite, Zero) | (Zero, Infinite) => self.invalid(),
            (Infinite, _) | (_, Infinite) => Number::infinity(negative),
            (Zero, _) | (_, Zero) => Number::zero(negative),
            _ => {
                let product = u128::from(a.significand) * u128::from(b.significand);
                let short = u32::from(product >> 127 == 0);
                self.round(negative, a.exponent + b.exponent + 1 - short as i32, product << short)
            }
        }
    }

    #[inline(always)]
    pub fn divide(&mut self, a: Number, b: Number) -> Number {
        if let Some(nan) = self.nan(a, b) {
            return nan;
        }
        let negative = a.negative != b.negative;
        if b.class == Zero && !matches!(a.class, Zero | Infinite) {
            return self.divided_by_zero(negative);
        }
        self.note_denormals(a, b);
        match (a.class, b.class) {
            (Infinite, Infinite) | (Zero, Zero) => self.invalid(),
            (Infinite, _) => Number::infinity(negative),
            (Zero, _) | (_, Infinite) => Number::zero(negative),
            _ => {
                let short = u32::from(a.significand < b.significand);
                let (dividend, divisor) =
                    (u128::from(a.significand) << (63 + short), u128::from(b.significand));
                let quotient = dividend / divisor;
                let rest = dividend - quotient * divisor;
                let digits = with_rest(quotient, 2 * rest > divisor, rest != 0);
                self.round(negative, a.exponent - b.exponent - short as i32, digits)
            }
        }
    }

    pub fn square_root(&mut self, a: Number) -> Number {
        if let Some(nan) = self.nan(a, a) {
            return nan;
        }
        if a.negative && a.class != Zero {
            return self.invalid();
        }
        if matches!(a.class, Zero | Infinite) {
            return a;
        }
        self.note_denormals(a, a);
        let square = u128::from(a.significand) << (63 + (a.exponent & 1));
        let root = square.isqrt();
        let rest = square - root * root;
        self.round(false, a.exponent >> 1, with_rest(root, rest > root, rest != 0))
    }

    /// `None` if they are unordered, which is invalid unless the comparison is `quiet` and neither signals.
    #[inline(always)]
    pub fn compare(&mut self, a: Number, b: Number, quiet: bool) -> Option<Ordering> {
        if self.nan(a, b).is_some() {
            self.raised |= if quiet { 0 } else { INVALID };
            return None;
        }
        self.note_denormals(a, b);
        Some(match (a.negative, b.negative) {
            _ if a.class == Zero && b.class == Zero => Ordering::Equal,
            (false, false) => a.magnitude().cmp(&b.magnitude()),
            (true, true) => b.magnitude().cmp(&a.magnitude()),
            (true, false) => Ordering::Less,
            (false, true) => Ordering::Greater,
        })
    }

    /// `a` × 2 to the whole part of `b`.
    pub fn scale(&mut self, a: Number, b: Number) -> Number {
        /// Beyond this the result is out of every range.
        const LARGEST_BITS: i32 = 17;
        if let Some(nan) = self.nan(a, b) {
            return nan;
        }
        self.note_denormals(a, b);
        match (a.class, b.class, b.negative) {
            (Zero, Infinite, false) | (Infinite, Infinite, true) => self.invalid(),
            (Zero | Infinite, ..) => a,
            (_, Infinite, false) => Number::infinity(a.negative),
            (_, Infinite, true) => Number::zero(a.negative),
            _ => {
                let whole = b.significand.unbounded_shr(b.exponent.min(LARGEST_BITS).abs_diff(63)) as i32;
                self.fit(Number { exponent: a.exponent + if b.negative { -whole } else { whole }, ..a })
            }
        }
    }

    /// The exponent and the significand, each as a number.
    pub fn extract(&mut self, a: Number) -> [Number; 2] {
        if let Some(nan) = self.nan(a, a) {
            return [nan; 2];
        }
        self.note_denormals(a, a);
        match a.class {
            Zero => [self.divided_by_zero(true), a],
            Infinite => [Number::infinity(false), a],
            _ => [Number::integer(a.exponent.into()), Number::normal(a.negative, 0, a.significand)],
        }
    }

    /// What is left of `a` ÷ `b`, whose quotient is truncated or else rounded to the `nearest` integer.
    /// `Err` is the result where there is no quotient at all.
    pub fn remainder(&mut self, a: Number, b: Number, nearest: bool) -> Result<Remainder, Number> {
        self.nan(a, b).map_or(Ok(()), Err)?;
        if a.class == Infinite || b.class == Zero {
            return Err(self.invalid());
        }
        self.note_denormals(a, b);
        let distance = a.exponent - b.exponent;
        if a.class == Zero || b.class == Infinite || distance < -1 {
            return Ok(Remainder { value: self.fit(a), quotient: Some(0) });
        }
        // One instruction works off at most 63 bits. Processors leave a multiple of 32 for the next.
        let complete = distance < 64;
        let reach = if complete { distance } else { distance % 32 + 32 };
        let (dividend, divisor) = (u128::from(a.significand) << (reach + 1), u128::from(b.significand) << 1);
        let (mut quotient, mut rest, mut negative) = (dividend / divisor, dividend % divisor, a.negative);
        if complete && nearest && 2 * rest + (quotient & 1) > divisor {
            (quotient, rest, negative) = (quotient + 1, divisor - rest, !negative);
        }
        let wide = (rest >> 64) as u32;
        let value = Number::scaled(negative, (rest >> wide) as u64, a.exponent - reach - 64 + wide as i32);
        Ok(Remainder { value: self.fit(value), quotient: complete.then_some(quotient as u8) })
    }
}
