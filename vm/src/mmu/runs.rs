//! Which pages go into the [mirror](super::mirror) after a fault on it. A fault is dear, so it brings a whole run.

use std::ops::Range;

use crate::events::Intent;
use crate::system::System;
use crate::units::{Linear, PAGE_BYTES};

/// The pages on either side of one that is read, and of one that is written, which dirties them.
const AROUND_A_READ: u32 = 32;
const AROUND_A_WRITE: u32 = 1;
/// They double with every so many runs, for a guest that roams over much memory.
const RUNS_A_DOUBLING: usize = 6;
/// A scan gets twice as many ahead of it each time. Neither grows past this.
const MOST_AHEAD: u32 = 1024;

/// Consecutive pages in consecutive frames.
pub(crate) struct Run {
    pub pages: Range<u32>,
    pub first_frame: u32,
    pub is_writable: bool,
}

impl System {
    /// Puts the page of `address` into the mirror if all of it is plain, with those around it that lie together.
    pub(crate) fn mirror_around(&mut self, address: Linear, intent: Intent) -> Option<()> {
        let (page, mirror) = (address.0 / PAGE_BYTES, self.tlb.mirror.as_ref()?);
        // Mapping a page for reading would take away the right to write to it.
        let written: Vec<_> =
            mirror.runs().iter().filter(|run| run.is_writable).map(|run| run.pages.clone()).collect();
        let was_written = |page: u32| written.iter().any(|pages| pages.contains(&page));
        let scanned =
            mirror.runs().iter().rev().find(|run| run.pages.end == page).map(|run| run.pages.len() as u32);
        let doublings = (mirror.runs().len() / RUNS_A_DOUBLING).min(MOST_AHEAD.ilog2() as usize);
        let is_writable =
            intent == Intent::Write || was_written(page) && self.whole_frame(page, Intent::Write).is_some();
        let (intent, around) =
            if is_writable { (Intent::Write, AROUND_A_WRITE) } else { (Intent::Read, AROUND_A_READ) };
        let around = MOST_AHEAD.min(around << doublings);
        let ahead = scanned.map_or(around, |pages| (2 * pages).clamp(around, MOST_AHEAD));

        let frame = self.whole_frame(page, intent)?;
        let mut belongs = |&other: &u32| {
            (is_writable || !was_written(other))
                && self.whole_frame(other, intent) == Some(frame.wrapping_add(other).wrapping_sub(page))
        };
        let before = (page.saturating_sub(around)..page).rev().take_while(&mut belongs).count() as u32;
        let after = (page + 1..=page + ahead).take_while(&mut belongs).count() as u32;
        let run = Run { pages: page - before..page + after + 1, first_frame: frame - before, is_writable };
        self.tlb.mirror.as_mut().map(|mirror| mirror.add(run, &mut self.memory.ram))
    }

    /// The frame of a page, if all of it is plain.
    fn whole_frame(&mut self, page: u32, intent: Intent) -> Option<u32> {
        let (start, user) = (Linear(page.checked_mul(PAGE_BYTES)?), self.tlb.mirror.as_ref()?.user);
        let entry = self.plain_range(start, intent, user).filter(|entry| entry.length == PAGE_BYTES)?;
        Some(entry.physical(start) / PAGE_BYTES)
    }
}
