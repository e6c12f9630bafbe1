//! How translated code finds the code for an offset that is outside its own region.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::translation::Version;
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
pub(super) struct Links {
    by_mode: Vec<(Mode, Table)>,
    spare: Vec<Table>,
    /// The linked code that can fault on a mirror, by its address.
    mirrored: BTreeMap<usize, Arc<Version>>,
}

impl Links {
    pub fn clear(&mut self) {
        self.mirrored.clear();
        for (_, mut table) in self.by_mode.drain(..) {
            table.clear();
            self.spare.push(table);
        }
    }

    /// Adds a link, and returns the address of its mode's table.
    pub fn add(&mut self, mode: Mode, eip: u32, version: &Arc<Version>, offset: usize) -> usize {
        let known = self.by_mode.iter().position(|(other, _)| *other == mode);
        let index = known.unwrap_or_else(|| self.add_table(mode));
        let (table, entry) = (&mut self.by_mode[index].1, version.address(offset));
        let before = std::mem::replace(&mut table.entries[slot(eip)], entry);
        if before == 0 {
            table.filled.push(eip);
        }
        if before != entry && !version.map.traps.is_empty() {
            self.mirrored.insert(version.address(0), version.clone());
        }
        table.entries.as_ptr().expose_provenance()
    }

    fn add_table(&mut self, mode: Mode) -> usize {
        if self.by_mode.len() == MOST_MODES {
            self.clear();
        }
        let table =
            self.spare.pop().unwrap_or_else(|| Table { entries: vec![0; SLOTS].into(), filled: Vec::new() });
        self.by_mode.push((mode, table));
        self.by_mode.len() - 1
    }

    /// Where to go on after the host's instruction at `address` has faulted on the mirror.
    pub fn site_for(&self, address: usize) -> Option<usize> {
        let (start, version) = self.mirrored.range(..=address).next_back()?;
        let (offset, traps) = (address - start, &version.map.traps);
        let trap = traps[..traps.partition_point(|trap| trap.from <= offset)].last()?;
        (offset < version.code.len()).then(|| version.address(trap.site))
    }
}
