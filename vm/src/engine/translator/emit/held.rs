//! Forcing the stuck bits of the registers that an instruction has changed.

use std::mem::offset_of;

use super::flags::{FLAGS_FROM_AX, FLAGS_TO_AX};
use super::{Emitter, SYSTEM, field, host};
use crate::cpu::fpu::FIRST_XMM;
use crate::cpu::held::Mask;
use crate::engine::translator::assembler::{Alu, Mem, R10, RAX, RCX, Reg, Size};
use crate::engine::translator::kind::{Kind, Unit};
use crate::engine::translator::quirk::ALL_FLAGS;
use crate::system::System;

pub(super) const ANDPS: [u8; 2] = [0x0F, 0x54];
pub(super) const ORPS: [u8; 2] = [0x0F, 0x56];

/// The free bits and the ones of one of an array of masks.
pub(super) fn halves(masks: Mem, index: usize) -> [Mem; 2] {
    [offset_of!(Mask, free), offset_of!(Mask, ones)]
        .map(|half| masks.offset(index * size_of::<Mask>() + half))
}

impl Emitter<'_> {
    pub(super) fn hold_registers(&mut self) {
        let (node, held) = (self.node(), self.plan.mode.held);
        let changed = node.changes & held.general;
        if changed != 0 {
            self.keeping_flags(|emitter| {
                for register in (0..8).filter(|register| changed >> register & 1 != 0) {
                    let [free, ones] = halves(field!(held.general), register.into());
                    emitter.asm.alu(Size::Dword, Alu::And, host(register), free);
                    emitter.asm.alu(Size::Dword, Alu::Or, host(register), ones);
                }
            });
        }
        let xmm = node.op.dst.register;
        if node.kind == Kind::Float(Unit::Sse)
            && node.instruction.op0_register().is_xmm()
            && held.xmm >> xmm & 1 != 0
        {
            let [free, ones] = halves(field!(held.wide), FIRST_XMM + usize::from(xmm));
            self.asm.instruction(Size::Dword, &ANDPS, Reg(xmm), free);
            self.asm.instruction(Size::Dword, &ORPS, Reg(xmm), ones);
        }
        if held.arithmetic_flags && node.flags_changed() & node.live_after != 0 {
            self.hold_flags();
        }
    }

    /// Forces the offset in R10, where a return or an indirect transfer leads, and leaves the flags alone.
    pub(super) fn hold_target(&mut self) {
        let held = self.plan.mode.held;
        if held.eip != 0 {
            self.asm.constant(RCX, !held.eip);
            self.asm.pext(R10, R10, RCX);
            self.asm.pdep(R10, R10, RCX);
            self.asm.lea(Size::Dword, R10, R10.at(held.eip_ones as i32));
        }
    }

    fn hold_flags(&mut self) {
        self.settle(ALL_FLAGS);
        self.asm.mov(Size::Dword, RCX, RAX);
        self.asm.bytes(&FLAGS_TO_AX);
        self.asm.alu(Size::Word, Alu::And, RAX, field!(translator.free_flags));
        self.asm.alu(Size::Word, Alu::Or, RAX, field!(translator.set_flags));
        self.asm.bytes(&FLAGS_FROM_AX);
        self.asm.mov(Size::Dword, RAX, RCX);
    }
}
