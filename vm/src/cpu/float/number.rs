//! The three formats, and one form into which a number of any of them is unpacked.

const INTEGER_BIT: u64 = 1 << 63;
const QUIET_BIT: u64 = 1 << 62;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Format {
    /// The bits that results are rounded to, the leading one included. It may be less than are stored.
    pub precision: u32,
    exponent_bits: u32,
    /// The bits below the exponent. Only the extended format has the leading one among them.
    stored_bits: u32,
}

impl Format {
    pub const SINGLE: Self = Self { precision: 24, exponent_bits: 8, stored_bits: 23 };
    pub const DOUBLE: Self = Self { precision: 53, exponent_bits: 11, stored_bits: 52 };
    pub const EXTENDED: Self = Self { precision: 64, exponent_bits: 15, stored_bits: 64 };

    /// The format that takes 4, 8 or 10 bytes.
    #[inline(always)]
    pub const fn of(bytes: usize) -> Self {
        match bytes {
            4 => Self::SINGLE,
            8 => Self::DOUBLE,
            _ => Self::EXTENDED,
        }
    }

    pub const fn rounded_to(self, precision: u32) -> Self {
        Self { precision, ..self }
    }

    /// That of the largest finite number. It is also the bias.
    #[inline(always)]
    pub const fn greatest_exponent(self) -> i32 {
        (1 << (self.exponent_bits - 1)) - 1
    }

    /// That of the smallest normal number.
    #[inline(always)]
    pub const fn least_exponent(self) -> i32 {
        1 - self.greatest_exponent()
    }

    /// The exponent field of infinities and NaNs.
    #[inline(always)]
    const fn all_ones(self) -> u32 {
        (1 << self.exponent_bits) - 1
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    Zero,
    /// Below the normal range of the format that it came from.
    Denormal,
    Normal,
    Infinite,
    Nan,
    /// An extended number whose leading bit is clear where it must be set. It is an invalid operand.
    Unsupported,
}

/// ±`significand` × 2^(`exponent` − 63). The top bit of the significand is set, unless it is zero or unsupported.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Number {
    pub significand: u64,
    pub exponent: i32,
    pub negative: bool,
    pub class: Class,
}

impl Number {
    pub const ONE: Self = Self::normal(false, 0, INTEGER_BIT);
    /// The NaN that an invalid operation gives.
    pub const INDEFINITE: Self = Self::special(Class::Nan, true, INTEGER_BIT | QUIET_BIT);
    pub const UNSUPPORTED: Self = Self::special(Class::Unsupported, false, 0);

    const fn special(class: Class, negative: bool, significand: u64) -> Self {
        Self { significand, exponent: 0, negative, class }
    }

    #[inline(always)]
    pub const fn normal(negative: bool, exponent: i32, significand: u64) -> Self {
        Self { significand, exponent, negative, class: Class::Normal }
    }

    pub const fn zero(negative: bool) -> Self {
        Self::special(Class::Zero, negative, 0)
    }

    pub const fn infinity(negative: bool) -> Self {
        Self::special(Class::Infinite, negative, INTEGER_BIT)
    }

    /// ±`magnitude` × 2^`scale`.
    #[inline]
    pub const fn scaled(negative: bool, magnitude: u64, scale: i32) -> Self {
        if magnitude == 0 {
            return Self::zero(negative);
        }
        let zeros = magnitude.leading_zeros();
        Self::normal(negative, scale + 63 - zeros as i32, magnitude << zeros)
    }

    #[inline]
    pub const fn integer(value: i64) -> Self {
        Self::scaled(value < 0, value.unsigned_abs(), 0)
    }

    /// Bits above the format's are ignored.
    #[inline(always)]
    pub fn unpack(format: Format, bits: u128) -> Self {
        let negative = bits >> (format.stored_bits + format.exponent_bits) & 1 != 0;
        let field = (bits >> format.stored_bits) as u32 & format.all_ones();
        let significand = match format.stored_bits {
            64 => bits as u64,
            stored => (bits as u64) << (63 - stored) & !INTEGER_BIT | u64::from(field != 0) << 63,
        };
        match field {
            0 if significand == 0 => Self::zero(negative),
            0 => Self {
                class: Class::Denormal,
                ..Self::scaled(negative, significand, format.least_exponent() - 63)
            },
            _ if significand & INTEGER_BIT == 0 => Self::special(Class::Unsupported, negative, significand),
            _ if field != format.all_ones() => {
                Self::normal(negative, field as i32 - format.greatest_exponent(), significand)
            }
            _ if significand == INTEGER_BIT => Self::infinity(negative),
            _ => Self::special(Class::Nan, negative, significand),
        }
    }

    /// The number must have been rounded to the format. A NaN loses its lowest bits.
    #[inline(always)]
    pub fn pack(self, format: Format) -> u128 {
        let (field, significand) = match self.class {
            Class::Zero => (0, 0),
            Class::Infinite | Class::Nan | Class::Unsupported => (format.all_ones(), self.significand),
            _ if self.is_below(format) => {
                (0, self.significand.unbounded_shr(format.least_exponent().abs_diff(self.exponent)))
            }
            _ => ((self.exponent + format.greatest_exponent()) as u32, self.significand),
        };
        let stored = match format.stored_bits {
            64 => significand,
            stored => (significand & !INTEGER_BIT) >> (63 - stored),
        };
        u128::from(u32::from(self.negative) << format.exponent_bits | field) << format.stored_bits
            | u128::from(stored)
    }

    #[inline(always)]
    fn is_below(self, format: Format) -> bool {
        self.exponent < format.least_exponent()
    }

    /// Whether it is neither a NaN nor unsupported.
    #[inline(always)]
    pub fn is_number(self) -> bool {
        !matches!(self.class, Class::Nan | Class::Unsupported)
    }

    /// Whether using it is an invalid operation.
    #[inline]
    pub fn signals(self) -> bool {
        self.class == Class::Unsupported || self.class == Class::Nan && self.significand & QUIET_BIT == 0
    }

    #[inline]
    pub fn quieted(self) -> Self {
        Self { significand: self.significand | QUIET_BIT, ..self }
    }

    #[inline(always)]
    pub fn with_sign(self, negative: bool) -> Self {
        Self { negative, ..self }
    }

    /// A key that orders numbers by their absolute values.
    #[inline(always)]
    pub fn magnitude(self) -> (i32, u64) {
        match self.class {
            Class::Zero => (i32::MIN, 0),
            Class::Infinite => (i32::MAX, 0),
            _ => (self.exponent, self.significand),
        }
    }
}
