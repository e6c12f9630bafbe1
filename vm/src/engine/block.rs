//! A run of decoded instructions, and the interpreter that goes through it.

use std::sync::Arc;

use super::Footprint;
use crate::cpu::op::{Flow, Op};
use crate::jit::Native;
use crate::system::System;

const LONGEST_BLOCK: usize = 48;

#[derive(Clone)]
struct CountedOp {
    op: Op,
    /// How often the block was left after this instruction. Only ever a hint, so it may wrap.
    exits: u32,
}

/// Instructions up to the first that never falls through. A branch that is taken leaves the block early.
#[derive(Clone, Default)]
pub(crate) struct Block {
    ops: Vec<CountedOp>,
    /// The bytes of the instructions, in order, and after them those of the compiled region.
    pub footprint: Footprint,
    pub(super) heat: u32,
    /// The compiled region that starts here.
    pub(super) native: Option<Arc<Native>>,
}

impl Block {
    /// The block that starts at `eip`, unless its first instruction is not plain.
    pub fn decode(system: &mut System, mut eip: u32) -> Option<Self> {
        let mut block = Self::default();
        while block.ops.len() < LONGEST_BLOCK
            && let Some(op) = system.plain_instruction(eip, &mut block.footprint)
        {
            block.ops.push(CountedOp { op, exits: 0 });
            eip = op.next;
            if !matches!(op.flow, Flow::Next | Flow::Branch) {
                break;
            }
        }
        (!block.ops.is_empty()).then_some(block)
    }

    #[inline(always)]
    pub fn interpret(&mut self, system: &mut System) {
        let mut ops = self.ops.iter_mut();
        while let Some(CountedOp { op, exits }) = ops.next() {
            if !system.execute(op)
                || system.cpu.eip != op.next
                || system.steps >= system.deadline
                || ops.len() == 0
            {
                *exits = exits.wrapping_add(1);
                return;
            }
        }
    }

    /// Counts an entry. True each time the count has doubled, when it is time to think of compiling.
    #[inline(always)]
    pub fn warm(&mut self) -> bool {
        self.heat = self.heat.saturating_add(1);
        self.heat.is_power_of_two()
    }

    /// Each instruction, how often it ran, and how often the block was left after it.
    pub fn profile(&self) -> impl Iterator<Item = (&Op, u32, u32)> {
        let entries: u32 = self.ops.iter().fold(0, |sum, counted| sum.wrapping_add(counted.exits));
        self.ops.iter().scan(entries, |ran, CountedOp { op, exits }| {
            Some((op, std::mem::replace(ran, ran.wrapping_sub(*exits)), *exits))
        })
    }
}
