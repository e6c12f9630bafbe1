//! Forcing the stuck bits of the x87's registers, whose names move with its stack.
//!
//! The code counts the top of the stack along, since reading the status word is slow. A result that goes to a held
//! register is stored, forced and loaded again. Doing so clears C1, which the frame then *owes* until an instruction sets
//! it anew. A register that has been popped is forced only when the machine is taken back.

use std::mem::offset_of;

use iced_x86::Mnemonic as M;

use super::held::{ANDPS, ORPS, halves};
use super::{Emitter, SYSTEM, field};
use crate::cpu::register::Register;
use crate::cpu::results::Results;
use crate::engine::translator::assembler::{Mem, RCX, Reg, Size};
use crate::engine::translator::callout::Reason;
use crate::engine::translator::kind::{Kind, Unit};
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

impl Emitter<'_> {
    /// Whether it reads C1, or may leave it as it was.
    fn needs_c1(&self) -> bool {
        use M::*;
        matches!(
            self.node().op.mnemonic,
            Fnstsw
                | Fnstcw
                | Fcomi
                | Fcomip
                | Fucomi
                | Fucomip
                | Fcmovb
                | Fcmovnb
                | Fcmove
                | Fcmovne
                | Fcmovbe
                | Fcmovnbe
                | Fcmovu
                | Fcmovnu
        )
    }

    pub(super) fn prepare_to_hold_x87(&mut self) {
        if self.holds_x87() && self.needs_c1() {
            let interpret = self.call_out_for(Reason::Interpret);
            self.asm.mov(Size::Dword, RCX, field!(translator.x87_owed));
            self.asm.jump_unless_zero(interpret);
        }
    }

    fn holds_x87(&self) -> bool {
        self.plan.mode.held.x87 && self.node().kind == Kind::Float(Unit::X87)
    }

    /// Comes before the place where the code goes on after the interpreter, which leaves the frame exact.
    pub(super) fn hold_x87(&mut self) {
        if !self.holds_x87() {
            return;
        }
        let (instruction, top) = (&self.node().instruction, field!(translator.x87_top));
        self.asm.store_constant(Size::Dword, field!(translator.x87_owed), 0);
        let pops = instruction.fpu_stack_increment_info().increment();
        if pops != 0 {
            self.asm.mov(Size::Dword, RCX, top);
            self.asm.lea(Size::Dword, RCX, RCX.at(pops));
            self.asm.store(Size::Dword, top, RCX);
        }
        let depths =
            Results::of(instruction).parts().filter_map(|(register, _)| register.index_among(&Register::X87));
        depths
            .zip([0, 2])
            .for_each(|(depth, half)| self.force_x87(depth, field!(translator.x87_owed).offset(half)));
    }

    fn force_x87(&mut self, depth: usize, owed: Mem) {
        let (value, free) = (field!(translator.x87_value), self.asm.label());
        self.asm.mov(Size::Dword, RCX, field!(translator.x87_top));
        self.asm.lea(Size::Dword, RCX, RCX.at(depth as i32));
        self.asm.load(Size::Byte, RCX, RCX);
        self.asm.load(Size::Byte, RCX, Mem { index: Some(RCX), ..field!(held.x87_offsets) });
        self.asm.jump_if_zero(Size::Qword, free);

        // FNSTSW.
        self.asm.instruction(Size::Dword, &[0xDD], Reg(7), owed);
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
