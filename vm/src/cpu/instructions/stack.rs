//! PUSH, POP and stack frames.

use crate::cpu::form::Form;
use crate::cpu::op::Op;
use crate::cpu::segment::Seg;
use crate::cpu::stack::Stack;
use crate::cpu::{EBP, ESP};
use crate::events::{Exec, Intent};
use crate::system::System;

#[inline(always)]
pub(crate) fn push<F: Form>(system: &mut System, op: &Op) -> Exec {
    let value = F::load_dst(system, op)?;
    F::push(system, F::width(op), value)
}

/// A memory operand's address is worked out with ESP already raised.
#[inline(always)]
pub(crate) fn pop<F: Form>(system: &mut System, op: &Op) -> Exec {
    let (width, pointer) = (F::width(op), system.cpu.get(ESP));
    let value = F::top(system, width)?;
    F::discard(system, width.bytes());
    F::store(system, op, width, value).inspect_err(|_| system.cpu.set(ESP, pointer))
}

pub(super) fn pusha(system: &mut System, op: &Op) -> Exec {
    let (registers, mut stack) = (system.cpu.registers, system.cpu.stack());
    stack.push_all(system, op.width, &registers[..8])?;
    system.cpu.set_stack(&stack);
    Ok(())
}

pub(super) fn popa(system: &mut System, op: &Op) -> Exec {
    let (mut values, mut stack) = ([0; 8], system.cpu.stack());
    for value in values.iter_mut().rev() {
        *value = stack.pop(system, op.width)?;
    }
    for (register, value) in (0..).zip(values).filter(|&(register, _)| register != ESP) {
        system.cpu.set_low(register, op.width, value);
    }
    system.cpu.set_stack(&stack);
    Ok(())
}

pub(super) fn enter(system: &mut System, op: &Op) -> Exec {
    let (width, level) = (op.width, op.second_immediate % 32);
    let mut stack = system.cpu.stack();
    stack.push(system, width, system.cpu.get(EBP))?;
    let frame = stack.pointer;
    let mut enclosing = Stack { pointer: system.cpu.get(EBP), ..stack };
    for _ in 1..level {
        enclosing.advance(width.bytes().wrapping_neg());
        let link = system.read(Seg::Ss, enclosing.offset(), width)?;
        stack.push(system, width, link)?;
    }
    if level > 0 {
        stack.push(system, width, frame)?;
    }
    stack.advance(op.immediate.wrapping_neg());
    // ENTER faults if a write at the final stack pointer would.
    let top = stack.segment.locate(Seg::Ss, stack.offset(), width.bytes(), Intent::Write)?;
    system.translate(top, Intent::Write, stack.user)?;
    system.cpu.set_low(EBP, width, frame);
    system.cpu.set_stack(&stack);
    Ok(())
}

#[inline(always)]
pub(crate) fn leave<F: Form>(system: &mut System, op: &Op) -> Exec {
    let mask = F::stack_mask(system);
    let frame = system.cpu.get(EBP) & mask;
    let enclosing = F::read(system, Seg::Ss, frame, F::width(op), Intent::Read)?;
    system.cpu.set_masked(ESP, mask, frame.wrapping_add(F::width(op).bytes()));
    system.cpu.set_low(EBP, F::width(op), enclosing);
    Ok(())
}
