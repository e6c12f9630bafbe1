//! Chooses what to compile together: the instructions that often run after a hot one, loops and callees included.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, VecDeque};

use iced_x86::Mnemonic;

use crate::cpu::op::{Flow, Op};
use crate::engine::{Block, Chained, Footprint, Span};
use crate::units::PAGE_BYTES;

/// Compile time grows faster than size.
const MOST_INSTRUCTIONS: usize = 300;
/// Each page must be translated again whenever the address space changes.
const MOST_PAGES: usize = 8;

/// Instructions with one entry point.
#[derive(Default)]
pub(crate) struct Region {
    pub entry: u32,
    pub(super) ops: BTreeMap<u32, Op>,
    /// The moves that nearly always met memory that is not plain, such as a device's register.
    pub(super) unusual: BTreeSet<u32>,
    /// For each indirect jump and call: where it went, and how often.
    targets: BTreeMap<u32, BTreeMap<u32, u64>>,
    spans: Vec<Span>,
}

impl Region {
    /// Follows the paths that the interpreter took at least `often` times. `block_at` gives its blocks, and
    /// may refuse one. Returns `None` if there is nothing to compile.
    pub fn grow(entry: u32, often: u32, mut block_at: impl FnMut(u32) -> Option<Block>) -> Option<Self> {
        let mut region = Self { entry, ..Self::default() };
        let (mut waiting, mut seen, mut pages) = (VecDeque::from([entry]), BTreeSet::new(), BTreeSet::new());
        while let Some(eip) = waiting.pop_front() {
            let Some(block) = seen.insert(eip).then(|| block_at(eip)).flatten() else { continue };
            let mut with_block = pages.clone();
            with_block.extend(block.footprint.spans.iter().map(|span| span.linear.0 / PAGE_BYTES));
            if with_block.len() <= MOST_PAGES {
                pages = with_block;
                region.add(&block, often, &mut waiting);
            }
        }
        (!region.ops.is_empty()).then_some(region)
    }

    /// Takes in as much of a block as ran often, and queues the places that it leads to.
    fn add(&mut self, block: &Block, often: u32, waiting: &mut VecDeque<u32>) {
        let mut length = 0;
        let mut profile = block.profile().peekable();
        while let Some((&Chained { ref op, exits, full_runs, .. }, ran)) = profile.next() {
            if ran < often || op.flow == Flow::Away || self.ops.len() >= MOST_INSTRUCTIONS {
                break;
            }
            self.ops.insert(op.eip, *op);
            length += op.next.wrapping_sub(op.eip);
            let seldom_plain = full_runs > often.max(ran - ran / 8);
            if seldom_plain && matches!(op.mnemonic, Mnemonic::Mov | Mnemonic::Movzx) {
                self.unusual.insert(op.eip);
            }

            if op.is_indirect() {
                self.add_indirect_targets(op.eip, block, often, waiting);
            } else if matches!(op.flow, Flow::Jump | Flow::Call) || op.flow == Flow::Branch && exits >= often
            {
                waiting.push_back(op.immediate);
            }
            let falls_out_of_block = profile.peek().is_none() && matches!(op.flow, Flow::Next | Flow::Branch);
            if op.flow == Flow::Call || falls_out_of_block {
                waiting.push_back(op.next);
            }
        }
        self.spans.extend(block.footprint.prefix(length));
    }

    fn add_indirect_targets(&mut self, eip: u32, block: &Block, often: u32, waiting: &mut VecDeque<u32>) {
        let known = self.targets.entry(eip).or_default();
        for &(target, count) in block.targets.iter().filter(|(_, count)| *count >= often / 4) {
            *known.entry(target).or_default() += u64::from(count);
            waiting.push_back(target);
        }
    }

    /// The places in the region that an indirect jump or call went to, the likeliest first.
    pub(super) fn likely_targets(&self, eip: u32) -> Vec<u32> {
        let Some(counts) = self.targets.get(&eip) else { return Vec::new() };
        let mut targets: Vec<u32> =
            counts.keys().copied().filter(|target| self.ops.contains_key(target)).collect();
        targets.sort_by_key(|target| Reverse(counts[target]));
        targets
    }

    pub fn footprint(&self) -> Footprint {
        Footprint::sorted(self.spans.clone())
    }
}
