//! Code that the guest patches all the time. It is cheaper to fetch such an instruction anew whenever it runs than to
//! drop all the decoded code around it at each patch.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::ranges::RangeSet;

/// A longer write loads new code, and patches none.
const LONGEST_PATCH: usize = 4;
/// Two patches of one place within this many steps make it restless.
const SHORT_INTERVAL: u64 = 10_000;
/// After this many fetches, all is given another chance.
const MOST_FETCHES: u32 = 1 << 14;
const MOST_PLACES: usize = 64;

#[derive(Default)]
pub(crate) struct Patches {
    /// When each place was last patched.
    patched_at: FxHashMap<u32, u64>,
    restless: RangeSet,
    fetches: u32,
}

impl Patches {
    /// Notes that decoded code has been overwritten.
    pub fn note(&mut self, bytes: Range<u32>, now: u64) {
        if self.patched_at.len() > MOST_PLACES {
            self.clear();
        }
        if bytes.len() <= LONGEST_PATCH
            && self
                .patched_at
                .insert(bytes.start, now)
                .is_some_and(|before| now.abs_diff(before) < SHORT_INTERVAL)
        {
            self.restless.insert(bytes);
        }
    }

    pub fn is_restless(&self, bytes: Range<u32>) -> bool {
        self.restless.overlapping(bytes).next().is_some()
    }

    /// Notes that an instruction had to be fetched anew.
    pub fn note_fetch(&mut self) {
        self.fetches += 1;
        if self.fetches == MOST_FETCHES {
            (self.restless, self.fetches) = Default::default();
        }
    }

    pub fn clear(&mut self) {
        self.patched_at.clear();
        self.restless.clear();
    }
}
