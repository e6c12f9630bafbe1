//! Numbers with 128-bit significands, in which a series loses nothing that could show in a 64-bit result.

use std::ops::{Add, Div, Mul, Neg, Sub};

use super::{Context, Number};

/// ±`significand` × 2^(`exponent` − 127), whose top bit is set unless it is zero. Operations truncate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Precise {
    pub(super) significand: u128,
    pub(super) exponent: i32,
    pub(super) negative: bool,
}

impl Precise {
    pub const ZERO: Self = Self::new(0, i32::MIN / 4);
    pub const ONE: Self = Self::new(1 << 127, 0);
    pub const PI: Self = Self::new(0xC90F_DAA2_2168_C234_C4C6_628B_80DC_1CD1, 1);
    pub const LN_2: Self = Self::new(0xB172_17F7_D1CF_79AB_C9E3_B398_03F2_F6AF, -1);
    pub const LOG2_E: Self = Self::new(0xB8AA_3B29_5C17_F0BB_BE87_FED0_691D_3E88, 0);
    pub const LOG2_10: Self = Self::new(0xD49A_784B_CD1B_8AFE_492B_F6FF_4DAF_DB4C, 1);
    pub const LOG10_2: Self = Self::new(0x9A20_9A84_FBCF_F798_8F89_59AC_0B7C_9178, -2);

    const fn new(significand: u128, exponent: i32) -> Self {
        Self { significand, exponent, negative: false }
    }

    /// ±`magnitude` × 2^`scale`.
    pub(super) const fn scaled(negative: bool, magnitude: u128, scale: i32) -> Self {
        if magnitude == 0 {
            return Self::ZERO;
        }
        let zeros = magnitude.leading_zeros();
        Self { significand: magnitude << zeros, exponent: scale + 127 - zeros as i32, negative }
    }

    pub(super) const fn integer(value: i32) -> Self {
        Self::scaled(value < 0, value.unsigned_abs() as u128, 0)
    }

    /// 1 ÷ `divisor`, to at least 120 bits for the small ones of a series.
    pub(super) const fn reciprocal(divisor: u32) -> Self {
        Self::scaled(false, (1 << 127) / divisor as u128, -127)
    }

    pub(super) fn times_two_to(self, power: i32) -> Self {
        Self { exponent: self.exponent + power, ..self }
    }

    pub(super) fn with_sign(self, negative: bool) -> Self {
        Self { negative, ..self }
    }

    pub(super) fn is_zero(self) -> bool {
        self.significand == 0
    }

    pub(super) fn exceeds(self, other: Self) -> bool {
        !self.is_zero()
            && (other.is_zero() || (self.exponent, self.significand) > (other.exponent, other.significand))
    }
}

/// The number must be finite.
impl From<Number> for Precise {
    fn from(number: Number) -> Self {
        Self::scaled(number.negative, number.significand.into(), number.exponent - 63)
    }
}

impl Context {
    pub fn round_precise(&mut self, value: Precise) -> Number {
        if value.is_zero() {
            Number::zero(false)
        } else {
            self.round(value.negative, value.exponent, value.significand)
        }
    }
}

impl Neg for Precise {
    type Output = Self;

    fn neg(self) -> Self {
        self.with_sign(!self.negative)
    }
}

impl Add for Precise {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let (large, small) = if self.exceeds(other) { (self, other) } else { (other, self) };
        // One bit is left free for the carry.
        let left = large.significand >> 1;
        let right = small.significand.unbounded_shr(large.exponent.abs_diff(small.exponent) + 1);
        let sum = if self.negative == other.negative { left + right } else { left - right };
        Self::scaled(large.negative, sum, large.exponent - 126)
    }
}

impl Sub for Precise {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Precise {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let halves = |value: u128| (value >> 64, value & u128::from(u64::MAX));
        let ((a, b), (c, d)) = (halves(self.significand), halves(other.significand));
        let high = a * c + ((a * d) >> 64) + ((b * c) >> 64);
        Self::scaled(self.negative != other.negative, high, self.exponent + other.exponent - 126)
    }
}

/// The divisor must not be zero.
impl Div for Precise {
    type Output = Self;

    /// A quotient from the divisor's top half is right to 63 bits, and one of what that leaves gives as many more.
    fn div(self, other: Self) -> Self {
        let roughly = |dividend: Self| {
            let quotient = dividend.significand / (other.significand >> 64);
            Self::scaled(
                dividend.negative != other.negative,
                quotient,
                dividend.exponent - other.exponent - 64,
            )
        };
        let first = roughly(self);
        first + roughly(self - first * other)
    }
}
