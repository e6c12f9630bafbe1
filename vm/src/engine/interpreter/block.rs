//! A run of decoded instructions, and the interpreter that goes through it.

use iced_x86::Mnemonic as M;

use super::chain::{ChainEnd, Chained};
use super::followed::Notes;
use super::peephole::improve;
use super::quick::quick;
use crate::cpu::mode::Mode;
use crate::cpu::op::{Flow, Op};
use crate::engine::{Entry, Footprint, MILESTONE};
use crate::system::System;

const LONGEST_BLOCK: usize = 48;
const SHORT_BLOCK: usize = 16;
const MOST_TARGETS: usize = 12;

/// Instructions up to the first that never falls through. A branch that is taken leaves the block early.
#[derive(Clone, Default)]
pub(crate) struct Block {
    pub(super) ops: Vec<Chained>,
    /// The bytes of the instructions, in order, and after them those of the compiled region.
    pub footprint: Footprint,
    pub heat: u32,
    /// Where the indirect jump or call at the end went, and how often.
    pub targets: Vec<(u32, u32)>,
    /// The host code that starts here.
    pub native: Option<Entry>,
    pub(super) notes: Option<Box<Notes>>,
}

impl Block {
    /// The block that starts at `eip`, unless its first instruction is not plain.
    pub fn decode(system: &mut System, mut eip: u32, mode: Mode) -> Option<Self> {
        let (mut block, flat) = (Self::default(), mode.flat && mode.big_stack);
        while block.ops.len() < LONGEST_BLOCK
            && let Some(instruction) = system.plain_instruction(eip, &mut block.footprint)
        {
            let op = Op::new(&instruction);
            block.ops.push(Chained { quick: quick(&op, flat), op, exits: 0, full_runs: 0 });
            eip = op.next;
            let passes_milestone = (op.eip ^ op.next) >= MILESTONE && block.ops.len() >= SHORT_BLOCK;
            if passes_milestone || !matches!(op.flow, Flow::Next | Flow::Branch) {
                break;
            }
        }
        block.ops.shrink_to_fit();
        if flat {
            improve(&mut block.ops, mode.limit);
        }
        (!block.ops.is_empty()).then_some(block)
    }

    /// Returns the index of the last instruction that ran.
    #[inline(always)]
    pub(super) fn interpret(&mut self, system: &mut System) -> usize {
        let mut at = 0;
        loop {
            // A chain has the machine exact only where it ends by itself, so the deadline must lie past the block.
            let (ops, mut finished) = (&self.ops[at..], false);
            if system.steps.saturating_add(ops.len() as u64) <= system.deadline {
                let ChainEnd { after, retired } = (ops[0].quick)(system, &ops[0], &ops[1..]);
                let passed = ops.len() - 1 - after;
                system.steps += passed as u64 + u64::from(retired);
                (at, finished) = (at + passed, retired);
            }
            if finished || !self.run_in_full(system, at) {
                return at;
            }
            at += 1;
        }
    }

    /// Interprets, and goes round again for as long as the block is a loop.
    #[inline(always)]
    pub fn interpret_loop(&mut self, system: &mut System) {
        let start = system.cpu.eip;
        self.interpret(system);
        while system.cpu.eip == start && system.steps < system.deadline {
            self.interpret(system);
        }
    }

    /// Interprets, and notes for the compiler where control went.
    #[inline(always)]
    pub fn interpret_and_count(&mut self, system: &mut System) {
        let at = self.interpret(system);
        let last = &mut self.ops[at];
        last.exits = last.exits.wrapping_add(1);
        if last.op.is_indirect() {
            let known = self.targets.len();
            match self.targets.iter_mut().find(|(target, _)| *target == system.cpu.eip) {
                Some((_, count)) => *count = count.saturating_add(1),
                None if known < MOST_TARGETS => self.targets.push((system.cpu.eip, 1)),
                None => {}
            }
        }
    }

    /// Says whether the block goes on after this instruction.
    #[inline(always)]
    pub(super) fn run_in_full(&mut self, system: &mut System, at: usize) -> bool {
        self.ops[at].full_runs = self.ops[at].full_runs.wrapping_add(1);
        let op = &self.ops[at].op;
        system.execute(op)
            && system.cpu.eip == op.next
            && system.steps < system.deadline
            && at + 1 < self.ops.len()
    }

    /// Whether it is a short, straight way to a far transfer. That ends the slice, so host code would gain less than
    /// it costs to enter and leave.
    pub fn soon_goes_far(&self) -> bool {
        let is_far = |op: &Op| {
            op.flow == Flow::Away && matches!(op.mnemonic, M::Call | M::Jmp | M::Retf | M::Iret | M::Iretd)
        };
        self.ops.len() < SHORT_BLOCK
            && self
                .ops
                .iter()
                .find(|chained| chained.op.flow != Flow::Next)
                .is_some_and(|end| is_far(&end.op))
    }

    /// Counts an entry. True each time the count has doubled, when it is time to think of compiling.
    #[inline(always)]
    pub fn warm(&mut self) -> bool {
        self.heat = self.heat.saturating_add(1);
        self.heat.is_power_of_two()
    }

    /// Each instruction, and how often it ran.
    pub fn profile(&self) -> impl Iterator<Item = (&Chained, u32)> {
        let entries: u32 = self.ops.iter().fold(0, |sum, counted| sum.wrapping_add(counted.exits));
        self.ops.iter().scan(entries, |ran, counted| {
            Some((counted, std::mem::replace(ran, ran.wrapping_sub(counted.exits))))
        })
    }
}
