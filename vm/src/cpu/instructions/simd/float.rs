//! Arithmetic and comparisons on single and double numbers, one or a whole vector at a time.

use std::cmp::Ordering::{self, Equal, Greater, Less};

use iced_x86::Mnemonic as M;

use super::operands::{read_low, write_low};
use super::{run, shortcut};
use crate::cpu::float::{Class, Context, Format, Number, Rounding, Unit, exception};
use crate::cpu::fpu::{low_bytes, mxcsr};
use crate::cpu::instructions::availability::{explain_unequal_rounding, sse_exception};
use crate::cpu::op::{Handler, Op};
use crate::events::Exec;
use crate::system::System;

/// The bytes of one number, and how many numbers an instruction works on.
#[derive(Clone, Copy)]
pub(super) struct Shape(pub usize, pub usize);

const SS: Shape = Shape(4, 1);
const PS: Shape = Shape(4, 4);
const SD: Shape = Shape(8, 1);
const PD: Shape = Shape(8, 2);

impl Shape {
    #[inline(always)]
    pub fn bytes(self) -> usize {
        self.0 * self.1
    }

    #[inline(always)]
    pub fn format(self) -> Format {
        Format::of(self.0)
    }

    /// The vector from its lane on. Bits above the lane are left, since unpacking ignores them.
    #[inline(always)]
    pub fn lane(self, vector: u128, index: usize) -> u128 {
        vector >> (8 * self.0 * index)
    }

    #[inline(always)]
    pub fn build(self, mut lane: impl FnMut(usize) -> u128) -> u128 {
        (0..self.1).fold(0, |vector, index| vector | lane(index) << (8 * self.0 * index))
    }
}

/// An instruction's arithmetic, as MXCSR steers it.
pub(super) struct Sse {
    pub context: Context,
    denormals_are_zero: bool,
}

impl Sse {
    #[inline(always)]
    pub fn new(system: &System, format: Format) -> Self {
        let bits = system.fpu.control.mxcsr;
        let unit = Unit::Sse { flushes_to_zero: bits & mxcsr::FLUSH_TO_ZERO != 0 };
        let masked = (bits >> mxcsr::MASKS_SHIFT) as u8 & exception::ALL;
        let context = Context::new(unit, format, Rounding::of(bits >> mxcsr::ROUNDING_SHIFT), masked);
        Self { context, denormals_are_zero: bits & mxcsr::DENORMALS_ARE_ZERO != 0 }
    }

    #[inline(always)]
    pub fn unpack(&self, shape: Shape, vector: u128, index: usize) -> Number {
        let number = Number::unpack(shape.format(), shape.lane(vector, index));
        if number.class == Class::Denormal && self.denormals_are_zero {
            Number::zero(number.negative)
        } else {
            number
        }
    }

    /// Records the exceptions. One that is not masked is a fault, and if it is an operand's, it hides the results'.
    #[inline(always)]
    pub fn finish(self, system: &mut System) -> Exec {
        let unmasked = self.context.unmasked();
        let seen =
            if unmasked & exception::OF_OPERANDS != 0 { exception::OF_OPERANDS } else { exception::ALL };
        system.fpu.control.mxcsr |= u32::from(self.context.raised & seen);
        if unmasked == 0 { Ok(()) } else { Err(sse_exception(system)) }
    }
}

pub(super) fn handler(op: &Op) -> Option<Handler> {
    macro_rules! in_all_shapes {
        ($([$ss:ident $ps:ident $sd:ident $pd:ident] => $function:ident($($argument:expr),*),)*) => {
            match op.mnemonic {
                $(
                    M::$ss => return Some(run!($function, SS $(, $argument)*)),
                    M::$ps => return Some(run!($function, PS $(, $argument)*)),
                    M::$sd => return Some(run!($function, SD $(, $argument)*)),
                    M::$pd => return Some(run!($function, PD $(, $argument)*)),
                )*
                _ => {}
            }
        };
    }
    in_all_shapes! {
        [Addss Addps Addsd Addpd] => basic(Context::add, |a, b| a + b),
        [Subss Subps Subsd Subpd] => basic(Context::subtract, |a, b| a - b),
        [Mulss Mulps Mulsd Mulpd] => basic(Context::multiply, |a, b| a * b),
        [Divss Divps Divsd Divpd] => basic(Context::divide, |a, b| a / b),
        [Minss Minps Minsd Minpd] => extreme(Less),
        [Maxss Maxps Maxsd Maxpd] => extreme(Greater),
        [Sqrtss Sqrtps Sqrtsd Sqrtpd] => square_root(),
        [Cmpss Cmpps Cmpsd Cmppd] => compare_to_mask(),
    }
    Some(match op.mnemonic {
        M::Comiss => run!(compare_to_flags, SS, false),
        M::Comisd => run!(compare_to_flags, SD, false),
        M::Ucomiss => run!(compare_to_flags, SS, true),
        M::Ucomisd => run!(compare_to_flags, SD, true),
        M::Rcpss => run!(reciprocal, SS, |_, x| x),
        M::Rcpps => run!(reciprocal, PS, |_, x| x),
        M::Rsqrtss => run!(reciprocal, SS, Context::square_root),
        M::Rsqrtps => run!(reciprocal, PS, Context::square_root),
        _ => return None,
    })
}

#[inline(always)]
fn operands(system: &mut System, op: &Op, shape: Shape) -> Exec<[u128; 2]> {
    let source = read_low(system, op, op.src, shape.bytes())?;
    Ok([read_low(system, op, op.dst, shape.bytes())?, source])
}

/// Replaces each number of the destination by bits that come from it and the source's.
#[inline(always)]
fn of_two(
    system: &mut System,
    op: &Op,
    shape: Shape,
    [a, b]: [u128; 2],
    lane: impl Fn(&mut Context, Number, Number) -> u128,
) -> Exec {
    let mut sse = Sse::new(system, shape.format());
    let result = shape.build(|index| {
        let (a, b) = (sse.unpack(shape, a, index), sse.unpack(shape, b, index));
        lane(&mut sse.context, a, b)
    });
    sse.finish(system)?;
    write_low(system, op, shape.bytes(), result)
}

type Operation = fn(&mut Context, Number, Number) -> Number;

#[inline(always)]
fn basic(
    system: &mut System,
    op: &Op,
    shape: Shape,
    general: Operation,
    on_host: impl Fn(f64, f64) -> f64,
) -> Exec {
    let [a, b] = operands(system, op, shape)?;
    if system.fpu.control.rounding() != Rounding::Nearest {
        explain_unequal_rounding(system);
    }
    match shortcut::compute(system.fpu.control.mxcsr, shape, a, b, on_host) {
        Some(result) => write_low(system, op, shape.bytes(), result),
        None => in_general(system, op, shape, [a, b], general),
    }
}

#[inline(never)]
fn in_general(system: &mut System, op: &Op, shape: Shape, vectors: [u128; 2], operation: Operation) -> Exec {
    of_two(system, op, shape, vectors, |context, a, b| operation(context, a, b).pack(shape.format()))
}

/// The source wins if either is a NaN, and if both are zero.
fn extreme(system: &mut System, op: &Op, shape: Shape, wanted: Ordering) -> Exec {
    let vectors = operands(system, op, shape)?;
    of_two(system, op, shape, vectors, |context, a, b| {
        if context.compare(a, b, false) == Some(wanted) { a } else { b }.pack(shape.format())
    })
}

fn square_root(system: &mut System, op: &Op, shape: Shape) -> Exec {
    let source = read_low(system, op, op.src, shape.bytes())?;
    in_general(system, op, shape, [source; 2], |context, number, _| context.square_root(number))
}

/// The immediate byte asks for equal, less, at most or unordered, or with bit 2 for the opposite.
fn compare_to_mask(system: &mut System, op: &Op, shape: Shape) -> Exec {
    let (test, negated) = (op.immediate & 3, op.immediate & 4 != 0);
    let vectors = operands(system, op, shape)?;
    of_two(system, op, shape, vectors, |context, a, b| {
        let order = context.compare(a, b, test == 0 || test == 3);
        let holds = matches!((test, order), (0 | 2, Some(Equal)) | (1 | 2, Some(Less)) | (3, None));
        if holds != negated { low_bytes(shape.0) } else { 0 }
    })
}

fn compare_to_flags(system: &mut System, op: &Op, shape: Shape, quiet: bool) -> Exec {
    let [a, b] = operands(system, op, shape)?;
    let mut sse = Sse::new(system, shape.format());
    let (a, b) = (sse.unpack(shape, a, 0), sse.unpack(shape, b, 0));
    let order = sse.context.compare(a, b, quiet);
    sse.finish(system).map(|()| system.cpu.flags.set_order(order))
}

/// The manual promises 11.4 bits, and processors differ. This is the true value rounded to 13, which like theirs
/// ignores MXCSR, raises nothing, and has no denormals.
fn reciprocal(system: &mut System, op: &Op, shape: Shape, of: fn(&mut Context, Number) -> Number) -> Exec {
    let source = read_low(system, op, op.src, shape.bytes())?;
    let context =
        |format| Context::new(Unit::Sse { flushes_to_zero: true }, format, Rounding::Nearest, exception::ALL);
    let mut sse = Sse { context: context(Format::EXTENDED), denormals_are_zero: true };
    let result = shape.build(|index| {
        let number = sse.unpack(shape, source, index);
        let divisor = of(&mut sse.context, number);
        context(Format::SINGLE.rounded_to(13)).divide(Number::ONE, divisor).pack(Format::SINGLE)
    });
    write_low(system, op, shape.bytes(), result)
}
