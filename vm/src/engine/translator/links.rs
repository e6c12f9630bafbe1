//! How translated code finds the code for an offset that is outside its own region.

use rustc_hash::FxHashMap;

use crate::cpu::mode::Mode;

/// Offsets share a slot by their low 16 bits. An entry begins by checking that it is the one meant.
const SLOTS: usize = 1 << 16;
const MOST_MODES: usize = 32;

pub(super) fn slot(eip: u32) -> usize {
    eip as usize % SLOTS
}

/// The host's address of the entry in each slot, or 0.
struct Table {
    /// Allocated as zeros, which costs the host nothing until a page is touched.
    entries: Box<[usize]>,
    filled: Vec<u32>,
}

impl Table {
    fn clear(&mut self) {
        self.filled.drain(..).for_each(|eip| self.entries[slot(eip)] = 0);
    }
}

#[derive(Default)]
pub(crate) struct Links {
    by_mode: FxHashMap<Mode, Table>,
    spare: Vec<Table>,
}

impl Links {
    pub fn clear(&mut self) {
        for (_, mut table) in self.by_mode.drain() {
            table.clear();
            self.spare.push(table);
        }
    }

    /// Adds a link, and returns the address of its mode's table.
    pub(super) fn add(&mut self, mode: Mode, eip: u32, entry: usize) -> usize {
        if self.by_mode.len() > MOST_MODES {
            self.clear();
        }
        let table = self.by_mode.entry(mode).or_insert_with(|| {
            self.spare.pop().unwrap_or_else(|| Table { entries: vec![0; SLOTS].into(), filled: Vec::new() })
        });
        if std::mem::replace(&mut table.entries[slot(eip)], entry) == 0 {
            table.filled.push(eip);
        }
        table.entries.as_ptr().expose_provenance()
    }
}
