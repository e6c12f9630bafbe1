//! Instructions whose purpose is to interrupt, and those that this processor lacks.

use super::flag_control::require_iopl_in_8086;
use crate::cpu::cr0;
use crate::cpu::op::Op;
use crate::events::{Abort, Crash, Exception, Exec, Stop, Vector, require};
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
        return system.interrupt(vector.0, None, needs_privilege);
    }
    // Linux opens only these gates to a process.
    match vector {
        Vector(0x80) => {
            system.trace_everything_read();
            system.system_call()
        }
        Vector::BREAKPOINT | Vector::OVERFLOW => Err(Abort::Exception(vector, 0)),
        _ if !needs_privilege => Err(Abort::Exception(vector, 0)),
        _ => Err(Abort::Exception(Vector::GENERAL_PROTECTION, u16::from(vector.0) * 8 + 2)),
    }
}

pub(super) fn bound(system: &mut System, op: &Op) -> Exec {
    let index = op.width.signed(system.cpu.get_operand(op.dst, op.width));
    let lowest = op.width.signed(system.read_field(op, 0, op.width)?);
    let highest = op.width.signed(system.read_field(op, op.width.bytes(), op.width)?);
    require((lowest..=highest).contains(&index), Abort::Exception(Vector::BOUND, 0))
}

pub(super) fn invalid(_: &mut System, _: &Op) -> Exec {
    Err(Abort::INVALID_OPCODE)
}

/// UD2 is also how the stubs of the built-in BIOS and DOS call the host.
pub(super) fn ud2(system: &mut System, _: &Op) -> Exec {
    system.trace_everything_read();
    system.firmware_call()
}

/// An x87, MMX or SSE instruction. A kernel that sets CR0.EM asks to deal with these itself.
pub(super) fn unsupported<const X87: bool>(system: &mut System, op: &Op) -> Exec {
    if system.cpu.cr0 & cr0::EMULATE_FPU != 0 {
        return Err(if X87 { Abort::Exception(Vector::NO_FPU, 0) } else { Abort::INVALID_OPCODE });
    }
    let first = Exception::new(Vector::INVALID_OPCODE, 0, 0);
    let unsupported = Some(format!("{:?}", op.mnemonic).to_lowercase());
    system.finish(Stop::Exception(Crash { first, then: Vec::new(), unsupported }));
    Err(Abort::Stopped)
}
