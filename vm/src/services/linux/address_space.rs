//! A process's map from linear pages to frames of physical memory.
//!
//! Frames are assigned when pages are mapped, lowest first, so the layout follows from the
//! system calls alone and never from which pages a faulty run happened to touch.

use std::ops::Range;
use std::sync::Arc;

use crate::units::{Linear, Physical};

pub(crate) const PAGE: u32 = crate::units::PAGE_BYTES;
/// The pages that a process may map. Those below 64 KiB stay out, so that null pointers fault.
pub(crate) const USER_PAGES: Range<u32> = 0x10..0xF_FFFE;

/// What may be done with a page. On x86, a page that allows anything can be read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Protection {
    pub read: bool,
    pub write: bool,
    pub execute: bool,
}

/// Consecutive pages in consecutive frames.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Extent {
    pages: Range<u32>,
    first_frame: u32,
    protection: Protection,
}

impl Extent {
    fn frames(&self) -> Range<u32> {
        self.first_frame..self.first_frame + self.pages.len() as u32
    }
}

/// Clones share the lists until one of them changes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct AddressSpace {
    /// Sorted and disjoint, with neighbours joined wherever they can be.
    extents: Arc<Vec<Extent>>,
    /// Sorted, disjoint and joined as well.
    free_frames: Arc<Vec<Range<u32>>>,
}

/// The pages that hold `size` bytes from `start`, if a process may map them all.
pub(crate) fn pages_of(start: Linear, size: u32) -> Option<Range<u32>> {
    let pages = start.0 / PAGE..start.0.checked_add(size)?.div_ceil(PAGE);
    (USER_PAGES.start <= pages.start && pages.end <= USER_PAGES.end).then_some(pages)
}

impl AddressSpace {
    /// An empty space that draws on `frames`, which are sorted.
    pub fn new(frames: impl IntoIterator<Item = Range<u32>>) -> Self {
        let free_frames = frames.into_iter().filter(|frames| !frames.is_empty()).collect();
        Self { extents: Arc::default(), free_frames: Arc::new(free_frames) }
    }

    pub fn translate(&self, address: Linear) -> Option<(Physical, Protection)> {
        let page = address.0 / PAGE;
        let next = self.extents.partition_point(|extent| extent.pages.end <= page);
        let extent = self.extents.get(next).filter(|extent| extent.pages.start <= page)?;
        let frame = extent.first_frame + (page - extent.pages.start);
        Some((Physical(frame * PAGE + address.0 % PAGE), extent.protection))
    }

    /// The address at which the process sees a byte of physical memory.
    pub fn linear_address(&self, address: Physical) -> Option<Linear> {
        let extent = self.extents.iter().find(|extent| extent.frames().contains(&(address.0 / PAGE)))?;
        Some(Linear(extent.pages.start * PAGE + (address.0 - extent.first_frame * PAGE)))
    }

    /// How many of `pages` are mapped.
    pub fn mapped(&self, pages: &Range<u32>) -> usize {
        let shared = |extent: &Extent| extent.pages.start.max(pages.start)..extent.pages.end.min(pages.end);
        self.overlapping(pages).iter().map(|extent| shared(extent).len()).sum()
    }

    /// The entries of its two lists, which a change goes through.
    pub fn entry_count(&self) -> usize {
        self.extents.len() + self.free_frames.len()
    }

    pub fn free_frame_count(&self) -> usize {
        self.free_frames.iter().map(Range::len).sum()
    }

    /// The highest `count` unmapped pages in a row that end at or below page `ceiling`.
    pub fn find_gap(&self, count: u32, ceiling: u32) -> Option<Range<u32>> {
        let mut end = ceiling;
        for extent in self.overlapping(&(0..ceiling)).iter().rev() {
            if end.saturating_sub(extent.pages.end) >= count {
                break;
            }
            end = extent.pages.start;
        }
        end.checked_sub(count).filter(|&start| start >= USER_PAGES.start).map(|start| start..end)
    }

    /// Maps `pages`, in place of whatever was there, and returns their frames for the caller to clear.
    /// If there are too few frames, nothing changes.
    pub fn map(&mut self, pages: Range<u32>, protection: Protection) -> Option<Vec<Range<u32>>> {
        if pages.len() > self.free_frame_count() + self.mapped(&pages) {
            return None;
        }
        self.unmap(pages.clone());
        let free_frames = Arc::make_mut(&mut self.free_frames);
        let mut added = Vec::new();
        let mut page = pages.start;
        for free in free_frames.iter_mut() {
            let count = (pages.end - page).min(free.len() as u32);
            if count > 0 {
                added.push(Extent { pages: page..page + count, first_frame: free.start, protection });
            }
            free.start += count;
            page += count;
        }
        free_frames.retain(|free| !free.is_empty());
        let frames = added.iter().map(Extent::frames).collect();
        let index = self.split_at(pages.start);
        Arc::make_mut(&mut self.extents).splice(index..index, added);
        self.join_extents();
        Some(frames)
    }

    pub fn unmap(&mut self, pages: Range<u32>) {
        let indices = self.split_at(pages.start)..self.split_at(pages.end);
        let free_frames = Arc::make_mut(&mut self.free_frames);
        free_frames.extend(Arc::make_mut(&mut self.extents).drain(indices).map(|extent| extent.frames()));
        free_frames.sort_by_key(|free| free.start);
        free_frames.dedup_by(|next, free| {
            let adjacent = free.end == next.start;
            if adjacent {
                free.end = next.end;
            }
            adjacent
        });
        self.join_extents();
    }

    /// Changes the protection of those of `pages` that are mapped.
    pub fn protect(&mut self, pages: Range<u32>, protection: Protection) {
        let indices = self.split_at(pages.start)..self.split_at(pages.end);
        for extent in &mut Arc::make_mut(&mut self.extents)[indices] {
            extent.protection = protection;
        }
        self.join_extents();
    }

    fn overlapping(&self, pages: &Range<u32>) -> &[Extent] {
        let rest = &self.extents[self.extents.partition_point(|extent| extent.pages.end <= pages.start)..];
        &rest[..rest.partition_point(|extent| extent.pages.start < pages.end)]
    }

    /// Cuts the extent that straddles `page`, and returns the index of the first one from `page` on.
    fn split_at(&mut self, page: u32) -> usize {
        let extents = Arc::make_mut(&mut self.extents);
        let index = extents.partition_point(|extent| extent.pages.start < page);
        if let Some(low) = extents[..index].last_mut().filter(|extent| extent.pages.end > page) {
            let pages = page..std::mem::replace(&mut low.pages.end, page);
            let high = Extent { pages, first_frame: low.frames().end, protection: low.protection };
            extents.insert(index, high);
        }
        index
    }

    fn join_extents(&mut self) {
        Arc::make_mut(&mut self.extents).dedup_by(|high, low| {
            let continues = (low.pages.end, low.frames().end, low.protection)
                == (high.pages.start, high.first_frame, high.protection);
            if continues {
                low.pages.end = high.pages.end;
            }
            continues
        });
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn agrees_with_a_table_of_pages(
            calls in prop::collection::vec((0..3, 16..48u32, 0..12u32, any::<bool>()), 1..40),
        ) {
            let frames = [2..10, 14..30];
            let mut space = AddressSpace::new(frames.clone());
            let mut table: BTreeMap<u32, (u32, Protection)> = BTreeMap::new();
            for (call, first, count, write) in calls {
                let (pages, protection) = (first..first + count, Protection { write, ..Protection::default() });
                let mut others = table.clone();
                others.retain(|page, _| !pages.contains(page));
                if call == 0 {
                    space.unmap(pages);
                    table = others;
                } else if call == 1 {
                    space.protect(pages.clone(), protection);
                    table.range_mut(pages).for_each(|(_, entry)| entry.1 = protection);
                } else {
                    let unused = |frame: &u32| others.values().all(|entry| entry.0 != *frame);
                    let free: Vec<u32> = frames.iter().cloned().flatten().filter(unused).collect();
                    prop_assert_eq!(space.map(pages.clone(), protection).is_some(), free.len() >= pages.len());
                    if free.len() >= pages.len() {
                        table.retain(|page, _| !pages.contains(page));
                        table.extend(pages.zip(free).map(|(page, frame)| (page, (frame, protection))));
                    }
                }
                for page in 0..64 {
                    let expected = table.get(&page).map(|&(frame, protection)| (Physical(frame * PAGE + 5), protection));
                    prop_assert_eq!(space.translate(Linear(page * PAGE + 5)), expected);
                    if let Some((physical, _)) = expected {
                        prop_assert_eq!(space.linear_address(physical), Some(Linear(page * PAGE + 5)));
                    }
                }
                let mut gaps = (16..=47).rev().map(|start| start..start + 3);
                prop_assert_eq!(space.find_gap(3, 50), gaps.find(|gap| table.range(gap.clone()).next().is_none()));
            }
        }
    }
}
