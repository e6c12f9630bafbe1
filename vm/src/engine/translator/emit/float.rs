//! The x87, MMX and SSE, which run on the host's unit once that has been loaded with the guest's state.

use std::mem::offset_of;

use iced_x86::Mnemonic as M;

use super::{Emitter, SYSTEM, field};
use crate::cpu::op::Flow;
use crate::engine::translator::assembler::{Label, Mem, R10, RCX, Reg, Size, Unary};
use crate::engine::translator::callout::Reason;
use crate::engine::translator::kind::{Kind, Unit};
use crate::engine::translator::translation::Way;
use crate::system::System;

/// The x87's control word may be loaded on the host if it masks every exception, and rounds to 53 or 64 bits.
const HARMLESS_CONTROL: u32 = 0x23F;
const ROUNDING_CONTROL: u32 = 0xC00;

impl Emitter<'_> {
    pub(super) fn require_unit(&mut self, unit: Unit) {
        self.check_unit(unit, Self::call_out_for);
    }

    /// Makes ready what a label assumes, before the instruction that jumps there.
    pub(super) fn require_units_of(&mut self, target: Option<u32>) {
        for unit in target.into_iter().flat_map(|eip| self.plan.assumed_at(eip)) {
            self.require_unit(unit);
        }
    }

    /// The same where control is at the label already.
    pub(super) fn require_units_at(&mut self, eip: u32) {
        let before = self.index;
        self.index = self.plan.index_of(eip).unwrap_or(before);
        for unit in self.plan.assumed_at(eip) {
            self.check_unit(unit, Self::call_out_unpaid);
        }
        self.index = before;
    }

    fn check_unit(&mut self, unit: Unit, call_out: fn(&mut Self, Reason) -> Label) {
        if !std::mem::replace(&mut self.is_ready[unit as usize], true) {
            let load = call_out(self, Reason::NotReady(unit));
            self.asm.load(Size::Byte, RCX, field!(translator.is_ready).offset(unit as usize));
            self.asm.jump_if_zero(Size::Qword, load);
            self.retry_here();
        }
    }

    pub(super) fn float(&mut self) {
        let node = self.node();
        self.prepare_to_hold_x87();
        let memory = node.accesses[0].map(|access| {
            let (memory, may_be_unaligned) =
                (self.locate(0), matches!(node.op.mnemonic, M::Movups | M::Movupd | M::Movdqu));
            let is_caught = self.way == Way::Mirrored;
            if access.bytes == 16 && !may_be_unaligned && !is_caught {
                self.require_alignment(memory)
            } else {
                memory
            }
        });
        self.encode(memory);
        self.hold_x87();
        let is_control = matches!(node.op.mnemonic, M::Fnstcw | M::Fnstsw | M::Wait);
        if node.is_x87() && !is_control {
            self.pending.x87_instruction = Some(node.op.eip);
            self.pending.x87_operand = memory.map(|_| node.op.address).or(self.pending.x87_operand);
        }
    }

    fn require_alignment(&mut self, memory: Mem) -> Mem {
        let unaligned = self.call_out_for(Reason::Interpret);
        self.asm.lea(Size::Qword, R10, memory);
        self.asm.load(Size::Byte, RCX, R10);
        self.asm.load(Size::Byte, RCX, Mem { index: Some(RCX), ..field!(translator.is_aligned) });
        self.asm.jump_if_zero(Size::Qword, unaligned);
        R10.at(0)
    }

    pub(super) fn load_control_word(&mut self) {
        let (word, harmful) = (self.locate(0), self.call_out_for(Reason::Interpret));
        self.asm.load(Size::Word, R10, word);
        self.asm.store(Size::Dword, field!(translator.parked), R10);
        self.asm.unary(Size::Dword, Unary::Not, R10);
        self.asm.constant(RCX, HARMLESS_CONTROL);
        self.asm.pext(RCX, R10, RCX);
        self.asm.jump_unless_zero(harmful);
        // FLDCW.
        self.asm.instruction(Size::Dword, &[0xD9], Reg(5), field!(translator.parked));

        self.asm.unary(Size::Dword, Unary::Not, R10);
        self.asm.constant(RCX, ROUNDING_CONTROL);
        self.asm.pext(RCX, R10, RCX);
        self.asm.load(Size::Byte, RCX, Mem { index: Some(RCX), ..field!(translator.sse_by_rounding) });
        self.asm.store(Size::Byte, field!(translator.is_ready).offset(Unit::Sse as usize), RCX);
        self.is_ready[Unit::Sse as usize] = false;
    }

    /// The x87's pointers cannot be put off past a jump, nor the operand's past a change to its address.
    pub(super) fn note_x87_before_node(&mut self) {
        let node = self.node();
        let is_changed = |register: u8| u32::from(node.changes) >> register & 1 != 0;
        if node.op.flow != Flow::Next || node.kind == Kind::LoadParagraph {
            self.note_x87();
        } else if self
            .pending
            .x87_operand
            .is_some_and(|address| is_changed(address.base) || is_changed(address.index))
        {
            self.note_x87_operand();
        }
    }

    pub(super) fn note_x87(&mut self) {
        if let Some(eip) = self.pending.x87_instruction.take() {
            self.asm.store_constant(Size::Qword, field!(translator.x87_instruction), eip);
        }
        self.note_x87_operand();
    }

    fn note_x87_operand(&mut self) {
        if let Some(address) = self.pending.x87_operand.take() {
            self.offset_into(RCX, &address);
            self.asm.store(Size::Dword, field!(translator.x87_operand), RCX);
            self.asm.store_constant(Size::Byte, field!(translator.x87_segment), address.segment as u32);
        }
    }
}
