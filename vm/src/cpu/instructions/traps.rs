//! Instructions whose purpose is to interrupt.

use super::flag_control::require_iopl_in_8086;
use crate::cpu::op::Op;
use crate::events::{Abort, Exception, Exec, Vector, require};
use crate::system::System;

pub(super) fn int(system: &mut System, op: &Op) -> Exec {
    require_iopl_in_8086(&system.cpu)?;
    trap(system, Vector(op.immediate as u8), true)
}

pub(super) fn int1(system: &mut System, _: &Op) -> Exec {
    trap(system, Vector::DEBUG, false)
}

pub(super) fn int3(system: &mut System, _: &Op) -> Exec {
    trap(system, Vector::BREAKPOINT, true)
}

pub(super) fn into(system: &mut System, _: &Op) -> Exec {
    if system.cpu.flags.overflow() { trap(system, Vector::OVERFLOW, true) } else { Ok(()) }
}

fn trap(system: &mut System, vector: Vector, needs_privilege: bool) -> Exec {
    if system.services.process().is_none() {
        // The decoder lists no use of the stack. The first PC's exhaustive campaigns must keep their classes, which
        // come from single steps.
        if !system.board.is_first_pc() || system.trace.as_ref().is_some_and(|trace| trace.is_of_many_steps) {
            system.trace_everything_read();
        }
        return system.interrupt(vector.0, None, needs_privilege);
    }
    // Linux opens only these gates to a process.
    match vector {
        Vector(0x80) => {
            system.trace_everything_read();
            system.system_call()
        }
        _ if needs_privilege && !matches!(vector, Vector::BREAKPOINT | Vector::OVERFLOW) => {
            Err(Abort::Exception(Vector::GENERAL_PROTECTION, u16::from(vector.0) * 8 + 2))
        }
        // A handler goes on behind the instruction. A crash is shown at it.
        _ if system.catches(vector) => {
            system.deliver(Exception::new(vector, 0, 0));
            Ok(())
        }
        _ => Err(Abort::Exception(vector, 0)),
    }
}

pub(super) fn bound(system: &mut System, op: &Op) -> Exec {
    let index = op.width.signed(system.cpu.get_operand(op.dst, op.width));
    let lowest = op.width.signed(system.read_field(op, 0, op.width)?);
    let highest = op.width.signed(system.read_field(op, op.width.bytes(), op.width)?);
    require((lowest..=highest).contains(&index), Abort::Exception(Vector::BOUND, 0))
}

/// UD2 is also how the stubs of the built-in BIOS and DOS call the host.
pub(super) fn ud2(system: &mut System, _: &Op) -> Exec {
    system.trace_everything_read();
    system.firmware_call()
}
