//! The arithmetic flags, as recipes that are emitted only where something needs them.
//!
//! A flag that is overwritten unread costs nothing, and one that only an exit needs is worked out in that exit.
//! The recipes give the two fields of [`Flags`](crate::cpu::flags::Flags).

use std::mem::offset_of;
use std::rc::Rc;

use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};

use super::Emitter;
use super::values::Comparison;
use crate::cpu::flags::{ALWAYS_SET, CF, Condition, HALF_CARRY, OF, PF, SF, Test, ZF};
use crate::system::System;
use crate::units::Width;

const RESULT: usize = offset_of!(System, cpu.flags.result);
const CARRIES: usize = offset_of!(System, cpu.flags.carries);
pub(super) const CONTROL_FLAGS: usize = offset_of!(System, cpu.flags.control);

pub(super) type Recipe = Rc<dyn Fn(&mut Emitter) -> Value>;

/// `None` in a field means that memory has it.
#[derive(Clone, Default)]
pub(super) struct LazyFlags {
    pub result: Option<Recipe>,
    pub carries: Option<Recipe>,
    /// A shorter way to a word that has CF in its top bit.
    pub carry: Option<Recipe>,
    /// The result itself, which gives ZF and SF directly.
    pub value: Option<(Value, Width)>,
    /// Two values whose comparison gives the same conditions. `None` on the right is zero.
    pub compared: Option<(Value, Option<Value>, Width)>,
}

impl LazyFlags {
    pub fn new(result: Value, width: Width, carries: impl Fn(&mut Emitter) -> Value + 'static) -> Self {
        let extended = move |emitter: &mut Emitter| {
            let narrow = emitter.narrow(result, width);
            emitter.widen(narrow, true)
        };
        let (value, carries) = (Some((result, width)), Some(Rc::new(carries) as Recipe));
        Self { result: Some(Rc::new(extended)), carries, carry: None, value, compared: None }
    }

    pub fn result(&self) -> Recipe {
        self.result.clone().unwrap_or_else(|| Rc::new(|emitter| emitter.field(I64, RESULT)))
    }

    pub fn carries(&self) -> Recipe {
        self.carries.clone().unwrap_or_else(|| Rc::new(|emitter| emitter.field(I32, CARRIES)))
    }

    pub fn carry(&self) -> Recipe {
        self.carry.clone().unwrap_or_else(|| self.carries())
    }
}

impl Emitter<'_, '_> {
    pub(super) fn save_flags(&mut self) {
        let flags = self.path.flags.clone();
        // A recipe may read the fields that are about to be written.
        let values =
            [(RESULT, flags.result), (CARRIES, flags.carries)].map(|(at, recipe)| Some((at, recipe?(self))));
        for (at, value) in values.into_iter().flatten() {
            self.set_field(at, value);
        }
    }

    /// All of EFLAGS.
    pub(super) fn eflags(&mut self) -> Value {
        let (result, carries) = (self.path.flags.result()(self), self.path.flags.carries()(self));
        let worked_out = LazyFlags {
            result: Some(Rc::new(move |_| result)),
            carries: Some(Rc::new(move |_| carries)),
            ..LazyFlags::default()
        };
        let lazy = std::mem::replace(&mut self.path.flags, worked_out);
        let (control, half_carry) = (self.field(I32, CONTROL_FLAGS), self.masked(carries, HALF_CARRY));
        let (control, half_carry) = (self.plus(control, ALWAYS_SET), self.left(half_carry, 1));
        let mut all = self.ins().bor(control, half_carry);
        for (test, flag) in
            [(Test::Below, CF), (Test::Parity, PF), (Test::Equal, ZF), (Test::Sign, SF), (Test::Overflow, OF)]
        {
            let bit = self.flag_bit(test);
            let bit = self.left(bit, flag.ilog2());
            all = self.ins().bor(all, bit);
        }
        self.path.flags = lazy;
        all
    }

    /// CF, as 0 or 1.
    pub(super) fn carry(&mut self) -> Value {
        let word = self.path.flags.carry()(self);
        self.right(word, 31)
    }

    /// The `carries` field, from words that have CF and OF in their top bits. AF is clear.
    pub(super) fn pack_carries(&mut self, carry: Value, overflow: Value) -> Value {
        let differ = self.ins().bxor(carry, overflow);
        let (high, low) = (self.masked(carry, 1 << 31), self.right(differ, 31));
        let low = self.left(low, 30);
        self.ins().bor(high, low)
    }

    /// A word with the XOR of the top two bits of `word` in its top bit. Of the carries, that is OF.
    pub(super) fn top_bits_differ(&mut self, word: Value) -> Value {
        let doubled = self.left(word, 1);
        self.ins().bxor(word, doubled)
    }

    pub(super) fn condition(&mut self, condition: Condition) -> Comparison {
        let test = condition.test();
        let (code, left, right) = self.direct_test(test).unwrap_or_else(|| self.test_of_fields(test));
        (if condition.negated() { code.complement() } else { code }, left, right)
    }

    fn direct_test(&mut self, test: Test) -> Option<Comparison> {
        let LazyFlags { value, compared, .. } = self.path.flags;
        let against_zero = value.map(|(value, width)| (value, None, width));
        let (code, operands) = match test {
            Test::Equal => (IntCC::Equal, compared.or(against_zero)),
            Test::Sign => (IntCC::SignedLessThan, against_zero),
            Test::Below => (IntCC::UnsignedLessThan, compared),
            Test::BelowOrEqual => (IntCC::UnsignedLessThanOrEqual, compared),
            Test::Less => (IntCC::SignedLessThan, compared),
            Test::LessOrEqual => (IntCC::SignedLessThanOrEqual, compared),
            Test::Overflow | Test::Parity => return None,
        };
        let (left, right, width) = operands?;
        let left = self.narrow(left, width);
        Some(match right {
            Some(right) => (code, left, self.narrow(right, width)),
            None => self.against_zero(code, left),
        })
    }

    fn test_of_fields(&mut self, test: Test) -> Comparison {
        let holds = self.flag_bit(test);
        self.against_zero(IntCC::NotEqual, holds)
    }

    /// 1 if the test holds, else 0.
    fn flag_bit(&mut self, test: Test) -> Value {
        let (result, carries) = (self.path.flags.result(), self.path.flags.carries());
        match test {
            Test::Below => self.carry(),
            Test::Overflow => {
                let carries = carries(self);
                let overflow = self.top_bits_differ(carries);
                self.right(overflow, 31)
            }
            Test::Equal => {
                let result = result(self);
                let low = self.ins().ireduce(I32, result);
                let zero = self.against_zero(IntCC::Equal, low);
                self.truth(zero)
            }
            Test::Sign => {
                let result = result(self);
                let sign = self.right(result, 63);
                self.ins().ireduce(I32, sign)
            }
            Test::Parity => {
                let result = result(self);
                let bytes = self.ins().band_imm_u(result, 0xFF_0000_00FF);
                let ones = self.ins().popcnt(bytes);
                let ones = self.ins().ireduce(I32, ones);
                let even = self.ins().bnot(ones);
                self.masked(even, 1)
            }
            Test::Less => {
                let (sign, overflow) = (self.flag_bit(Test::Sign), self.flag_bit(Test::Overflow));
                self.ins().bxor(sign, overflow)
            }
            Test::BelowOrEqual | Test::LessOrEqual => {
                let strict = self.flag_bit(if test == Test::BelowOrEqual { Test::Below } else { Test::Less });
                let equal = self.flag_bit(Test::Equal);
                self.ins().bor(strict, equal)
            }
        }
    }
}
