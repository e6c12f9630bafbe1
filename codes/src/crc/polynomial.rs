//! Polynomials with coefficients modulo 2, and their long division.

use std::fmt;
use std::str::FromStr;

use crate::Bits;
use crate::bits::value;
use crate::error::{Error, Result, require};

/// A generator polynomial, of degree 1 to 128.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Polynomial {
    pub(crate) degree: u32,
    /// The coefficients below the top one.
    pub(crate) taps: u128,
}

/// The result of a division modulo 2.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Division {
    /// The quotient, without leading zeros.
    pub quotient: Bits,
    /// The remainder, one bit shorter than the divisor.
    pub remainder: Bits,
}

impl Polynomial {
    /// The highest degree.
    pub const MAX_DEGREE: u32 = 128;

    /// x^`degree` plus the lower terms in `taps`, which is how data sheets give a polynomial.
    pub fn new(degree: u32, taps: u128) -> Result<Self> {
        require_degree(degree as usize)?;
        require!(taps.unbounded_shr(degree) == 0, Parameter, "{taps:#X} does not fit in {degree} bits");
        Ok(Self { degree, taps })
    }

    fn from_coefficients(bits: &[bool]) -> Result<Self> {
        let lower = bits.iter().position(|&bit| bit).map_or(&[][..], |top| &bits[top + 1..]);
        require_degree(lower.len())?;
        Self::new(lower.len() as u32, value(lower))
    }

    /// The highest power of x, which is the width of the CRC.
    pub const fn degree(&self) -> u32 {
        self.degree
    }

    /// The terms below the highest, with x^i in bit i.
    pub const fn taps(&self) -> u128 {
        self.taps
    }

    /// Every coefficient, highest first.
    pub fn bits(&self) -> Bits {
        Bits::join(&[true], &Bits::from_value(self.taps, self.degree as usize))
    }

    /// Divides `dividend` by this polynomial.
    pub fn divide(&self, dividend: &[bool]) -> Division {
        self.divide_watching(dividend, |_, _| ())
    }

    /// Long division. `watch` sees the column of each subtraction, and what is left just before it.
    pub(crate) fn divide_watching(
        &self,
        dividend: &[bool],
        mut watch: impl FnMut(usize, &[bool]),
    ) -> Division {
        let (divisor, degree) = (self.bits(), self.degree as usize);
        let mut rest = Bits::join(&Bits::zeros(degree.saturating_sub(dividend.len())), dividend);
        let mut quotient = Bits::zeros(rest.len() - degree);
        for column in 0..quotient.len() {
            if rest[column] {
                watch(column, &rest);
                quotient[column] = true;
                rest[column..].iter_mut().zip(divisor.iter()).for_each(|(bit, term)| *bit ^= term);
            }
        }
        let significant = quotient.iter().position(|&bit| bit).map_or(&[false][..], |top| &quotient[top..]);
        Division { quotient: significant.into(), remainder: rest[quotient.len()..].into() }
    }
}

fn require_degree(degree: usize) -> Result<()> {
    let most = Polynomial::MAX_DEGREE as usize;
    require!(
        (1..=most).contains(&degree),
        Parameter,
        "a generator polynomial has degree 1 to {most}, not {degree}; 1011, or x^3+x+1, has degree 3"
    );
    Ok(())
}

const SUPERSCRIPTS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];

fn power_of(term: &str) -> Option<usize> {
    match term {
        "1" => Some(0),
        "x" => Some(1),
        _ => term.strip_prefix('x')?.trim_start_matches(['^', '*']).parse().ok(),
    }
}

fn coefficients_of_terms(text: &str) -> Result<Bits> {
    let top = Polynomial::MAX_DEGREE as usize;
    let plain =
        |c| SUPERSCRIPTS.iter().position(|&s| s == c).map_or(c, |digit| char::from(b'0' + digit as u8));
    let mut bits = Bits::zeros(top + 1);
    for term in text.chars().map(plain).collect::<String>().split('+') {
        let power = power_of(term).ok_or_else(|| {
            Error::Value(format!("`{term}` is not a term of a polynomial; write it like x^3+x+1"))
        })?;
        require_degree(power.max(1))?;
        require!(!bits[top - power], Value, "the polynomial has the term `{term}` twice");
        bits[top - power] = true;
    }
    Ok(bits)
}

/// Reads `1011`, `0b1011`, `0xB` or `x^3+x+1`. Each includes the top term.
impl FromStr for Polynomial {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let text = text.split_whitespace().collect::<String>().to_lowercase();
        let coefficients = match text.strip_prefix("0x") {
            Some(hex) => Bits::from_hex(hex),
            None if text.contains('x') => coefficients_of_terms(&text),
            None => text.strip_prefix("0b").unwrap_or(&text).parse(),
        };
        Self::from_coefficients(&coefficients?)
    }
}

impl fmt::Display for Polynomial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let powers =
            (0..=self.degree).rev().filter(|&power| power == self.degree || self.taps >> power & 1 == 1);
        let term = |power| match power {
            0 => "1".to_owned(),
            1 => "x".to_owned(),
            _ => format!("x^{power}"),
        };
        f.pad(&powers.map(term).collect::<Vec<_>>().join(" + "))
    }
}
