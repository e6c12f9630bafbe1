//! Multiplication and division.

use crate::cpu::exception::{Abort, Exec};
use crate::cpu::flags::Flags;
use crate::cpu::op::{Form, Op};
use crate::cpu::width::Width;
use crate::cpu::{Cpu, EAX, EDX};
use crate::system::System;

/// AH:AL, DX:AX or EDX:EAX.
fn double_accumulator(cpu: &Cpu, width: Width) -> u64 {
    match width {
        Width::Byte => cpu.get_low(EAX, Width::Word).into(),
        _ => u64::from(cpu.get_low(EDX, width)) << width.bits() | u64::from(cpu.get_low(EAX, width)),
    }
}

fn set_double_accumulator(cpu: &mut Cpu, width: Width, high: u32, low: u32) {
    cpu.set_low(EAX, width, low);
    match width {
        Width::Byte => cpu.set_masked(EAX, 0xFF00, high << 8),
        _ => cpu.set_low(EDX, width, high),
    }
}

/// CF and OF say that the product does not fit in the low half. The other flags are undefined.
#[inline(always)]
fn set_product_flags(flags: &mut Flags, width: Width, low: u32, overflowed: bool) {
    flags.set_result(width, low);
    flags.set_carry_and_overflow(overflowed, overflowed);
}

#[inline(always)]
fn signed_product(width: Width, left: u32, right: u32, flags: &mut Flags) -> i64 {
    let product = i64::from(width.signed(left)) * i64::from(width.signed(right));
    set_product_flags(flags, width, product as u32, product != width.signed(product as u32).into());
    product
}

pub(super) fn mul(system: &mut System, op: &Op) -> Exec {
    let factor = system.load(op, op.dst, op.width)?;
    let cpu = &mut system.cpu;
    let product = u64::from(cpu.get_low(EAX, op.width)) * u64::from(factor);
    let high = (product >> op.width.bits()) as u32;
    set_product_flags(&mut cpu.flags, op.width, product as u32, high != 0);
    set_double_accumulator(cpu, op.width, high, product as u32);
    Ok(())
}

/// IMUL with one operand, which keeps the whole product.
pub(super) fn imul_wide(system: &mut System, op: &Op) -> Exec {
    let factor = system.load(op, op.dst, op.width)?;
    let cpu = &mut system.cpu;
    let product = signed_product(op.width, cpu.get(EAX), factor, &mut cpu.flags);
    set_double_accumulator(cpu, op.width, (product >> op.width.bits()) as u32, product as u32);
    Ok(())
}

/// `dst = src * third`; with two operands, `third` is `dst` again.
pub(super) fn imul<F: Form>(system: &mut System, op: &Op) -> Exec {
    let width = F::width(op);
    let left = system.load(op, F::src(op), width)?;
    let right = system.load(op, op.third, width)?;
    let product = signed_product(width, left, right, &mut system.cpu.flags);
    system.cpu.set_operand(op.dst, width, product as u32);
    Ok(())
}

pub(super) fn div(system: &mut System, op: &Op) -> Exec {
    let divisor = u64::from(system.load(op, op.dst, op.width)?);
    let dividend = double_accumulator(&system.cpu, op.width);
    let fits = |quotient: &u64| *quotient <= op.width.mask().into();
    let quotient = dividend.checked_div(divisor).filter(fits).ok_or(Abort::DIVIDE)?;
    set_double_accumulator(&mut system.cpu, op.width, (dividend % divisor) as u32, quotient as u32);
    Ok(())
}

pub(super) fn idiv(system: &mut System, op: &Op) -> Exec {
    let divisor = i64::from(op.width.signed(system.load(op, op.dst, op.width)?));
    let unused = 64 - 2 * op.width.bits();
    let dividend = (double_accumulator(&system.cpu, op.width) << unused) as i64 >> unused;
    let fits = |quotient: &i64| *quotient == op.width.signed(*quotient as u32).into();
    let quotient = dividend.checked_div(divisor).filter(fits).ok_or(Abort::DIVIDE)?;
    set_double_accumulator(&mut system.cpu, op.width, (dividend % divisor) as u32, quotient as u32);
    Ok(())
}
