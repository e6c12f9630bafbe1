//! The software TLB: ranges of linear addresses that are plain memory, and where they lie in RAM.
//!
//! An entry holds part of a page, not all of it. One comparison then rules out a miss, a page crossing,
//! a damaged word, decoded code and a watchpoint, and a page with any of these keeps its speed elsewhere.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::lines::Lines;
use super::mirror::Mirror;
use crate::events::Intent;
use crate::units::{Linear, PAGE_BYTES, Physical, page_span};

/// The entries for each of the four kinds of access: user or supervisor, read or write.
pub(crate) const SLOTS: usize = 4096;

#[derive(Clone, Copy, Default)]
#[repr(C, align(16))]
pub(crate) struct Entry {
    pub start: u32,
    /// 0 in an empty entry.
    pub length: u32,
    /// `length` less 3, so that compiled code checks a wide access with one comparison too.
    pub wide_length: u32,
    /// Physical address minus linear address.
    pub displacement: u32,
}

impl Entry {
    pub fn new(start: Linear, physical: Range<u32>) -> Self {
        let length = physical.end - physical.start;
        let displacement = physical.start.wrapping_sub(start.0);
        Self { start: start.0, length, wide_length: length.saturating_sub(3), displacement }
    }

    #[inline(always)]
    pub fn holds(&self, address: Linear, bytes: u32) -> bool {
        u64::from(address.0.wrapping_sub(self.start)) + u64::from(bytes) <= self.length.into()
    }

    #[inline(always)]
    pub fn physical(&self, address: Linear) -> u32 {
        address.0.wrapping_add(self.displacement)
    }

    fn overlaps(&self, physical: &Range<u32>) -> bool {
        let start = self.physical(Linear(self.start));
        start < physical.end && physical.start < start + self.length
    }
}

/// A page's translation, which holds whether or not its memory is plain.
#[derive(Clone, Copy, Default)]
struct Translation {
    generation: u64,
    /// The page's address, with the kind of access in its low bits.
    key: u32,
    frame_address: u32,
}

const TRANSLATIONS: usize = 1024;

#[repr(C)]
pub(crate) struct Tlb {
    pub entries: [Entry; 4 * SLOTS],
    /// What each slot held before, for a page that is split in two, or two pages that want one slot.
    pub displaced: [Entry; 4 * SLOTS],
    translations: [Translation; TRANSLATIONS],
    /// Only once there is translated code to read them.
    lines: Option<Lines>,
    pub mirror: Option<Mirror>,
    used_slots: Vec<u16>,
    is_used: Vec<bool>,
    /// The frames of the page tables that translations came from, with a bit for each entry that was used.
    /// Changing such an entry drops every translation.
    tables: FxHashMap<u32, [u64; 16]>,
    /// Rises whenever earlier translations may no longer hold.
    pub generation: u64,
    /// Rises whenever a range that was plain may no longer be.
    pub revocations: u64,
}

/// Where a page-table entry's bit is among those of its table.
fn entry_bit(address: u32) -> (usize, u64) {
    let index = address % PAGE_BYTES / 4;
    (index as usize / 64, 1 << (index % 64))
}

impl Tlb {
    #[inline(always)]
    pub fn new() -> Self {
        Self {
            entries: [Entry::default(); 4 * SLOTS],
            displaced: [Entry::default(); 4 * SLOTS],
            translations: [Translation::default(); TRANSLATIONS],
            lines: None,
            mirror: None,
            used_slots: Vec::new(),
            is_used: vec![false; 4 * SLOTS],
            tables: FxHashMap::default(),
            generation: 1,
            revocations: 0,
        }
    }

    /// Fills [`Lines`] too from now on. Returns false if the host has no room for them.
    pub fn keep_lines(&mut self) -> bool {
        if self.lines.is_none() {
            self.evict(0..u32::MAX);
            self.lines = Lines::new();
        }
        self.lines.is_some()
    }

    pub fn lines_address(&self) -> Option<usize> {
        self.lines.as_ref().map(Lines::address)
    }

    /// A number below 4, which is odd for a write.
    #[inline(always)]
    pub fn kind(intent: Intent, user: bool) -> usize {
        usize::from(user) * 2 + usize::from(intent == Intent::Write)
    }

    /// The first slot for a kind of access.
    #[inline(always)]
    pub fn table(intent: Intent, user: bool) -> usize {
        Self::kind(intent, user) * SLOTS
    }

    #[inline(always)]
    pub fn slot(address: Linear, intent: Intent, user: bool) -> usize {
        Self::table(intent, user) + (address.0 / PAGE_BYTES) as usize % SLOTS
    }

    /// Brings back what a slot held before, if that holds `address`.
    #[inline]
    pub fn recall(&mut self, slot: usize, address: Linear) -> bool {
        let found = self.displaced[slot].holds(address, 1);
        if found {
            std::mem::swap(&mut self.entries[slot], &mut self.displaced[slot]);
        }
        found
    }

    /// `ram` is the host's address of physical address 0.
    pub fn insert(&mut self, slot: usize, entry: Entry, ram: usize) {
        if let Some(lines) = &mut self.lines {
            lines.fill(slot / SLOTS, &entry, ram);
        }
        self.displaced[slot] = std::mem::replace(&mut self.entries[slot], entry);
        if !std::mem::replace(&mut self.is_used[slot], true) {
            self.used_slots.push(slot as u16);
        }
    }

    /// Fetches count as reads, since these page tables cannot tell them apart.
    fn translation_key(address: Linear, intent: Intent, user: bool) -> (usize, u32) {
        let kind = Self::kind(intent, user);
        (
            ((address.0 / PAGE_BYTES) as usize * 4 + kind) % TRANSLATIONS,
            address.0 & !(PAGE_BYTES - 1) | kind as u32,
        )
    }

    /// The result of an earlier walk that had no effect, and would have none now.
    #[inline]
    pub fn translation(&self, address: Linear, intent: Intent, user: bool) -> Option<Physical> {
        let (slot, key) = Self::translation_key(address, intent, user);
        let known = &self.translations[slot];
        (known.key == key && known.generation == self.generation)
            .then_some(Physical(known.frame_address | (address.0 % PAGE_BYTES)))
    }

    pub fn remember_translation(&mut self, address: Linear, intent: Intent, user: bool, physical: Physical) {
        let (slot, key) = Self::translation_key(address, intent, user);
        let frame_address = physical.0 & !(PAGE_BYTES - 1);
        self.translations[slot] = Translation { generation: self.generation, key, frame_address };
    }

    fn evict_kinds(&mut self, physical: Range<u32>, writes_only: bool) {
        let doomed = |kind: usize| !writes_only || kind % 2 == 1;
        for slot in self.used_slots.iter().map(|&slot| usize::from(slot)).filter(|slot| doomed(slot / SLOTS))
        {
            for entry in [&mut self.entries[slot], &mut self.displaced[slot]] {
                if entry.overlaps(&physical) {
                    *entry = Entry::default();
                }
            }
        }
        if let Some(lines) = &mut self.lines {
            lines.evict(&physical, doomed);
        }
        if let Some(mirror) = &mut self.mirror {
            mirror.evict(&physical, writes_only);
        }
        self.revocations += 1;
    }

    /// Sends accesses to these physical bytes down the full path.
    pub fn evict(&mut self, physical: Range<u32>) {
        self.evict_kinds(physical, false);
    }

    /// Sends writes to these physical bytes down the full path.
    pub fn evict_writes(&mut self, physical: Range<u32>) {
        self.evict_kinds(physical, true);
    }

    /// Notes that a translation which is being remembered came from this page-table entry.
    pub fn depend_on(&mut self, table_entry: u32) {
        let frame = table_entry / PAGE_BYTES;
        if !self.is_page_table(frame) {
            self.evict_writes(page_span(frame));
        }
        let (word, bit) = entry_bit(table_entry);
        self.tables.entry(frame).or_default()[word] |= bit;
    }

    pub fn is_page_table(&self, frame: u32) -> bool {
        self.tables.contains_key(&frame)
    }

    /// Whether any translation came from these bytes, which lie in one page.
    pub fn depends_on(&self, physical: Range<u32>) -> bool {
        self.tables.get(&(physical.start / PAGE_BYTES)).is_some_and(|used| {
            (physical.start & !3..physical.end)
                .step_by(4)
                .map(entry_bit)
                .any(|(word, bit)| used[word] & bit != 0)
        })
    }

    /// Whether it holds no range, and no translation that came from a page table.
    pub fn is_empty(&self) -> bool {
        self.used_slots.is_empty() && self.tables.is_empty()
    }

    pub fn flush(&mut self) {
        for slot in self.used_slots.drain(..).map(usize::from) {
            (self.entries[slot], self.displaced[slot], self.is_used[slot]) = Default::default();
        }
        self.lines.iter_mut().for_each(Lines::flush);
        self.mirror.iter_mut().for_each(Mirror::flush);
        self.tables.clear();
        self.generation += 1;
    }
}
