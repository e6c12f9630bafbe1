//! Stands in for the mirror on hosts other than Linux on x86-64.

use std::convert::Infallible;
use std::ops::Range;

use crate::memory::ram::Ram;

pub(crate) const GUARD: usize = 0;

#[expect(dead_code, reason = "only a real mirror reads them")]
pub(crate) struct Run {
    pub pages: Range<u32>,
    pub first_frame: u32,
    pub is_writable: bool,
}

pub(crate) struct Mirror {
    never: Infallible,
    pub user: bool,
    pub work: u64,
}

impl Mirror {
    pub fn new(ram: &mut Ram, _: bool) -> Option<Self> {
        debug_assert!(!ram.is_shared);
        None
    }

    pub fn base(&self) -> usize {
        match self.never {}
    }

    pub fn run_before(&self, _: u32) -> Option<u32> {
        None
    }

    pub fn add(&mut self, _: Run, _: &mut Ram) {}

    pub fn evict(&mut self, _: &Range<u32>, _: bool) {}

    pub fn flush(&mut self) {}
}
