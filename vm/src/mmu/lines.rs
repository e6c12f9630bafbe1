//! The TLB as translated code reads it: one number for each *line* of 256 linear bytes, with no tag to compare.
//!
//! The number is what to add to a linear address to get the host's. It is 0 unless the line and the one after it are
//! plain and lie together in RAM, so one look at an address clears the [`REACH`] bytes that follow it.

use std::ops::Range;

use memmap2::{MmapMut, MmapOptions};
use rustc_hash::FxHashSet;

use super::tlb::Entry;
use crate::units::{Linear, PAGE_BYTES, page_span};

pub(crate) const LINE_SHIFT: u32 = 8;
pub(crate) const REACH: u32 = 1 << LINE_SHIFT;
/// The lines of one kind of access.
pub(crate) const LINES: usize = 1 << (32 - LINE_SHIFT);
/// Address space counts against a limit such as `ulimit -d`, so a cache takes some only if this much is left for memory.
pub(super) const HEADROOM: usize = 1 << 31;
const PAGE_LINES: usize = (PAGE_BYTES / REACH) as usize;

/// A linear page that has filled lines, for one kind of access.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Page {
    first_line: u32,
    frame: u32,
}

pub(crate) struct Lines {
    /// Address space only: the host gives it memory where it is written.
    table: MmapMut,
    pages: Vec<Page>,
    listed: FxHashSet<Page>,
}

impl Lines {
    /// `None` if the host has no address space to spare.
    pub fn new() -> Option<Self> {
        let reserve = |bytes| MmapOptions::new().len(bytes).no_reserve_swap().map_anon().ok();
        let table = {
            let _headroom = reserve(HEADROOM)?;
            reserve(4 * LINES * size_of::<u64>())?
        };
        // The table is sparse, so a huge page would be cleared for a few entries. A refusal only costs that.
        #[cfg(target_os = "linux")]
        let _ = table.advise(memmap2::Advice::NoHugePage);
        Some(Self { table, pages: Vec::new(), listed: FxHashSet::default() })
    }

    pub fn address(&self) -> usize {
        self.table.as_ptr().expose_provenance()
    }

    /// Takes in a plain range for the `kind`th kind of access. `ram` is the host's address of physical address 0.
    pub fn fill(&mut self, kind: usize, entry: &Entry, ram: usize) {
        let physical = entry.physical(Linear(entry.start));
        let displacement = (ram as u64 + u64::from(physical)).wrapping_sub(entry.start.into()).to_ne_bytes();
        let end = ((u64::from(entry.start) + u64::from(entry.length)) >> LINE_SHIFT) as usize;
        let whole = entry.start.div_ceil(REACH) as usize..end;
        if whole.is_empty() {
            return;
        }
        let lines = &mut self.table.as_chunks_mut().0[kind * LINES..][..LINES];
        lines[whole.start..whole.end - 1].fill(displacement);
        // A line at a border is plain if its neighbours on both sides vouch for it.
        if lines.get(whole.end) == Some(&displacement) {
            lines[whole.end - 1] = displacement;
        }
        if whole.start >= 2 && lines[whole.start - 2] == displacement {
            lines[whole.start - 1] = displacement;
        }
        let first_line = (kind * LINES + whole.start / PAGE_LINES * PAGE_LINES) as u32;
        let page = Page { first_line, frame: physical / PAGE_BYTES };
        if self.listed.insert(page) {
            self.pages.push(page);
        }
    }

    /// Empties the lines that reach these physical bytes, for the kinds of access that are `doomed`.
    pub fn evict(&mut self, physical: &Range<u32>, doomed: impl Fn(usize) -> bool) {
        let lines: &mut [[u8; 8]] = self.table.as_chunks_mut().0;
        for page in &self.pages {
            let (span, first) = (page_span(page.frame), page.first_line as usize);
            let (start, end) = (span.start.max(physical.start), span.end.min(physical.end));
            if start < end && doomed(first / LINES) {
                let line = |address: u32| first + ((address - span.start) / REACH) as usize;
                lines[line(start).saturating_sub(1)..=line(end - 1)].fill([0; 8]);
            }
        }
    }

    pub fn flush(&mut self) {
        let lines: &mut [[u8; 8]] = self.table.as_chunks_mut().0;
        for page in self.pages.drain(..) {
            lines[page.first_line as usize..][..PAGE_LINES].fill([0; 8]);
            self.listed.remove(&page);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const RAM: usize = 1 << 30;
    /// The first three pages lie together, and the last is another name for the first.
    const FRAMES: [u32; 5] = [4, 5, 6, 2, 4];

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn a_line_vouches_only_for_plain_bytes_that_lie_together(
            changes in prop::collection::vec((0..8, 0..5usize, 0..8192u32, 0..8192u32), 1..30),
        ) {
            let physical = |linear: u32| FRAMES[linear as usize / 4096] * 4096 + linear % 4096;
            let (mut lines, mut plain) = (Lines::new().unwrap(), vec![false; 5 * 4096]);
            for (change, page, from, to) in changes {
                let start = page as u32 * 4096 + from.saturating_sub(4096);
                let length = to.clamp(start % 4096 + 1, 4096) - start % 4096;
                if change == 0 {
                    lines.flush();
                    plain.fill(false);
                } else if change < 3 {
                    let byte = physical(start + length - 1);
                    lines.evict(&(byte..byte + 1), |_| true);
                    (0..5 * 4096).filter(|&at| physical(at) == byte).for_each(|at| plain[at as usize] = false);
                } else {
                    lines.fill(0, &Entry::new(Linear(start), physical(start)..physical(start) + length), RAM);
                    plain[start as usize..][..length as usize].fill(true);
                }
                for (line, &entry) in (0..5 * 16).zip(lines.table.as_chunks().0) {
                    let host = |linear: u32| u64::from_ne_bytes(entry).wrapping_add(linear.into());
                    let right = |at: u32| plain[at as usize] && host(at) == RAM as u64 + u64::from(physical(at));
                    prop_assert!(entry == [0; 8] || (line * REACH..(line + 2) * REACH).all(right));
                }
            }
        }
    }
}
