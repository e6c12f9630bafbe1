//! The integer instructions that cannot be left to the host as they stand.

use std::mem::offset_of;

use iced_x86::Mnemonic as M;

use super::{Emitter, SYSTEM, Stub, field, host};
use crate::cpu::flags::{Condition, Test};
use crate::cpu::{ECX, EDI, ESI};
use crate::engine::translator::assembler::{Alu, R10, RAX, RCX, RDX, Reg, Size, Unary};
use crate::engine::translator::callout::Reason;
use crate::system::System;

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
        let site = self.site(Reason::Interpret);
        let doubtful = self.stub(Stub::Site { site, lookup: None, restores_flags: true });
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

    /// BSF and BSR, whose flags are those of a TEST of the source.
    pub(super) fn scan(&mut self) {
        let op = &self.node().op;
        self.load_operand(op.src);
        let opcode = [0x0F, if op.mnemonic == M::Bsf { 0xBC } else { 0xBD }];
        self.asm.instruction(op.width.into(), &opcode, host(op.dst.register), R10);
        self.asm.instruction(op.width.into(), &[0x85], R10, R10);
    }

    /// The host's XCHG would lock the bus.
    pub(super) fn exchange_with_memory(&mut self) {
        let (op, memory) = (&self.node().op, self.locate_in_scratch(0));
        let (size, register) = (op.width.into(), host(op.src.register));
        self.asm.load(size, RCX, memory);
        self.asm.store(size, memory, register);
        self.asm.mov(size, register, RCX);
    }

    /// MOVS, STOS and LODS, without REP.
    pub(super) fn string(&mut self) {
        let (op, [source, destination]) = (&self.node().op, self.node().accesses);
        let size = op.width.into();
        if source.is_none() {
            let to = self.locate(1);
            self.asm.store(size, to, RAX);
        } else if destination.is_none() {
            let from = self.locate(0);
            self.asm.mov(size, RAX, from);
        } else {
            let from = self.locate(0);
            self.asm.load(size, R10, from);
            self.store_scratch();
        }
        self.asm.mov(Size::Dword, RCX, field!(translator.direction));
        let index_size = if op.address.mask == u32::MAX { Size::Dword } else { Size::Word };
        for index in [source.map(|_| Reg(ESI)), destination.map(|_| Reg(EDI))].into_iter().flatten() {
            self.asm.lea(index_size, index, index.plus(RCX, op.width.bytes().ilog2() as u8, 0));
        }
    }
}
