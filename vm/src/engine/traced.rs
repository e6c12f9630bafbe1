//! Traced steps, which take the full path, but need not decode the same bytes again.

use crate::cpu::decode::LONGEST_INSTRUCTION;
use crate::cpu::op::Op;
use crate::cpu::segment::Seg;
use crate::cpu::uses::Uses;
use crate::system::System;

const SLOTS: usize = 4096;

/// An instruction, and the bytes that it was decoded from.
struct Known {
    op: Op,
    uses: Uses,
    length: usize,
    bytes: [u8; LONGEST_INSTRUCTION],
    big: bool,
}

/// Direct-mapped by EIP. Each use compares the bytes, so nothing has to tell it of a change.
#[derive(Default)]
pub(crate) struct KnownInstructions(Vec<Option<Box<Known>>>);

impl KnownInstructions {
    /// The instruction that a fetch would deliver, unless it is unmapped or invalid.
    fn next(&mut self, system: &System) -> Option<&Known> {
        let (eip, big) = (system.cpu.eip, system.cpu.segment(Seg::Cs).big);
        let peek = |length: usize| {
            let mut bytes = [0; LONGEST_INSTRUCTION];
            (system.peek(system.cpu.code_address(eip), &mut bytes[..length]) == length).then_some(bytes)
        };
        self.0.resize_with(SLOTS, || None);
        let slot = &mut self.0[eip as usize % SLOTS];
        let holds = |known: &Known| {
            (known.op.eip, known.big) == (eip, big) && peek(known.length) == Some(known.bytes)
        };
        if !slot.as_deref().is_some_and(holds) {
            let instruction = system.preview(eip).instruction.filter(|decoded| !decoded.is_invalid())?;
            let (op, uses, length) = (Op::new(&instruction), Uses::of(&instruction), instruction.len());
            *slot = Some(Box::new(Known { op, uses, length, bytes: peek(length)?, big }));
        }
        slot.as_deref()
    }
}

impl System {
    /// [`Self::step`], without decoding the same bytes again.
    pub(crate) fn step_known(&mut self, instructions: &mut KnownInstructions) {
        let Some(known) = instructions.next(self) else {
            self.step();
            return;
        };
        self.instruction = self.cpu.eip;
        self.end_slice();
        match self.read_code(known.length) {
            Ok(()) => {
                let retired = self.execute(&known.op);
                self.trace_uses(&known.uses, retired);
            }
            Err(abort) => self.abort(abort),
        }
    }
}
