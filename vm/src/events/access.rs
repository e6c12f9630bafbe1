//! Accesses to memory: what they are for, and which bytes they reach.

use std::ops::Range;

use crate::units::{Linear, Physical};

/// What an access is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Intent {
    Read,
    Write,
    Fetch,
}

/// What an [`Access`] did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum AccessKind {
    /// Read an instruction.
    Fetch,
    /// Read data, a descriptor or a page-table entry.
    Read,
    /// Wrote. A word that it covers only in part was read first.
    Write,
}

/// An access to consecutive bytes within one page of memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Access {
    /// What it did.
    pub kind: AccessKind,
    /// Its first byte.
    pub physical: Physical,
    /// Where the program sees that byte. Page walks have no such address.
    pub linear: Option<Linear>,
    /// How many bytes.
    pub length: u32,
}

/// Bytes within one page, and where the program sees them, if it does.
#[derive(Clone, Copy)]
pub(crate) struct Extent {
    pub physical: Physical,
    pub linear: Option<Linear>,
    pub length: u32,
}

impl Extent {
    pub fn bytes(&self) -> Range<u32> {
        self.physical.0..self.physical.0 + self.length
    }

    pub fn linear_of(&self, physical: u32) -> Option<Linear> {
        self.linear.map(|linear| linear.offset(physical.wrapping_sub(self.physical.0)))
    }
}
