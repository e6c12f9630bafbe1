//! Jumps, calls, returns and loops within one code segment.

use crate::cpu::ECX;
use crate::cpu::flags::Condition;
use crate::cpu::form::Form;
use crate::cpu::op::Op;
use crate::cpu::segment::Seg;
use crate::events::{Abort, Exec, Stop, require};
use crate::system::System;

#[inline(always)]
pub(super) fn within_code(system: &System, target: u32) -> Exec<u32> {
    require(target <= system.cpu.segment(Seg::Cs).limit, Abort::PROTECTION).map(|()| target)
}

#[inline(always)]
fn jump_if(system: &mut System, op: &Op, taken: bool) -> Exec {
    if taken {
        system.cpu.eip = within_code(system, op.immediate)?;
    }
    Ok(())
}

#[inline(always)]
pub(crate) fn jcc(system: &mut System, op: &Op, condition: Condition) -> Exec {
    jump_if(system, op, system.cpu.flags.holds(condition))
}

pub(super) fn jcxz(system: &mut System, op: &Op) -> Exec {
    jump_if(system, op, system.cpu.get(ECX) & op.address.mask == 0)
}

/// LOOP, and with `CONDITIONAL`, LOOPE and LOOPNE. The address size picks CX or ECX.
#[inline(always)]
pub(crate) fn count_down<F: Form, const CONDITIONAL: bool>(system: &mut System, op: &Op) -> Exec {
    let count = system.cpu.get(ECX).wrapping_sub(1) & op.address.mask;
    jump_if(system, op, count != 0 && (!CONDITIONAL || system.cpu.flags.holds(op.condition)))?;
    system.cpu.set_masked(ECX, op.address.mask, count);
    Ok(())
}

/// `jmp $`, with which many a boot sector ends.
pub(super) fn spin(system: &mut System, op: &Op) -> Exec {
    system.cpu.eip = op.eip;
    if system.spins_for_good() {
        system.finish(Stop::Halt);
    }
    Ok(())
}

#[inline(always)]
pub(crate) fn jump<F: Form>(system: &mut System, op: &Op) -> Exec {
    let target = F::load_dst(system, op)?;
    system.cpu.eip = within_code(system, target)?;
    Ok(())
}

#[inline(always)]
pub(crate) fn call<F: Form>(system: &mut System, op: &Op) -> Exec {
    let target = F::load_dst(system, op)?;
    within_code(system, target)?;
    F::push(system, F::width(op), op.next)?;
    system.cpu.eip = target;
    Ok(())
}

#[inline(always)]
pub(crate) fn ret<F: Form>(system: &mut System, op: &Op) -> Exec {
    let target = F::top(system, F::width(op))?;
    system.cpu.eip = within_code(system, target)?;
    F::discard(system, F::width(op).bytes() + op.immediate);
    Ok(())
}
