//! The integer instructions that cannot be left to the host as they stand.

use std::mem::offset_of;

use iced_x86::Mnemonic as M;

use super::flags::TEST;
use super::{Emitter, SYSTEM, field, host};
use crate::cpu::flags::{Condition, Test};
use crate::cpu::op::Place;
use crate::cpu::{EAX, ECX, EDX};
use crate::engine::translator::assembler::{Alu, R10, RAX, RCX, RDX, Size, Unary};
use crate::engine::translator::callout::Reason;
use crate::engine::translator::kind::Kind;
use crate::system::System;
use crate::units::Width;

const NOT_BELOW: u8 = Condition::new(Test::Below, true).0;
const CMOVS: [u8; 2] = [0x0F, 0x48];
const CMOVNS: [u8; 2] = [0x0F, 0x49];

impl Emitter<'_> {
    pub(super) fn lea(&mut self) {
        let op = &self.node().op;
        if op.address.mask == u32::MAX {
            return self.asm.lea(op.width.into(), host(op.dst.register), self.sum(&op.address));
        }
        self.offset_into(RCX, &op.address);
        self.asm.mov(op.width.into(), host(op.dst.register), RCX);
    }

    pub(super) fn shift_by_cl(&mut self) {
        let op = &self.node().op;
        // CF is undefined once all of a byte or word has been shifted out.
        if op.width != Width::Dword && matches!(op.mnemonic, M::Shl | M::Shr) {
            let too_far = self.call_out_for(Reason::Interpret);
            self.asm.constant(RCX, 32 - op.width.bits());
            self.asm.pext(RCX, host(ECX), RCX);
            self.asm.jump_unless_zero(too_far);
        }
        let memory = self.node().accesses[0].map(|_| self.locate_in_scratch(0));
        self.asm.mov(Size::Dword, RCX, host(ECX));
        if self.visible_quirk().is_some() {
            self.asm.store(Size::Byte, field!(translator.count), RCX);
        }
        self.encode(memory);
        memory.inspect(|&result| self.keep_shifted(result));
    }

    /// A division that might overflow goes to the interpreter. None changes a flag.
    pub(super) fn divide(&mut self) {
        let (op, divisor) = (&self.node().op, field!(translator.parked));
        if self.node().live_after == 0 && self.has_narrow_dividend() {
            return self.divide_narrow();
        }
        let doubtful = self.call_out_restoring_flags(Reason::Interpret);
        self.load_operand(op.dst);
        self.save_flags();
        if op.mnemonic == M::Div {
            self.asm.alu(op.width.into(), Alu::Cmp, RDX, R10);
            self.asm.jump_if(NOT_BELOW, doubtful);
            self.asm.unary(op.width.into(), Unary::Div, R10);
        } else {
            // The quotient fits if the dividend's magnitude, less its low 31 bits, is below the divisor's.
            self.asm.store(Size::Dword, divisor, R10);
            self.asm.rorx(Size::Qword, RCX, RDX, 32);
            self.asm.alu(Size::Qword, Alu::Add, RCX, RAX);
            self.asm.mov(Size::Qword, R10, RCX);
            self.asm.unary(Size::Qword, Unary::Neg, R10);
            self.asm.instruction(Size::Qword, &CMOVNS, RCX, R10);
            self.asm.constant(R10, 31);
            self.asm.shrx(Size::Qword, RCX, RCX, R10);
            self.asm.mov(Size::Dword, R10, divisor);
            self.asm.unary(Size::Dword, Unary::Neg, R10);
            self.asm.instruction(Size::Dword, &CMOVS, R10, divisor);
            self.asm.alu(Size::Qword, Alu::Cmp, RCX, R10);
            self.asm.jump_if(NOT_BELOW, doubtful);
            self.asm.unary(Size::Dword, Unary::Idiv, divisor);
        }
        if self.node().live_after != 0 {
            self.restore_flags();
        }
    }

    /// Whether EDX has just been made the extension of EAX that this division needs, as compilers do.
    fn has_narrow_dividend(&self) -> bool {
        let (op, before) = (&self.node().op, &self.plan.nodes[..=self.index]);
        let is_signed = op.mnemonic == M::Idiv;
        let changed = if is_signed { 1 << EAX | 1 << EDX } else { 1 << EDX };
        let mut earlier =
            before.array_windows().rev().take(4).take_while(|[_, next]| !next.is_label).map(|[node, _]| node);
        let setter = earlier
            .find(|node| node.changes & changed != 0 || node.kind == Kind::Interpreted)
            .map(|node| &node.op);
        let extends = setter.is_some_and(|setter| match setter.mnemonic {
            M::Xor => {
                !is_signed
                    && setter.width == Width::Dword
                    && setter.src.place == Place::Register
                    && setter.src == setter.dst
            }
            mnemonic => is_signed && mnemonic == M::Cdq,
        });
        extends && op.width == Width::Dword && self.plan.mode.held.general == 0
    }

    /// Then only a divisor of 0, or of -1 with a sign, can overflow.
    fn divide_narrow(&mut self) {
        let (op, doubtful) = (&self.node().op, self.call_out_for(Reason::Interpret));
        let is_signed = op.mnemonic == M::Idiv;
        self.load_operand(op.dst);
        for difference in 0..=is_signed.into() {
            self.asm.lea(Size::Dword, RCX, R10.at(difference));
            self.asm.jump_if_zero(Size::Qword, doubtful);
        }
        self.asm.unary(Size::Dword, if is_signed { Unary::Idiv } else { Unary::Div }, R10);
    }

    /// BSF and BSR, whose flags are those of a TEST of the source.
    pub(super) fn scan(&mut self) {
        let op = &self.node().op;
        self.load_operand(op.src);
        let opcode = [0x0F, if op.mnemonic == M::Bsf { 0xBC } else { 0xBD }];
        self.asm.instruction(op.width.into(), &opcode, host(op.dst.register), R10);
        self.asm.instruction(op.width.into(), &[TEST], R10, R10);
    }

    /// The host's XCHG would lock the bus.
    pub(super) fn exchange_with_memory(&mut self) {
        let (op, memory) = (&self.node().op, self.locate_in_scratch(0));
        let (size, register) = (op.width.into(), host(op.src.register));
        self.asm.load(size, RCX, memory);
        self.asm.store(size, memory, register);
        self.asm.mov(size, register, RCX);
    }
}
