//! Finds the block for EIP.
//!
//! Blocks are kept by physical address, and last until their bytes change. In front of them stands a
//! direct-mapped table of links by EIP, which last only as long as the translations behind them.

use std::num::NonZeroU32;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::heat::History;
use super::native::{Backend, Code, Native};
use super::{Block, Entry, Footprint, translator};
use crate::cpu::mode::Mode;
use crate::system::System;
use crate::units::{PAGE_BYTES, Physical};

pub(crate) const LINKS: usize = 4096;
/// Past this many blocks, of at most 3 KiB each, or this much compiled code, the cache starts afresh.
const MOST_BLOCKS: usize = 40_000;
const MOST_CONTEXTS: usize = 32;
const MOST_NATIVE_BYTES: usize = 64 << 20;
/// The steps that are interpreted first. Getting ready for host code takes as long, and many a machine runs no more.
const WARM_UP: u64 = 50_000;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Key {
    pub physical: Physical,
    pub eip: u32,
    mode: Mode,
}

/// Compiled code reads these too, to go from one region to the next.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(crate) struct Link {
    /// The context in the high half, EIP in the low.
    tag: u64,
    block: usize,
    /// The tag again if the block has compiled code, else 0.
    pub native_tag: u64,
    pub native: usize,
}

pub(crate) type Links = [Link; LINKS];

pub(crate) struct CodeCache {
    pub(super) blocks: Vec<Block>,
    unused_blocks: Vec<usize>,
    by_key: FxHashMap<Key, usize>,
    by_frame: FxHashMap<u32, FxHashSet<Key>>,
    /// The addresses of the host code that blocks have had since the cache was new, and its size.
    natives: FxHashSet<usize>,
    native_bytes: usize,
    /// What is left of [`WARM_UP`].
    pub(super) warm_up: u64,
    pub(super) backend: Option<Backend>,
    pub(super) history: History,
    /// The number of its counting mode, and the translations for that.
    pub(super) counter: Option<NonZeroU32>,
    pub(super) counted: Vec<Arc<Native>>,

    pub(super) links: Box<Links>,
    pub(super) runner: translator::Runner,
    /// A number for each mode that was met since links were last dropped. No number is given twice,
    /// so forgetting them drops all links at once.
    contexts: Vec<(Mode, u32)>,
    last_context: u32,
    /// The running mode, and its context as that stands in a tag.
    pub(super) mode: Mode,
    pub(super) context: u64,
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
            natives: FxHashSet::default(),
            native_bytes: 0,
            warm_up: WARM_UP,
            backend: None,
            history: History::default(),
            counter: None,
            counted: Vec::new(),
            links: Box::new([Link::default(); LINKS]),
            runner: translator::Runner::default(),
            contexts: Vec::new(),
            last_context: 0,
            mode: Mode::default(),
            context: 0,
            generation: 0,
        }
    }

    fn is_full(&self) -> bool {
        self.by_key.len() >= MOST_BLOCKS
            || self.native_bytes >= MOST_NATIVE_BYTES
            || self.last_context == u32::MAX
    }

    /// Catches up with what happened to code, translations and the mode since the last slice.
    pub(super) fn begin_slice(&mut self, system: &mut System) {
        if self.is_full() {
            *self = Self::new();
            system.decoded_code.clear();
        }
        if self.generation != system.tlb.generation || !system.stale_frames.is_empty() {
            self.generation = system.tlb.generation;
            self.contexts.clear();
            self.runner.unlink();
        }
        while let Some(frame) = system.stale_frames.pop() {
            self.history.note_change(frame);
            for key in self.by_frame.remove(&frame).unwrap_or_default() {
                self.drop_block(key);
            }
        }
        let mode = Mode::of(system);
        if mode != self.mode || self.contexts.is_empty() {
            let known = self.contexts.iter().find(|(other, _)| *other == mode).map(|&(_, context)| context);
            let context = known.unwrap_or_else(|| {
                self.last_context += 1;
                self.contexts.truncate(MOST_CONTEXTS);
                self.contexts.insert(0, (mode, self.last_context));
                self.last_context
            });
            (self.mode, self.context) = (mode, u64::from(context) << 32);
        }
    }

    /// No link that can still be followed may point at the block.
    fn drop_block(&mut self, key: Key) {
        if let Some(index) = self.by_key.remove(&key) {
            if self.blocks[index].native.is_some() {
                self.runner.unlink();
            }
            self.blocks[index] = Block::default();
            self.unused_blocks.push(index);
        }
    }

    #[inline(always)]
    pub(super) fn find(&mut self, system: &mut System, eip: u32) -> Option<usize> {
        let link = &self.links[eip as usize % LINKS];
        if link.tag == self.context | u64::from(eip) {
            Some(link.block)
        } else {
            self.find_by_key(system, eip)
        }
    }

    pub(super) fn key(&self, system: &mut System, eip: u32) -> Option<Key> {
        Some(Key { physical: system.plain_code_address(system.cpu.code_address(eip))?, eip, mode: self.mode })
    }

    pub(super) fn has_block(&self, key: Key) -> bool {
        self.by_key.contains_key(&key)
    }

    /// The offset and heat of each block that starts in the same page, for the same mode.
    pub(super) fn neighbours(&self, key: Key) -> impl Iterator<Item = (u32, u32)> {
        let mapping =
            |key: &Key| (key.mode, key.physical.0 / PAGE_BYTES, key.physical.0.wrapping_sub(key.eip));
        let in_frame = self.by_frame.get(&(key.physical.0 / PAGE_BYTES)).into_iter().flatten();
        in_frame
            .filter(move |other| mapping(other) == mapping(&key))
            .filter_map(|other| Some((other.eip, self.blocks[*self.by_key.get(other)?].heat)))
    }

    #[inline(never)]
    fn find_by_key(&mut self, system: &mut System, eip: u32) -> Option<usize> {
        let key = self.key(system, eip)?;
        let known =
            self.by_key.get(&key).copied().filter(|&index| self.blocks[index].footprint.still_mapped(system));
        let index = known.or_else(|| self.decode(system, key))?;
        self.link(eip, index);
        Some(index)
    }

    fn link(&mut self, eip: u32, block: usize) {
        let (tag, native) = (self.context | u64::from(eip), self.blocks[block].native.as_ref());
        let (native_tag, native) = match native.map(|entry| &entry.native.code) {
            Some(Code::Compiled(compilation)) => (tag, compilation.address()),
            _ => (0, 0),
        };
        self.links[eip as usize % LINKS] = Link { tag, block, native_tag, native };
    }

    fn decode(&mut self, system: &mut System, key: Key) -> Option<usize> {
        self.drop_block(key);
        let block = Block::decode(system, key.eip, key.mode)?;
        let index = self.unused_blocks.pop().unwrap_or_else(|| {
            self.blocks.push(Block::default());
            self.blocks.len() - 1
        });
        self.blocks[index] = block;
        self.by_key.insert(key, index);
        self.watch_footprint(system, key, index);
        Some(index)
    }

    /// Counts host code against the cache's limit. Says whether it is new.
    pub(super) fn keep(&mut self, native: &Arc<Native>) -> bool {
        let is_new = self.natives.insert(Arc::as_ptr(native).addr());
        self.native_bytes += if is_new { native.size() } else { 0 };
        self.counted.extend((is_new && self.mode.counter.is_some()).then(|| Arc::clone(native)));
        is_new
    }

    /// Makes the block at EIP an entry of a compiled region.
    pub(super) fn attach(&mut self, system: &mut System, index: usize, native: Entry, footprint: Footprint) {
        let (eip, block) = (system.cpu.eip, &mut self.blocks[index]);
        let key = Key { physical: Physical(block.footprint.spans[0].physical.start), eip, mode: self.mode };
        block.native = Some(native);
        block.footprint.spans.extend(footprint.spans);
        self.watch_footprint(system, key, index);
        self.link(eip, index);
    }

    /// Arranges that a change to a block's bytes drops it.
    fn watch_footprint(&mut self, system: &mut System, key: Key, index: usize) {
        let footprint = &self.blocks[index].footprint;
        system.mark_as_code(footprint.spans.iter().map(|span| span.physical.clone()));
        for frame in footprint.frames() {
            self.by_frame.entry(frame).or_default().insert(key);
        }
        if self.is_full() {
            system.end_slice();
        }
    }
}
