//! Pushing and popping, on the guest's stack.

use iced_x86::Mnemonic as M;

use super::{Emitter, host};
use crate::cpu::op::{Operand, Place};
use crate::cpu::{EBP, ESP};
use crate::engine::translator::assembler::{R10, Size};
use crate::engine::translator::kind::Kind;
use crate::engine::translator::plan::Node;
use crate::units::Width;

fn names_esp(operand: Operand) -> bool {
    operand.place == Place::Register && operand.register == ESP
}

impl Emitter<'_> {
    fn stack_size(&self) -> Size {
        if self.plan.mode.big_stack { Size::Dword } else { Size::Word }
    }

    /// Pushes and pops only note how far ESP has moved, and addresses make up for it.
    pub(super) fn move_stack(&mut self, bytes: u32) {
        self.pending.stack = self.pending.stack.wrapping_add(bytes);
        if !self.plan.mode.big_stack || self.plan.mode.held.general >> ESP & 1 != 0 {
            self.finish_moving_stack();
        }
    }

    pub(super) fn finish_moving_stack(&mut self) {
        let bytes = std::mem::take(&mut self.pending.stack);
        if bytes != 0 {
            self.asm.lea(self.stack_size(), host(ESP), host(ESP).at(bytes as i32));
        }
    }

    /// How far this instruction moves ESP, if that is all that anything can see of it.
    fn pure_move(&self) -> Option<u32> {
        let Node { op, live_after, .. } = self.node();
        let is_plain = names_esp(op.dst) && op.src.place == Place::Immediate && op.width == Width::Dword;
        match op.mnemonic {
            _ if !is_plain || *live_after != 0 || !self.plan.mode.big_stack => None,
            M::Add => Some(op.immediate),
            M::Sub => Some(op.immediate.wrapping_neg()),
            _ => None,
        }
    }

    pub(super) fn absorb_into_stack(&mut self) -> bool {
        self.pure_move().map(|bytes| self.move_stack(bytes)).is_some()
    }

    pub(super) fn move_stack_before_node(&mut self) {
        let node = self.node();
        let needs_esp = [node.op.dst, node.op.src, node.op.third].into_iter().any(names_esp)
            && self.pure_move().is_none();
        if needs_esp || node.kind == Kind::Leave || node.kind != Kind::Call && node.target().is_some() {
            self.finish_moving_stack();
        }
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
            self.finish_moving_stack();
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
