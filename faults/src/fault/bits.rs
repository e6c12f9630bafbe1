//! The bits or cells that a fault names: `bits=3+6`, `cells=0-3`.

use std::collections::BTreeSet;
use std::fmt;

use crate::error::refuse;
use crate::{FaultError, typed};

/// The most bits that one fault can reach: those of 8 KiB.
pub(super) const MOST_BITS: u32 = 1 << 16;

/// A set of data bits, or of stored cells.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Bits {
    are_cells: bool,
    numbers: Vec<u32>,
}

impl Bits {
    /// `bits=`: data bits, counted from the place's lowest. In memory they run on into the bytes that follow.
    pub fn data(numbers: impl IntoIterator<Item = u32>) -> Self {
        let mut numbers: Vec<u32> = numbers.into_iter().collect();
        numbers.sort_unstable();
        numbers.dedup();
        Self { are_cells: false, numbers }
    }

    /// `cells=`: stored cells of the word that holds the place, check bits included.
    pub fn cells(numbers: impl IntoIterator<Item = u32>) -> Self {
        Self { are_cells: true, ..Self::data(numbers) }
    }

    /// Whether the numbers are those of stored cells.
    pub fn are_cells(&self) -> bool {
        self.are_cells
    }

    /// The numbers, lowest first.
    pub fn numbers(&self) -> &[u32] {
        &self.numbers
    }
}

/// Reads a list of bits, such as `0-3+9`.
pub fn parse_list(text: &str) -> Result<BTreeSet<u32>, FaultError> {
    // `3,100` may be meant as two bits, and `1,024` hardly.
    if text.split(',').skip(1).any(|group| !group.starts_with('0')) {
        refuse!("`{text}` has a comma; join several bits with +, as in 3+6");
    }
    let bit = |text: &str| typed::count::<u32>(text, "the number of a bit");
    let mut numbers = BTreeSet::new();
    for item in text.split('+') {
        let (first, last) = item.split_once('-').unwrap_or((item, item));
        if first.trim().is_empty() || last.trim().is_empty() {
            refuse!("`{text}` is not a list of bits; write 3, 3+6 or 0-3");
        }
        let (first, last) = (bit(first)?, bit(last)?);
        if first > last {
            refuse!("the range `{item}` runs backwards; write {last}-{first}");
        }
        if last >= MOST_BITS {
            refuse!("bit {last} is out of range: the highest is {}; name a nearer place", MOST_BITS - 1);
        }
        numbers.extend(first..=last);
    }
    Ok(numbers)
}

impl fmt::Display for Bits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.are_cells { "cells=" } else { "bits=" })?;
        let mut separator = "";
        for run in self.numbers.chunk_by(|low, high| low + 1 == *high) {
            match run {
                [first, _, .., last] => write!(f, "{separator}{first}-{last}")?,
                [first, last] => write!(f, "{separator}{first}+{last}")?,
                _ => write!(f, "{separator}{}", run[0])?,
            }
            separator = "+";
        }
        Ok(())
    }
}
