//! Addition, subtraction, comparison and bitwise logic.

use crate::cpu::flags::Flags;
use crate::cpu::form::Form;
use crate::cpu::op::Op;
use crate::events::Exec;
use crate::system::System;
use crate::units::Width;

#[inline(always)]
pub(crate) fn add(width: Width, left: u32, right: u32, carry: bool, flags: &mut Flags) -> u32 {
    let sum = left.wrapping_add(right).wrapping_add(carry.into());
    flags.set_sum(width, sum, left & right | (left | right) & !sum);
    sum
}

#[inline(always)]
pub(crate) fn subtract(width: Width, left: u32, right: u32, borrow: bool, flags: &mut Flags) -> u32 {
    let difference = left.wrapping_sub(right).wrapping_sub(borrow.into());
    flags.set_sum(width, difference, !left & right | !(left ^ right) & difference);
    difference
}

#[inline(always)]
fn logical(width: Width, result: u32, flags: &mut Flags) -> u32 {
    flags.set_result(width, result);
    result
}

#[inline(always)]
fn keeping_carry(flags: &mut Flags, operation: impl FnOnce(&mut Flags) -> u32) -> u32 {
    let carry = flags.carry();
    let result = operation(flags);
    flags.set_carry(carry);
    result
}

/// What an instruction makes of its two operands. Those with one operand ignore `right`.
pub(crate) trait Rule {
    fn apply(width: Width, left: u32, right: u32, flags: &mut Flags) -> u32;
}

/// Defines a type that is a [`Rule`] for each line.
macro_rules! rules {
    (|$width:ident, $left:ident, $right:ident, $flags:ident| $($name:ident => $result:expr;)*) => {$(
        pub(crate) struct $name;

        impl Rule for $name {
            #[inline(always)]
            #[allow(unused_variables)]
            fn apply($width: Width, $left: u32, $right: u32, $flags: &mut Flags) -> u32 {
                $result
            }
        }
    )*};
}
pub(super) use rules;

rules! { |width, left, right, flags|
    Add => add(width, left, right, false, flags);
    Adc => add(width, left, right, flags.carry(), flags);
    Sub => subtract(width, left, right, false, flags);
    Sbb => subtract(width, left, right, flags.carry(), flags);
    And => logical(width, left & right, flags);
    Or => logical(width, left | right, flags);
    Xor => logical(width, left ^ right, flags);
    Inc => keeping_carry(flags, |flags| add(width, left, 1, false, flags));
    Dec => keeping_carry(flags, |flags| subtract(width, left, 1, false, flags));
    Neg => subtract(width, 0, left, false, flags);
    Not => !left;
}

/// `dst = rule(dst, src)`.
#[inline(always)]
pub(crate) fn update<F: Form, R: Rule>(system: &mut System, op: &Op) -> Exec {
    let width = F::width(op);
    let right = F::load_src(system, op)?;
    F::modify(system, op, |left, flags| R::apply(width, left, right, flags)).map(drop)
}

/// CMP and TEST, which keep only the flags.
#[inline(always)]
pub(crate) fn compare<F: Form, R: Rule>(system: &mut System, op: &Op) -> Exec {
    let width = F::width(op);
    let left = F::load_dst(system, op)?;
    let right = F::load_src(system, op)?;
    R::apply(width, left, right, &mut system.cpu.flags);
    Ok(())
}
