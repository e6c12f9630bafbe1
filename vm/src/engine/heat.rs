//! Decides when a block is worth compiling.
//!
//! Compiling an instruction costs as much as interpreting it many thousands of times.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{CodeCache, Engine};
use crate::engine::compiler::{Native, Region};
use crate::system::System;

/// A block is compiled once it has been entered this often.
const HOT: u32 = 2048;
/// The paths that have run this often are compiled with it.
const WARM: u32 = 96;
/// Code that is compiled already, as part of another region, must be this much hotter to get an entry of its own.
const COMPILED_BEFORE: u32 = 16;
/// Each change to a page's code doubles its threshold, this many times at most.
const MOST_DOUBLINGS: u32 = 6;

/// What makes some code less worth compiling than its heat says.
#[derive(Default)]
pub(super) struct History {
    compiled: FxHashSet<u32>,
    changes: FxHashMap<u32, u32>,
}

impl History {
    pub fn note_change(&mut self, frame: u32) {
        let changes = self.changes.entry(frame).or_default();
        *changes = MOST_DOUBLINGS.min(*changes + 1);
    }

    fn threshold(&self, eip: u32, frames: impl Iterator<Item = u32>, eager: bool) -> u32 {
        let changes = frames.filter_map(|frame| self.changes.get(&frame)).max().unwrap_or(&0);
        // Even an eager engine gives up on code that keeps rewriting itself.
        if eager && *changes < MOST_DOUBLINGS {
            return 0;
        }
        HOT * (1 << changes).max(if self.compiled.contains(&eip) { COMPILED_BEFORE } else { 1 })
    }
}

impl CodeCache {
    /// Gives the block at EIP compiled code, if there is some to share or it is hot enough. Says whether it did.
    #[inline(never)]
    pub(super) fn try_compiling(&mut self, system: &mut System, index: usize, engine: Engine) -> bool {
        let (eip, mode, block) = (system.cpu.eip, self.mode, &self.blocks[index]);
        let eager = engine == Engine::EagerJit;
        let hot = block.heat >= self.history.threshold(eip, block.footprint.frames(), eager);
        let compiled = Native::find(system, mode).or_else(|| {
            let block_at = |eip| self.find(system, eip).map(|index| self.blocks[index].clone());
            let region = hot.then(|| Region::grow(eip, if eager { 0 } else { WARM }, block_at))??;
            Native::compile(region, system, mode)
        });
        let Some((native, footprint)) = compiled else { return false };
        self.history.compiled.extend(native.instructions());
        self.attach(system, index, native, footprint);
        true
    }
}
