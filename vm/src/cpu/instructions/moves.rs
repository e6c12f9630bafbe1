//! Moving, extending and exchanging data.

use super::arithmetic::{add, subtract};
use crate::cpu::form::{Form, Full};
use crate::cpu::op::{Op, Place};
use crate::cpu::{EAX, EBX, ECX, EDX};
use crate::events::{Exec, Intent};
use crate::system::System;
use crate::units::Width;

#[inline(always)]
pub(crate) fn nop<F: Form>(_: &mut System, _: &Op) -> Exec {
    Ok(())
}

#[inline(always)]
pub(crate) fn mov<F: Form>(system: &mut System, op: &Op) -> Exec {
    let value = F::load_src(system, op)?;
    F::store(system, op, F::width(op), value)
}

/// MOVZX and MOVSX from a source of `BYTES` bytes.
#[inline(always)]
pub(crate) fn extend<F: Form, const SIGNED: bool, const BYTES: usize>(system: &mut System, op: &Op) -> Exec {
    let from = Width::of(BYTES);
    let value = F::load(system, op, F::src(op), from, Intent::Read)?;
    system.cpu.set_low(op.dst.register, F::width(op), if SIGNED { from.signed(value) as u32 } else { value });
    Ok(())
}

#[inline(always)]
pub(crate) fn lea<F: Form>(system: &mut System, op: &Op) -> Exec {
    system.cpu.set_low(op.dst.register, F::width(op), F::offset(system, op));
    Ok(())
}

/// The source is read, and can fault, whether or not the condition holds.
#[inline(always)]
pub(crate) fn cmov<F: Form>(system: &mut System, op: &Op) -> Exec {
    let value = F::load_src(system, op)?;
    let moves = system.cpu.flags.holds(op.condition);
    let value = std::hint::select_unpredictable(moves, value, system.cpu.get(op.dst.register));
    system.cpu.set_low(op.dst.register, F::width(op), value);
    Ok(())
}

#[inline(always)]
pub(crate) fn setcc<F: Form>(system: &mut System, op: &Op) -> Exec {
    F::store(system, op, Width::Byte, system.cpu.flags.holds(op.condition).into())
}

/// CBW and CWDE.
pub(super) fn widen_accumulator(system: &mut System, op: &Op) -> Exec {
    let half = Width::of(op.width.bytes() as usize / 2);
    system.cpu.set_low(EAX, op.width, half.signed(system.cpu.get(EAX)) as u32);
    Ok(())
}

/// CWD and CDQ.
#[inline(always)]
pub(crate) fn spread_sign<F: Form>(system: &mut System, op: &Op) -> Exec {
    system.cpu.set_low(EDX, F::width(op), (F::width(op).signed(system.cpu.get(EAX)) >> 31) as u32);
    Ok(())
}

pub(super) fn xlat(system: &mut System, op: &Op) -> Exec {
    let offset = system.cpu.get(EBX).wrapping_add(system.cpu.get_low(EAX, Width::Byte)) & op.address.mask;
    let value = system.read(op.address.segment, offset, Width::Byte)?;
    system.cpu.set_low(EAX, Width::Byte, value);
    Ok(())
}

/// The 16-bit form is undefined; processors clear the register.
pub(super) fn bswap(system: &mut System, op: &Op) -> Exec {
    let swapped = system.cpu.get_operand(op.dst, op.width).swap_bytes();
    system.cpu.set_operand(op.dst, op.width, swapped);
    Ok(())
}

#[inline(always)]
pub(crate) fn xchg<F: Form>(system: &mut System, op: &Op) -> Exec {
    let value = system.cpu.get_operand(op.src, F::width(op));
    let old = F::modify(system, op, |_, _| value)?;
    system.cpu.set_operand(op.src, F::width(op), old);
    Ok(())
}

pub(super) fn xadd(system: &mut System, op: &Op) -> Exec {
    let value = system.cpu.get_operand(op.src, op.width);
    let old = Full::modify(system, op, |old, flags| add(op.width, old, value, false, flags))?;
    // When both operands are one register, the sum is written last.
    if op.src != op.dst {
        system.cpu.set_operand(op.src, op.width, old);
    }
    Ok(())
}

/// Memory is written even when the comparison fails.
pub(super) fn cmpxchg(system: &mut System, op: &Op) -> Exec {
    let (expected, new) = (system.cpu.get_low(EAX, op.width), system.cpu.get_operand(op.src, op.width));
    let old = Full::modify(system, op, |old, flags| {
        subtract(op.width, expected, old, false, flags);
        if old == expected { new } else { old }
    })?;
    if old != expected {
        system.cpu.set_low(EAX, op.width, old);
    }
    Ok(())
}

pub(super) fn cmpxchg8b(system: &mut System, op: &Op) -> Exec {
    debug_assert_eq!(op.dst.place, Place::Memory);
    let cpu = &system.cpu;
    let pair = |high, low| u64::from(cpu.get(high)) << 32 | u64::from(cpu.get(low));
    let (expected, new, user) = (pair(EDX, EAX), pair(ECX, EBX), cpu.user());
    let address = cpu.locate(op, 8, Intent::Write, false)?;
    let mut bytes = [0; 8];
    system.read_span(address, &mut bytes, Intent::Write, user)?;
    let old = u64::from_le_bytes(bytes);
    system.write_span(address, &if old == expected { new } else { old }.to_le_bytes(), user)?;
    system.cpu.set(EAX, old as u32);
    system.cpu.set(EDX, (old >> 32) as u32);
    system.cpu.flags.set_zero(old == expected);
    Ok(())
}
