//! MMX, SSE and SSE2 (SDM volume 1, chapters 9 to 11).
//!
//! Every operand is a `u128`, so one function serves an instruction's MMX and XMM forms.

mod convert;
mod float;
mod integer;
mod lanes;
mod moves;
mod operands;
mod shortcut;
mod shuffle;

use crate::cpu::op::{Handler, Op};

/// The handler that does what all these instructions have in common around a function.
macro_rules! run {
    ($function:expr $(, $argument:expr)*) => {
        |system, op| super::operands::run(system, op, |system| $function(system, op $(, $argument)*))
    };
}
use run;

pub(super) fn handler(op: &Op) -> Option<Handler> {
    moves::handler(op)
        .or_else(|| integer::handler(op))
        .or_else(|| shuffle::handler(op))
        .or_else(|| float::handler(op))
        .or_else(|| convert::handler(op))
}
