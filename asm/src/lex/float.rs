//! Floating-point and packed-BCD constants, rounded exactly to the nearest value.

use super::literal::radix_of;
use crate::diagnostics::{Outcome, Problem};
use crate::text::readable;

/// Longer than any constant needs, and short enough to convert quickly.
const MOST_CHARACTERS: usize = 400;
/// Past this power of ten, every format overflows or underflows.
const LARGEST_POWER: i64 = 5500;

/// The little-endian bits of the constant `text` as a float of `size` bytes.
pub(crate) fn encode(text: &[u8], negative: bool, size: u8) -> Outcome<u128> {
    let invalid = || Problem::error(format!("`{}` is not a floating-point number", readable(text)));
    let mut clean = text.to_ascii_lowercase();
    clean.retain(|&byte| byte != b'_' && byte != b'?');
    if let Some(digits) = clean.strip_prefix(b"0p").or(clean.strip_suffix(b"p")) {
        return packed_bcd(digits, negative, size);
    }
    let layout = Layout::of(size);
    let magnitude = match clean.as_slice() {
        b"infinity" => layout.infinity(),
        b"nan" | b"qnan" => layout.infinity() | 1 << (layout.fraction_bits - 1),
        b"snan" => layout.infinity() | 1,
        _ => layout.round(&Exact::parse(&clean).ok_or_else(invalid)?),
    };
    Ok(layout.store(magnitude) | u128::from(negative) << (size * 8 - 1))
}

/// Whether `word` is one of `__Infinity__`, `__?QNaN?__` and the like.
pub(crate) fn is_special(word: &[u8]) -> bool {
    let Some(inner) = word.strip_prefix(b"__").and_then(|rest| rest.strip_suffix(b"__")) else {
        return false;
    };
    let inner = inner.strip_prefix(b"?").and_then(|rest| rest.strip_suffix(b"?")).unwrap_or(inner);
    matches!(inner, b"infinity" | b"nan" | b"qnan" | b"snan")
}

fn packed_bcd(digits: &[u8], negative: bool, size: u8) -> Outcome<u128> {
    if size != 10 || digits.len() > 18 || !digits.iter().all(u8::is_ascii_digit) {
        return Err(Problem::error("a packed-BCD constant has up to 18 decimal digits, and goes with `dt`"));
    }
    let packed = digits.iter().fold(0, |packed, digit| packed << 4 | u128::from(digit - b'0'));
    Ok(packed | u128::from(negative) << 79)
}

/// `limbs` × 2^`exponent`, and a little more if `inexact`.
#[derive(Default)]
struct Exact {
    limbs: Vec<u32>,
    exponent: i64,
    inexact: bool,
    /// NASM converts decimals a hair too low, so it rounds their ties down. Other ties go to even.
    decimal: bool,
}

impl Exact {
    fn parse(text: &[u8]) -> Option<Self> {
        let (radix, text) = match text {
            _ if text.len() > MOST_CHARACTERS => return None,
            [b'$', rest @ ..] => (16, rest),
            [b'0', letter, rest @ ..] if radix_of(*letter) != 0 => (radix_of(*letter), rest),
            _ => (10, text),
        };
        let text = str::from_utf8(text).ok()?;
        let (digits, power) = text.split_once(if radix == 10 { 'e' } else { 'p' }).unwrap_or((text, "0"));
        let power = i64::from(power.parse::<i32>().ok()?);
        let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
        let mut number = Self { decimal: radix == 10, ..Self::default() };
        for digit in whole.chars().chain(fraction.chars()) {
            number.multiply_add(radix, digit.to_digit(radix)?);
        }
        if radix == 10 {
            number.scale_by_ten((power - fraction.len() as i64).clamp(-LARGEST_POWER, LARGEST_POWER));
        } else {
            number.exponent = power - fraction.len() as i64 * i64::from(radix.ilog2());
        }
        Some(number)
    }

    /// 10^n is 5^n × 2^n, and 5^13 is the largest power of five that fits a limb.
    fn scale_by_ten(&mut self, power: i64) {
        let mut left = power.unsigned_abs() as u32;
        self.exponent = power;
        if power < 0 {
            let spare_limbs = left as usize / 13 + 6;
            self.limbs.splice(0..0, std::iter::repeat_n(0, spare_limbs));
            self.exponent -= 32 * spare_limbs as i64;
        }
        while left > 0 {
            let step = left.min(13);
            if power < 0 {
                self.divide(5_u32.pow(step))
            } else {
                self.multiply_add(5_u32.pow(step), 0)
            }
            left -= step;
        }
    }

    fn multiply_add(&mut self, factor: u32, addend: u32) {
        let mut carry = u64::from(addend);
        for limb in &mut self.limbs {
            carry += u64::from(*limb) * u64::from(factor);
            (*limb, carry) = (carry as u32, carry >> 32);
        }
        if carry != 0 {
            self.limbs.push(carry as u32);
        }
    }

    fn divide(&mut self, divisor: u32) {
        let mut remainder = 0;
        for limb in self.limbs.iter_mut().rev() {
            let dividend = remainder << 32 | u64::from(*limb);
            (*limb, remainder) = ((dividend / u64::from(divisor)) as u32, dividend % u64::from(divisor));
        }
        self.inexact |= remainder != 0;
    }

    /// The bit that is worth 2^`power`.
    fn bit(&self, power: i64) -> bool {
        let Ok(index) = usize::try_from(power - self.exponent) else { return false };
        self.limbs.get(index / 32).is_some_and(|limb| limb >> (index % 32) & 1 != 0)
    }

    /// The powers of two of the lowest and highest set bits.
    fn extent(&self) -> Option<(i64, i64)> {
        let low = self.limbs.iter().position(|&limb| limb != 0)?;
        let high = self.limbs.iter().rposition(|&limb| limb != 0)?;
        let power = |limb: usize, bit: u32| self.exponent + 32 * limb as i64 + i64::from(bit);
        Some((power(low, self.limbs[low].trailing_zeros()), power(high, self.limbs[high].ilog2())))
    }
}

struct Layout {
    exponent_bits: u32,
    fraction_bits: u32,
    /// The 80-bit format stores the leading 1 that the others imply.
    stores_leading_bit: bool,
}

impl Layout {
    fn of(size: u8) -> Self {
        let (exponent_bits, fraction_bits) = match size {
            1 => (4, 3),
            2 => (5, 10),
            4 => (8, 23),
            8 => (11, 52),
            10 => (15, 63),
            _ => (15, 112),
        };
        Self { exponent_bits, fraction_bits, stores_leading_bit: size == 10 }
    }

    fn infinity(&self) -> u128 {
        ((1 << self.exponent_bits) - 1) << self.fraction_bits
    }

    fn round(&self, number: &Exact) -> u128 {
        let Some((lowest, highest)) = number.extent() else { return 0 };
        let bias = (1 << (self.exponent_bits - 1)) - 1;
        if highest > bias {
            return self.infinity();
        }
        let top = highest.max(1 - bias);
        let last = top - i64::from(self.fraction_bits);
        let kept = (last..=top).rev().fold(0, |kept, power| kept << 1 | u128::from(number.bit(power)));
        let round_up = number.bit(last - 1)
            && (number.inexact || lowest < last - 1 || (kept & 1 != 0 && !number.decimal));
        // The leading 1, and any carry from rounding, add to the exponent field.
        (((top + bias - 1) as u128) << self.fraction_bits) + kept + u128::from(round_up)
    }

    fn store(&self, magnitude: u128) -> u128 {
        if !self.stores_leading_bit {
            return magnitude;
        }
        let exponent = magnitude >> self.fraction_bits;
        let fraction = magnitude & ((1 << self.fraction_bits) - 1);
        (exponent << 1 | u128::from(exponent != 0)) << self.fraction_bits | fraction
    }
}
