//! Instructions that read or set flags directly.

use crate::cpu::flags::{ARITHMETIC, DF, IF, IOPL, OF, RF, TF, VM};
use crate::cpu::form::{Form, Full};
use crate::cpu::op::Op;
use crate::cpu::{Cpu, EAX};
use crate::events::{Abort, Exec, require};
use crate::system::System;
use crate::units::Width;

/// Virtual-8086 code needs IOPL 3 to touch IF, so that its monitor can stand in for it.
pub(super) fn require_iopl_in_8086(cpu: &Cpu) -> Exec {
    require(!cpu.virtual_8086() || cpu.flags.iopl() == 3, Abort::PROTECTION)
}

/// The flags that POPF and IRET may change at the current privilege level. The rest silently stay.
pub(super) fn writable_flags(cpu: &Cpu, width: Width) -> u32 {
    let iopl = if cpu.cpl == 0 { 0 } else { IOPL };
    let interrupts = if cpu.cpl <= cpu.flags.iopl() { 0 } else { IF };
    width.mask() & !(VM | iopl | interrupts)
}

pub(super) fn set_carry<const SET: bool>(system: &mut System, _: &Op) -> Exec {
    system.cpu.flags.set_carry(SET);
    Ok(())
}

pub(super) fn cmc(system: &mut System, _: &Op) -> Exec {
    system.cpu.flags.set_carry(!system.cpu.flags.carry());
    Ok(())
}

pub(super) fn set_direction<const DOWN: bool>(system: &mut System, _: &Op) -> Exec {
    system.cpu.flags.control = system.cpu.flags.control & !DF | if DOWN { DF } else { 0 };
    Ok(())
}

pub(super) fn cli(system: &mut System, _: &Op) -> Exec {
    require(system.cpu.cpl <= system.cpu.flags.iopl(), Abort::PROTECTION)?;
    system.cpu.flags.control &= !IF;
    Ok(())
}

/// Interrupts come only after the next instruction, so that `sti; hlt` cannot miss one.
pub(super) fn sti(system: &mut System, _: &Op) -> Exec {
    require(system.cpu.cpl <= system.cpu.flags.iopl(), Abort::PROTECTION)?;
    if !system.cpu.flags.has(IF) {
        system.cpu.flags.control |= IF;
        system.cpu.shadow_step = system.steps + 1;
        system.notice_waiting_interrupt();
    }
    Ok(())
}

pub(super) fn lahf(system: &mut System, _: &Op) -> Exec {
    system.cpu.set_masked(EAX, 0xFF00, system.cpu.flags.bits() << 8);
    Ok(())
}

pub(super) fn sahf(system: &mut System, _: &Op) -> Exec {
    system.cpu.flags.update(ARITHMETIC & !OF, system.cpu.get(EAX) >> 8);
    Ok(())
}

/// Undocumented, but in every x86: fills AL with CF.
pub(super) fn salc(system: &mut System, _: &Op) -> Exec {
    system.cpu.set_low(EAX, Width::Byte, u32::from(system.cpu.flags.carry()).wrapping_neg());
    Ok(())
}

pub(super) fn pushf(system: &mut System, op: &Op) -> Exec {
    require_iopl_in_8086(&system.cpu)?;
    Full::push(system, op.width, system.cpu.flags.bits() & !(VM | RF))
}

pub(super) fn popf(system: &mut System, op: &Op) -> Exec {
    require_iopl_in_8086(&system.cpu)?;
    let flags = Full::top(system, op.width)?;
    Full::discard(system, op.width.bytes());
    system.cpu.flags.update(writable_flags(&system.cpu, op.width), flags);
    system.notice_waiting_interrupt();
    if system.cpu.flags.has(TF) {
        system.end_slice();
    }
    Ok(())
}
