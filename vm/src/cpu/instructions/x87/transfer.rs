//! Loads, stores, and moves within the stack.

use super::operation::{Kind, Operation};
use crate::cpu::flags::Condition;
use crate::cpu::float::exception::{DENORMAL, INEXACT, INVALID, OVERFLOW, UNDERFLOW};
use crate::cpu::float::{Context, Format, Number, Precise};
use crate::events::Exec;

const EXTENDED_BYTES: u8 = 10;

#[inline(always)]
fn push(x87: &mut Operation, bits: u128) -> Exec {
    let bits = if x87.has_room() { bits } else { Number::INDEFINITE.pack(Format::EXTENDED) };
    x87.finish();
    // An unmasked denormal does not keep a load from its result.
    if x87.context.unmasked() & !DENORMAL == 0 {
        x87.system.fpu.push(bits);
    }
    Ok(())
}

/// Extended numbers are moved as they are, and raise nothing.
#[inline(always)]
pub(super) fn load(x87: &mut Operation, kind: Kind) -> Exec {
    let bits = if !x87.has_memory_operand() {
        x87.bits(x87.op.dst.register)
    } else if kind == Kind::Real && x87.op.dst.bytes == EXTENDED_BYTES {
        x87.system.read_wide(x87.op, EXTENDED_BYTES.into(), false)?
    } else {
        let number = x87.number_in_memory(kind)?;
        x87.context.note_denormals(number, number);
        x87.context.nan(number, number).unwrap_or(number).pack(Format::EXTENDED)
    };
    push(x87, bits)
}

/// A constant is rounded, but that counts as no exception.
pub(super) fn constant(x87: &mut Operation, value: Precise) -> Exec {
    let mut silent = x87.context;
    push(x87, silent.round_precise(value).pack(Format::EXTENDED))
}

#[inline(always)]
fn narrowed(context: &mut Context, number: Number, format: Format) -> u128 {
    context.format = format;
    context.convert(number).pack(format)
}

#[inline(always)]
pub(super) fn store(x87: &mut Operation, kind: Kind, pops: u8) -> Exec {
    if !x87.has_memory_operand() {
        let bits = x87.bits(0);
        if x87.finish() {
            x87.system.fpu.set_stack(x87.op.dst.register, bits);
            x87.pop(pops);
        }
        return Ok(());
    }
    let (bits, bytes) = (x87.bits(0), x87.op.dst.bytes);
    let (number, context) = (Number::unpack(Format::EXTENDED, bits), &mut x87.context);
    let bits = match (kind, bytes) {
        (Kind::Real, 4) => narrowed(context, number, Format::SINGLE),
        (Kind::Real, 8) => narrowed(context, number, Format::DOUBLE),
        (Kind::Real, _) => bits,
        (Kind::Integer, _) => context.integer(number, 8 * u32::from(bytes)).into(),
        (Kind::Decimal, _) => context.decimal(number),
    };
    // Memory has no room for a rescaled result, so the handler is left the operand.
    let stores = context.unmasked() & (INVALID | OVERFLOW | UNDERFLOW) == 0;
    if stores {
        x87.system.write_wide(x87.op, bytes.into(), false, bits)?;
    } else {
        (context.raised, context.rounded_up) = (context.raised & !INEXACT, false);
    }
    x87.finish();
    x87.pop(if stores { pops } else { 0 });
    Ok(())
}

/// D9 D8+i, an undocumented FSTP that only pops an empty register.
pub(super) fn store_unless_empty(x87: &mut Operation) -> Exec {
    if x87.system.fpu.control.is_empty(0) { rotate(x87, 1) } else { store(x87, Kind::Real, 1) }
}

#[inline(always)]
pub(super) fn exchange(x87: &mut Operation) -> Exec {
    let depth = x87.op.src.register;
    let (top, other) = (x87.bits(0), x87.bits(depth));
    if x87.finish() {
        x87.system.fpu.set_stack(0, other);
        x87.system.fpu.set_stack(depth, top);
    }
    Ok(())
}

/// Both registers must be full, whether or not the condition holds.
pub(super) fn move_if(x87: &mut Operation, condition: Condition) -> Exec {
    let (top, other) = (x87.bits(0), x87.bits(x87.op.src.register));
    if x87.context.raised != 0 {
        return x87.finish_with(0, Number::INDEFINITE, 0);
    }
    let moves = x87.system.cpu.flags.holds(condition);
    x87.system.fpu.set_stack(0, if moves { other } else { top });
    nothing(x87)
}

pub(super) fn free(x87: &mut Operation, pops: u8) -> Exec {
    x87.finish();
    x87.system.fpu.control.free(x87.op.dst.register);
    x87.pop(pops);
    Ok(())
}

/// FINCSTP and FDECSTP, which neither fill nor empty a register.
pub(super) fn rotate(x87: &mut Operation, depth: u8) -> Exec {
    x87.finish();
    x87.system.fpu.control.rotate(depth);
    Ok(())
}

pub(super) fn nothing(x87: &mut Operation) -> Exec {
    x87.record();
    Ok(())
}
