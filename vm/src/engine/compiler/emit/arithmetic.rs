//! Arithmetic, logic and shifts. The flags follow the interpreter's rules, the undefined ones too.

use std::rc::Rc;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I32;
use cranelift_codegen::ir::{InstBuilder, Value};
use iced_x86::Mnemonic as M;

use super::Emitter;
use super::flags::{LazyFlags, Recipe};
use super::memory::Location;
use super::window::constant_step;
use crate::cpu::flags::HALF_CARRY;
use crate::cpu::op::{Op, Place};
use crate::cpu::{EAX, EDX};
use crate::events::Intent;
use crate::units::Width;

/// The flags of `result = left + right` or `left - right`, with or without a carry in.
fn sum_flags(width: Width, subtracts: bool, left: Value, right: Value, result: Value) -> LazyFlags {
    LazyFlags::new(result, width, move |emitter| {
        // Each bit's carry is the majority of its two inputs and its carry in, which shows in the result.
        let (first, second) = if subtracts { (result, left) } else { (left, result) };
        let (both, either) = (emitter.ins().band(first, right), emitter.ins().bor(first, right));
        let absorbed = emitter.ins().band_not(either, second);
        let carries = emitter.ins().bor(both, absorbed);
        if width == Width::Dword {
            return carries;
        }
        let (top, half) = (emitter.left(carries, 32 - width.bits()), emitter.masked(carries, HALF_CARRY));
        emitter.ins().bor(top, half)
    })
}

/// A field of the flags that keeps the bits in `kept`, or all its bits if a `variable` count turns out to be zero.
fn after_shift(old: Recipe, new: Recipe, kept: u32, variable: Option<Value>) -> Recipe {
    Rc::new(move |emitter| {
        let (old, mut new) = (old(emitter), new(emitter));
        if kept != 0 {
            let kept = emitter.masked(old, kept);
            new = emitter.ins().bor(new, kept);
        }
        variable.map_or(new, |count| emitter.ins().select(count, new, old))
    })
}

impl Emitter<'_, '_> {
    fn write_result(&mut self, op: &Op, destination: Location, result: Value) {
        match constant_step(op).filter(|_| op.dst.place == Place::Register) {
            Some(distance) => self.set_advanced(op.dst.register, result, distance),
            None => self.write(destination, op.width, result),
        }
    }

    pub(super) fn binary(&mut self, op: &Op) {
        let (width, keeps_result) = (op.width, !matches!(op.mnemonic, M::Cmp | M::Test));
        let destination =
            self.locate(op, op.dst, width, if keeps_result { Intent::Write } else { Intent::Read });
        let right = self.load(op, op.src, width);
        let left = if op.dst == op.src { right } else { self.read(destination, width) };
        let result = self.operate(op.mnemonic, left, right);
        let mut flags = match op.mnemonic {
            M::Add | M::Adc => sum_flags(width, false, left, right, result),
            M::Sub | M::Sbb | M::Cmp => sum_flags(width, true, left, right, result),
            _ => LazyFlags::new(result, width, |emitter| emitter.constant(0)),
        };
        flags.compared = match op.mnemonic {
            M::Sub | M::Cmp => Some((left, Some(right), width)),
            M::Add | M::Adc | M::Sbb => None,
            _ => Some((result, None, width)),
        };
        self.path.flags = flags;
        if keeps_result {
            self.write_result(op, destination, result);
        }
    }

    fn operate(&mut self, mnemonic: M, left: Value, right: Value) -> Value {
        match mnemonic {
            M::Xor | M::Sub if left == right => self.constant(0),
            M::And | M::Or | M::Test if left == right => left,
            M::Add => self.ins().iadd(left, right),
            M::Sub | M::Cmp => self.ins().isub(left, right),
            M::Or => self.ins().bor(left, right),
            M::Xor => self.ins().bxor(left, right),
            M::Adc | M::Sbb => {
                let carry = self.carry();
                let right = self.ins().iadd(right, carry);
                self.operate(if mnemonic == M::Adc { M::Add } else { M::Sub }, left, right)
            }
            _ => self.ins().band(left, right),
        }
    }

    pub(super) fn unary(&mut self, op: &Op) {
        let destination = self.locate(op, op.dst, op.width, Intent::Write);
        let value = self.read(destination, op.width);
        let result = match op.mnemonic {
            M::Not => self.ins().bnot(value),
            M::Neg => {
                let (zero, result) = (self.constant(0), self.ins().ineg(value));
                self.path.flags = sum_flags(op.width, true, zero, value, result);
                result
            }
            _ => self.count_by_one(op.width, op.mnemonic == M::Dec, value),
        };
        self.write_result(op, destination, result);
    }

    /// INC and DEC, which leave CF alone.
    fn count_by_one(&mut self, width: Width, down: bool, value: Value) -> Value {
        let (one, result) = (self.constant(1), self.plus(value, if down { u32::MAX } else { 1 }));
        let (own, carry) = (sum_flags(width, down, value, one, result).carries(), self.path.flags.carry());
        let kept = carry.clone();
        let carries = move |emitter: &mut Emitter| {
            // Inverting the top two bits together changes CF and keeps OF.
            let (own, carry) = (own(emitter), kept(emitter));
            let differ = emitter.ins().bxor(own, carry);
            let both = emitter.ins().sshr_imm_u(differ, 31);
            let both = emitter.left(both, 30);
            emitter.ins().bxor(own, both)
        };
        self.path.flags = LazyFlags { carry: Some(carry), ..LazyFlags::new(result, width, carries) };
        result
    }

    pub(super) fn shift(&mut self, op: &Op) {
        let (width, mnemonic) = (op.width, op.mnemonic);
        let destination = self.locate(op, op.dst, width, Intent::Write);
        let counter = if matches!(mnemonic, M::Shld | M::Shrd) { op.third } else { op.src };
        let count = match counter.place {
            Place::Register => {
                let whole = self.get(counter.register);
                self.masked(whole, 31)
            }
            _ if op.immediate & 31 == 0 => return,
            _ => self.constant(op.immediate & 31),
        };
        let mut value = self.read(destination, width);
        if mnemonic == M::Sar {
            value = self.sign_extend(value, width);
        }
        let result = self.shifted(op, value, count);

        let carries =
            move |emitter: &mut Emitter| emitter.shift_carries(mnemonic, width, value, count, result);
        let (old, new) = (self.path.flags.clone(), LazyFlags::new(result, width, carries));
        let variable = (counter.place == Place::Register).then_some(count);
        self.path.flags = match variable {
            _ if matches!(mnemonic, M::Rol | M::Ror) => {
                let carries = Some(after_shift(old.carries(), new.carries(), HALF_CARRY, variable));
                LazyFlags { carries, carry: None, compared: None, ..old }
            }
            Some(_) => LazyFlags {
                result: Some(after_shift(old.result(), new.result(), 0, variable)),
                carries: Some(after_shift(old.carries(), new.carries(), 0, variable)),
                ..LazyFlags::default()
            },
            None => new,
        };
        self.write(destination, width, result);
    }

    fn shifted(&mut self, op: &Op, value: Value, count: Value) -> Value {
        match op.mnemonic {
            M::Shl => self.ins().ishl(value, count),
            M::Shr => self.ins().ushr(value, count),
            M::Sar => self.ins().sshr(value, count),
            M::Rol => self.ins().rotl(value, count),
            M::Ror => self.ins().rotr(value, count),
            M::Shld => {
                let fill = self.get(op.src.register);
                let pair = self.join_halves(value, fill);
                let moved = self.ins().ishl(pair, count);
                self.split_halves(moved).0
            }
            _ => {
                let fill = self.get(op.src.register);
                let pair = self.join_halves(fill, value);
                let moved = self.ins().ushr(pair, count);
                self.split_halves(moved).1
            }
        }
    }

    /// CF and OF after a shift or rotate by a count that is not zero.
    fn shift_carries(
        &mut self,
        mnemonic: M,
        width: Width,
        value: Value,
        count: Value,
        result: Value,
    ) -> Value {
        let (aligned, all_but_last) = (self.left(result, 32 - width.bits()), self.plus(count, u32::MAX));
        let carry = match mnemonic {
            M::Shl | M::Shld => {
                let value = self.left(value, 32 - width.bits());
                self.ins().ishl(value, all_but_last)
            }
            M::Rol => self.left(result, 31),
            M::Ror => result,
            _ => {
                let last = if mnemonic == M::Sar {
                    self.ins().sshr(value, all_but_last)
                } else {
                    self.ins().ushr(value, all_but_last)
                };
                self.left(last, 31)
            }
        };
        let leftward = matches!(mnemonic, M::Shl | M::Shld | M::Rol);
        let overflow = if leftward { self.ins().bxor(carry, aligned) } else { self.top_bits_differ(aligned) };
        self.pack_carries(carry, overflow)
    }

    fn join_halves(&mut self, high: Value, low: Value) -> Value {
        let (high, low) = (self.widen(high, false), self.widen(low, false));
        let high = self.left(high, 32);
        self.ins().bor(high, low)
    }

    fn split_halves(&mut self, whole: Value) -> (Value, Value) {
        let high = self.right(whole, 32);
        (self.ins().ireduce(I32, high), self.ins().ireduce(I32, whole))
    }

    fn wide_product(&mut self, left: Value, right: Value, signed: bool) -> Value {
        let (left, right) = (self.widen(left, signed), self.widen(right, signed));
        self.ins().imul(left, right)
    }

    /// Whether a 64-bit value is more than its low half can hold.
    fn overflows(&mut self, whole: Value, signed: bool) -> super::values::Comparison {
        let low = self.ins().ireduce(I32, whole);
        (IntCC::NotEqual, whole, self.widen(low, signed))
    }

    pub(super) fn multiply(&mut self, op: &Op) {
        let (signed, one_operand) = (op.mnemonic == M::Imul, op.src.place == Place::Immediate);
        let (left, right) = if one_operand {
            (self.load(op, op.dst, op.width), self.get(EAX))
        } else {
            (self.load(op, op.src, op.width), self.load(op, op.third, op.width))
        };
        let low = if one_operand {
            let product = self.wide_product(left, right, signed);
            let (high, low) = self.split_halves(product);
            self.set(EDX, high);
            low
        } else {
            self.ins().imul(left, right)
        };
        self.set(if one_operand { EAX } else { op.dst.register }, low);
        self.path.flags = LazyFlags::new(low, op.width, move |emitter| {
            let product = emitter.wide_product(left, right, signed);
            let overflowed = emitter.overflows(product, signed);
            let overflowed = emitter.truth(overflowed);
            emitter.left(overflowed, 31)
        });
    }

    pub(super) fn divide(&mut self, op: &Op) {
        let signed = op.mnemonic == M::Idiv;
        let (divisor, high, low) = (self.load(op, op.dst, op.width), self.get(EDX), self.get(EAX));
        // The host must not trap: signed, that rules out 0 and -1; unsigned, this also rules out overflow.
        let risky = if signed {
            (IntCC::UnsignedLessThan, self.plus(divisor, 1), self.constant(2))
        } else {
            (IntCC::UnsignedGreaterThanOrEqual, high, divisor)
        };
        self.exit_if(risky);
        let (dividend, wide) = (self.join_halves(high, low), self.widen(divisor, signed));
        let quotient = if signed { self.ins().sdiv(dividend, wide) } else { self.ins().udiv(dividend, wide) };
        if signed {
            let too_large = self.overflows(quotient, true);
            self.exit_if(too_large);
        }
        let quotient = self.ins().ireduce(I32, quotient);
        let taken = self.ins().imul(quotient, divisor);
        let remainder = self.ins().isub(low, taken);
        self.set(EAX, quotient);
        self.set(EDX, remainder);
    }
}
