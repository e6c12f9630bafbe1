//! Where each computation finds its operands and leaves its results.

use iced_x86::Mnemonic as M;

use super::operation::Operation;
use crate::cpu::float::{Context, Format, Number};
use crate::cpu::fpu::status::{C0, C1, C2, C3};
use crate::events::Exec;

/// Addition, subtraction, multiplication and division, in all their forms.
#[inline(always)]
pub(super) fn basic(
    x87: &mut Operation,
    compute: impl FnOnce(&mut Context, Number, Number) -> Number,
) -> Exec {
    let depth = if x87.has_memory_operand() { 0 } else { x87.op.dst.register };
    let (source, destination) = (x87.source()?, x87.number(depth));
    x87.heed_precision_control();
    let result = compute(&mut x87.context, destination, source);
    let pops = matches!(x87.op.mnemonic, M::Faddp | M::Fmulp | M::Fsubp | M::Fsubrp | M::Fdivp | M::Fdivrp);
    x87.finish_with(depth, result, pops.into())
}

pub(super) fn square_root(x87: &mut Operation) -> Exec {
    x87.heed_precision_control();
    unary(x87, Context::square_root)
}

pub(super) fn unary(x87: &mut Operation, compute: fn(&mut Context, Number) -> Number) -> Exec {
    let top = x87.number(0);
    let result = compute(&mut x87.context, top);
    x87.finish_with(0, result, 0)
}

/// A function of ST(0) and ST(1), whose result is on top afterwards.
pub(super) fn of_two(
    x87: &mut Operation,
    compute: fn(&mut Context, Number, Number) -> Number,
    pops: u8,
) -> Exec {
    let (top, next) = (x87.number(0), x87.number(1));
    let result = compute(&mut x87.context, top, next);
    x87.finish_with(pops, result, pops)
}

/// FABS and FCHS, which change one bit whatever the register holds.
pub(super) fn change_sign(x87: &mut Operation, change: fn(bool) -> bool) -> Exec {
    const SIGN: u128 = 1 << 79;
    let bits = x87.bits(0);
    let negative = x87.context.raised != 0 || change(bits & SIGN != 0);
    if x87.finish() {
        x87.system.fpu.set_stack(0, bits & !SIGN | if negative { SIGN } else { 0 });
    }
    Ok(())
}

/// C2 says that the reduction is incomplete. Otherwise C0, C3 and C1 are the quotient's lowest bits.
pub(super) fn remainder(x87: &mut Operation, nearest: bool) -> Exec {
    let (dividend, divisor) = (x87.number(0), x87.number(1));
    let outcome = x87.context.remainder(dividend, divisor, nearest);
    x87.system.fpu.control.set_conditions(C2, 0);
    let remainder = match outcome {
        Ok(remainder) => remainder,
        Err(nan) => return x87.finish_with(0, nan, 0),
    };
    if x87.finish() {
        x87.set(0, remainder.value);
        let spread = |quotient: u8| {
            (0..).zip([C1, C3, C0]).map(|(bit, place)| u16::from(quotient >> bit & 1) * place).sum()
        };
        x87.system.fpu.control.set_conditions(C0 | C1 | C2 | C3, remainder.quotient.map_or(C2, spread));
    }
    Ok(())
}

/// Ends a function of an angle. C2 says that it was too large, and is left as it was.
fn finish_circular(x87: &mut Operation, in_range: bool) {
    x87.system.fpu.control.set_conditions(C2, if in_range { 0 } else { C2 });
}

pub(super) fn circular(x87: &mut Operation, compute: fn(&mut Context, Number) -> Option<Number>) -> Exec {
    let angle = x87.number(0);
    let result = compute(&mut x87.context, angle);
    finish_circular(x87, result.is_some());
    x87.finish_with(0, result.unwrap_or(angle), 0)
}

pub(super) fn sine_and_cosine(x87: &mut Operation) -> Exec {
    split_angle(x87, |context, angle| Some([context.sine(angle)?, context.cosine(angle)?]))
}

/// The tangent comes as a fraction, whose denominator is 1.
pub(super) fn tangent(x87: &mut Operation) -> Exec {
    split_angle(x87, |context, angle| {
        context
            .tangent(angle)
            .map(|tangent| [tangent, if tangent.is_number() { Number::ONE } else { tangent }])
    })
}

type Split = fn(&mut Context, Number) -> Option<[Number; 2]>;

fn split_angle(x87: &mut Operation, compute: Split) -> Exec {
    let in_range = replace_by_two(x87, compute);
    finish_circular(x87, in_range);
    Ok(())
}

pub(super) fn split(x87: &mut Operation, compute: Split) -> Exec {
    replace_by_two(x87, compute);
    Ok(())
}

/// Replaces the top by the first result and pushes the second, if there are results. Says whether there were.
fn replace_by_two(x87: &mut Operation, compute: Split) -> bool {
    let top = x87.number(0);
    let results = if x87.has_room() { compute(&mut x87.context, top) } else { Some([Number::INDEFINITE; 2]) };
    if let (true, Some([first, second])) = (x87.finish(), results) {
        x87.set(0, first);
        x87.system.fpu.push(second.pack(Format::EXTENDED));
    }
    results.is_some()
}
