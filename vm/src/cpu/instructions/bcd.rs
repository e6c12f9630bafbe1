//! Decimal adjustments for packed BCD (DAA, DAS) and unpacked BCD (AAA, AAS, AAM, AAD).
//!
//! A digit that passes 9, or carries at 16, is put right by skipping the six codes that are not digits.
//! The rules are those of SDM volume 2, under each instruction's name.

use crate::cpu::op::Op;
use crate::cpu::{Cpu, EAX};
use crate::events::{Abort, Exec};
use crate::system::System;
use crate::units::Width::{Byte, Word};

/// Adds the correction after an addition, and subtracts it after a subtraction.
type Direction = fn(u32, u32) -> u32;

fn low_digit_needs_adjusting(cpu: &Cpu) -> bool {
    cpu.get(EAX) & 0xF > 9 || cpu.flags.half_carry()
}

/// Sets AX, and the flags from AL.
fn finish(cpu: &mut Cpu, ax: u32, carry: bool, half_carry: bool) {
    cpu.set_low(EAX, Word, ax);
    cpu.flags.set_result(Byte, ax);
    cpu.flags.set_carry(carry);
    cpu.flags.set_half_carry(half_carry);
}

fn adjust_packed(cpu: &mut Cpu, correct: Direction) {
    let al = cpu.get_low(EAX, Byte);
    let (low, high) = (low_digit_needs_adjusting(cpu), al > 0x99 || cpu.flags.carry());
    let low_adjusted = correct(al, if low { 0x06 } else { 0 });
    let adjusted = correct(low_adjusted, if high { 0x60 } else { 0 });
    finish(cpu, cpu.get(EAX) & 0xFF00 | adjusted & 0xFF, high || low_adjusted > 0xFF, low);
}

fn adjust_unpacked(cpu: &mut Cpu, correct: Direction) {
    let carried = low_digit_needs_adjusting(cpu);
    // The 6 is applied to all of AX, so it can carry into AH on top of the decimal carry.
    let ax = correct(cpu.get(EAX), if carried { 0x106 } else { 0 });
    finish(cpu, ax & 0xFF0F, carried, carried);
}

pub(super) fn daa(system: &mut System, _: &Op) -> Exec {
    adjust_packed(&mut system.cpu, u32::wrapping_add);
    Ok(())
}

pub(super) fn das(system: &mut System, _: &Op) -> Exec {
    adjust_packed(&mut system.cpu, u32::wrapping_sub);
    Ok(())
}

pub(super) fn aaa(system: &mut System, _: &Op) -> Exec {
    adjust_unpacked(&mut system.cpu, u32::wrapping_add);
    Ok(())
}

pub(super) fn aas(system: &mut System, _: &Op) -> Exec {
    adjust_unpacked(&mut system.cpu, u32::wrapping_sub);
    Ok(())
}

/// Splits AL into two digits. The base is the instruction's second byte, usually 10.
pub(super) fn aam(system: &mut System, op: &Op) -> Exec {
    let (al, base) = (system.cpu.get_low(EAX, Byte), op.immediate);
    let tens = al.checked_div(base).ok_or(Abort::DIVIDE)?;
    finish(&mut system.cpu, tens << 8 | (al % base), false, false);
    Ok(())
}

/// Joins the digits in AH and AL into one binary number.
pub(super) fn aad(system: &mut System, op: &Op) -> Exec {
    let ax = system.cpu.get_low(EAX, Word);
    finish(&mut system.cpu, ((ax >> 8) * op.immediate + ax) & 0xFF, false, false);
    Ok(())
}
