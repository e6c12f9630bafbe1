//! IN and OUT.

use crate::cpu::EAX;
use crate::cpu::op::Op;
use crate::events::{Abort, Exec, require};
use crate::system::System;
use crate::units::{Linear, Width};

/// Where a 32-bit task state keeps the offset of its I/O permission bitmap.
const BITMAP_FIELD: u32 = 0x66;

/// Code that is less privileged than IOPL may use only the ports whose bits are clear in its task's bitmap.
pub(super) fn check_permission(system: &mut System, port: u16, width: Width) -> Exec {
    if system.cpu.cpl <= system.cpu.flags.iopl() && !system.cpu.virtual_8086() {
        return Ok(());
    }
    let task = system.cpu.task;
    require(task.access.system_width() == Width::Dword && task.limit > BITMAP_FIELD, Abort::PROTECTION)?;
    let offset =
        system.read_table(Linear(task.base).offset(BITMAP_FIELD), Width::Word)? + u32::from(port / 8);
    require(offset < task.limit, Abort::PROTECTION)?;
    let denied = system.read_table(Linear(task.base).offset(offset), Width::Word)? >> (port % 8);
    require(denied & ((1 << width.bytes()) - 1) == 0, Abort::PROTECTION)
}

pub(super) fn input(system: &mut System, op: &Op) -> Exec {
    let port = system.load(op, op.src, Width::Word)? as u16;
    check_permission(system, port, op.width)?;
    let value = system.read_port(port, op.width);
    system.cpu.set_low(EAX, op.width, value);
    Ok(())
}

pub(super) fn output(system: &mut System, op: &Op) -> Exec {
    let port = system.load(op, op.dst, Width::Word)? as u16;
    check_permission(system, port, op.src_width)?;
    system.write_port(port, op.src_width, system.cpu.get_low(EAX, op.src_width));
    Ok(())
}
