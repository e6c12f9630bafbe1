//! The faults whose step is known, in the order in which they fire. A run may have thousands.

use std::collections::{BTreeMap, BTreeSet};

/// Of those that are due together, skips come last, and the others go by their index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Turn {
    pub is_skip: bool,
    pub index: usize,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Agenda {
    later: BTreeSet<(u64, Turn)>,
    /// Those whose step has come, each with that step.
    due: BTreeMap<Turn, u64>,
}

impl Agenda {
    pub fn add(&mut self, step: u64, turn: Turn) {
        self.later.insert((step, turn));
    }

    pub fn is_empty(&self) -> bool {
        self.later.is_empty() && self.due.is_empty()
    }

    /// A step that has come, if any has, and else the next.
    pub fn next_step(&self) -> Option<u64> {
        self.due.values().next().copied().or(self.later.first().map(|&(step, _)| step))
    }

    /// Takes off the next fault that is due, and returns its index.
    pub fn take(&mut self, now: u64, may_skip: bool) -> Option<usize> {
        while let Some(&(step, turn)) = self.later.first().filter(|&&(step, _)| step <= now) {
            self.later.pop_first();
            self.due.insert(turn, step);
        }
        let first = self
            .due
            .first_entry()
            .filter(|first| *first.get() <= now && (may_skip || !first.key().is_skip))?;
        Some(first.remove_entry().0.index)
    }
}
