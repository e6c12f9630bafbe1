//! Codes for decimal digits, and BCD addition.

use super::Reading;
use crate::Bits;
use crate::bits::value;
use crate::error::{Error, Result, require};

/// A code that gives each decimal digit its own pattern.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DigitCode {
    /// The digit in four bits.
    PackedBcd,
    /// The digit in a byte of its own.
    UnpackedBcd,
    /// The digit plus three, in four bits.
    Excess3,
    /// Five bits of which exactly two are ones, with the weights 7, 4, 2, 1 and 0.
    TwoOutOfFive,
}

const TWO_OUT_OF_FIVE: [u8; 10] =
    [0b11000, 0b00011, 0b00101, 0b00110, 0b01001, 0b01010, 0b01100, 0b10001, 0b10010, 0b10100];

impl DigitCode {
    pub(crate) fn width(self) -> usize {
        match self {
            Self::PackedBcd | Self::Excess3 => 4,
            Self::UnpackedBcd => 8,
            Self::TwoOutOfFive => 5,
        }
    }

    fn pattern(self, digit: u8) -> u128 {
        u128::from(match self {
            Self::PackedBcd | Self::UnpackedBcd => digit,
            Self::Excess3 => digit + 3,
            Self::TwoOutOfFive => TWO_OUT_OF_FIVE[usize::from(digit)],
        })
    }

    pub(crate) fn digit(self, pattern: &[bool]) -> Option<u8> {
        (0..10).find(|&digit| self.pattern(digit) == value(pattern))
    }
}

fn decimal_digits(text: &str) -> Result<Vec<u8>> {
    let digit = |c: char| match c.to_digit(10) {
        Some(digit) => Ok(digit as u8),
        None => Err(Error::Value(format!("`{c}` is not a decimal digit; give a whole number such as 146"))),
    };
    let digits =
        text.chars().filter(|&c| !c.is_whitespace() && c != '_').map(digit).collect::<Result<Vec<_>>>()?;
    require!(!digits.is_empty(), Length, "there are no digits; give a whole number such as 146");
    Ok(digits)
}

impl DigitCode {
    pub(crate) fn bits_of(self, number: &str) -> Result<Bits> {
        let mut bits = Bits::default();
        for digit in decimal_digits(number)? {
            bits.append(&Bits::from_value(self.pattern(digit), self.width()));
        }
        Ok(bits)
    }

    pub(crate) fn reading(self, bits: &[bool]) -> Result<Reading> {
        let (len, width) = (bits.len(), self.width());
        require!(len.is_multiple_of(width), Length, "each digit takes {width} bits, but the input has {len}");
        let mut reading = Reading::default();
        for (index, digit) in bits.chunks(width).map(|pattern| self.digit(pattern)).enumerate() {
            reading.value.push(digit.map_or('?', |digit| char::from(b'0' + digit)));
            reading.invalid.extend(digit.is_none().then_some(index * width));
        }
        Ok(reading)
    }
}

/// One column of a BCD addition.
pub(crate) struct Column {
    pub(crate) a: u8,
    pub(crate) b: u8,
    pub(crate) carry_in: u8,
}

impl Column {
    pub(crate) fn binary_sum(&self) -> u8 {
        self.a + self.b + self.carry_in
    }

    /// The sum after the decimal adjust: a carry in bit 4, and a digit below it.
    pub(crate) fn adjusted(&self) -> u8 {
        // Adding 6 steps over the six patterns that are not digits.
        self.binary_sum() + if self.binary_sum() > 9 { 6 } else { 0 }
    }
}

/// The columns of a + b, units first.
pub(crate) fn columns(a: &str, b: &str) -> Result<Vec<Column>> {
    let (mut a, mut b, mut carry_in) = (decimal_digits(a)?, decimal_digits(b)?, 0);
    let mut columns = Vec::new();
    while !a.is_empty() || !b.is_empty() {
        let column = Column { a: a.pop().unwrap_or(0), b: b.pop().unwrap_or(0), carry_in };
        carry_in = column.adjusted() >> 4;
        columns.push(column);
    }
    Ok(columns)
}

/// Adds two decimal numbers as a BCD adder does, and gives the decimal digits of the sum.
pub fn bcd_add(a: &str, b: &str) -> Result<String> {
    let columns = columns(a, b)?;
    let carry_out = columns.last().is_some_and(|top| top.adjusted() > 15).then_some(1);
    let digits = carry_out.into_iter().chain(columns.iter().rev().map(|column| column.adjusted() & 15));
    Ok(digits.map(|digit| char::from(b'0' + digit)).collect())
}
