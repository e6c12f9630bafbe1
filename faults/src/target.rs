//! The places that random faults are drawn from.

use std::fmt;
use std::str::FromStr;

use syndrome_vm::{Linear, Physical, Program, Register};

use crate::error::refuse;
use crate::fault::can_be_damaged;
use crate::{FaultError, typed};

/// Consecutive bytes, by [`Linear`] or [`Physical`] address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Span<A> {
    /// The first byte.
    pub first: A,
    /// The last byte, which is part of it.
    pub last: A,
}

/// A set of places for random faults. What it displays parses back to the same target.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Target {
    /// `reg`: the eight general registers.
    Registers,
    /// `eflags`, `eip`, or one general, x87 or XMM register by name.
    Register(Register),
    /// `data`: the writable segments, and the stack and heap pages that the run touches.
    Data,
    /// `code`: the executable segments.
    Code,
    /// `mem`: both.
    Memory,
    /// `ram`: all physical memory, used or not.
    Ram,
    /// The bytes of a symbol. One that is spelled like another target is written `sym:data`.
    Symbol(String),
    /// Linear addresses: `FIRST-LAST`, `START..END` or `START+LENGTH`.
    Range(Span<Linear>),
    /// Physical addresses, written the same way after `phys:`.
    PhysicalRange(Span<Physical>),
    /// `disk`: the sectors of the disks.
    Disk,
    /// `serial`: the bytes on the serial line.
    Serial,
    /// `x87`: the eight registers of the x87's stack, which MMX uses too.
    X87,
    /// `xmm`: the eight XMM registers.
    Xmm,
}

const KEYWORDS: [(&str, Target); 9] = [
    ("reg", Target::Registers),
    ("x87", Target::X87),
    ("xmm", Target::Xmm),
    ("data", Target::Data),
    ("code", Target::Code),
    ("mem", Target::Memory),
    ("ram", Target::Ram),
    ("disk", Target::Disk),
    ("serial", Target::Serial),
];

impl Target {
    /// The registers that it holds.
    pub fn registers(&self) -> &[Register] {
        match self {
            Self::Registers => &Register::GENERAL,
            Self::X87 => &Register::X87,
            Self::Xmm => &Register::XMM,
            Self::Register(register) => std::slice::from_ref(register),
            _ => &[],
        }
    }

    /// The linear addresses that it holds in any run of this program: segments, a symbol or a range.
    pub fn spans(&self, program: &Program) -> Result<Vec<Span<Linear>>, FaultError> {
        let span = |first: Linear, size: u32| {
            Some(Span { first, last: Linear(first.0.saturating_add(size.checked_sub(1)?)) })
        };
        let segments = program.segments().iter().filter(|segment| match self {
            Self::Data => segment.writable,
            Self::Code => segment.executable,
            _ => *self == Self::Memory,
        });
        match self {
            Self::Range(range) => Ok(vec![*range]),
            Self::Symbol(name) => {
                let symbol = program.debug_info().symbol(name)?;
                span(symbol.address, symbol.size).map(|span| vec![span]).ok_or_else(|| {
                    FaultError::NoSuchPlace(format!(
                        "`{name}` has no size; give a range such as {}+4",
                        symbol.address
                    ))
                })
            }
            _ => Ok(segments.filter_map(|segment| span(segment.start, segment.size)).collect()),
        }
    }

    /// Whether it also holds the pages outside the program's segments that a run touches.
    pub fn has_touched_pages(&self) -> bool {
        matches!(self, Self::Data | Self::Memory)
    }

    fn keyword(text: &str) -> Option<Self> {
        let keyword = KEYWORDS.into_iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
        let register = Register::named(text).filter(|&register| can_be_damaged(register));
        keyword.map(|(_, target)| target).or(register.map(Self::Register))
    }
}

impl FromStr for Target {
    type Err = FaultError;

    fn from_str(text: &str) -> Result<Self, FaultError> {
        let text = text.trim();
        match text.split_once(':').map(|(prefix, rest)| (prefix.to_ascii_lowercase(), rest)) {
            Some((prefix, range)) if prefix == "phys" => parse_span(range, Physical).map(Self::PhysicalRange),
            Some((prefix, name)) if prefix == "sym" && !name.is_empty() => Ok(Self::Symbol(name.into())),
            _ if typed::starts_with_digit(text) => parse_span(text, Linear).map(Self::Range),
            None if !text.is_empty() => Ok(Self::keyword(text).unwrap_or_else(|| Self::Symbol(text.into()))),
            _ => refuse!(
                "`{text}` is not a target; choose reg, eflags, eip, x87, xmm, data, code, mem, ram, disk, serial, a symbol, \
                 or a range such as 0x1000-0x1fff"
            ),
        }
    }
}

fn parse_span<A>(text: &str, address: fn(u32) -> A) -> Result<Span<A>, FaultError> {
    let parts = ["..", "-", "+"].into_iter().find_map(|mark| Some((mark, text.split_once(mark)?)));
    let (mark, (first, second)) = parts.unwrap_or(("+", (text, "1")));
    let first: u32 = typed::address(first, "an address")?;
    let second = u128::from(typed::address::<u64>(second, "an address or a length")?);
    let end = match mark {
        ".." => second,
        "-" => second + 1,
        _ => u128::from(first) + second,
    };
    match end.checked_sub(1).and_then(|last| u32::try_from(last).ok()).filter(|&last| last >= first) {
        Some(last) => Ok(Span { first: address(first), last: address(last) }),
        None => refuse!("the range `{text}` is empty or passes 4 GiB; write FIRST-LAST, as in 0x1000-0x1fff"),
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Register(register) => write!(f, "{register}"),
            Self::Symbol(name) if name.parse().as_ref() == Ok(self) => f.write_str(name),
            Self::Symbol(name) => write!(f, "sym:{name}"),
            Self::Range(Span { first, last }) => write!(f, "{first}-{last}"),
            Self::PhysicalRange(Span { first, last }) => write!(f, "phys:{first}-{last}"),
            _ => KEYWORDS
                .iter()
                .filter(|(_, target)| target == self)
                .try_for_each(|(name, _)| f.write_str(name)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn targets_have_one_canonical_form() {
        for (text, canonical) in [
            ("REG", "reg"),
            ("Eflags", "eflags"),
            ("Total", "Total"),
            ("sym:total", "total"),
            ("sym:data", "sym:data"),
            ("0x1000..0x2000", "0x1000-0x1fff"),
            ("0x1000+16", "0x1000-0x100f"),
            ("4096", "0x1000-0x1000"),
            ("PHYS:0-0xFFFFFFFF", "phys:0x0-0xffffffff"),
        ] {
            let target: Target = text.parse().unwrap();
            assert_eq!(target.to_string(), canonical);
            assert_eq!(canonical.parse(), Ok(target));
        }
        for bad in ["", "5-4", "5+0", "0..0", "0xffffffff+2", "phys:total", "what:x"] {
            assert!(bad.parse::<Target>().is_err(), "{bad}");
        }
    }
}
