//! Fetching one instruction as the hardware does: through segment, paging and the memory's decoder.
//!
//! The engines skip all this for code that they know to be mapped and undamaged.

use iced_x86::Instruction;

use super::decode::{LONGEST_INSTRUCTION, decode};
use super::op::Op;
use super::segment::Seg;
use crate::events::{Abort, Exec, Intent, require};
use crate::system::System;

/// The bytes that a fetch would deliver, and what they mean.
pub(crate) struct Preview {
    bytes: [u8; LONGEST_INSTRUCTION],
    /// How many bytes a fetch reads: past the end of what is mapped, if the instruction goes on there.
    pub length: usize,
    pub instruction: Option<Instruction>,
}

impl Preview {
    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..self.length]
    }
}

impl System {
    /// Looks at the instruction at `eip` with no effect on anything.
    pub(crate) fn preview(&self, eip: u32) -> Preview {
        let mut bytes = [0; LONGEST_INSTRUCTION];
        let mapped = self.peek(self.cpu.code_address(eip), &mut bytes);
        let instruction = decode(&bytes[..mapped], eip, self.cpu.segment(Seg::Cs).big);
        Preview { bytes, length: instruction.map_or(mapped + 1, |decoded| decoded.len()), instruction }
    }

    pub(crate) fn fetch(&mut self) -> Exec<Instruction> {
        if self.cpu.debug.are_armed() {
            self.check_instruction_breakpoints()?;
        }
        let Preview { length, instruction, .. } = self.preview(self.cpu.eip);
        self.read_code(length)?;
        instruction.ok_or(Abort::INVALID_OPCODE)
    }

    /// Reads just the bytes of the instruction, so that damage next to it goes unnoticed.
    pub(crate) fn read_code(&mut self, length: usize) -> Exec {
        let (eip, mut bytes) = (self.cpu.eip, [0; LONGEST_INSTRUCTION]);
        let last = u64::from(eip) + length as u64 - 1;
        require(last <= self.cpu.segment(Seg::Cs).limit.into(), Abort::PROTECTION)?;
        self.read_span(self.cpu.code_address(eip), &mut bytes[..length], Intent::Fetch, self.cpu.user())
    }

    /// Fetches and runs one instruction, or one iteration of it. Returns it, if it retired.
    pub(crate) fn step(&mut self) -> Option<Instruction> {
        self.instruction = self.cpu.eip;
        self.end_slice();
        let instruction = self.fetch().map_err(|abort| self.abort(abort)).ok()?;
        let retired = self.execute(&Op::new(&instruction));
        self.trace_instruction(&instruction, retired);
        retired.then_some(instruction)
    }

    /// Runs a decoded instruction, and says whether it retired.
    #[inline(always)]
    pub(crate) fn execute(&mut self, op: &Op) -> bool {
        (self.instruction, self.cpu.eip) = (op.eip, op.next);
        match (op.run)(self, op) {
            Ok(()) => {
                self.steps += 1;
                true
            }
            Err(abort) => {
                self.abort(abort);
                false
            }
        }
    }
}
