//! MOVS, STOS and LODS, and short upward repeats of the first two.

use std::mem::offset_of;

use super::{Emitter, FUEL, SYSTEM, field, host};
use crate::cpu::flags::{Condition, Test};
use crate::cpu::{ECX, EDI, ESI};
use crate::engine::translator::assembler::{Alu, Mem, R10, R11, RAX, RCX, Reg, Size};
use crate::engine::translator::callout::Reason;
use crate::engine::translator::translation::Way;
use crate::mmu::lines::REACH;
use crate::system::System;
use crate::units::PAGE_BYTES;

const REP: u8 = 0xF3;
const MOVS: u8 = 0xA5;
const STOS: u8 = 0xAB;
const XCHG: u8 = 0x87;

impl Emitter<'_> {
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

    /// The host repeats too, once it is sure that all the bytes are plain and that there is fuel for them.
    pub(super) fn repeat(&mut self) {
        let (op, count, done) = (&self.node().op, host(ECX), self.asm.label());
        let scale = op.width.bytes().ilog2() as u8;
        self.asm.mov(Size::Dword, RCX, count);
        self.asm.jump_if_zero(Size::Qword, done);
        self.require_short_repeat(scale);

        // R11 and R10 get the host's addresses, and change places with the index registers for the time being.
        let indexes = [(0, Reg(ESI), R11), (1, Reg(EDI), R10)];
        let indexes: Vec<_> =
            indexes.into_iter().filter(|&(slot, ..)| self.node().accesses[slot].is_some()).collect();
        for &(slot, _, pointer) in &indexes {
            let start = self.locate(slot);
            self.asm.lea(Size::Qword, pointer, start);
            if self.way == Way::Mirrored {
                // A fault must come before the first effect, so both ends are tried.
                for end in [pointer.at(0), pointer.plus(count, scale, -1)] {
                    self.asm.load(Size::Byte, RCX, end);
                    (slot == 1).then(|| self.asm.store(Size::Byte, end, RCX));
                }
            }
        }
        indexes
            .iter()
            .for_each(|&(_, index, pointer)| self.asm.instruction(Size::Qword, &[XCHG], index, pointer));
        self.asm.mov(Size::Dword, RCX, count);
        let opcode = if indexes.len() == 2 { MOVS } else { STOS };
        self.asm.bytes([&[REP, opcode - 1][..], &[0x66, REP, opcode], &[REP, opcode]][usize::from(scale)]);
        for &(_, index, before) in &indexes {
            self.asm.lea(Size::Dword, index, before.plus(count, scale, 0));
        }
        self.asm.lea(Size::Qword, FUEL, FUEL.plus(count, 0, -1));
        self.asm.constant(count, 0);
        self.asm.bind(done);
        self.asm.store_constant(Size::Byte, field!(cpu.repeating), 0);
    }

    fn require_short_repeat(&mut self, scale: u8) {
        let most = if self.way == Way::Mirrored { PAGE_BYTES } else { REACH } >> scale;
        let (count, otherwise) = (host(ECX), self.call_out_restoring_flags(Reason::Interpret));
        self.save_flags();
        self.asm.alu_constant(Size::Dword, Alu::Cmp, field!(translator.direction), 1);
        self.asm.jump_if(Condition::new(Test::Equal, true).0, otherwise);
        self.asm.alu_constant(Size::Dword, Alu::Cmp, count, most);
        self.asm.jump_if(Condition::new(Test::BelowOrEqual, true).0, otherwise);
        if self.way == Way::Mirrored && self.node().accesses[0].is_some() {
            // Two pages can be one frame, and the host's fast copy does not see an overlap through them.
            self.asm.lea(Size::Dword, R10, Mem { base: None, index: Some(count), scale, displacement: 0 });
            self.asm.lea(Size::Dword, RCX, Reg(EDI).plus(R10, 0, 0));
            self.asm.alu(Size::Dword, Alu::Sub, RCX, Reg(ESI));
            self.asm.alu_constant(Size::Dword, Alu::And, RCX, PAGE_BYTES - 1);
            self.asm.alu(Size::Dword, Alu::Add, R10, R10);
            self.asm.alu(Size::Dword, Alu::Cmp, RCX, R10);
            self.asm.jump_if(Condition::new(Test::Below, false).0, otherwise);
        }
        self.asm.mov(Size::Qword, RCX, FUEL);
        self.asm.alu(Size::Qword, Alu::Add, RCX, count);
        self.asm.jump_if(Condition::new(Test::Less, true).0, otherwise);
        self.restore_flags();
    }
}
