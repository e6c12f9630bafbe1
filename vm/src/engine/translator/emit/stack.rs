//! Pushing and popping, on the guest's stack.

use super::{Emitter, host};
use crate::cpu::op::Place;
use crate::cpu::{EBP, ESP};
use crate::engine::translator::assembler::{R10, Size};

impl Emitter<'_> {
    fn stack_size(&self) -> Size {
        if self.plan.mode.big_stack { Size::Dword } else { Size::Word }
    }

    pub(super) fn move_stack(&mut self, bytes: u32) {
        self.asm.lea(self.stack_size(), host(ESP), host(ESP).at(bytes as i32));
    }

    pub(super) fn push_operand(&mut self) {
        let op = &self.node().op;
        if op.dst.place == Place::Memory {
            self.load_operand(op.dst);
            return self.push_scratch();
        }
        let top = self.locate(1);
        if op.dst.place == Place::Register {
            self.asm.store(op.width.into(), top, host(op.dst.register));
        } else {
            self.asm.store_constant(op.width.into(), top, op.immediate);
        }
        self.move_stack(op.width.bytes().wrapping_neg());
    }

    pub(super) fn push_scratch(&mut self) {
        self.store_scratch();
        self.move_stack(self.node().op.width.bytes().wrapping_neg());
    }

    pub(super) fn pop(&mut self) {
        let (op, top) = (&self.node().op, self.locate(1));
        // A pop into ESP replaces what the move has made of it.
        let to = if op.dst.register == ESP { R10 } else { host(op.dst.register) };
        self.asm.mov(op.width.into(), to, top);
        self.move_stack(op.width.bytes());
        if to == R10 {
            self.asm.mov(op.width.into(), host(ESP), R10);
        }
    }

    pub(super) fn leave(&mut self) {
        let (width, saved) = (self.node().op.width, self.locate(1));
        self.asm.load(width.into(), R10, saved);
        self.asm.lea(self.stack_size(), host(ESP), host(EBP).at(width.bytes() as i32));
        self.asm.mov(width.into(), host(EBP), R10);
    }
}
