//! A run of decoded instructions, and the memory that it came from.

use std::ops::Range;

use crate::cpu::decode::{LONGEST_INSTRUCTION, decode};
use crate::cpu::op::{Flow, Op};
use crate::cpu::segment::Seg;
use crate::memory::PAGE_BYTES;
use crate::mmu::{Intent, pages};
use crate::system::System;
use crate::units::{Linear, Physical};

const LONGEST_BLOCK: usize = 48;

/// Consecutive bytes of code within one page.
#[derive(Clone, Debug)]
pub(crate) struct Span {
    pub linear: Linear,
    pub physical: Range<u32>,
}

/// The memory that some decoded code came from.
#[derive(Clone, Debug, Default)]
pub(crate) struct Footprint {
    pub spans: Vec<Span>,
}

impl Footprint {
    fn add(&mut self, span: Span) {
        match self.spans.last_mut() {
            Some(last)
                if last.physical.end == span.physical.start
                    && last.linear.offset(last.physical.len() as u32) == span.linear
                    && !span.linear.0.is_multiple_of(PAGE_BYTES) =>
            {
                last.physical.end = span.physical.end;
            }
            _ => self.spans.push(span),
        }
    }

    pub fn frames(&self) -> impl Iterator<Item = u32> {
        self.spans.iter().map(|span| span.physical.start / PAGE_BYTES)
    }

    /// Whether the pages after the first, by which the code was found, are still mapped where they were.
    pub fn still_mapped(&self, system: &mut System) -> bool {
        self.spans.windows(2).all(|pair| {
            pair[0].linear.0 / PAGE_BYTES == pair[1].linear.0 / PAGE_BYTES
                || system.plain_code_address(pair[1].linear) == Some(Physical(pair[1].physical.start))
        })
    }
}

impl System {
    pub(crate) fn plain_code_address(&mut self, address: Linear) -> Option<Physical> {
        self.translate_quietly(address, Intent::Fetch, self.cpu.user())
            .filter(|&physical| self.in_ram(physical) && !self.page_is_news(physical, address, true))
    }

    /// Decodes the instruction at `eip`, if fetching it would have no effect and it has no breakpoint.
    pub(crate) fn plain_instruction(&mut self, eip: u32, footprint: &mut Footprint) -> Option<Op> {
        let (address, code) = (self.cpu.code_address(eip), *self.cpu.segment(Seg::Cs));
        let (mut bytes, mut places) = ([0; LONGEST_INSTRUCTION], [0; 2]);
        let mut instruction = None;
        for ((start, part), place) in pages(address, LONGEST_INSTRUCTION).zip(&mut places) {
            if instruction.is_none() {
                *place = self.plain_code_address(start)?.0;
                bytes[part.clone()].copy_from_slice(self.memory.ram.get(*place..*place + part.len() as u32));
                instruction = decode(&bytes[..part.end], eip, code.big);
            }
        }
        let instruction = instruction.filter(|decoded| !decoded.is_invalid())?;
        let spans = || {
            let span = |((linear, part), place): ((_, Range<usize>), u32)| Span {
                linear,
                physical: place..place + part.len() as u32,
            };
            pages(address, instruction.len()).zip(places).map(span)
        };
        let plain = u64::from(eip) + instruction.len() as u64 <= u64::from(code.limit) + 1
            && spans().all(|span| self.memory.first_damaged(span.physical).is_none())
            && !self.debug.has_breakpoint(address);
        plain.then(|| {
            spans().for_each(|span| footprint.add(span));
            Op::new(&instruction)
        })
    }
}

/// Instructions up to the first that never falls through. A branch that is taken leaves the block early.
#[derive(Default)]
pub(crate) struct Block {
    ops: Vec<Op>,
    pub footprint: Footprint,
}

impl Block {
    /// The block that starts at EIP, unless its first instruction is not plain.
    pub fn decode(system: &mut System) -> Option<Self> {
        let (mut block, mut eip) = (Self::default(), system.cpu.eip);
        while block.ops.len() < LONGEST_BLOCK
            && let Some(op) = system.plain_instruction(eip, &mut block.footprint)
        {
            block.ops.push(op);
            eip = op.next;
            if !matches!(op.flow, Flow::Next | Flow::Branch) {
                break;
            }
        }
        (!block.ops.is_empty()).then_some(block)
    }

    #[inline(always)]
    pub fn interpret(&self, system: &mut System) {
        for op in &self.ops {
            if !system.execute(op) || system.cpu.eip != op.next || system.steps >= system.deadline {
                return;
            }
        }
    }
}
