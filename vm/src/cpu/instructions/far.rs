//! Jumps, calls and returns between code segments, call gates, and IRET (SDM volume 3, 5.8).

use super::branch::within_code;
use super::flag_control::{require_iopl_in_8086, writable_flags};
use crate::cpu::ESP;
use crate::cpu::descriptor::{Class, Descriptor, rpl};
use crate::cpu::flags::{Flags, NT, VM};
use crate::cpu::op::{Op, Place};
use crate::cpu::segment::{Seg, Segment};
use crate::cpu::stack::Stack;
use crate::cpu::task::Switch;
use crate::events::{Abort, Exec, Vector, require};
use crate::system::System;
use crate::units::Width;

const FAULT: Vector = Vector::GENERAL_PROTECTION;

/// Far JMP, and with `CALL`, far CALL.
pub(super) fn transfer<const CALL: bool>(system: &mut System, op: &Op) -> Exec {
    system.end_slice();
    let offset = system.load(op, op.dst, op.width)?;
    let selector = match op.dst.place {
        Place::Memory => system.read_field(op, op.width.bytes(), Width::Word)? as u16,
        _ => op.second_immediate,
    };
    let mut stack = system.cpu.stack();
    if !system.cpu.uses_descriptors() {
        if CALL {
            push_return_address(system, &mut stack, op.width)?;
        }
        return continue_at_paragraph(system, selector, offset, &stack);
    }

    let (cpl, how) = (system.cpu.cpl, if CALL { Switch::Call } else { Switch::Jump });
    let descriptor = system.descriptor(selector, FAULT, |to| match to.class() {
        Class::Code => to.runs_at(cpl) && (to.conforming() || rpl(selector) <= cpl),
        Class::CallGate | Class::TaskGate | Class::Task { busy: false } => to.visible(cpl, selector),
        _ => false,
    })?;
    require(descriptor.access().present(), Vector::NOT_PRESENT.about(selector))?;
    match descriptor.access().class() {
        Class::Code => {
            let code = system.code_segment(selector, descriptor, cpl)?;
            if CALL {
                push_return_address(system, &mut stack, op.width)?;
            }
            continue_in(system, code, offset, &stack)
        }
        Class::CallGate => through_call_gate(system, descriptor, how),
        Class::TaskGate => system.switch_through_gate(descriptor, how, None),
        _ => {
            let task = system.task_segment(selector, false, FAULT)?;
            system.switch_task(task, how)
        }
    }
}

fn push_return_address(system: &mut System, stack: &mut Stack, width: Width) -> Exec {
    stack.push_all(system, width, &[system.cpu.segment(Seg::Cs).selector.into(), system.cpu.eip])
}

fn continue_at_paragraph(system: &mut System, selector: u16, offset: u32, stack: &Stack) -> Exec {
    system.cpu.eip = within_code(system, offset)?;
    system.cpu.load_paragraph(Seg::Cs, selector);
    system.cpu.set_stack(stack);
    Ok(())
}

fn continue_in(system: &mut System, code: Segment, offset: u32, stack: &Stack) -> Exec {
    require(offset <= code.limit, Abort::PROTECTION)?;
    system.cpu.set_stack(stack);
    system.cpu.enter(code, offset);
    Ok(())
}

fn through_call_gate(system: &mut System, gate: Descriptor, how: Switch) -> Exec {
    let code = system.gate_target(gate)?;
    let (level, width) = (rpl(code.selector), gate.access().system_width());
    let outer = system.cpu.stack();
    let mut stack = outer;
    if level < system.cpu.cpl {
        require(how == Switch::Call, FAULT.about(code.selector))?;
        stack = system.inner_stack(level)?;
        stack.push_all(system, width, &[outer.segment.selector.into(), outer.pointer])?;
        for index in (0..gate.gate_arguments()).rev() {
            let mut arguments = outer;
            arguments.advance(index * width.bytes());
            let argument = arguments.pop(system, width)?;
            stack.push(system, width, argument)?;
        }
    }
    if how == Switch::Call {
        push_return_address(system, &mut stack, width)?;
    }
    continue_in(system, code, gate.gate_offset(), &stack)
}

pub(super) fn ret(system: &mut System, op: &Op) -> Exec {
    system.end_slice();
    let mut stack = system.cpu.stack();
    let offset = stack.pop(system, op.width)?;
    let selector = stack.pop(system, op.width)? as u16;
    stack.advance(op.immediate);
    return_to(system, op, selector, offset, stack)
}

/// The end of RETF and IRET. A return to an outer privilege level pops that level's stack too.
fn return_to(system: &mut System, op: &Op, selector: u16, offset: u32, mut stack: Stack) -> Exec {
    if !system.cpu.uses_descriptors() {
        return continue_at_paragraph(system, selector, offset, &stack);
    }
    let (cpl, level) = (system.cpu.cpl, rpl(selector));
    let descriptor = system.descriptor(selector, FAULT, |to| level >= cpl && to.runs_at(level))?;
    let code = system.code_segment(selector, descriptor, level)?;
    if level == cpl {
        return continue_in(system, code, offset, &stack);
    }
    let pointer = stack.pop(system, op.width)?;
    let stack_selector = stack.pop(system, op.width)? as u16;
    let mut outer = system.open_stack(stack_selector, pointer, level, FAULT)?;
    outer.advance(op.immediate);
    continue_in(system, code, offset, &outer)?;
    for seg in Seg::DATA {
        if !system.cpu.segment(seg).access.visible(level, 0) {
            system.cpu.segments[seg as usize] = Segment::null(0);
        }
    }
    Ok(())
}

pub(super) fn iret(system: &mut System, op: &Op) -> Exec {
    system.end_slice();
    require_iopl_in_8086(&system.cpu)?;
    if system.cpu.uses_descriptors() && system.cpu.flags.has(NT) {
        system.return_from_task()?;
    } else {
        let mut stack = system.cpu.stack();
        let offset = stack.pop(system, op.width)?;
        let selector = stack.pop(system, op.width)? as u16;
        let flags = stack.pop(system, op.width)?;
        if flags & VM != 0 && system.cpu.protected() && system.cpu.cpl == 0 {
            return_to_8086(system, selector, offset, flags, stack)?;
        } else {
            let writable = writable_flags(&system.cpu, op.width);
            return_to(system, op, selector, offset, stack)?;
            system.cpu.flags.update(writable, flags);
        }
        system.cpu.debug.load_resume(flags);
    }
    system.cpu.nmi_blocked = false;
    Ok(())
}

fn return_to_8086(system: &mut System, selector: u16, offset: u32, flags: u32, mut stack: Stack) -> Exec {
    let pointer = stack.pop(system, Width::Dword)?;
    let mut segments = [Segment::virtual_8086(selector); 6];
    for seg in [Seg::Ss].into_iter().chain(Seg::DATA) {
        segments[seg as usize] = Segment::virtual_8086(stack.pop(system, Width::Dword)? as u16);
    }
    let cpu = &mut system.cpu;
    (cpu.segments, cpu.flags, cpu.cpl, cpu.eip) = (segments, Flags::new(flags), 3, offset & 0xFFFF);
    cpu.set(ESP, pointer);
    Ok(())
}
