//! Small pieces of IR: fields of the machine, guest registers, and integer operations with a constant.
//!
//! Every guest value is a 32-bit integer. Narrow ones are zero-extended when read and masked when written.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I16, I32, I64};
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Type, Value};
use cranelift_frontend::FuncInstBuilder;

use super::Emitter;
use crate::cpu::op::{Operand, Place};
use crate::system::System;
use crate::units::Width;

pub(super) const TRUSTED: MemFlagsData = MemFlagsData::trusted();

/// A comparison that has yet to be made, so that it can be inverted, and fused with its branch.
pub(super) type Comparison = (IntCC, Value, Value);

fn register_field(register: u8) -> usize {
    offset_of!(System, cpu.registers) + 4 * usize::from(register)
}

impl<'f> Emitter<'_, 'f> {
    pub(super) fn ins(&mut self) -> FuncInstBuilder<'_, 'f> {
        self.builder.ins()
    }

    pub(super) fn constant(&mut self, value: u32) -> Value {
        self.ins().iconst(I32, i64::from(value))
    }

    pub(super) fn field(&mut self, kind: Type, offset: usize) -> Value {
        self.builder.ins().load(kind, TRUSTED, self.system, offset as i32)
    }

    pub(super) fn set_field(&mut self, offset: usize, value: Value) {
        self.builder.ins().store(TRUSTED, value, self.system, offset as i32);
    }

    pub(super) fn plus(&mut self, value: Value, addend: u32) -> Value {
        if addend == 0 { value } else { self.ins().iadd_imm_u(value, i64::from(addend)) }
    }

    pub(super) fn masked(&mut self, value: Value, mask: u32) -> Value {
        if mask == u32::MAX { value } else { self.ins().band_imm_u(value, i64::from(mask)) }
    }

    pub(super) fn left(&mut self, value: Value, bits: u32) -> Value {
        if bits == 0 { value } else { self.ins().ishl_imm_u(value, i64::from(bits)) }
    }

    pub(super) fn right(&mut self, value: Value, bits: u32) -> Value {
        if bits == 0 { value } else { self.ins().ushr_imm_u(value, i64::from(bits)) }
    }

    /// The low `width` of a value, in a type of that size.
    pub(super) fn narrow(&mut self, value: Value, width: Width) -> Value {
        match width {
            Width::Byte => self.ins().ireduce(I8, value),
            Width::Word => self.ins().ireduce(I16, value),
            Width::Dword => value,
        }
    }

    pub(super) fn sign_extend(&mut self, value: Value, width: Width) -> Value {
        let narrow = self.narrow(value, width);
        if width == Width::Dword { value } else { self.ins().sextend(I32, narrow) }
    }

    pub(super) fn widen(&mut self, value: Value, signed: bool) -> Value {
        if signed { self.ins().sextend(I64, value) } else { self.ins().uextend(I64, value) }
    }

    pub(super) fn against_zero(&mut self, condition: IntCC, value: Value) -> Comparison {
        let kind = self.builder.func.dfg.value_type(value);
        (condition, value, self.ins().iconst(kind, 0))
    }

    pub(super) fn decide(&mut self, (condition, left, right): Comparison) -> Value {
        self.ins().icmp(condition, left, right)
    }

    /// 1 if the comparison holds, else 0.
    pub(super) fn truth(&mut self, comparison: Comparison) -> Value {
        let holds = self.decide(comparison);
        self.ins().uextend(I32, holds)
    }

    pub(super) fn get(&mut self, register: u8) -> Value {
        self.builder.use_var(self.registers[usize::from(register)])
    }

    pub(super) fn set(&mut self, register: u8, value: Value) {
        self.builder.def_var(self.registers[usize::from(register)], value);
        self.path.unsaved |= 1 << register;
        self.path.windows[usize::from(register)] = None;
    }

    pub(super) fn set_masked(&mut self, register: u8, mask: u32, mut value: Value) {
        if mask != u32::MAX {
            let old = self.get(register);
            let (kept, new) = (self.masked(old, !mask), self.masked(value, mask));
            value = self.ins().bor(kept, new);
        }
        self.set(register, value);
    }

    /// Sets a register to `sum`, which is its old value plus a constant. What is known of the memory there stays known.
    pub(super) fn set_advanced(&mut self, register: u8, sum: Value, distance: u32) {
        let window = self.path.windows[usize::from(register)];
        self.set(register, sum);
        self.path.windows[usize::from(register)] = window.map(|window| window.after_advancing(distance));
    }

    /// Adds a constant to the part of a register in `mask`.
    pub(super) fn advance(&mut self, register: u8, mask: u32, distance: u32) {
        let old = self.get(register);
        let sum = self.plus(old, distance);
        if mask == u32::MAX {
            self.set_advanced(register, sum, distance)
        } else {
            self.set_masked(register, mask, sum)
        }
    }

    pub(super) fn get_operand(&mut self, operand: Operand, width: Width) -> Value {
        debug_assert_eq!(operand.place, Place::Register);
        let whole = self.get(operand.register);
        let moved = self.right(whole, operand.shift.into());
        self.masked(moved, width.mask())
    }

    pub(super) fn set_operand(&mut self, operand: Operand, width: Width, value: Value) {
        let moved = self.left(value, operand.shift.into());
        self.set_masked(operand.register, width.mask() << operand.shift, moved);
    }

    /// Takes every register from memory.
    pub(super) fn load_registers(&mut self) {
        for register in 0..8 {
            let value = self.field(I32, register_field(register));
            self.builder.def_var(self.registers[usize::from(register)], value);
        }
    }

    pub(super) fn save_registers(&mut self, which: u8) {
        for register in (0..8).filter(|register| which >> register & 1 != 0) {
            let value = self.get(register);
            self.set_field(register_field(register), value);
        }
    }
}
