//! Forcing the stuck bits of the x87's registers, whose names move with its stack.
//!
//! After each instruction the status word tells whether a result went to a held register. That is then stored, forced and
//! loaded again. Doing so clears C1, so the frame keeps the true one. A register that has been popped is forced only
//! when the machine is taken back.

use std::mem::offset_of;

use iced_x86::Mnemonic as M;

use super::held::{ANDPS, ORPS, halves};
use super::{Emitter, SYSTEM, field};
use crate::cpu::register::Register;
use crate::cpu::results::Results;
use crate::engine::translator::assembler::{Label, Mem, RCX, Reg, Size};
use crate::engine::translator::callout::Reason;
use crate::system::System;

const FDECSTP: [u8; 2] = [0xD9, 0xF6];
const FINCSTP: [u8; 2] = [0xD9, 0xF7];
const MOVLPS: [u8; 2] = [0x0F, 0x12];
const STORING_MOVLPS: [u8; 2] = [0x0F, 0x13];
const PINSRW: [u8; 2] = [0x0F, 0xC4];
const PEXTRW: [u8; 2] = [0x0F, 0xC5];
/// The guest has no such register.
const XMM8: Reg = Reg(8);
const EXPONENT_WORD: u8 = 4;
const STACK_FAULT_BIT: u8 = 6;
const TOP_SHIFT: u8 = 11;

impl Emitter<'_> {
    /// These leave C1 alone, unless they have a stack fault.
    fn compares_into_flags(&self) -> bool {
        matches!(self.node().op.mnemonic, M::Fcomi | M::Fcomip | M::Fucomi | M::Fucomip)
    }

    /// Only the first stack fault shows in the status word, so after that such a comparison is interpreted.
    pub(super) fn prepare_to_hold_x87(&mut self) {
        if self.plan.mode.held.x87 && self.compares_into_flags() {
            let (interpret, sound) = (self.call_out_for(Reason::Interpret), self.asm.label());
            self.jump_unless_stack_fault(field!(translator.x87_status), sound);
            self.asm.jump(interpret);
            self.asm.bind(sound);
        }
    }

    pub(super) fn hold_x87(&mut self) {
        let status = field!(translator.x87_status);
        if self.compares_into_flags() {
            let (scratch, sound) = (field!(translator.x87_value), self.asm.label());
            self.store_status(scratch);
            self.jump_unless_stack_fault(scratch, sound);
            self.store_status(status);
            self.asm.bind(sound);
        } else if self.node().op.mnemonic != M::Fnstcw {
            self.store_status(status);
            let registers = Results::of(&self.node().instruction).parts().map(|(register, _)| register);
            registers
                .filter_map(|register| register.index_among(&Register::X87))
                .for_each(|depth| self.force_x87(depth));
        }
    }

    /// FNSTSW.
    fn store_status(&mut self, to: Mem) {
        self.asm.instruction(Size::Dword, &[0xDD], Reg(7), to);
    }

    /// Rotations isolate the bit, since they leave the flags alone.
    fn jump_unless_stack_fault(&mut self, status: Mem, label: Label) {
        self.asm.load(Size::Byte, RCX, status);
        self.asm.rorx(Size::Dword, RCX, RCX, STACK_FAULT_BIT + 1);
        self.asm.rorx(Size::Qword, RCX, RCX, 31);
        self.asm.jump_if_zero(Size::Dword, label);
    }

    fn force_x87(&mut self, depth: usize) {
        let (value, free) = (field!(translator.x87_value), self.asm.label());
        self.asm.load(Size::Word, RCX, field!(translator.x87_status));
        self.asm.rorx(Size::Qword, RCX, RCX, TOP_SHIFT);
        self.asm.mov(Size::Dword, RCX, RCX);
        self.asm.load(Size::Byte, RCX, Mem { index: Some(RCX), ..field!(held.x87_offsets).offset(depth) });
        self.asm.jump_if_zero(Size::Qword, free);

        (0..depth).for_each(|_| self.asm.bytes(&FINCSTP));
        // FSTP and, below, FLD of 80 bits. The host forwards a store only to a load that lies within it.
        self.asm.instruction(Size::Dword, &[0xDB], Reg(7), value);
        self.asm.instruction(Size::Dword, &MOVLPS, XMM8, value);
        self.asm.with_immediate(Size::Word, &PINSRW, XMM8, value.offset(8), EXPONENT_WORD);
        let masks = SYSTEM.plus(RCX, 3, offset_of!(System, held.wide) as i32 - 8);
        for (opcode, half) in [ANDPS, ORPS].iter().zip(halves(masks, 0)) {
            self.asm.instruction(Size::Dword, opcode, XMM8, half);
        }
        self.asm.instruction(Size::Dword, &STORING_MOVLPS, XMM8, value);
        self.asm.with_immediate(Size::Word, &PEXTRW, RCX, XMM8, EXPONENT_WORD);
        self.asm.store(Size::Word, value.offset(8), RCX);
        self.asm.instruction(Size::Dword, &[0xDB], Reg(5), value);
        (0..depth).for_each(|_| self.asm.bytes(&FDECSTP));
        self.asm.bind(free);
    }
}
