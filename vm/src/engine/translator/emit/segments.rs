//! Reading a segment register, and loading one in real mode.

use std::mem::offset_of;

use iced_x86::Mnemonic as M;

use super::{Emitter, SYSTEM, field, host};
use crate::cpu::descriptor::Access;
use crate::cpu::op::Place;
use crate::cpu::segment::Segment;
use crate::engine::translator::assembler::{Mem, R10, RCX, Size};
use crate::engine::translator::callout::Reason;
use crate::system::System;

/// A field of a segment register, by the register's number and the field's offset.
pub(super) fn segment_field(register: u8, field: usize) -> Mem {
    field!(cpu.segments).offset(usize::from(register) * size_of::<Segment>() + field)
}

impl Emitter<'_> {
    pub(super) fn read_selector(&mut self) {
        let op = &self.node().op;
        let named = if op.mnemonic == M::Push { op.dst } else { op.src };
        let selector = segment_field(named.register, offset_of!(Segment, selector));
        if op.dst.place == Place::Memory {
            let to = self.locate_in_scratch(0);
            self.asm.load(Size::Word, RCX, selector);
            return self.asm.store(Size::Word, to, RCX);
        }
        self.asm.load(Size::Word, R10, selector);
        match op.mnemonic {
            M::Push => self.push_scratch(),
            _ => self.asm.mov(op.width.into(), host(op.dst.register), R10),
        }
    }

    /// A writable segment of 64 KiB stays one, so the mode and its bounds do not change.
    pub(super) fn load_paragraph(&mut self) {
        let (op, unusual) = (&self.node().op, self.call_out_for(Reason::Interpret));
        let part = |field| segment_field(op.dst.register, field);
        self.asm.mov(Size::Qword, RCX, part(offset_of!(Segment, bounds) + 8));
        self.asm.lea(Size::Qword, RCX, RCX.at(-(Segment::real(0).bounds[1] as i32)));
        self.asm.jump_unless_zero(unusual);
        // The x87's pointer to its operand gets its selector only when the unit is unloaded.
        self.asm.load(Size::Byte, RCX, field!(translator.is_float_loaded));
        self.asm.jump_unless_zero(unusual);
        if op.mnemonic == M::Pop {
            let top = self.locate(1);
            self.asm.load(Size::Word, R10, top);
            self.move_stack(op.width.bytes());
        } else {
            self.load_operand(op.src);
        }
        self.asm.store(Size::Word, part(offset_of!(Segment, selector)), R10);
        self.asm.rorx(Size::Dword, R10, R10, 32 - 4);
        self.asm.store(Size::Dword, part(offset_of!(Segment, base)), R10);
        self.asm.store_constant(Size::Byte, part(offset_of!(Segment, access)), Access::data(0).0.into());
    }
}
