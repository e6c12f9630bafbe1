//! Finds the block for EIP.
//!
//! Blocks are kept by physical address, and last until their bytes change. In front of them stands a
//! direct-mapped table by EIP, whose entries last only as long as the translations behind them.

use rustc_hash::FxHashMap;

use super::block::Block;
use crate::cpu::Cpu;
use crate::cpu::segment::Seg;
use crate::system::System;
use crate::units::Physical;

const LINKS: usize = 4096;
/// Past this many blocks the cache starts afresh, which bounds it at about 100 MiB.
const MOST_BLOCKS: usize = 40_000;

/// The processor state that decoded code depends on. An instruction that changes it ends the slice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Mode {
    pub base: u32,
    pub limit: u32,
    pub big: bool,
    pub user: bool,
    pub flat: bool,
}

impl Mode {
    fn of(cpu: &Cpu) -> Self {
        let code = cpu.segment(Seg::Cs);
        Self { base: code.base, limit: code.limit, big: code.big, user: cpu.user(), flat: cpu.is_flat() }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key {
    physical: Physical,
    eip: u32,
    mode: Mode,
}

#[derive(Clone, Copy, Default)]
struct Link {
    /// The context in the high half, EIP in the low.
    tag: u64,
    block: usize,
}

pub(crate) struct CodeCache {
    blocks: Vec<Block>,
    unused_blocks: Vec<usize>,
    by_key: FxHashMap<Key, usize>,
    by_frame: FxHashMap<u32, Vec<Key>>,

    links: Box<[Link; LINKS]>,
    /// A number for each mode that was met since links were last dropped. No number is given twice,
    /// so forgetting them drops all links at once.
    contexts: FxHashMap<Mode, u32>,
    last_context: u32,
    /// The running context, as it stands in a tag.
    context: u64,
    /// The TLB generation that the links belong to.
    generation: u64,
}

impl CodeCache {
    pub fn new() -> Self {
        Self {
            blocks: Vec::new(),
            unused_blocks: Vec::new(),
            by_key: FxHashMap::default(),
            by_frame: FxHashMap::default(),
            links: Box::new([Link::default(); LINKS]),
            contexts: FxHashMap::default(),
            last_context: 0,
            context: 0,
            generation: 0,
        }
    }

    /// Catches up with what happened to code, translations and the mode since the last slice.
    pub(super) fn begin_slice(&mut self, system: &mut System) {
        if self.by_key.len() >= MOST_BLOCKS || self.last_context == u32::MAX {
            *self = Self::new();
            system.decoded_code.clear();
        }
        if self.generation != system.tlb.generation || !system.stale_frames.is_empty() {
            self.generation = system.tlb.generation;
            self.contexts.clear();
        }
        for frame in system.stale_frames.drain(..) {
            for key in self.by_frame.remove(&frame).unwrap_or_default() {
                self.unused_blocks.extend(self.by_key.remove(&key));
            }
        }
        let context = self.contexts.entry(Mode::of(&system.cpu)).or_insert_with(|| {
            self.last_context += 1;
            self.last_context
        });
        self.context = u64::from(*context) << 32;
    }

    #[inline(always)]
    pub(super) fn find(&mut self, system: &mut System) -> Option<&Block> {
        let eip = system.cpu.eip;
        let (slot, tag) = (eip as usize % LINKS, self.context | u64::from(eip));
        if self.links[slot].tag != tag {
            self.links[slot] = Link { tag, block: self.find_by_key(system)? };
        }
        self.blocks.get(self.links[slot].block)
    }

    #[inline(never)]
    fn find_by_key(&mut self, system: &mut System) -> Option<usize> {
        let eip = system.cpu.eip;
        let physical = system.plain_code_address(system.cpu.code_address(eip))?;
        let key = Key { physical, eip, mode: Mode::of(&system.cpu) };
        let known = self.by_key.get(&key).copied();
        if known.is_some_and(|index| self.blocks[index].footprint.still_mapped(system)) {
            return known;
        }
        let block = Block::decode(system)?;
        let index = known.or_else(|| self.unused_blocks.pop()).unwrap_or_else(|| {
            self.blocks.push(Block::default());
            self.blocks.len() - 1
        });
        self.blocks[index] = block;
        self.by_key.insert(key, index);
        self.watch_footprint(system, key, index);
        if self.by_key.len() >= MOST_BLOCKS {
            system.end_slice();
        }
        Some(index)
    }

    /// Arranges that a change to a block's bytes drops it.
    fn watch_footprint(&mut self, system: &mut System, key: Key, index: usize) {
        let footprint = &self.blocks[index].footprint;
        for span in &footprint.spans {
            system.mark_as_code(span.physical.clone());
        }
        for frame in footprint.frames() {
            let keys = self.by_frame.entry(frame).or_default();
            if !keys.contains(&key) {
                keys.push(key);
            }
        }
    }
}
