//! A region's instructions in the order in which they are emitted, with what their surroundings mean for each.

use iced_x86::CpuidFeature::{MMX, SSE, SSE2};
use iced_x86::{Instruction, InstructionInfoFactory, Mnemonic as M, OpAccess, RflagsBits};

use super::Region;
use super::fuel::{Fuel, Look, place_payments};
use super::kind::{Access, Kind, Unit, is_x87};
use super::quirk::ALL_FLAGS;
use crate::cpu::mode::Mode;
use crate::cpu::op::{Address, Flow, Op, Place};
use crate::cpu::segment::Seg;
use crate::cpu::{ESP, NO_REGISTER};
use crate::engine::MILESTONE;
use crate::units::Width;

const LONGEST_LOOP: usize = 512;
const LONGEST_WITHOUT_ENTRY: usize = 128;

pub(super) struct Node {
    pub instruction: Instruction,
    pub op: Op,
    pub kind: Kind,
    /// Where control goes on, and where a direct transfer leads, once EIP's stuck bits are forced.
    pub next: u32,
    pub target: u32,
    pub accesses: [Option<Access>; 2],
    /// The general registers that it may change, one a bit.
    pub changes: u8,
    /// Whether control can come other than from the instruction before. Each label is an entry too.
    pub is_label: bool,
    pub is_loop_head: bool,
    /// Whether a translated call returns to it.
    pub is_return_site: bool,
    /// At a label in a loop: the units that every way there must have made ready.
    pub assumes: [bool; 2],
    pub fuel: Fuel,
    /// The flags that something could see before it, after it, and where it jumps to.
    pub live_before: u32,
    pub live_after: u32,
    pub live_at_target: u32,
}

impl Node {
    fn new(instruction: Instruction, mode: Mode, factory: &mut InstructionInfoFactory) -> Self {
        let writes = |access| !matches!(access, OpAccess::Read | OpAccess::CondRead | OpAccess::NoMemAccess);
        let (mut op, info) = (Op::new(&instruction), factory.info(&instruction));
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
            next: mode.held.landing(op.next),
            target: mode.held.landing(op.immediate),
            accesses: kind.accesses(&op, info.used_memory().iter().any(|used| writes(used.access())), mode),
            changes: changed.fold(0, |all, used| all | 1 << used.register().full_register32().number()),
            is_label: false,
            is_loop_head: false,
            is_return_site: false,
            assumes: [false; 2],
            fuel: Fuel::default(),
            live_before: ALL_FLAGS,
            live_after: ALL_FLAGS,
            live_at_target: ALL_FLAGS,
        }
    }

    /// Where a translated direct jump, branch or call goes.
    pub fn target(&self) -> Option<u32> {
        let jumps = matches!(self.kind, Kind::Branch | Kind::BranchOnCount | Kind::Jump | Kind::Call);
        (jumps && !self.op.is_indirect()).then_some(self.target)
    }

    /// Whether the code for the next instruction is to follow its own.
    pub fn goes_on(&self) -> bool {
        !matches!(self.op.flow, Flow::Jump | Flow::Return | Flow::Away)
    }

    pub fn steps(&self) -> u32 {
        if matches!(self.kind, Kind::Thunk(_)) { 3 } else { 1 }
    }

    pub fn is_x87(&self) -> bool {
        is_x87(&self.instruction)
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
    pub fn may_call_out(&self) -> bool {
        self.accesses.iter().any(Option::is_some)
            || self.kind.unit().is_some()
            || self.assumes != [false; 2]
            || self.fuel.look == Some(Look::KeepingFlags)
            || self.kind == Kind::ShiftByCl && self.op.width != Width::Dword
            || matches!(
                self.kind,
                Kind::Interpreted | Kind::Divide | Kind::DisableInterrupts | Kind::LoadParagraph
            )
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
        let node = |instruction| Node::new(instruction, mode, &mut factory);
        let mut plan = Self { nodes: region.instructions.into_iter().map(node).collect(), mode };
        if mode.flat
            && mode.big_stack
            && mode.held.general >> ESP & 1 == 0
            && mode.held.eip == 0
            && mode.counter.is_none()
        {
            plan.inline_thunks();
        }
        plan.find_labels(&region.roots);
        plan.add_milestones();
        plan.hoist_unit_checks();
        place_payments(&mut plan);
        plan.find_live_flags();
        plan
    }

    pub fn index_of(&self, eip: u32) -> Option<usize> {
        self.nodes.binary_search_by_key(&eip, |node| node.op.eip).ok()
    }

    /// Whether the instruction after the one at `index` is the next node. Instructions can overlap, so it may be later.
    pub fn falls_through(&self, index: usize) -> bool {
        let node = &self.nodes[index];
        node.goes_on() && self.nodes.get(index + 1).is_some_and(|next| next.op.eip == node.next)
    }

    pub fn assumed_at(&self, eip: u32) -> impl Iterator<Item = Unit> + use<> {
        let assumes = self.index_of(eip).map_or([false; 2], |label| self.nodes[label].assumes);
        [Unit::X87, Unit::Sse].into_iter().filter(move |&unit| assumes[unit as usize])
    }

    /// The nodes that one jumps or returns to.
    pub fn jumps(&self, index: usize) -> impl Iterator<Item = usize> + use<> {
        let node = &self.nodes[index];
        let jumps_on = node.goes_on() && (node.op.flow == Flow::Call || !self.falls_through(index));
        [node.target(), jumps_on.then_some(node.next)].map(|eip| self.index_of(eip?)).into_iter().flatten()
    }

    /// Position-independent code calls `mov reg, [esp]; ret` to learn where it is.
    fn inline_thunks(&mut self) {
        for index in 0..self.nodes.len() {
            let call = &self.nodes[index];
            let callee =
                call.target().filter(|_| call.kind == Kind::Call).and_then(|target| self.index_of(target));
            if let Some(callee) = callee.filter(|&callee| self.falls_through(callee))
                && let [load, ret] = [callee, callee + 1].map(|index| &self.nodes[index].op)
                && [&call.op, load, ret].iter().all(|op| op.width == Width::Dword)
                && (load.mnemonic, load.dst.place, load.src.place) == (M::Mov, Place::Register, Place::Memory)
                && let Address { base: ESP, index: NO_REGISTER, displacement: 0, segment: Seg::Ss, .. } =
                    load.address
                && load.dst.register != ESP
                && self.nodes[callee + 1].kind == Kind::Return
                && ret.immediate == 0
            {
                let (register, call) = (load.dst.register, &mut self.nodes[index]);
                (call.kind, call.op.flow, call.changes) = (Kind::Thunk(register), Flow::Next, 1 << register);
            }
        }
    }

    fn find_labels(&mut self, roots: &[u32]) {
        for index in 0..self.nodes.len() {
            let is_reached = index > 0 && self.falls_through(index - 1);
            self.nodes[index].is_label |= !is_reached || roots.contains(&self.nodes[index].op.eip);
            let returns = (self.nodes[index].kind == Kind::Call).then_some(self.nodes[index].next);
            for to in self.jumps(index) {
                self.nodes[to].is_label = true;
                self.nodes[to].is_loop_head |=
                    to <= index && index - to < 32 && self.nodes[index].op.flow == Flow::Branch;
                self.nodes[to].is_return_site |= Some(self.nodes[to].op.eip) == returns;
            }
        }
    }

    fn add_milestones(&mut self) {
        let mut last_label = 0;
        for index in 1..self.nodes.len() {
            let passes_one = (self.nodes[index - 1].op.eip ^ self.nodes[index].op.eip) >= MILESTONE;
            if self.nodes[index].is_label || passes_one && index - last_label > LONGEST_WITHOUT_ENTRY {
                (self.nodes[index].is_label, last_label) = (true, index);
            }
        }
    }

    /// A loop that cannot unload the floating-point unit has it checked on the way in, and not in every turn.
    fn hoist_unit_checks(&mut self) {
        for last in 0..self.nodes.len() {
            let Some(first) = self.jumps(last).find(|&to| to <= last && last - to < LONGEST_LOOP) else {
                continue;
            };
            let body = &mut self.nodes[first..=last];
            let may_unload =
                |node: &Node| matches!(node.kind, Kind::Interpreted | Kind::Call | Kind::LoadControlWord);
            for unit in [Unit::X87, Unit::Sse] {
                if body.iter().any(|node| node.kind.unit() == Some(unit)) && !body.iter().any(may_unload) {
                    body.iter_mut().for_each(|node| node.assumes[unit as usize] |= node.is_label);
                }
            }
        }
    }

    fn find_live_flags(&mut self) {
        for index in (0..self.nodes.len()).rev() {
            let live_at = |eip: u32| self.index_of(eip).map_or(ALL_FLAGS, |to| self.nodes[to].live_before);
            let node = &self.nodes[index];
            let live_at_target = match node.target() {
                Some(target) => live_at(target),
                None if matches!(node.kind, Kind::Jump | Kind::Call | Kind::Return) => ALL_FLAGS,
                None => 0,
            };
            let live_next = match self.falls_through(index) {
                true => self.nodes[index + 1].live_before,
                false if node.goes_on() => ALL_FLAGS,
                false => 0,
            };
            let live_after = live_at_target | live_next;
            let node = &mut self.nodes[index];
            (node.live_after, node.live_at_target) = (live_after, live_at_target);
            if !node.may_call_out() {
                node.live_before = live_after & !node.flags_replaced() | node.flags_read();
            }
        }
    }
}
