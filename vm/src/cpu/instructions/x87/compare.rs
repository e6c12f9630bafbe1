//! Comparing and classifying.

use std::cmp::Ordering;

use super::operation::Operation;
use crate::cpu::float::{Class, Format, Number};
use crate::cpu::fpu::status::{C0, C1, C2, C3};
use crate::events::Exec;

/// Where a comparison leaves its answer.
#[derive(Clone, Copy)]
pub(super) enum Answer {
    Conditions,
    Flags,
}

#[inline(always)]
pub(super) fn compare(x87: &mut Operation, quiet: bool, answer: Answer, pops: u8) -> Exec {
    let source = x87.source()?;
    compare_with(x87, source, quiet, answer, pops)
}

pub(super) fn test(x87: &mut Operation) -> Exec {
    compare_with(x87, Number::zero(false), false, Answer::Conditions, 0)
}

fn compare_with(x87: &mut Operation, other: Number, quiet: bool, answer: Answer, pops: u8) -> Exec {
    let top = x87.number(0);
    let order = x87.context.compare(top, other, quiet);
    let c1 = if x87.has_stack_fault() { 0 } else { x87.system.fpu.control.status & C1 };
    let pops = if x87.finish() { pops } else { 0 };
    let conditions = match order {
        Some(Ordering::Greater) => 0,
        Some(Ordering::Less) => C0,
        Some(Ordering::Equal) => C3,
        None => C0 | C2 | C3,
    };
    match answer {
        Answer::Conditions => x87.system.fpu.control.set_conditions(C0 | C2 | C3, conditions),
        Answer::Flags => {
            // The manual has C1 cleared here too, but processors leave it.
            x87.system.fpu.control.set_conditions(C1, c1);
            x87.system.cpu.flags.set_order(order);
        }
    }
    x87.pop(pops);
    Ok(())
}

/// FXAM. C1 is the sign, even of an empty register.
pub(super) fn examine(x87: &mut Operation) -> Exec {
    let fpu = &mut x87.system.fpu;
    let number = Number::unpack(Format::EXTENDED, fpu.stack(0));
    let class = match number.class {
        _ if fpu.control.is_empty(0) => C3 | C0,
        Class::Unsupported => 0,
        Class::Nan => C0,
        Class::Normal => C2,
        Class::Infinite => C2 | C0,
        Class::Zero => C3,
        Class::Denormal => C3 | C2,
    };
    fpu.control.set_conditions(C0 | C1 | C2 | C3, class | if number.negative { C1 } else { 0 });
    x87.record();
    Ok(())
}
