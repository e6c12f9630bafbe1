//! Which pages a run uses. Only the first access to each takes the slow path, so recording costs almost nothing.

use rustc_hash::FxHashSet;

use crate::system::System;
use crate::units::{Linear, PAGE_BYTES, Physical};

/// One way in which a page of memory was used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct PageUse {
    /// Its first byte.
    pub physical: Physical,
    /// Where the program saw that byte. Page walks have no such address.
    pub linear: Option<Linear>,
    /// Whether it was run as code, rather than read or written.
    pub fetched: bool,
    /// Whether the guest's page tables were in use.
    pub paged: bool,
}

pub(crate) type PageUses = FxHashSet<PageUse>;

impl System {
    fn page_use(&self, physical: Physical, linear: Option<Linear>, fetched: bool) -> PageUse {
        let page = |address: u32| address & !(PAGE_BYTES - 1);
        let linear = linear.map(|linear| Linear(page(linear.0)));
        PageUse { physical: Physical(page(physical.0)), linear, fetched, paged: self.cpu.paging().is_some() }
    }

    pub(super) fn record_page(&mut self, physical: Physical, linear: Option<Linear>, fetched: bool) {
        let page = self.page_use(physical, linear, fetched);
        self.page_uses.as_mut().map(|pages| pages.insert(page));
    }

    /// Whether this access must take the slow path, so that its page is recorded.
    pub(crate) fn page_is_news(&self, physical: Physical, linear: Linear, fetched: bool) -> bool {
        let is_new = |pages: &PageUses| !pages.contains(&self.page_use(physical, Some(linear), fetched));
        self.page_uses.as_ref().is_some_and(is_new)
    }
}
