//! Conversions between single numbers, double numbers and 32-bit integers.

use iced_x86::Mnemonic as M;

use super::float::{Shape, Sse};
use super::operands::{XMM_BYTES, read_low, write_low};
use super::run;
use crate::cpu::float::{Number, Rounding};
use crate::cpu::op::{Handler, Op};
use crate::events::Exec;
use crate::system::System;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Type {
    Single,
    Double,
    Integer,
    /// An integer that is rounded toward zero, whatever MXCSR says.
    Truncated,
}
use Type::{Double, Integer, Single, Truncated};

/// What becomes of the part of an XMM register that the results do not fill.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Rest {
    Kept,
    Cleared,
}
use Rest::{Cleared, Kept};

pub(super) fn handler(op: &Op) -> Option<Handler> {
    Some(match op.mnemonic {
        M::Cvtss2sd => run!(convert, 1, Single, Double, Kept),
        M::Cvtsd2ss => run!(convert, 1, Double, Single, Kept),
        M::Cvtps2pd => run!(convert, 2, Single, Double, Cleared),
        M::Cvtpd2ps => run!(convert, 2, Double, Single, Cleared),

        M::Cvtsi2ss => run!(convert, 1, Integer, Single, Kept),
        M::Cvtsi2sd => run!(convert, 1, Integer, Double, Kept),
        M::Cvtpi2ps => run!(convert, 2, Integer, Single, Kept),
        M::Cvtpi2pd | M::Cvtdq2pd => run!(convert, 2, Integer, Double, Cleared),
        M::Cvtdq2ps => run!(convert, 4, Integer, Single, Cleared),

        M::Cvtss2si => run!(convert, 1, Single, Integer, Cleared),
        M::Cvtsd2si => run!(convert, 1, Double, Integer, Cleared),
        M::Cvtps2pi => run!(convert, 2, Single, Integer, Cleared),
        M::Cvtpd2pi | M::Cvtpd2dq => run!(convert, 2, Double, Integer, Cleared),
        M::Cvtps2dq => run!(convert, 4, Single, Integer, Cleared),

        M::Cvttss2si => run!(convert, 1, Single, Truncated, Cleared),
        M::Cvttsd2si => run!(convert, 1, Double, Truncated, Cleared),
        M::Cvttps2pi => run!(convert, 2, Single, Truncated, Cleared),
        M::Cvttpd2pi | M::Cvttpd2dq => run!(convert, 2, Double, Truncated, Cleared),
        M::Cvttps2dq => run!(convert, 4, Single, Truncated, Cleared),
        _ => return None,
    })
}

fn convert(system: &mut System, op: &Op, count: usize, from: Type, to: Type, rest: Rest) -> Exec {
    let [sources, results] = [from, to].map(|kind| Shape(if kind == Double { 8 } else { 4 }, count));
    let (source, mut sse) =
        (read_low(system, op, op.src, sources.bytes())?, Sse::new(system, results.format()));
    if to == Truncated {
        sse.context.rounding = Rounding::TowardZero;
    }
    let result = results.build(|index| {
        let number = match from {
            Single | Double => sse.unpack(sources, source, index),
            Integer | Truncated => Number::integer((sources.lane(source, index) as i32).into()),
        };
        if matches!(to, Integer | Truncated) {
            return sse.context.integer(number, 32).into();
        }
        sse.context.note_denormals(number, number);
        sse.context.convert(number).pack(results.format())
    });
    sse.finish(system)?;
    write_low(system, op, if rest == Kept { results.bytes() } else { XMM_BYTES }, result)
}
