//! Instructions on segment registers, descriptors and descriptor tables.

use super::control::require_ring_0;
use crate::cpu::Table;
use crate::cpu::descriptor::{Access, Class, Descriptor};
use crate::cpu::form::{Form, Full};
use crate::cpu::op::{Op, Operand, Place};
use crate::cpu::segment::Seg;
use crate::events::{Abort, Exec, Intent, Vector, require};
use crate::system::System;
use crate::units::Width;

fn named(operand: Operand) -> Seg {
    Seg::ALL[usize::from(operand.register)]
}

/// Interrupts wait for one instruction after a load of SS, so that ESP can follow it.
fn load_with_shadow(system: &mut System, seg: Seg, selector: u32) -> Exec {
    system.load_segment(seg, selector as u16)?;
    if seg == Seg::Ss && system.cpu.shadow_step != system.steps {
        system.cpu.shadow_step = system.steps + 1;
    }
    Ok(())
}

/// Memory gets 16 bits; a 32-bit register gets them zero-extended.
pub(super) fn store_word(system: &mut System, op: &Op, value: u32) -> Exec {
    Full::store(system, op, if op.dst.place == Place::Memory { Width::Word } else { op.width }, value)
}

pub(super) fn mov_to(system: &mut System, op: &Op) -> Exec {
    let selector = system.load(op, op.src, Width::Word)?;
    load_with_shadow(system, named(op.dst), selector)
}

pub(super) fn mov_from(system: &mut System, op: &Op) -> Exec {
    store_word(system, op, system.cpu.segment(named(op.src)).selector.into())
}

pub(super) fn push(system: &mut System, op: &Op) -> Exec {
    Full::push(system, op.width, system.cpu.segment(named(op.dst)).selector.into())
}

pub(super) fn pop(system: &mut System, op: &Op) -> Exec {
    let mut stack = system.cpu.stack();
    let selector = Full::top(system, Width::Word)?;
    stack.advance(op.width.bytes());
    load_with_shadow(system, named(op.dst), selector)?;
    system.cpu.set(crate::cpu::ESP, stack.pointer);
    Ok(())
}

/// LDS, LES, LFS, LGS and LSS.
pub(super) fn load_pointer<const SEG: usize>(system: &mut System, op: &Op) -> Exec {
    let offset = system.read_field(op, 0, op.width)?;
    let selector = system.read_field(op, op.width.bytes(), Width::Word)?;
    system.load_segment(Seg::ALL[SEG], selector as u16)?;
    system.cpu.set_operand(op.dst, op.width, offset);
    Ok(())
}

/// LGDT, and with `IDT`, LIDT. The 16-bit form takes 24 bits of the base.
pub(super) fn load_table<const IDT: bool>(system: &mut System, op: &Op) -> Exec {
    require_ring_0(system)?;
    let limit = system.read_field(op, 0, Width::Word)? as u16;
    let base = system.read_field(op, 2, Width::Dword)? & (op.width.mask() | 0xFF_FFFF);
    *if IDT { &mut system.cpu.idt } else { &mut system.cpu.gdt } = Table { base, limit };
    Ok(())
}

/// SGDT, and with `IDT`, SIDT.
pub(super) fn store_table<const IDT: bool>(system: &mut System, op: &Op) -> Exec {
    let (cpu, seg) = (&system.cpu, op.address.segment);
    let table = if IDT { cpu.idt } else { cpu.gdt };
    let address = cpu.segment(seg).locate(seg, cpu.offset(&op.address), 6, Intent::Write)?;
    let bytes = (u64::from(table.base) << 16 | u64::from(table.limit)).to_le_bytes();
    system.write_span(address, &bytes[..6], system.cpu.user())
}

fn require_descriptors(system: &System) -> Exec {
    require(system.cpu.uses_descriptors(), Abort::INVALID_OPCODE)
}

fn privileged_selector(system: &mut System, op: &Op) -> Exec<u16> {
    require_descriptors(system)?;
    require_ring_0(system)?;
    Ok(system.load(op, op.dst, Width::Word)? as u16)
}

pub(super) fn lldt(system: &mut System, op: &Op) -> Exec {
    let selector = privileged_selector(system, op)?;
    system.cpu.ldt = system.ldt_segment(selector, Vector::GENERAL_PROTECTION, Vector::NOT_PRESENT)?;
    Ok(())
}

pub(super) fn ltr(system: &mut System, op: &Op) -> Exec {
    let selector = privileged_selector(system, op)?;
    let task = system.task_segment(selector, false, Vector::GENERAL_PROTECTION)?;
    system.occupy_task(task)
}

pub(super) fn sldt(system: &mut System, op: &Op) -> Exec {
    require_descriptors(system)?;
    store_word(system, op, system.cpu.ldt.selector.into())
}

pub(super) fn str(system: &mut System, op: &Op) -> Exec {
    require_descriptors(system)?;
    store_word(system, op, system.cpu.task.selector.into())
}

/// Looks at a descriptor without loading it. ZF says whether it may be seen, and `suits`.
fn inspect(
    system: &mut System,
    op: &Op,
    from: Operand,
    suits: fn(Access) -> bool,
) -> Exec<Option<Descriptor>> {
    require_descriptors(system)?;
    let (selector, cpl) = (system.load(op, from, Width::Word)? as u16, system.cpu.cpl);
    let accepts = |found: &Descriptor| suits(found.access()) && found.access().visible(cpl, selector);
    let found = system.find_descriptor(selector)?.filter(accepts);
    system.cpu.flags.set_zero(found.is_some());
    Ok(found)
}

fn has_limit(access: Access) -> bool {
    matches!(access.class(), Class::Code | Class::Data | Class::Ldt | Class::Task { .. })
}

pub(super) fn lar(system: &mut System, op: &Op) -> Exec {
    let suits =
        |access: Access| has_limit(access) || matches!(access.class(), Class::CallGate | Class::TaskGate);
    if let Some(descriptor) = inspect(system, op, op.src, suits)? {
        system.cpu.set_operand(op.dst, op.width, (descriptor.0 >> 32) as u32 & 0x00FF_FF00);
    }
    Ok(())
}

pub(super) fn lsl(system: &mut System, op: &Op) -> Exec {
    if let Some(descriptor) = inspect(system, op, op.src, has_limit)? {
        system.cpu.set_operand(op.dst, op.width, descriptor.limit());
    }
    Ok(())
}

pub(super) fn verr(system: &mut System, op: &Op) -> Exec {
    inspect(system, op, op.dst, Access::readable).map(drop)
}

pub(super) fn verw(system: &mut System, op: &Op) -> Exec {
    inspect(system, op, op.dst, Access::writable).map(drop)
}

/// Lowers a selector's privilege to that of another. Memory is written only if it changes.
pub(super) fn arpl(system: &mut System, op: &Op) -> Exec {
    require_descriptors(system)?;
    let (selector, least) = (system.load(op, op.dst, Width::Word)?, system.cpu.get(op.src.register) & 3);
    let lowered = selector & 3 < least;
    if lowered {
        Full::store(system, op, Width::Word, selector & !3 | least)?;
    }
    system.cpu.flags.set_zero(lowered);
    Ok(())
}
