//! Shifts and rotates.
//!
//! Only five bits of the count are used, and a count of 0 changes no flag.
//! OF is defined for a count of 1 only; the same rule is used here for every count.

use super::arithmetic::{Rule, rules};
use crate::cpu::flags::Flags;
use crate::cpu::form::{Form, Full};
use crate::cpu::op::Op;
use crate::events::{Exec, Intent};
use crate::system::System;
use crate::units::Width;

/// Rotates the low `bits` bits of `value` to the left.
#[inline(always)]
fn rotate(value: u64, bits: u32, count: u32) -> u64 {
    (value << count | value >> (bits - count)) & ((1 << bits) - 1)
}

/// After a move to the left, overflow means that the sign is not the bit that last left.
#[inline(always)]
fn moved_left(width: Width, result: u32, carry: bool, flags: &mut Flags) -> u32 {
    flags.set_carry_and_overflow(carry, carry != width.top_bit(result));
    result
}

/// After a move to the right, overflow means that the sign is not the bit below it, the old sign.
#[inline(always)]
fn moved_right(width: Width, result: u32, carry: bool, flags: &mut Flags) -> u32 {
    flags.set_carry_and_overflow(carry, width.top_bit(result ^ result << 1));
    result
}

/// `shifted` has the last bit out just above the result.
#[inline(always)]
fn shifted_left(width: Width, shifted: u64, flags: &mut Flags) -> u32 {
    flags.set_result(width, shifted as u32);
    moved_left(width, shifted as u32, shifted >> width.bits() & 1 != 0, flags)
}

#[inline(always)]
fn shift_right(width: Width, value: u64, count: u32, flags: &mut Flags) -> u32 {
    let result = (value >> count) as u32;
    flags.set_result(width, result);
    moved_right(width, result, value >> (count - 1) & 1 != 0, flags)
}

/// Rotates the value with CF above it, by `count` to the left. Returns both.
fn rotate_through_carry(width: Width, value: u32, count: u32, flags: &Flags) -> (u32, bool) {
    let bits = width.bits();
    let rotated = rotate(u64::from(flags.carry()) << bits | u64::from(value), bits + 1, count);
    (rotated as u32, rotated >> bits != 0)
}

rules! { |width, value, count, flags|
    Shl => shifted_left(width, u64::from(value) << count, flags);
    Shr => shift_right(width, value.into(), count, flags);
    Sar => shift_right(width, i64::from(width.signed(value)) as u64, count, flags);
    Rol => {
        let result = rotate(value.into(), width.bits(), count % width.bits()) as u32;
        moved_left(width, result, result & 1 != 0, flags)
    };
    Ror => {
        let result = rotate(value.into(), width.bits(), width.bits() - count % width.bits()) as u32;
        moved_right(width, result, width.top_bit(result), flags)
    };
    Rcl => {
        let (result, carry) = rotate_through_carry(width, value, count % (width.bits() + 1), flags);
        moved_left(width, result, carry, flags)
    };
    Rcr => {
        let circle = width.bits() + 1;
        let (result, carry) = rotate_through_carry(width, value, circle - count % circle, flags);
        moved_right(width, result, carry, flags)
    };
}

#[inline(always)]
pub(crate) fn shift<F: Form, R: Rule>(system: &mut System, op: &Op) -> Exec {
    let width = F::width(op);
    let count = F::load(system, op, F::src(op), Width::Byte, Intent::Read)? & 31;
    let shift =
        |value, flags: &mut Flags| if count == 0 { value } else { R::apply(width, value, count, flags) };
    F::modify(system, op, shift).map(drop)
}

/// SHLD and SHRD, which shift in the bits of `src`. A count above the width has no defined result.
pub(super) fn double_shift<const LEFT: bool>(system: &mut System, op: &Op) -> Exec {
    let (width, bits) = (op.width, op.width.bits());
    let fill = u64::from(system.load(op, op.src, width)?);
    let count = system.load(op, op.third, Width::Byte)? & 31;
    let shift = |value: u32, flags: &mut Flags| match count {
        0 => value,
        _ if LEFT => shifted_left(width, u64::from(value) << count | fill << count >> bits, flags),
        _ => shift_right(width, fill << bits | u64::from(value), count, flags),
    };
    Full::modify(system, op, shift).map(drop)
}
