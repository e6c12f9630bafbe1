//! Addresses and moments, either of which may be given by a symbol.

use std::fmt;
use std::num::NonZeroU64;
use std::str::FromStr;

use syndrome_vm::{DebugInfo, Linear};

use crate::error::refuse;
use crate::{FaultError, typed};

/// A linear address: `0x804c010`, `total` or `total+4`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Address {
    symbol: Option<Box<str>>,
    offset: i64,
}

impl Address {
    /// The address that it means in a program with these symbols.
    pub fn resolve(&self, names: &DebugInfo) -> Result<Linear, FaultError> {
        let base = self.symbol.as_ref().map(|name| names.symbol(name)).transpose()?;
        let sum = base.map_or(0, |symbol| i64::from(symbol.address.0)) + self.offset;
        u32::try_from(sum).map(Linear).map_err(|_| {
            FaultError::NoSuchPlace(format!("`{self}` is outside the address space; use a smaller offset"))
        })
    }

    /// The address, if it was given as a number.
    pub fn number(&self) -> Option<Linear> {
        self.symbol.is_none().then_some(Linear(self.offset as u32))
    }
}

impl From<Linear> for Address {
    fn from(address: Linear) -> Self {
        Self { symbol: None, offset: address.0.into() }
    }
}

impl FromStr for Address {
    type Err = FaultError;

    fn from_str(text: &str) -> Result<Self, FaultError> {
        let (base, rest) = text.split_at(text.find(['+', '-']).unwrap_or(text.len()));
        let offset = match rest.split_at_checked(1) {
            Some(("-", size)) => -i64::from(typed::address::<u32>(size, "an offset")?),
            Some((_, size)) => typed::address::<u32>(size, "an offset")?.into(),
            None => 0,
        };
        let base = base.trim();
        if base.is_empty() {
            refuse!(
                "`{text}` is not an address; write a number, a symbol, or a symbol and offset such as total+4"
            );
        }
        if !typed::starts_with_digit(base) {
            return Ok(Self { symbol: Some(base.into()), offset });
        }
        let sum = i64::from(typed::address::<u32>(base, "an address")?) + offset;
        Self { symbol: None, offset: sum }.resolve(&DebugInfo::default()).map(Self::from)
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.symbol, self.offset) {
            (None, address) => write!(f, "{address:#x}"),
            (Some(name), 0) => f.write_str(name),
            (Some(name), offset) => write!(f, "{name}{offset:+}"),
        }
    }
}

/// A moment in a run: `1200`, `sum_loop` or `sum_loop#10`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum When {
    /// After this many steps.
    Step(u64),
    /// Just before the instruction at an address runs.
    Label {
        /// The instruction.
        address: Address,
        /// Which time, from 1.
        count: NonZeroU64,
    },
}

impl From<u64> for When {
    fn from(step: u64) -> Self {
        Self::Step(step)
    }
}

impl FromStr for When {
    type Err = FaultError;

    fn from_str(text: &str) -> Result<Self, FaultError> {
        let text = text.trim();
        let (label, count) = match text.rsplit_once('#') {
            Some((label, count)) => (label, typed::count(count, "a count of times")?),
            None if typed::starts_with_digit(text) || text.starts_with('-') => {
                return typed::parse_steps(text).map(Self::Step);
            }
            None => (text, 1),
        };
        let Some(count) = NonZeroU64::new(count) else {
            refuse!("times are counted from 1; write {label}#1 for the first");
        };
        Ok(Self::Label { address: label.parse()?, count })
    }
}

impl fmt::Display for When {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Step(step) => write!(f, "{step}"),
            Self::Label { address, count } => write!(f, "{address}#{count}"),
        }
    }
}
