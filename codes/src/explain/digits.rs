//! The working of the decimal digit codes, and of BCD addition.

use crate::bits::{digits, ones, value};
use crate::error::Result;
use crate::representation::digits::{Column, columns};
use crate::representation::{DigitCode, Reading, Representation};
use crate::working::{abridged, count, list, row};
use crate::{Bits, Working};

/// The code's name and its rule.
fn describe(code: DigitCode) -> (&'static str, &'static str) {
    match code {
        DigitCode::PackedBcd => (
            "Packed BCD",
            "Each digit is written in binary, in 4 bits. The six patterns 1010 to 1111 are invalid.",
        ),
        DigitCode::UnpackedBcd => (
            "Unpacked BCD",
            "Each digit is written in binary, in a byte. The 246 patterns above 00001001 are invalid.",
        ),
        DigitCode::Excess3 => (
            "Excess-3",
            "Each digit is written plus 3, so inverting the bits gives its nine's complement. \
             The six patterns 0000 to 0010 and 1101 to 1111 are invalid.",
        ),
        DigitCode::TwoOutOfFive => (
            "2-out-of-5",
            "Each digit is the sum of two of the weights 7, 4, 2, 1, 0, and 7 + 4 stands for zero. The 22 patterns \
             without exactly two ones are invalid, so any single error is detected.",
        ),
    }
}

fn remark(code: DigitCode, pattern: &[bool]) -> String {
    match (code, code.digit(pattern)) {
        (DigitCode::TwoOutOfFive, None) => format!("INVALID: {}", count(ones(pattern), "one")),
        (DigitCode::TwoOutOfFive, Some(_)) => list(
            [7, 4, 2, 1, 0].iter().zip(pattern).filter(|(_, bit)| **bit).map(|(weight, _)| weight),
            " + ",
        ),
        (DigitCode::Excess3, None) => format!("INVALID: {} − 3 is not a digit", value(pattern)),
        (DigitCode::Excess3, Some(digit)) => format!("{digit} + 3 = {}", digit + 3),
        (_, None) => format!("INVALID: {} is not a digit", value(pattern)),
        (_, Some(_)) => String::new(),
    }
}

fn patterns(code: DigitCode, bits: &[bool]) -> Working {
    let (name, rule) = describe(code);
    let line = |pattern| {
        row![
            code.digit(pattern).map_or("?".into(), |digit| digit.to_string()),
            digits(pattern),
            remark(code, pattern)
        ]
    };
    let rows = abridged(bits.chunks(code.width()).map(line), 64);
    let mut working = Working::new(name);
    working
        .section("Take one digit at a time")
        .say(rule)
        .table("><", [row!["digit", "bits"]].into_iter().chain(rows));
    working
}

/// The sum of two decimal numbers in BCD, with the decimal adjust of each column.
pub fn bcd_addition(a: &str, b: &str) -> Result<Working> {
    let line = |column: &Column| {
        let (sum, adjusted) = (column.binary_sum(), column.adjusted());
        row![
            format!("{} + {} + {}", column.a, column.b, column.carry_in),
            format!("{:04b} + {:04b} + {}", column.a, column.b, column.carry_in),
            format!("{sum:04b}"),
            if sum == adjusted { "" } else { "+ 0110" },
            adjusted >> 4,
            format!("{:04b} = {}", adjusted & 15, adjusted & 15),
        ]
    };
    let header = row!["a + b + carry", "in binary", "sum", "adjust", "carry", "digit"];
    let mut working = Working::new("BCD addition");
    working
        .section("Add each column, units first")
        .say(
            "Four bits carry at 16, but a decimal digit must carry at 10. So a sum above 9 gets 6 more, \
             which steps over the invalid patterns. On x86, DAA does this for the two digits in AL.",
        )
        .table(">", [header].into_iter().chain(abridged(columns(a, b)?.iter().map(line), 64)));
    Ok(working)
}

impl Representation for DigitCode {
    fn encode(&self, value: &str) -> Result<Bits> {
        self.bits_of(value)
    }

    fn decode(&self, bits: &[bool]) -> Result<Reading> {
        self.reading(bits)
    }

    fn explain_encode(&self, number: &str) -> Result<Working> {
        self.explain_decode(&self.encode(number)?)
    }

    fn explain_decode(&self, bits: &[bool]) -> Result<Working> {
        self.decode(bits).map(|_| patterns(*self, bits))
    }
}
