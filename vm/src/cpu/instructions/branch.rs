//! Jumps, calls, returns and loops within one code segment.

use crate::cpu::ECX;
use crate::cpu::exception::{Abort, Exec, require};
use crate::cpu::flags::Condition;
use crate::cpu::op::{Form, Handler, Op};
use crate::cpu::segment::Seg;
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

fn jcc<const CONDITION: u8>(system: &mut System, op: &Op) -> Exec {
    jump_if(system, op, system.cpu.flags.holds(Condition(CONDITION)))
}

/// The conditional jumps, by their [`Condition`].
#[rustfmt::skip]
pub(super) const JCC: [Handler; 16] = [
    jcc::<0>, jcc::<1>, jcc::<2>, jcc::<3>, jcc::<4>, jcc::<5>, jcc::<6>, jcc::<7>,
    jcc::<8>, jcc::<9>, jcc::<10>, jcc::<11>, jcc::<12>, jcc::<13>, jcc::<14>, jcc::<15>,
];

pub(super) fn jcxz(system: &mut System, op: &Op) -> Exec {
    jump_if(system, op, system.cpu.get(ECX) & op.address.mask == 0)
}

/// LOOP, and with `CONDITIONAL`, LOOPE and LOOPNE. The address size picks CX or ECX.
pub(super) fn count_down<const CONDITIONAL: bool>(system: &mut System, op: &Op) -> Exec {
    let count = system.cpu.get(ECX).wrapping_sub(1) & op.address.mask;
    jump_if(system, op, count != 0 && (!CONDITIONAL || system.cpu.flags.holds(op.condition)))?;
    system.cpu.set_masked(ECX, op.address.mask, count);
    Ok(())
}

pub(super) fn jump_direct(system: &mut System, op: &Op) -> Exec {
    jump_if(system, op, true)
}

/// `jmp $`, with which many a boot sector ends.
pub(super) fn spin(system: &mut System, op: &Op) -> Exec {
    system.cpu.eip = op.eip;
    if crate::boot::spins_for_good(system) {
        system.finish(crate::machine::Stop::Halt);
    }
    Ok(())
}

pub(super) fn jump<F: Form>(system: &mut System, op: &Op) -> Exec {
    let target = system.load(op, F::dst(op), F::width(op))?;
    system.cpu.eip = within_code(system, target)?;
    Ok(())
}

pub(super) fn call<F: Form>(system: &mut System, op: &Op) -> Exec {
    let target = system.load(op, F::dst(op), F::width(op))?;
    within_code(system, target)?;
    system.push(F::width(op), op.next)?;
    system.cpu.eip = target;
    Ok(())
}

pub(super) fn ret<F: Form>(system: &mut System, op: &Op) -> Exec {
    let target = system.top(F::width(op))?;
    system.cpu.eip = within_code(system, target)?;
    system.cpu.discard(F::width(op).bytes() + op.immediate);
    Ok(())
}
