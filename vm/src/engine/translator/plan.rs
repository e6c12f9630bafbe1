//! A region's instructions in the order in which they are emitted, with what their surroundings mean for each.

use iced_x86::CpuidFeature::{FPU, FPU287, FPU387, MMX, SSE, SSE2};
use iced_x86::{Instruction, InstructionInfoFactory, Mnemonic as M, OpAccess, RflagsBits};

use super::Region;
use super::frame::{LONGEST_DELAY, LONGEST_UNCHECKED};
use super::kind::{Access, Kind};
use super::quirk::ALL_FLAGS;
use crate::cpu::mode::Mode;
use crate::cpu::op::{Flow, Op};

pub(super) struct Node {
    pub instruction: Instruction,
    pub op: Op,
    pub kind: Kind,
    pub accesses: [Option<Access>; 2],
    /// The general registers that it may change, one a bit.
    pub changes: u8,
    /// Whether control can come other than from the instruction before. Each label is an entry too.
    pub is_label: bool,
    pub checks_fuel: bool,
    /// Steps are paid for a run of instructions at once. This is its length at the one that pays, and else 0.
    pub pays: u32,
    /// Whether the flags are free to pay and look at the fuel here, which the run's first instruction then leaves to it.
    pub pays_with_flags: bool,
    /// The steps that have been paid for and not taken, before its own. It is negative until the run has paid.
    pub prepaid: i32,
    /// The flags that something could see before it, after it, and where it jumps to.
    pub live_before: u32,
    pub live_after: u32,
    pub live_at_target: u32,
}

impl Node {
    fn new(instruction: Instruction, mut op: Op, mode: Mode, factory: &mut InstructionInfoFactory) -> Self {
        let writes = |access| !matches!(access, OpAccess::Read | OpAccess::CondRead | OpAccess::NoMemAccess);
        let info = factory.info(&instruction);
        let changed =
            info.used_registers().iter().filter(|used| used.register().is_gpr() && writes(used.access()));
        let kind = Kind::of(&instruction, &op, mode);
        if kind == Kind::Push {
            op.flow = Flow::Next;
        }
        Self {
            instruction,
            op,
            kind,
            accesses: kind.accesses(&op, info.used_memory().iter().any(|used| writes(used.access())), mode),
            changes: changed.fold(0, |all, used| all | 1 << used.register().full_register32().number()),
            is_label: false,
            checks_fuel: false,
            pays: 0,
            pays_with_flags: false,
            prepaid: 0,
            live_before: ALL_FLAGS,
            live_after: ALL_FLAGS,
            live_at_target: ALL_FLAGS,
        }
    }

    /// Where a translated direct jump, branch or call goes.
    pub fn target(&self) -> Option<u32> {
        let jumps = matches!(self.kind, Kind::Branch | Kind::BranchOnCount | Kind::Jump | Kind::Call);
        (jumps && !self.op.is_indirect()).then_some(self.op.immediate)
    }

    /// Whether the code for the next instruction is to follow its own.
    pub fn goes_on(&self) -> bool {
        !matches!(self.op.flow, Flow::Jump | Flow::Return | Flow::Away)
    }

    pub fn is_x87(&self) -> bool {
        matches!(self.instruction.cpuid_features(), [FPU | FPU287 | FPU387, ..])
    }

    pub fn is_float(&self) -> bool {
        self.is_x87() || matches!(self.instruction.cpuid_features(), [MMX | SSE | SSE2])
    }

    pub fn flags_read(&self) -> u32 {
        self.instruction.rflags_read() & ALL_FLAGS
    }

    /// The flags that it may change, by the interpreter's rules.
    pub fn flags_changed(&self) -> u32 {
        match self.op.mnemonic {
            M::Div | M::Idiv => 0,
            M::Bt | M::Bts | M::Btr | M::Btc => RflagsBits::CF,
            _ => self.instruction.rflags_modified() & ALL_FLAGS,
        }
    }

    /// Those that it is sure to change.
    pub fn flags_replaced(&self) -> u32 {
        if self.kind == Kind::ShiftByCl { 0 } else { self.flags_changed() }
    }

    /// Whether it may hand the machine to Rust first, where every flag can be seen.
    fn may_call_out(&self) -> bool {
        self.accesses.iter().any(Option::is_some)
            || self.kind.unit().is_some()
            || matches!(self.kind, Kind::Interpreted | Kind::Divide | Kind::DisableInterrupts)
    }
}

pub(super) struct Plan {
    /// By rising address.
    pub nodes: Vec<Node>,
    pub mode: Mode,
}

impl Plan {
    pub fn new(region: Region, mode: Mode) -> Self {
        let mut factory = InstructionInfoFactory::new();
        let node = |(instruction, op)| Node::new(instruction, op, mode, &mut factory);
        let mut plan = Self { nodes: region.instructions.into_values().map(node).collect(), mode };
        plan.find_labels(&region.roots);
        plan.space_fuel_checks();
        plan.look_ahead();
        plan.delay_fuel_checks();
        plan
    }

    pub fn index_of(&self, eip: u32) -> Option<usize> {
        self.nodes.binary_search_by_key(&eip, |node| node.op.eip).ok()
    }

    /// Whether the instruction after the one at `index` is the next node. Instructions can overlap, so it may be later.
    pub fn falls_through(&self, index: usize) -> bool {
        let node = &self.nodes[index];
        node.goes_on() && self.nodes.get(index + 1).is_some_and(|next| next.op.eip == node.op.next)
    }

    /// The nodes that one jumps to.
    fn jumps(&self, index: usize) -> [Option<usize>; 2] {
        let node = &self.nodes[index];
        let next = (node.goes_on() && (node.op.flow == Flow::Call || !self.falls_through(index)))
            .then_some(node.op.next);
        [node.target(), next].map(|eip| self.index_of(eip?))
    }

    /// Every cycle has a jump that does not go forward, a return or a link, and each of those leads to a look at the fuel.
    fn find_labels(&mut self, roots: &[u32]) {
        for index in 0..self.nodes.len() {
            let is_reached = index > 0 && self.falls_through(index - 1);
            self.nodes[index].is_label |= !is_reached || roots.contains(&self.nodes[index].op.eip);
            let [target, next] = self.jumps(index);
            let returns = next.filter(|_| self.nodes[index].kind == Kind::Call);
            for to in [target, next].into_iter().flatten() {
                self.nodes[to].is_label = true;
                self.nodes[to].checks_fuel |= to <= index || Some(to) == returns;
            }
        }
    }

    fn space_fuel_checks(&mut self) {
        let mut unchecked = vec![0; self.nodes.len()];
        for index in 0..self.nodes.len() {
            let node = &mut self.nodes[index];
            node.checks_fuel |= unchecked[index] >= LONGEST_UNCHECKED;
            let after = if node.checks_fuel { 1 } else { unchecked[index] + 1 };
            for to in
                self.jumps(index).into_iter().flatten().chain(self.falls_through(index).then_some(index + 1))
            {
                unchecked[to] = after.max(unchecked[to]);
            }
        }
    }

    /// Before an instruction that replaces every flag, one addition both pays and looks at the fuel.
    /// If that has run out, the interpreter still has a step for the instruction, so nothing sees the flags in between.
    fn delay_fuel_checks(&mut self) {
        let frees_flags = |node: &Node| {
            node.flags_replaced() == ALL_FLAGS && node.flags_read() == 0 && !node.may_call_out()
        };
        let mut rest = &mut self.nodes[..];
        while let Some(pays) = rest.first().map(|first| first.pays) {
            let run;
            (run, rest) = rest.split_at_mut(pays as usize);
            if let Some(delay) =
                run.iter().take(LONGEST_DELAY).position(frees_flags).filter(|_| run[0].checks_fuel)
            {
                run[..delay]
                    .iter_mut()
                    .for_each(|node| (node.pays, node.prepaid) = (0, node.prepaid - pays as i32));
                (run[delay].pays, run[delay].pays_with_flags) = (pays, true);
            }
        }
    }

    fn look_ahead(&mut self) {
        for index in (0..self.nodes.len()).rev() {
            let live_at = |eip: u32| self.index_of(eip).map_or(ALL_FLAGS, |to| self.nodes[to].live_before);
            let node = &self.nodes[index];
            let next = self.falls_through(index).then(|| &self.nodes[index + 1]);
            let joined =
                next.filter(|next| node.op.flow == Flow::Next && !next.is_label && !next.checks_fuel);
            let prepaid = 1 + joined.map_or(0, |next| next.prepaid);
            let live_at_target = match node.target() {
                Some(target) => live_at(target),
                None if matches!(node.kind, Kind::Jump | Kind::Call | Kind::Return) => ALL_FLAGS,
                None => 0,
            };
            let live_next = next.map_or(if node.goes_on() { ALL_FLAGS } else { 0 }, |next| next.live_before);
            let live_after = live_at_target | live_next;
            let live_before = if node.checks_fuel || node.may_call_out() {
                ALL_FLAGS
            } else {
                live_after & !node.flags_replaced() | node.flags_read()
            };
            if joined.is_some() {
                self.nodes[index + 1].pays = 0;
            }
            let node = &mut self.nodes[index];
            (node.pays, node.prepaid) = (prepaid as u32, prepaid);
            (node.live_before, node.live_after, node.live_at_target) =
                (live_before, live_after, live_at_target);
        }
    }
}
