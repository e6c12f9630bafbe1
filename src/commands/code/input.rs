//! Reads what the user typed, and writes results the same way.

use anyhow::{Context, Result, bail, ensure};
use syndrome_codes::Bits;

use super::Args;
use super::names::Name;
use super::report::Report;
use crate::host::typed::count;

/// The longest input that is worked through. `--file` has no limit.
const MOST_BITS: usize = 1 << 17;
/// The most numbers that a list may expand to.
const LONGEST_LIST: u64 = 1 << 22;

/// How bits are written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Notation {
    Binary,
    /// Ones and zeros with no `0b`.
    BareBinary,
    Hex,
}

impl Notation {
    /// Bits that are not a whole number of hex digits are written in binary.
    pub(super) fn write(self, bits: &Bits) -> String {
        match (self, bits.to_hex()) {
            (Self::BareBinary, _) => bits.to_string(),
            (Self::Hex, Some(hex)) => format!("0x{hex}"),
            _ => format!("0b{bits}"),
        }
    }
}

pub(super) struct Typed {
    pub(super) bits: Bits,
    pub(super) notation: Notation,
}

/// What digits with no prefix stand for, unless they are all ones and zeros.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Bare {
    /// They are a mistake.
    Binary,
    /// A decimal number, in at least this many bits; or hex, if they have letters.
    Number(usize),
    /// Bytes in hex.
    Bytes,
}

pub(super) fn after_prefix<'a>(text: &'a str, prefix: &str) -> Option<&'a str> {
    text.split_at_checked(prefix.len())
        .filter(|(start, _)| start.eq_ignore_ascii_case(prefix))
        .map(|(_, rest)| rest)
}

/// Turns `1Fh` into `0x1F`, and leaves all else as it is.
pub(super) fn with_hex_prefix(text: &str) -> String {
    let is_hex = |digits: &&str| {
        !digits.is_empty() && digits.chars().all(|sign| sign.is_ascii_hexdigit() || sign == '_')
    };
    text.trim()
        .strip_suffix(['h', 'H'])
        .filter(is_hex)
        .map_or_else(|| text.into(), |digits| format!("0x{digits}"))
}

pub(super) fn has_prefix(text: &str) -> bool {
    after_prefix(text, "0b").or(after_prefix(text, "0x")).is_some()
}

/// A word taken apart, before its notation is known.
struct Written {
    /// `0x` or `0b`, which every group may repeat.
    prefix: Option<&'static str>,
    /// Those of all groups together.
    digits: String,
    groups: usize,
    /// Whether it is bytes in pairs of digits. Then `0B 12` has no prefix, and `10 01` is not binary.
    is_byte_pairs: bool,
}

impl Written {
    fn new(text: &str, bare: Bare) -> Self {
        let groups: Vec<&str> =
            text.split(|c: char| c.is_whitespace() || c == ',').filter(|group| !group.is_empty()).collect();
        let is_byte_pairs =
            bare == Bare::Bytes && groups.len() > 1 && groups.iter().all(|group| group.len() == 2);
        let prefixes: &[&str] = if is_byte_pairs { &["0x"] } else { &["0x", "0b"] };
        let prefix =
            prefixes.iter().copied().find(|prefix| after_prefix(text.trim_start(), prefix).is_some());
        let unprefixed =
            groups.iter().map(|group| prefix.and_then(|prefix| after_prefix(group, prefix)).unwrap_or(group));
        Self {
            prefix,
            digits: unprefixed.collect::<String>().replace('_', ""),
            groups: groups.len(),
            is_byte_pairs,
        }
    }

    fn fits(&self, radix: u32) -> bool {
        self.digits.chars().all(|digit| digit.is_digit(radix))
    }

    fn looks_binary(&self) -> bool {
        self.fits(2) && !self.is_byte_pairs
    }

    fn looks_decimal(&self) -> bool {
        self.fits(10) && self.groups == 1 && !self.digits.starts_with('0')
    }

    fn looks_hex(&self) -> bool {
        self.fits(16) && !self.fits(10)
    }
}

/// Reads one word, which may be written in groups. If that took a guess, a note says which.
pub(super) fn word(text: &str, bare: Bare, force_decimal: bool, report: &mut Report) -> Result<Typed> {
    let (written, shown) = (Written::new(&with_hex_prefix(text), bare), excerpt(text));
    ensure!(!written.digits.is_empty(), "`{text}` has no digits");
    let notation = match (written.prefix, bare) {
        (_, Bare::Number(width)) if force_decimal => return decimal(text, width),
        _ if force_decimal => {
            bail!("--decimal cannot say how many bits this input has; write it in binary or hex")
        }
        (Some("0x"), _) => Notation::Hex,
        (Some(_), _) => Notation::Binary,
        (None, Bare::Number(_)) if written.looks_binary() => {
            report.note(format!("{shown} was read as binary; --decimal reads it as a number"));
            Notation::BareBinary
        }
        (None, _) if written.looks_binary() => {
            report.note(format!("{shown} was read as binary; 0x in front makes it hex"));
            Notation::BareBinary
        }
        (None, Bare::Number(width)) if written.looks_decimal() => {
            let typed = decimal(text, width)?;
            report.note(format!("{text} was read as decimal, which is 0b{}", typed.bits));
            return Ok(typed);
        }
        (None, _) if bare == Bare::Bytes || written.looks_hex() => {
            report.note(format!("{shown} was read as hex"));
            Notation::Hex
        }
        (None, _) => {
            let error =
                written.digits.parse::<Bits>().err().map(|error| error.to_string()).unwrap_or_default();
            bail!("cannot read `{shown}`: {error}, or start hex with 0x, or give text with --text")
        }
    };
    let bits =
        if notation == Notation::Hex { Bits::from_hex(&written.digits) } else { written.digits.parse() };
    within_limit(Typed { bits: bits.with_context(|| format!("cannot read `{shown}`"))?, notation })
}

fn within_limit(typed: Typed) -> Result<Typed> {
    let len = typed.bits.len();
    ensure!(len <= MOST_BITS, "the input has {len} bits, and at most {MOST_BITS} can be typed; use --file");
    Ok(typed)
}

fn excerpt(text: &str) -> String {
    if text.chars().count() <= 60 { text.into() } else { text.chars().take(40).chain(['…']).collect() }
}

fn decimal(text: &str, width: usize) -> Result<Typed> {
    let Ok(number) = count::<u128>(text) else {
        bail!(
            "`{}` is not a whole decimal number below 2^128; write longer input in binary or hex",
            excerpt(text)
        );
    };
    let needed = number.max(1).ilog2() as usize + 1;
    ensure!(width == 0 || needed <= width, "{number} needs {needed} bits, but a word has {width}");
    Ok(Typed { bits: Bits::from_value(number, needed.max(width)), notation: Notation::Binary })
}

/// The one input of a code: its words taken together, or `--text`.
pub(super) fn single(args: &Args, bare: Bare, report: &mut Report) -> Result<Typed> {
    if let Some(text) = &args.text {
        return within_limit(Typed { bits: Bits::from_bytes(text.as_bytes()), notation: Notation::Hex });
    }
    ensure!(args.file.is_empty(), "this action cannot take --file; type the input");
    ensure!(
        !args.words.is_empty(),
        "there is no input; give bits (0b1001011), hex (0x3FD1), --text or --file"
    );
    let of_bytes = matches!(
        args.name,
        Name::Checksum | Name::Rs | Name::Ascii | Name::Ebcdic | Name::Utf8 | Name::Utf16 | Name::Utf16le
    );
    word(&args.words.join(" "), if of_bytes { Bare::Bytes } else { bare }, args.decimal, report)
}

/// Reads a list such as `3,7,10-12`.
pub(super) fn list(option: &str, text: &str) -> Result<Vec<u64>> {
    let mut numbers = Vec::new();
    for item in text.split(',') {
        let (first, last) = item.split_once('-').unwrap_or((item, item));
        let (Ok(first), Ok(last)) = (count::<u64>(first), count::<u64>(last)) else {
            bail!("{option} takes numbers and ranges such as 3,7,10-12, not `{item}`");
        };
        ensure!(first <= last, "the range {item} of {option} runs backwards");
        ensure!(
            last - first < LONGEST_LIST - numbers.len() as u64,
            "{option} can name at most {LONGEST_LIST} numbers"
        );
        numbers.extend(first..=last);
    }
    Ok(numbers)
}
