//! Keeping the host's flags the guest's.

use std::mem::offset_of;

use iced_x86::Mnemonic as M;

use super::{Emitter, SYSTEM, field, host};
use crate::cpu::flags::{DF, IF};
use crate::cpu::op::{Operand, Place};
use crate::engine::translator::assembler::{Alu, Mem, R10, RAX, RCX, Reg, Size};
use crate::engine::translator::callout::Reason;
use crate::engine::translator::kind::Kind;
use crate::engine::translator::quirk::{Overflow, Quirk};
use crate::system::System;

/// LAHF; SETO AL.
pub(super) const FLAGS_TO_AX: [u8; 4] = [0x9F, 0x0F, 0x90, 0xC0];
/// ADD AL, 0x7F; SAHF.
pub(super) const FLAGS_FROM_AX: [u8; 3] = [0x04, 0x7F, 0x9E];
/// SETC R10B, and BT R10D, 0.
const CARRY_TO_R10: [u8; 4] = [0x41, 0x0F, 0x92, 0xC2];
const CARRY_FROM_R10: [u8; 5] = [0x41, 0x0F, 0xBA, 0xE2, 0];
pub(super) const TEST: u8 = 0x85;
/// The rotations by 1, which are told apart in the place of a register.
const ROTATE: u8 = 0xD1;
const ROL: Reg = Reg(0);
const ROR: Reg = Reg(1);
const RCR: Reg = Reg(3);

impl Emitter<'_> {
    /// Settles the flags if any that may be wrong is `live`.
    pub(super) fn settle(&mut self, live: u32) {
        if let Some(quirk) = self.pending.quirk.take_if(|quirk| quirk.flags() & live != 0) {
            self.emit_settle(quirk);
        }
    }

    /// A rotation by 1 sets OF, and BT then sets CF alone. This uses RCX and R10.
    pub(super) fn emit_settle(&mut self, quirk: Quirk) {
        let (size, done) = (quirk.width.into(), self.asm.label());
        if quirk.is_counted {
            self.asm.load(Size::Byte, RCX, field!(translator.count));
            self.asm.lea(Size::Dword, RCX, Mem { base: None, index: Some(RCX), scale: 3, displacement: 0 });
            self.asm.load(Size::Byte, RCX, RCX);
            self.asm.jump_if_zero(Size::Qword, done);
        }
        self.asm.constant(R10, 0);
        self.asm.bytes(&CARRY_TO_R10);
        self.asm.load(size, RCX, field!(translator.result));
        if quirk.tests_result {
            self.asm.instruction(size, &[TEST], RCX, RCX);
        }
        match quirk.overflow {
            Overflow::Carry => return self.asm.instruction(Size::Dword, &[ROTATE], ROR, R10),
            Overflow::Rightward => self.asm.instruction(size, &[ROTATE], ROL, RCX),
            Overflow::Leftward => {
                self.asm.bytes(&CARRY_FROM_R10);
                self.asm.instruction(size, &[ROTATE], RCR, RCX);
            }
        }
        self.asm.bytes(&CARRY_FROM_R10);
        self.asm.bind(done);
    }

    /// A quirk cannot be put off past a read of its flags, a jump, or a change that leaves some of them.
    pub(super) fn settle_before_node(&mut self) {
        let node = self.node();
        let left = if node.flags_changed() == 0 { 0 } else { node.live_after & !node.flags_replaced() };
        // A shift by CL keeps its own count before its access can fault.
        let recounted = if node.kind == Kind::ShiftByCl { node.live_before } else { 0 };
        self.settle(node.flags_read() | node.live_at_target | left | recounted);
    }

    /// The quirk of this instruction, if anything could see it.
    pub(super) fn visible_quirk(&self) -> Option<Quirk> {
        let node = self.node();
        Quirk::of(&node.op, node.kind).filter(|quirk| quirk.flags() & node.live_after != 0)
    }

    pub(super) fn note_flags_after_node(&mut self) {
        let op = &self.node().op;
        if self.node().flags_changed() == 0 {
            return;
        }
        self.pending.quirk = self.visible_quirk();
        let Some(quirk) = self.pending.quirk else { return };
        let has_wide_product = quirk.overflow == Overflow::Carry && op.src.place == Place::Immediate;
        let result = match op.dst {
            _ if has_wide_product => RAX,
            Operand { place: Place::Memory, .. } => return,
            Operand { register, shift: 0, .. } => host(register),
            Operand { register, .. } => {
                self.asm.rorx(Size::Dword, RCX, host(register), 8);
                RCX
            }
        };
        self.asm.store(op.width.into(), field!(translator.result), result);
    }

    /// Keeps the result of a shift in memory for its quirk.
    pub(super) fn keep_shifted(&mut self, result: Mem) {
        let size = self.node().op.width.into();
        if self.node().accesses[0].is_some_and(|access| access.writes) && self.visible_quirk().is_some() {
            self.asm.load(size, RCX, result);
            self.asm.store(size, field!(translator.result), RCX);
        }
    }

    /// For code of our own that needs the flags. Both this and [`Self::restore_flags`] use RCX.
    pub(super) fn save_flags(&mut self) {
        self.asm.mov(Size::Dword, RCX, RAX);
        self.asm.bytes(&FLAGS_TO_AX);
        self.asm.store(Size::Word, field!(translator.flags), RAX);
        self.asm.mov(Size::Dword, RAX, RCX);
    }

    pub(super) fn restore_flags(&mut self) {
        self.asm.mov(Size::Dword, RCX, RAX);
        self.asm.load(Size::Word, RAX, field!(translator.flags));
        self.asm.bytes(&FLAGS_FROM_AX);
        self.asm.mov(Size::Dword, RAX, RCX);
    }

    pub(super) fn keeping_flags(&mut self, body: impl FnOnce(&mut Self)) {
        let are_live = self.node().live_after != 0;
        if are_live {
            self.save_flags();
        }
        body(self);
        if are_live {
            self.restore_flags();
        }
    }

    pub(super) fn push_flags(&mut self) {
        self.asm.mov(Size::Dword, R10, RAX);
        self.asm.bytes(&FLAGS_TO_AX);
        // MOVZX ECX, AH, and then OF from AL to bit 11.
        self.asm.bytes(&[0x0F, 0xB6, 0xCC]);
        self.asm.load(Size::Byte, RAX, RAX);
        self.asm.rorx(Size::Dword, RAX, RAX, 32 - 11);
        self.asm.lea(Size::Dword, RCX, RCX.plus(RAX, 0, 0));
        self.asm.mov(Size::Dword, RAX, R10);
        self.asm.mov(Size::Dword, R10, field!(cpu.flags.control));
        self.asm.lea(Size::Dword, R10, R10.plus(RCX, 0, 0));
        self.push_scratch();
    }

    pub(super) fn set_direction(&mut self) {
        let (operation, mask, step) =
            if self.node().op.mnemonic == M::Std { (Alu::Or, DF, u32::MAX) } else { (Alu::And, !DF, 1) };
        self.asm.store_constant(Size::Dword, field!(translator.direction), step);
        self.keeping_flags(|emitter| {
            emitter.asm.alu_constant(Size::Dword, operation, field!(cpu.flags.control), mask)
        });
    }

    pub(super) fn disable_interrupts(&mut self) {
        // Rings 1 and 2 share this mode, and must have their IOPL checked.
        let outer_ring = self.call_out_for(Reason::Interpret);
        self.asm.load(Size::Byte, RCX, field!(cpu.cpl));
        self.asm.jump_unless_zero(outer_ring);
        self.keeping_flags(|emitter| {
            emitter.asm.alu_constant(Size::Dword, Alu::And, field!(cpu.flags.control), !IF)
        });
    }
}
