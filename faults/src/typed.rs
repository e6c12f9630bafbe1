//! Numbers and names as people type them, read alike in options and in fault specifications.
//!
//! ```
//! use syndrome_faults::typed;
//!
//! for text in ["10000", "10_000", "10,000", "10k", "1e4", "0x2710", "2710h"] {
//!     assert_eq!(typed::count::<u32>(text, "a number of runs"), Ok(10_000));
//! }
//! assert_eq!(typed::address::<u32>("64k", "an address"), Ok(0x10000));
//! assert!(typed::same_name("SEC-DED", "secded"));
//! ```

use crate::FaultError;
use crate::error::refuse;
pub use crate::fault::bits::parse_list as bit_list;

/// Each stands for the next power of 1000, or of 1024.
const PREFIXES: [char; 4] = ['k', 'm', 'g', 't'];
/// What may stand between thousands. A point may not, since it begins a fraction.
const GROUP_MARKS: [char; 7] = [',', '\'', '’', ' ', '\u{A0}', '\u{2009}', '\u{202F}'];

/// Reads a whole number, in which `k` is 1000. `what` names it in messages, as in "a number of runs".
pub fn count<T: TryFrom<u128>>(text: &str, what: &str) -> Result<T, FaultError> {
    fit(whole(&plain(text), 1000), text, what, "12 or 10k, or 0x1f for hex")
}

/// Reads an address, an offset or a length in bytes, in which `k` is 1024.
pub fn address<T: TryFrom<u128>>(text: &str, what: &str) -> Result<T, FaultError> {
    fit(whole(&plain(text), 1024), text, what, "12 or 4K, or 0x1f for hex")
}

/// Reads a size in bytes: like an [`address`], but a last `B` is the unit and never a hex digit.
pub fn size(text: &str) -> Result<u64, FaultError> {
    let plain = plain(text);
    let number = plain.strip_suffix("ib").or(plain.strip_suffix('b')).unwrap_or(&plain);
    fit(whole(number.trim_end(), 1024), text, "a size", "4096K, 64M or 1G")
}

/// Reads a number that need not be whole. The caller checks its range, since it may be negative or infinite.
pub fn real(text: &str) -> Result<f64, FaultError> {
    let plain = plain(text);
    let (number, unit) = split_unit(&plain, 1000);
    let decimal = || Some(ungrouped(number)?.parse::<f64>().ok()? * unit as f64);
    match whole(&plain, 1000).ok().map(|value| value as f64).or_else(decimal) {
        Some(value) => Ok(value),
        None => refuse!(
            "`{text}` is not a number; write one such as 2.5, 10k or 1e-4, with a point for a fraction"
        ),
    }
}

/// Whether two spellings differ only in case, spaces, hyphens and underscores. A program's symbols are not such names.
pub fn same_name(a: &str, b: &str) -> bool {
    fn letters(name: &str) -> impl Iterator<Item = char> {
        let is_mark = |sign: &char| sign.is_whitespace() || matches!(sign, '-' | '_' | '‐'..='—');
        name.chars().filter(move |sign| !is_mark(sign)).map(|letter| letter.to_ascii_lowercase())
    }
    letters(a).eq(letters(b))
}

/// Reads a count of steps, such as `1200`, `1_000_000`, `10k`, `0x400` or `5e6`.
pub fn parse_steps(text: &str) -> Result<u64, FaultError> {
    count(text, "a number of steps")
}

pub(crate) fn starts_with_digit(text: &str) -> bool {
    text.starts_with(|first: char| first.is_ascii_digit())
}

/// The bits that the digits of a hex or binary number stand for, leading zeros included.
pub(crate) fn written_bits(text: &str) -> Option<u32> {
    let plain = plain(text);
    let (digits, radix) = split_radix(split_unit(&plain, 1).0)?;
    // The zero of `0FFh` only marks it as a number.
    let is_padded = plain.ends_with('h') && digits.len() % 2 == 1 && digits.starts_with('0');
    Some((digits.len() - usize::from(is_padded)).min(128) as u32 * radix.ilog2())
}

enum Flaw {
    Malformed,
    TooLarge,
}

fn fit<T: TryFrom<u128>>(
    value: Result<u128, Flaw>,
    text: &str,
    what: &str,
    examples: &str,
) -> Result<T, FaultError> {
    match value.and_then(|value| value.try_into().map_err(|_| Flaw::TooLarge)) {
        Ok(value) => Ok(value),
        Err(Flaw::Malformed) => refuse!("`{text}` is not {what}; write a whole number such as {examples}"),
        Err(Flaw::TooLarge) => {
            refuse!("`{text}` is too large for {what}, which has at most {} bits", 8 * size_of::<T>())
        }
    }
}

fn plain(text: &str) -> String {
    let text = text.trim();
    text.strip_prefix('+').unwrap_or(text).to_ascii_lowercase().replace('_', "")
}

fn whole(plain: &str, kilo: u128) -> Result<u128, Flaw> {
    let (number, unit) = split_unit(plain, kilo);
    match split_radix(number) {
        Some((digits, radix)) => value_of(digits, radix)?.checked_mul(unit).ok_or(Flaw::TooLarge),
        None => decimal(&ungrouped(number).ok_or(Flaw::Malformed)?, unit),
    }
}

/// Takes off `k`, `kB` and the like. `ki` and `kiB` are 1024, whatever `kilo` is.
fn split_unit(plain: &str, kilo: u128) -> (&str, u128) {
    let bare = plain.strip_suffix('b').unwrap_or(plain);
    let (bare, kilo) = bare.strip_suffix('i').map_or((bare, kilo), |bare| (bare, 1024));
    let split = |(prefix, power)| Some((bare.strip_suffix(prefix)?.trim_end(), kilo.pow(power)));
    PREFIXES.into_iter().zip(1..).find_map(split).unwrap_or((plain, 1))
}

/// The digits and the radix, unless the number is decimal. `0Bh` is hex, so the suffix comes first.
fn split_radix(number: &str) -> Option<(&str, u32)> {
    let hex = number.strip_suffix('h').or(number.strip_prefix("0x")).map(|digits| (digits, 16));
    hex.or(number.strip_prefix("0b").map(|digits| (digits, 2)))
}

fn value_of(digits: &str, radix: u32) -> Result<u128, Flaw> {
    if digits.is_empty() || !digits.chars().all(|digit| digit.is_digit(radix)) {
        return Err(Flaw::Malformed);
    }
    u128::from_str_radix(digits, radix).map_err(|_| Flaw::TooLarge)
}

/// Takes out the marks between thousands. `1,5` and `0,001` may be fractions elsewhere, so they are refused.
fn ungrouped(number: &str) -> Option<String> {
    let (integer, rest) = number.split_at(number.find(['.', 'e']).unwrap_or(number.len()));
    let groups: Vec<&str> = integer.split(GROUP_MARKS).collect();
    let (first, later) = groups.split_first()?;
    let is_grouped = (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && later.iter().all(|group| group.len() == 3);
    (later.is_empty() || is_grouped).then(|| groups.concat() + rest)
}

/// The exact value of a number such as `2.5e6` times `unit`, if that is whole.
fn decimal(number: &str, unit: u128) -> Result<u128, Flaw> {
    let (mantissa, exponent) = match number.split_once('e') {
        Some((mantissa, exponent)) => (mantissa, exponent.parse::<i16>().map_err(|_| Flaw::Malformed)?),
        // `1.000` is a thousand in much of the world, so it must not pass for 1.
        None if unit == 1 => return value_of(number, 10),
        None => (number, 0),
    };
    let (integer, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = value_of(&[integer, fraction].concat(), 10)?.checked_mul(unit).ok_or(Flaw::TooLarge)?;
    let shift = i64::from(exponent) - fraction.len() as i64;
    let power = u32::try_from(shift.abs()).ok().and_then(|places| 10_u128.checked_pow(places));
    if shift >= 0 {
        return power.and_then(|power| digits.checked_mul(power)).ok_or(Flaw::TooLarge);
    }
    power.filter(|power| digits % power == 0).map(|power| digits / power).ok_or(Flaw::Malformed)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_have_many_spellings() {
        let thousand =
            ["1000", "+1000", " 1_000 ", "1,000", "1 000", "1'000", "1k", "1 K", "1e3", "1E+3", "0.001M"];
        for text in
            thousand.into_iter().chain(["0x3E8", "3e8h", "03E8H", "0b11_1110_1000", "10000e-1", "01000"])
        {
            assert_eq!(count(text, ""), Ok(1000), "{text}");
            assert_eq!(real(text), Ok(1000.0), "{text}");
        }
        for (text, value) in
            [("1Fh", 31), ("0Bh", 11), ("0x1b", 27), ("0x1e3", 483), ("1.5k", 1500), ("2Ki", 2048)]
        {
            assert_eq!(count(text, ""), Ok(value), "{text}");
        }
    }

    #[test]
    fn nothing_is_guessed() {
        let fractions = ["1.5", "1.000", "1,5", "0,001", "1,00", "1000,000", "1e-1", "1.0001k"];
        for text in fractions
            .into_iter()
            .chain(["", "k", "h", "-1", "0x", "1,,000", ",000", "10b", "1kk", "0x1h", "é"])
        {
            assert!(count::<u64>(text, "").unwrap_err().to_string().contains("is not"), "{text}");
        }
        for text in ["256", "1k", "1e30", "1e300", &"9".repeat(50)] {
            assert!(count::<u8>(text, "").unwrap_err().to_string().contains("too large"), "{text}");
        }
        assert!(["0,001", "1,5", "", "k"].iter().all(|text| real(text).is_err()));
    }

    #[test]
    fn bytes_count_in_powers_of_1024() {
        for text in ["2M", "2m", "2MB", "2 MiB", "2048k", "2,097,152", "0x200000", "0x800K", "200000h"] {
            assert_eq!((size(text), address(text, "")), (Ok(2 << 20), Ok(2 << 20)), "{text}");
        }
        assert_eq!((size("1.5G"), size("512B"), size("0x200B")), (Ok(3 << 29), Ok(512), Ok(512)));
        assert_eq!(address("0x200B", ""), Ok(0x200B));
    }

    #[test]
    fn reals_read_as_the_standard_library_reads_them() {
        for text in
            ["0.5", ".5", "5.", "-1", "1e-4", "2.5E9", "1e23", "1e300", "1.000", "inf", "123456789.123"]
        {
            assert_eq!(real(text).ok(), text.parse().ok(), "{text}");
        }
        assert_eq!((real("1,000.5"), real("2.5G"), real("0.000_1")), (Ok(1000.5), Ok(2.5e9), Ok(0.0001)));
    }
}
