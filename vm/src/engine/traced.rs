//! Traced steps, which take the full path, but need not decode the same bytes again.

use crate::cpu::decode::LONGEST_INSTRUCTION;
use crate::cpu::op::Op;
use crate::cpu::segment::Seg;
use crate::cpu::uses::Uses;
use crate::events::{AccessKind, Extent};
use crate::system::System;
use crate::units::{Linear, PAGE_BYTES, Physical};

const SLOTS: usize = 4096;

/// An instruction, and the bytes that it was decoded from.
struct Known {
    op: Op,
    uses: Uses,
    length: usize,
    bytes: [u8; LONGEST_INSTRUCTION],
    big: bool,
    /// Where it was last found, and the TLB's generation then.
    found: Option<(Linear, u64, Physical)>,
}

/// Direct-mapped by EIP. Each use compares the bytes, so nothing has to tell it of a change.
#[derive(Default)]
pub(crate) struct KnownInstructions {
    slots: Vec<Option<Box<Known>>>,
    /// The steps that one trace may describe.
    pub most_steps: u64,
}

impl KnownInstructions {
    /// The instruction that a fetch would deliver, unless it is unmapped or invalid.
    fn next(&mut self, system: &System) -> Option<&Known> {
        let (eip, big) = (system.cpu.eip, system.cpu.segment(Seg::Cs).big);
        let peek = |length: usize| {
            let mut bytes = [0; LONGEST_INSTRUCTION];
            (system.peek(system.cpu.code_address(eip), &mut bytes[..length]) == length).then_some(bytes)
        };
        self.slots.resize_with(SLOTS, || None);
        let slot = &mut self.slots[eip as usize % SLOTS];
        let holds = |known: &Known| {
            (known.op.eip, known.big) == (eip, big) && peek(known.length) == Some(known.bytes)
        };
        if !slot.as_deref().is_some_and(holds) {
            let instruction = system.preview(eip).instruction.filter(|decoded| !decoded.is_invalid())?;
            let (op, uses, length) = (Op::new(&instruction), Uses::of(&instruction), instruction.len());
            *slot = Some(Box::new(Known { op, uses, length, bytes: peek(length)?, big, found: None }));
        }
        slot.as_deref()
    }
}

impl Known {
    /// Where its bytes lie, if fetching them would do no more than that. Page tables would leave a trace of their own.
    #[inline]
    fn plain_extent(&mut self, system: &mut System) -> Option<Extent> {
        let (code, linear) = (system.cpu.segment(Seg::Cs), system.cpu.code_address(system.cpu.eip));
        let length = self.length as u32;
        let is_simple = (self.op.eip, self.big) == (system.cpu.eip, code.big)
            && self.op.eip < self.op.next
            && self.op.next <= code.limit
            && linear.0 % PAGE_BYTES + length <= PAGE_BYTES
            && system.cpu.paging().is_none();
        is_simple.then_some(())?;
        let physical = match self.found {
            Some((at, generation, physical)) if (at, generation) == (linear, system.tlb.generation) => {
                physical
            }
            _ => system.plain_code_address(linear)?,
        };
        self.found = Some((linear, system.tlb.generation, physical));
        let extent = Extent { physical, linear: Some(linear), length };
        let is_same =
            system.memory.ram.get(extent.bytes()).iter().zip(self.bytes).all(|(now, then)| *now == then);
        (is_same && system.memory.first_damaged(extent.bytes()).is_none()).then_some(extent)
    }
}

impl System {
    /// Takes a step, and then more until `wake`, for as long as nothing needs the outer loop.
    pub(crate) fn run_known(&mut self, instructions: &mut KnownInstructions, wake: u64) {
        let end = wake.min(self.steps.saturating_add(instructions.most_steps));
        loop {
            if let Some(trace) = &mut self.trace {
                trace.last_step_from = trace.accesses.len();
            }
            self.step_known(instructions);
            if self.deadline != self.steps || self.steps >= end || self.at_breakpoint() {
                return self.end_slice();
            }
        }
    }

    /// [`Self::step`], without decoding the same bytes again.
    #[inline(always)]
    fn step_known(&mut self, instructions: &mut KnownInstructions) {
        (self.instruction, self.deadline) = (self.cpu.eip, self.steps + 1);
        if let Some(Some(known)) = instructions.slots.get_mut(self.cpu.eip as usize % SLOTS)
            && let Some(extent) = known.plain_extent(self)
        {
            self.trace_access(AccessKind::Fetch, extent);
            return self.execute_known(known);
        }
        match instructions.next(self) {
            Some(known) => match self.read_code(known.length) {
                Ok(()) => self.execute_known(known),
                Err(abort) => self.abort(abort),
            },
            None => _ = self.step(),
        }
    }

    #[inline]
    fn execute_known(&mut self, known: &Known) {
        let retired = self.execute(&known.op);
        self.trace_uses(&known.uses, retired);
    }
}
