//! Moving data: MOV and its kin, the stack, and string instructions without REP.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I32};
use cranelift_codegen::ir::{InstBuilder, Value};
use iced_x86::Mnemonic as M;

use super::Emitter;
use super::flags::CONTROL_FLAGS;
use super::memory::Location;
use crate::cpu::flags::{DF, IF};
use crate::cpu::op::{Address, Op, Operand, Place};
use crate::cpu::segment::Seg;
use crate::cpu::{EAX, EBP, EDI, EDX, ESI, ESP, NO_REGISTER};
use crate::events::Intent;
use crate::system::System;
use crate::units::Width;

impl Emitter<'_, '_> {
    pub(super) fn movement(&mut self, op: &Op) {
        match op.mnemonic {
            M::Nop => {}
            M::Push => {
                let value = self.load(op, op.dst, op.width);
                self.push(op.width, value);
            }
            M::Leave => self.leave(op.width),
            M::Xchg => self.exchange(op),
            M::Cdq => {
                let eax = self.get(EAX);
                let sign = self.ins().sshr_imm_u(eax, 31);
                self.set(EDX, sign);
            }
            M::Cwde => {
                let eax = self.get(EAX);
                let extended = self.sign_extend(eax, Width::Word);
                self.set(EAX, extended);
            }
            M::Cld => self.clear_control_flag(DF),
            M::Cli => {
                // Rings 1 and 2 share this mode, and must have their IOPL checked.
                let cpl = self.field(I8, offset_of!(System, cpu.cpl));
                let outer = self.against_zero(IntCC::NotEqual, cpl);
                self.exit_if(outer);
                self.clear_control_flag(IF);
            }
            M::Pushfd => {
                let flags = self.eflags();
                self.push(op.width, flags);
            }
            M::Lodsb | M::Lodsw | M::Lodsd => self.string(op, true, false),
            M::Stosb | M::Stosw | M::Stosd => self.string(op, false, true),
            M::Movsb | M::Movsw | M::Movsd => self.string(op, true, true),
            _ => {
                let destination = self.locate(op, op.dst, op.width, Intent::Write);
                let value = self.moved_value(op);
                self.write(destination, op.width, value);
            }
        }
    }

    fn clear_control_flag(&mut self, flag: u32) {
        let flags = self.field(I32, CONTROL_FLAGS);
        let flags = self.masked(flags, !flag);
        self.set_field(CONTROL_FLAGS, flags);
    }

    fn moved_value(&mut self, op: &Op) -> Value {
        match op.mnemonic {
            M::Lea => self.offset(&op.address),
            M::Movzx => self.load(op, op.src, op.src_width),
            M::Movsx => {
                let value = self.load(op, op.src, op.src_width);
                self.sign_extend(value, op.src_width)
            }
            M::Sete => {
                let condition = self.condition(op.condition);
                self.truth(condition)
            }
            M::Cmove => {
                let (new, old) = (self.load(op, op.src, op.width), self.get(op.dst.register));
                let condition = self.condition(op.condition);
                let moves = self.decide(condition);
                self.ins().select(moves, new, old)
            }
            M::Bswap => {
                let value = self.get(op.dst.register);
                self.ins().bswap(value)
            }
            M::Pop => {
                let top = self.locate_on_stack(ESP, 0, op.width, Intent::Read);
                self.advance(ESP, self.stack_mask(), op.width.bytes());
                self.read(top, op.width)
            }
            _ => self.load(op, op.src, op.width),
        }
    }

    pub(super) fn push(&mut self, width: Width, value: Value) {
        let down = width.bytes().wrapping_neg();
        let slot = self.locate_on_stack(ESP, down, width, Intent::Write);
        self.write(slot, width, value);
        self.advance(ESP, self.stack_mask(), down);
    }

    fn leave(&mut self, width: Width) {
        let slot = self.locate_on_stack(EBP, 0, width, Intent::Read);
        let (enclosing, frame) = (self.read(slot, width), self.get(EBP));
        let above = self.plus(frame, width.bytes());
        self.set_masked(ESP, self.stack_mask(), above);
        self.set_masked(EBP, width.mask(), enclosing);
    }

    fn exchange(&mut self, op: &Op) {
        let destination = self.locate(op, op.dst, op.width, Intent::Write);
        let (old, new) = (self.read(destination, op.width), self.get_operand(op.src, op.width));
        self.write(destination, op.width, new);
        self.set_operand(op.src, op.width, old);
    }

    /// Moves one element. The end that is not in memory is the accumulator. Moving down is left to the interpreter.
    fn string(&mut self, op: &Op, from_memory: bool, to_memory: bool) {
        let flags = self.field(I32, CONTROL_FLAGS);
        let direction = self.masked(flags, DF);
        let down = self.against_zero(IntCC::NotEqual, direction);
        self.exit_if(down);
        let ends =
            [(from_memory, op.address.segment, ESI, Intent::Read), (to_memory, Seg::Es, EDI, Intent::Write)];
        let [source, destination] = ends.map(|(in_memory, segment, base, intent)| {
            let address = Address {
                displacement: 0,
                mask: op.address.mask,
                base,
                index: NO_REGISTER,
                scale: 0,
                segment,
            };
            let accumulator = Operand { place: Place::Register, register: EAX, ..Operand::IMMEDIATE };
            if in_memory {
                self.locate_memory(&address, op.width, intent)
            } else {
                Location::Register(accumulator)
            }
        });
        let value = self.read(source, op.width);
        self.write(destination, op.width, value);
        for (_, _, register, _) in ends.into_iter().filter(|end| end.0) {
            self.advance(register, op.address.mask, op.width.bytes());
        }
    }
}
