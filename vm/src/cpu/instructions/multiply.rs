//! Multiplication and division.

use crate::cpu::flags::Flags;
use crate::cpu::form::Form;
use crate::cpu::op::Op;
use crate::cpu::{Cpu, EAX, EDX};
use crate::events::{Abort, Exec, Intent};
use crate::system::System;
use crate::units::Width;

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

#[inline(always)]
pub(crate) fn mul<F: Form>(system: &mut System, op: &Op) -> Exec {
    let factor = F::load_dst(system, op)?;
    let cpu = &mut system.cpu;
    let product = u64::from(cpu.get_low(EAX, F::width(op))) * u64::from(factor);
    let high = (product >> F::width(op).bits()) as u32;
    set_product_flags(&mut cpu.flags, F::width(op), product as u32, high != 0);
    set_double_accumulator(cpu, F::width(op), high, product as u32);
    Ok(())
}

/// IMUL with one operand, which keeps the whole product.
#[inline(always)]
pub(crate) fn imul_wide<F: Form>(system: &mut System, op: &Op) -> Exec {
    let factor = F::load_dst(system, op)?;
    let cpu = &mut system.cpu;
    let product = signed_product(F::width(op), cpu.get(EAX), factor, &mut cpu.flags);
    set_double_accumulator(cpu, F::width(op), (product >> F::width(op).bits()) as u32, product as u32);
    Ok(())
}

/// `dst = src * third`; with two operands, `third` is `dst` again.
#[inline(always)]
pub(crate) fn imul<F: Form>(system: &mut System, op: &Op) -> Exec {
    let width = F::width(op);
    let left = F::load_src(system, op)?;
    let right = F::load(system, op, op.third, width, Intent::Read)?;
    let product = signed_product(width, left, right, &mut system.cpu.flags);
    system.cpu.set_operand(op.dst, width, product as u32);
    Ok(())
}

#[inline(always)]
pub(crate) fn div<F: Form>(system: &mut System, op: &Op) -> Exec {
    let divisor = u64::from(F::load_dst(system, op)?);
    let dividend = double_accumulator(&system.cpu, F::width(op));
    let fits = |quotient: &u64| *quotient <= F::width(op).mask().into();
    let quotient = dividend.checked_div(divisor).filter(fits).ok_or(Abort::DIVIDE)?;
    set_double_accumulator(&mut system.cpu, F::width(op), (dividend % divisor) as u32, quotient as u32);
    Ok(())
}

#[inline(always)]
pub(crate) fn idiv<F: Form>(system: &mut System, op: &Op) -> Exec {
    let divisor = i64::from(F::width(op).signed(F::load_dst(system, op)?));
    let unused = 64 - 2 * F::width(op).bits();
    let dividend = (double_accumulator(&system.cpu, F::width(op)) << unused) as i64 >> unused;
    let fits = |quotient: &i64| *quotient == F::width(op).signed(*quotient as u32).into();
    let quotient = dividend.checked_div(divisor).filter(fits).ok_or(Abort::DIVIDE)?;
    set_double_accumulator(&mut system.cpu, F::width(op), (dividend % divisor) as u32, quotient as u32);
    Ok(())
}
