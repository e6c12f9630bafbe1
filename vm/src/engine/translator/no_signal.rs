//! Stands in for the handler of faults on hosts that have no mirror.

use super::links::Links;

pub(super) fn install() {}

pub(super) fn is_caught() -> bool {
    false
}

pub(super) fn catching(links: &Links, base: usize, run: impl FnOnce()) {
    debug_assert!(links.site_for(base).is_none());
    run();
}
