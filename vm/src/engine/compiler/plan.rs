//! The control-flow graph of a region, and what each instruction's surroundings allow the emitter to leave out.

use iced_x86::Mnemonic as M;

use super::{Region, emit};
use crate::cpu::mode::Mode;
use crate::cpu::op::{FlagUse, Flow, Op, Place};

/// A return is compared with at most this many of its callers; the rest go through the table of links.
const MOST_RETURN_SITES: usize = 4;
/// A loop of up to this many instructions keeps the registers that it changes out of memory until it ends.
const SHORT_LOOP: usize = 64;
/// The most instructions that are written out again for each path, so that the paths meet later.
const MOST_REPEATED: usize = 6;

pub(super) struct Node {
    pub op: Op,
    /// Whether it runs through the interpreter's handler.
    pub interpreted: bool,
    /// For a return, or an indirect jump or call: where it is likely to go.
    pub likely_targets: Vec<u32>,
    /// Whether paths meet here. Any other node is emitted for each path to it, with all that is known on that path.
    pub join: bool,
    /// The most steps that can run from here before the deadline is looked at again.
    pub reach: u32,
    /// Whether the flags from before may still be read, or seen by an exit.
    pub flags_live: bool,
    /// At a join: the registers, one a bit, whose copies in memory may be out of date.
    pub unsaved: u8,
}

/// Instructions by rising address. The deadline is checked on every edge that does not go forward, which breaks every cycle.
pub(super) struct Plan {
    pub nodes: Vec<Node>,
    pub entry: usize,
    pub mode: Mode,
}

impl Plan {
    pub fn new(region: Region, mode: Mode) -> Self {
        let node = |op: Op| Node {
            op,
            interpreted: !emit::compiles(&op, mode) || region.unusual.contains(&op.eip),
            likely_targets: region.likely_targets(op.eip),
            join: false,
            reach: 0,
            flags_live: true,
            unsaved: 0,
        };
        let entry = region.ops.range(..region.entry).count();
        let mut plan = Self { nodes: region.ops.values().copied().map(node).collect(), entry, mode };
        plan.predict_returns();
        plan.find_joins();
        plan.look_ahead();
        plan.move_joins_past_flags();
        plan
    }

    pub fn index_of(&self, eip: u32) -> Option<usize> {
        self.nodes.binary_search_by_key(&eip, |node| node.op.eip).ok()
    }

    /// The known offsets that can follow an instruction.
    fn targets(&self, index: usize) -> Vec<u32> {
        let Node { op, interpreted, likely_targets, .. } = &self.nodes[index];
        match op.flow {
            Flow::Next => vec![op.next],
            Flow::Branch if *interpreted => vec![op.next],
            Flow::Branch => vec![op.next, op.immediate],
            _ if *interpreted => vec![],
            Flow::Jump | Flow::Call if op.dst.place == Place::Immediate => vec![op.immediate],
            _ => likely_targets.clone(),
        }
    }

    fn successors(&self, index: usize) -> impl Iterator<Item = usize> {
        self.targets(index).into_iter().filter_map(|eip| self.index_of(eip))
    }

    /// Adds to `found` all that `next` leads to from there.
    fn flood<I: IntoIterator<Item = usize>>(
        &self,
        mut found: Vec<usize>,
        next: impl Fn(usize) -> I,
    ) -> Vec<usize> {
        let mut seen = vec![false; self.nodes.len()];
        found.iter().for_each(|&start| seen[start] = true);
        let mut done = 0;
        while let Some(&index) = found.get(done) {
            found.extend(next(index).into_iter().filter(|&to| !std::mem::replace(&mut seen[to], true)));
            done += 1;
        }
        found
    }

    /// Tells each return of the calls to its function.
    fn predict_returns(&mut self) {
        for index in 0..self.nodes.len() {
            let call = self.nodes[index].op;
            if call.flow != Flow::Call || self.index_of(call.next).is_none() {
                continue;
            }
            let within_function = |at: usize| match self.nodes[at].op {
                Op { flow: Flow::Call, next, .. } => self.index_of(next).into_iter().collect(),
                Op { flow: Flow::Return, .. } => Vec::new(),
                _ => self.successors(at).collect(),
            };
            for at in self.flood(self.successors(index).collect(), within_function) {
                let node = &mut self.nodes[at];
                if node.op.flow == Flow::Return && node.likely_targets.len() < MOST_RETURN_SITES {
                    node.likely_targets.push(call.next);
                }
            }
        }
    }

    /// Marks the instructions that more than one edge leads to.
    fn find_joins(&mut self) {
        let mut entered = vec![false; self.nodes.len()];
        entered[self.entry] = true;
        for from in self.flood(vec![self.entry], |index| self.successors(index)) {
            for to in self.successors(from).collect::<Vec<_>>() {
                self.nodes[to].join |= std::mem::replace(&mut entered[to], true);
                let jumps = matches!(self.nodes[from].op.flow, Flow::Branch | Flow::Jump);
                if jumps && to <= from && from - to < SHORT_LOOP {
                    keep_changes_unsaved(&mut self.nodes[to..=from]);
                }
            }
        }
    }

    /// Flags that are live at a join must go through memory. Most are live only in case a load exits,
    /// and are replaced a few instructions later, so the paths meet there instead.
    fn move_joins_past_flags(&mut self) {
        for index in 0..self.nodes.len() {
            let (mut passed, mut ends) = (Vec::new(), Vec::new());
            if self.nodes[index].join && self.reaches_dead_flags(index, &mut passed, &mut ends) {
                self.nodes[index].join = false;
                ends.into_iter().for_each(|end| self.nodes[end].join = true);
            }
        }
    }

    /// Whether every path from `index` soon leaves the region or comes to one of the `ends`, where no flag is live.
    fn reaches_dead_flags(&self, index: usize, passed: &mut Vec<usize>, ends: &mut Vec<usize>) -> bool {
        let node = &self.nodes[index];
        if !node.flags_live {
            ends.push(index);
            return true;
        }
        if node.interpreted || passed.len() == MOST_REPEATED || passed.contains(&index) {
            return false;
        }
        passed.push(index);
        self.successors(index).all(|next| self.reaches_dead_flags(next, passed, ends))
    }

    fn look_ahead(&mut self) {
        for index in (0..self.nodes.len()).rev() {
            let node = &self.nodes[index];
            let forward = self.successors(index).filter(|&to| to > index && !node.interpreted);
            let reach = 1 + forward.map(|to| self.nodes[to].reach).max().unwrap_or(0);
            let live_after = self.index_of(node.op.next).is_none_or(|next| self.nodes[next].flags_live);
            let flags_live = match node.op.flag_use() {
                _ if node.interpreted => true,
                FlagUse::Replaces => false,
                FlagUse::Ignores => live_after,
                FlagUse::Needs => true,
            };
            (self.nodes[index].reach, self.nodes[index].flags_live) = (reach, flags_live);
        }
    }
}

/// Lets the registers that a loop changes stay out of memory throughout it.
fn keep_changes_unsaved(body: &mut [Node]) {
    let changed =
        body.iter().filter_map(|node| changed_register(&node.op)).fold(0, |all, one| all | 1 << one);
    body.iter_mut().for_each(|node| node.unsaved |= changed);
}

/// The register that an instruction names as its destination. This only guides optimisations.
pub(super) fn changed_register(op: &Op) -> Option<u8> {
    let only_reads = matches!(op.mnemonic, M::Cmp | M::Test | M::Push | M::Nop | M::Mul | M::Div | M::Idiv);
    (op.dst.place == Place::Register && op.flow == Flow::Next && !only_reads).then_some(op.dst.register)
}
