//! Pushing and popping, in a way that leaves ESP alone until nothing can fault any more.

use super::segment::{Seg, Segment};
use super::{Cpu, ESP};
use crate::events::{Exec, Intent};
use crate::system::System;
use crate::units::Width;

/// A working copy of SS:ESP, for an instruction that uses the stack several times or changes stacks.
#[derive(Clone, Copy)]
pub(crate) struct Stack {
    pub segment: Segment,
    pub pointer: u32,
    pub user: bool,
}

impl Stack {
    /// Moves the pointer; a 16-bit stack wraps within SP.
    pub fn advance(&mut self, bytes: u32) {
        let mask = self.segment.pointer_mask();
        self.pointer = self.pointer & !mask | self.pointer.wrapping_add(bytes) & mask;
    }

    pub fn offset(&self) -> u32 {
        self.pointer & self.segment.pointer_mask()
    }

    pub fn push(&mut self, system: &mut System, width: Width, value: u32) -> Exec {
        self.advance(width.bytes().wrapping_neg());
        let linear = self.segment.locate(Seg::Ss, self.offset(), width.bytes(), Intent::Write)?;
        system.write_linear(linear, width, value, self.user)
    }

    pub fn push_all(&mut self, system: &mut System, width: Width, values: &[u32]) -> Exec {
        values.iter().try_for_each(|&value| self.push(system, width, value))
    }

    pub fn pop(&mut self, system: &mut System, width: Width) -> Exec<u32> {
        let linear = self.segment.locate(Seg::Ss, self.offset(), width.bytes(), Intent::Read)?;
        self.advance(width.bytes());
        system.read_linear(linear, width, Intent::Read, self.user)
    }
}

impl Cpu {
    pub fn stack(&self) -> Stack {
        Stack { segment: *self.segment(Seg::Ss), pointer: self.get(ESP), user: self.user() }
    }

    /// Makes a working copy the real stack. A 16-bit stack leaves the top half of ESP as it was.
    pub fn set_stack(&mut self, stack: &Stack) {
        self.segments[Seg::Ss as usize] = stack.segment;
        self.set_masked(ESP, stack.segment.pointer_mask(), stack.pointer);
    }
}
