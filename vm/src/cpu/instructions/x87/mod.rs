//! The x87's instructions (SDM volume 1, chapter 8).

mod arithmetic;
mod compare;
mod control;
mod operation;
mod transfer;

use arithmetic::{basic, circular, of_two, unary};
use compare::{Answer, compare};
use iced_x86::Mnemonic as M;
use operation::Kind::{Decimal, Integer, Real};
use operation::Operation;
use transfer::{constant, load, move_if, store};

use crate::cpu::flags::{Condition, Test};
use crate::cpu::float::{Context, Precise};
use crate::cpu::op::{Handler, Op};

const KEEP: u8 = 0;
const POP: u8 = 1;
const POP_TWICE: u8 = 2;

pub(super) fn handler(op: &Op) -> Option<Handler> {
    control::handler(op).or_else(|| computation(op))
}

fn computation(op: &Op) -> Option<Handler> {
    macro_rules! run {
        ($function:path $(, $argument:expr)*) => {
            |system, op| $function(&mut Operation::begin(system, op)? $(, $argument)*)
        };
    }
    Some(match op.mnemonic {
        M::Fld => run!(load, Real),
        M::Fild => run!(load, Integer),
        M::Fbld => run!(load, Decimal),
        M::Fst => run!(store, Real, KEEP),
        M::Fstpnce => run!(transfer::store_unless_empty),
        M::Fstp => run!(store, Real, POP),
        M::Fist => run!(store, Integer, KEEP),
        M::Fistp => run!(store, Integer, POP),
        M::Fbstp => run!(store, Decimal, POP),
        M::Fxch => run!(transfer::exchange),
        M::Fcmovb => run!(move_if, Condition::new(Test::Below, false)),
        M::Fcmovnb => run!(move_if, Condition::new(Test::Below, true)),
        M::Fcmove => run!(move_if, Condition::new(Test::Equal, false)),
        M::Fcmovne => run!(move_if, Condition::new(Test::Equal, true)),
        M::Fcmovbe => run!(move_if, Condition::new(Test::BelowOrEqual, false)),
        M::Fcmovnbe => run!(move_if, Condition::new(Test::BelowOrEqual, true)),
        M::Fcmovu => run!(move_if, Condition::new(Test::Parity, false)),
        M::Fcmovnu => run!(move_if, Condition::new(Test::Parity, true)),
        M::Ffree => run!(transfer::free, KEEP),
        M::Ffreep => run!(transfer::free, POP),
        M::Fincstp => run!(transfer::rotate, 1),
        M::Fdecstp => run!(transfer::rotate, 7),
        M::Fnop => run!(transfer::nothing),

        M::Fldz => run!(constant, Precise::ZERO),
        M::Fld1 => run!(constant, Precise::ONE),
        M::Fldpi => run!(constant, Precise::PI),
        M::Fldl2t => run!(constant, Precise::LOG2_10),
        M::Fldl2e => run!(constant, Precise::LOG2_E),
        M::Fldlg2 => run!(constant, Precise::LOG10_2),
        M::Fldln2 => run!(constant, Precise::LN_2),

        M::Fadd | M::Faddp | M::Fiadd => run!(basic, Context::add),
        M::Fmul | M::Fmulp | M::Fimul => run!(basic, Context::multiply),
        M::Fsub | M::Fsubp | M::Fisub => run!(basic, Context::subtract),
        M::Fsubr | M::Fsubrp | M::Fisubr => run!(basic, |context, a, b| context.subtract(b, a)),
        M::Fdiv | M::Fdivp | M::Fidiv => run!(basic, Context::divide),
        M::Fdivr | M::Fdivrp | M::Fidivr => run!(basic, |context, a, b| context.divide(b, a)),
        M::Fsqrt => run!(arithmetic::square_root),
        M::Fabs => run!(arithmetic::change_sign, |_| false),
        M::Fchs => run!(arithmetic::change_sign, |negative| !negative),
        M::Frndint => run!(unary, Context::round_to_integer),
        M::Fscale => run!(of_two, Context::scale, KEEP),
        M::Fxtract => run!(arithmetic::split, |context, x| Some(context.extract(x))),
        M::Fprem => run!(arithmetic::remainder, false),
        M::Fprem1 => run!(arithmetic::remainder, true),

        M::F2xm1 => run!(unary, Context::two_to_the_minus_one),
        M::Fyl2x => run!(of_two, Context::y_log2_x, POP),
        M::Fyl2xp1 => run!(of_two, Context::y_log2_x_plus_one, POP),
        M::Fpatan => run!(of_two, Context::arctangent, POP),
        M::Fsin => run!(circular, Context::sine),
        M::Fcos => run!(circular, Context::cosine),
        M::Fsincos => run!(arithmetic::sine_and_cosine),
        M::Fptan => run!(arithmetic::tangent),

        M::Fcom | M::Ficom => run!(compare, false, Answer::Conditions, KEEP),
        M::Fcomp | M::Ficomp => run!(compare, false, Answer::Conditions, POP),
        M::Fcompp => run!(compare, false, Answer::Conditions, POP_TWICE),
        M::Fucom => run!(compare, true, Answer::Conditions, KEEP),
        M::Fucomp => run!(compare, true, Answer::Conditions, POP),
        M::Fucompp => run!(compare, true, Answer::Conditions, POP_TWICE),
        M::Fcomi => run!(compare, false, Answer::Flags, KEEP),
        M::Fcomip => run!(compare, false, Answer::Flags, POP),
        M::Fucomi => run!(compare, true, Answer::Flags, KEEP),
        M::Fucomip => run!(compare, true, Answer::Flags, POP),
        M::Ftst => run!(compare::test),
        M::Fxam => run!(compare::examine),
        _ => return None,
    })
}
