//! Numbers as users write them: decimal, `0x` hex or `0b` binary, with `_` between digits if they like.

use crate::FaultError;
use crate::error::refuse;

/// The digits of a number, and their radix.
pub(crate) fn digits(text: &str) -> (String, u32) {
    let text = text.trim().to_ascii_lowercase().replace('_', "");
    match text.split_at_checked(2) {
        Some(("0x", digits)) => (digits.into(), 16),
        Some(("0b", digits)) => (digits.into(), 2),
        _ => (text, 10),
    }
}

pub(crate) fn starts_with_digit(text: &str) -> bool {
    text.starts_with(|first: char| first.is_ascii_digit())
}

/// `what` names the number in messages.
pub(crate) fn parse<T: TryFrom<u128>>(text: &str, what: &str) -> Result<T, FaultError> {
    let (digits, radix) = digits(text);
    if digits.is_empty() || !digits.chars().all(|digit| digit.is_digit(radix)) {
        refuse!("`{text}` is not {what}; write a whole number such as 12, or 0x1f for hex");
    }
    match u128::from_str_radix(&digits, radix).ok().and_then(|value| value.try_into().ok()) {
        Some(value) => Ok(value),
        None => refuse!("`{text}` is too large for {what}, which has at most {} bits", 8 * size_of::<T>()),
    }
}

/// Reads a count of steps, such as `1200`, `1_000_000`, `0x400` or `5e6`.
pub fn parse_steps(text: &str) -> Result<u64, FaultError> {
    let scientific = || {
        let (mantissa, exponent) = text.split_once(['e', 'E'])?;
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let exponent = exponent.parse::<u32>().ok()?.checked_sub(fraction.len().try_into().ok()?)?;
        format!("{whole}{fraction}").parse::<u64>().ok()?.checked_mul(10_u64.checked_pow(exponent)?)
    };
    scientific().map_or_else(|| parse(text, "a number of steps"), Ok)
}
