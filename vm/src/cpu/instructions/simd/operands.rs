//! The operands of a vector instruction: MMX, XMM or general registers, memory, or an immediate byte.

use iced_x86::Mnemonic as M;

use crate::cpu::fpu::{FIRST_XMM, low_bytes};
use crate::cpu::instructions::availability::{require_vector_unit, wait_for_x87};
use crate::cpu::op::{Op, Operand, Place};
use crate::events::{Abort, Exec, Vector};
use crate::system::System;

pub(super) const MMX_BYTES: usize = 8;
pub(super) const XMM_BYTES: usize = 16;

impl Operand {
    #[inline(always)]
    fn is_vector_of(self, bytes: usize) -> bool {
        self.place == Place::Special && usize::from(self.bytes) == bytes
    }
}

/// Checks that the instruction may run. One that names an MMX register then takes those over from the x87.
#[inline(always)]
pub(super) fn run(system: &mut System, op: &Op, body: impl FnOnce(&mut System) -> Exec) -> Exec {
    let names =
        |bytes| op.dst.is_vector_of(bytes) || op.src.is_vector_of(bytes) || op.third.is_vector_of(bytes);
    if !names(MMX_BYTES) {
        require_vector_unit(system, op, true)?;
        return body(system);
    }
    let converts = matches!(op.mnemonic, M::Cvtps2pi | M::Cvttps2pi | M::Cvtpd2pi | M::Cvttpd2pi);
    require_vector_unit(system, op, names(XMM_BYTES) || converts)?;
    wait_for_x87(system)?;
    let result = body(system);
    if matches!(result, Ok(()) | Err(Abort::Exception(Vector::SIMD, _))) {
        system.fpu.control.use_for_mmx(false);
    }
    result
}

/// Whole XMM operands in memory must be aligned, except in the moves that say otherwise.
#[inline(always)]
fn must_be_aligned(op: &Op, operand: Operand) -> bool {
    usize::from(operand.bytes) == XMM_BYTES && !matches!(op.mnemonic, M::Movups | M::Movupd | M::Movdqu)
}

#[inline(always)]
fn wide_register(operand: Operand) -> usize {
    usize::from(operand.register & 7) + if operand.is_vector_of(XMM_BYTES) { FIRST_XMM } else { 0 }
}

/// An operand, of which at most the low `bytes` bytes matter.
#[inline(always)]
pub(super) fn read_low(system: &mut System, op: &Op, operand: Operand, bytes: usize) -> Exec<u128> {
    let size = usize::from(operand.bytes);
    match operand.place {
        Place::Special => Ok(system.fpu.read(wide_register(operand), size.min(bytes))),
        Place::Memory => system.read_wide(op, size, must_be_aligned(op, operand)),
        Place::Register => Ok(system.cpu.get(operand.register).into()),
        Place::Immediate => Ok(op.immediate.into()),
    }
}

#[inline(always)]
pub(super) fn read(system: &mut System, op: &Op, operand: Operand) -> Exec<u128> {
    read_low(system, op, operand, XMM_BYTES)
}

/// Writes the destination. An XMM register keeps what it has above `bytes` bytes.
#[inline(always)]
pub(super) fn write_low(system: &mut System, op: &Op, bytes: usize, value: u128) -> Exec {
    let dst = op.dst;
    match dst.place {
        Place::Memory => return system.write_wide(op, dst.bytes.into(), must_be_aligned(op, dst), value),
        Place::Register => system.cpu.set(dst.register, value as u32),
        _ if dst.is_vector_of(MMX_BYTES) => {
            system.fpu.set_mmx(wide_register(dst), (value & low_bytes(bytes)) as u64)
        }
        _ => system.fpu.write(wide_register(dst), bytes, value),
    }
    Ok(())
}

#[inline(always)]
pub(super) fn write(system: &mut System, op: &Op, value: u128) -> Exec {
    write_low(system, op, XMM_BYTES, value)
}

/// Replaces the destination by a function of it and the source.
#[inline(always)]
pub(super) fn combine(system: &mut System, op: &Op, function: impl FnOnce(u128, u128, &Op) -> u128) -> Exec {
    let (source, destination) = (read(system, op, op.src)?, read(system, op, op.dst)?);
    write(system, op, function(destination, source, op))
}

/// Replaces the destination by a function of the source alone.
#[inline(always)]
pub(super) fn transform(system: &mut System, op: &Op, function: impl FnOnce(u128, &Op) -> u128) -> Exec {
    let source = read(system, op, op.src)?;
    write(system, op, function(source, op))
}
