//! Which memory is plain, and what must be forgotten when it stops being so.

use std::ops::Range;

use super::tlb::{Entry, Tlb};
use crate::events::Intent;
use crate::system::System;
use crate::units::{Linear, PAGE_BYTES, Physical, page_span};

impl System {
    /// If `address` is plain memory: where it lies in RAM, and how many bytes from there on are plain too.
    /// Fills the TLB, and has no other effect.
    #[inline]
    pub(crate) fn plain_memory(
        &mut self,
        address: Linear,
        intent: Intent,
        user: bool,
    ) -> Option<(Physical, u32)> {
        let slot = Tlb::slot(address, intent, user);
        if !self.tlb.entries[slot].holds(address, 1) && !self.tlb.recall(slot, address) {
            let entry = self.plain_range(address, intent, user)?;
            self.tlb.insert(slot, entry, self.memory.ram.host_address());
        }
        let entry = &self.tlb.entries[slot];
        Some((Physical(entry.physical(address)), entry.length - (address.0 - entry.start)))
    }

    #[inline(never)]
    pub(super) fn plain_range(&mut self, address: Linear, intent: Intent, user: bool) -> Option<Entry> {
        if self.trace.is_some() {
            return None;
        }
        let physical =
            self.translate_quietly(address, intent, user).filter(|&physical| self.in_ram(physical))?.0;
        if self.page_is_news(Physical(physical), address, false) {
            return None;
        }
        let frame = physical / PAGE_BYTES;
        let unwatched = self.unwatched_around(address, intent)?;
        let page = page_span(frame).start;
        let mut span =
            self.memory.undamaged_around(physical, page + unwatched.start..page + unwatched.end)?;
        if intent == Intent::Write {
            if self.tlb.is_page_table(frame) {
                return None;
            }
            span = self.decoded_code.gap_around(physical, span)?;
            self.memory.ram.mark_dirty(frame);
        }
        Some(Entry::new(Linear(address.0 - (physical - span.start)), span))
    }

    /// Notes that these bytes have been decoded, so that a change to them is noticed. Each span lies in one page.
    pub(crate) fn mark_as_code(&mut self, spans: impl Iterator<Item = Range<u32>>) {
        let mut evicted = None;
        for span in spans {
            let frame = span.start / PAGE_BYTES;
            if self.decoded_code.insert(span) && evicted.replace(frame) != Some(frame) {
                self.tlb.evict_writes(page_span(frame));
            }
        }
    }

    /// Drops the decoded code and the translations that came from these bytes, which lie in one page.
    pub(crate) fn forget_contents(&mut self, physical: Range<u32>) {
        if self.decoded_code.overlapping(physical.clone()).next().is_some() {
            self.patches.note(physical.clone(), self.steps);
            self.forget_code(physical.start / PAGE_BYTES);
        }
        if self.tlb.depends_on(physical) {
            self.flush_translations();
        }
    }

    pub(crate) fn forget_code(&mut self, frame: u32) {
        self.decoded_code.remove(page_span(frame));
        // Its ranges stop short of the code, and can be wider now.
        self.tlb.evict_writes(page_span(frame));
        self.stale_frames.push(frame);
        self.end_slice();
    }

    /// Call this if addresses have been mapped that were not before, and nothing else has changed.
    pub(crate) fn note_new_translations(&mut self) {
        self.tlb.generation += 1;
        self.end_slice();
    }

    /// Call this after any other change to how addresses are mapped.
    pub(crate) fn flush_translations(&mut self) {
        self.tlb.flush();
        self.end_slice();
    }
}
