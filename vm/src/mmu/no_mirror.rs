//! Stands in for the mirror on hosts other than Linux on x86-64.

use std::convert::Infallible;
use std::ops::Range;

use super::runs::Run;
use crate::memory::ram::Ram;

pub(crate) const GUARD: usize = 0;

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

    pub fn runs(&self) -> &[Run] {
        match self.never {}
    }

    pub fn add(&mut self, Run { first_frame: _frame, .. }: Run, _: &mut Ram) {}

    pub fn evict(&mut self, _: &Range<u32>, _: bool) {}

    pub fn flush(&mut self) {}
}
