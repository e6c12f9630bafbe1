//! Decides when a block is worth compiling, and what to compile with it.

use rustc_hash::{FxHashMap, FxHashSet};

use super::compiler::{self, Compilation};
use super::native::{Backend, Code, Entry};
use super::translator::{self, Profile, Translation};
use super::{CodeCache, Footprint};
use crate::system::System;
use crate::units::PAGE_BYTES;

/// A compiler's thresholds, in entries of a block.
struct Heat {
    /// A block is compiled once it is this hot, and what is `warm` is compiled with it.
    hot: u32,
    warm: u32,
    /// Code that is compiled already, as part of another region, must be this much hotter to get an entry of its own.
    compiled_before: u32,
    /// Each change to a page's code doubles its threshold, this many times at most.
    most_doublings: u32,
}

impl Backend {
    /// Translating an instruction costs as much as interpreting it a few hundred times, and Cranelift many thousands.
    fn heat(self) -> Heat {
        match self {
            Self::Translator => Heat { hot: 128, warm: 8, compiled_before: 2, most_doublings: 3 },
            Self::Cranelift => Heat { hot: 2048, warm: 96, compiled_before: 16, most_doublings: 6 },
        }
    }
}

/// After this many changes to a page's code, even an eager engine waits.
const MOST_EAGER_CHANGES: u32 = 6;

/// What makes some code less worth compiling than its heat says.
#[derive(Default)]
pub(super) struct History {
    compiled: FxHashSet<u32>,
    entries: FxHashSet<u32>,
    changes: FxHashMap<u32, u32>,
}

impl History {
    pub fn note_change(&mut self, frame: u32) {
        let changes = self.changes.entry(frame).or_default();
        *changes = changes.saturating_add(1);
    }

    fn note_code(&mut self, code: &Code) {
        match code {
            Code::Translated(translation) => {
                self.compiled.extend(translation.instructions());
                self.entries.extend(translation.entries().map(|(eip, _)| eip));
            }
            Code::Compiled(compilation) => self.compiled.extend(compilation.instructions()),
        }
    }

    fn threshold(&self, eip: u32, frames: impl Iterator<Item = u32>, backend: Backend, eager: bool) -> u32 {
        let changes = frames.filter_map(|frame| self.changes.get(&frame)).max().unwrap_or(&0);
        if eager && *changes < MOST_EAGER_CHANGES {
            return 0;
        }
        let heat = backend.heat();
        let repeated = if self.compiled.contains(&eip) { heat.compiled_before } else { 1 };
        heat.hot * repeated.max(1 << heat.most_doublings.min(*changes))
    }
}

impl Profile for CodeCache {
    fn has_run(&self, system: &mut System, eip: u32) -> bool {
        self.history.compiled.contains(&eip) || self.key(system, eip).is_some_and(|key| self.has_block(key))
    }

    fn is_entry(&self, eip: u32) -> bool {
        self.history.entries.contains(&eip)
    }

    fn is_restless(&self, system: &mut System, eip: u32) -> bool {
        self.key(system, eip)
            .is_some_and(|key| self.history.changes.contains_key(&(key.physical.0 / PAGE_BYTES)))
    }
}

impl CodeCache {
    /// Gives the block at EIP host code, if there is some to share or it is hot enough. Says whether it did.
    #[inline(never)]
    pub(super) fn try_compiling(
        &mut self,
        system: &mut System,
        index: usize,
        backend: Backend,
        eager: bool,
    ) -> bool {
        let (eip, block) = (system.cpu.eip, &self.blocks[index]);
        if backend == Backend::Translator && !eager && block.soon_goes_far() {
            return false;
        }
        let hot = block.heat >= self.history.threshold(eip, block.footprint.frames(), backend, eager);
        let compiled = Entry::find(system, self.mode, backend).or_else(|| {
            let warm = if eager { 0 } else { backend.heat().warm };
            let (code, footprint) = match backend {
                _ if !hot => None,
                Backend::Translator => self.translate(system, warm),
                Backend::Cranelift => self.compile(system, warm),
            }?;
            Some((Entry::publish(code, &footprint, system, self.mode)?, footprint))
        });
        let Some((entry, footprint)) = compiled else { return false };
        if self.keep(&entry.native) {
            self.history.note_code(&entry.native.code);
        }
        self.attach(system, index, entry, footprint);
        true
    }

    /// Each region takes whole pages of the host's, so the warm blocks nearby go into it too, such as a switch's cases.
    fn translate(&self, system: &mut System, warm: u32) -> Option<(Code, Footprint)> {
        let key = self.key(system, system.cpu.eip)?;
        let is_wanted = |&(eip, heat): &(u32, u32)| heat >= warm && !self.history.compiled.contains(&eip);
        let mut roots: Vec<u32> = self.neighbours(key).filter(is_wanted).map(|(eip, _)| eip).collect();
        roots.sort_unstable();
        roots.insert(0, key.eip);
        let region = translator::Region::grow(system, &roots, self)?;
        let footprint = region.footprint();
        Some((Code::Translated(Translation::new(region, self.mode)), footprint))
    }

    fn compile(&mut self, system: &mut System, warm: u32) -> Option<(Code, Footprint)> {
        let eip = system.cpu.eip;
        let block_at = |eip| self.find(system, eip).map(|index| self.blocks[index].clone());
        let region = compiler::Region::grow(eip, warm, block_at)?;
        let footprint = region.footprint();
        Some((Code::Compiled(Compilation::new(region, self.mode)?.into()), footprint))
    }
}
