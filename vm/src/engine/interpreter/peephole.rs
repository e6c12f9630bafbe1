//! Quick handlers that depend on an instruction's neighbours.

use iced_x86::Mnemonic as M;

use super::chain::{Chained, Quick, proceed, proceed_and_branch};
use super::quick::{IMM, MEM, REG, has_flat_address};
use crate::cpu::flags::Test;
use crate::cpu::form::Fixed;
use crate::cpu::instructions::arithmetic::{Add, And, Dec, Inc, Neg, Or, Sub, Xor, compare, update};
use crate::cpu::instructions::shift::{Sar, Shl, Shr, shift};
use crate::cpu::op::{FlagUse, Op};

/// Improves a block in a flat mode, whose code segment ends at `limit`.
pub(super) fn improve(block: &mut [Chained], limit: u32) {
    let (mut next, mut flags_live) = (None::<Op>, true);
    for Chained { quick, op, .. } in block.iter_mut().rev() {
        let better = if flags_live {
            next.filter(|jump| jump.immediate <= limit).and_then(|jump| fused(op, &jump))
        } else {
            without_flags(op)
        };
        *quick = better.unwrap_or(*quick);
        flags_live = op.flag_use() == FlagUse::Needs || op.flag_use() == FlagUse::Ignores && flags_live;
        next = Some(*op);
    }
}

fn without_flags(op: &Op) -> Option<Quick> {
    macro_rules! only_result {
        ($handler:ident, $rule:ty) => {
            match (op.width.bytes(), op.dst.place as usize, op.src.place as usize) {
                (4, REG, REG) => only_result!($handler::<Fixed<4, REG, REG, false>, $rule>),
                (4, REG, IMM) => only_result!($handler::<Fixed<4, REG, IMM, false>, $rule>),
                _ => None,
            }
        };
        ($handler:expr) => {
            Some(|system, this, rest| proceed::<false>(system, &this.op, rest, $handler))
        };
    }
    match op.mnemonic {
        M::Add => only_result!(update, Add),
        M::Sub => only_result!(update, Sub),
        M::And => only_result!(update, And),
        M::Or => only_result!(update, Or),
        M::Xor => only_result!(update, Xor),
        M::Inc => only_result!(update, Inc),
        M::Dec => only_result!(update, Dec),
        M::Neg => only_result!(update, Neg),
        M::Shl => only_result!(shift, Shl),
        M::Shr => only_result!(shift, Shr),
        M::Sar => only_result!(shift, Sar),
        _ => None,
    }
}

/// A comparison and the conditional jump after it, as one handler.
fn fused(op: &Op, jump: &Op) -> Option<Quick> {
    macro_rules! pair {
        ($handler:expr) => {
            pair!($handler, Below Equal BelowOrEqual Less LessOrEqual)
        };
        ($handler:expr, $($test:ident)*) => {
            match jump.condition.test() {
                $(Test::$test => Some(|system, this, rest| {
                    proceed_and_branch::<{ Test::$test as u8 }>(system, &this.op, rest, $handler)
                }),)*
                _ => None,
            }
        };
    }
    match (op.mnemonic, op.width.bytes(), op.dst.place as usize, op.src.place as usize) {
        _ if jump.mnemonic != M::Je || !has_flat_address(op) => None,
        (M::Cmp, 4, REG, REG) => pair!(compare::<Fixed<4, REG, REG>, Sub>),
        (M::Cmp, 4, REG, IMM) => pair!(compare::<Fixed<4, REG, IMM>, Sub>),
        (M::Cmp, 4, REG, MEM) => pair!(compare::<Fixed<4, REG, MEM>, Sub>),
        (M::Cmp, 4, MEM, REG) => pair!(compare::<Fixed<4, MEM, REG>, Sub>),
        (M::Cmp, 4, MEM, IMM) => pair!(compare::<Fixed<4, MEM, IMM>, Sub>),
        (M::Cmp, 1, MEM, IMM) => pair!(compare::<Fixed<1, MEM, IMM>, Sub>, Equal),
        (M::Test, 4, REG, REG) => pair!(compare::<Fixed<4, REG, REG>, And>, Equal),
        (M::Sub, 4, REG, IMM) => pair!(update::<Fixed<4, REG, IMM>, Sub>, Equal),
        (M::Dec, 4, REG, IMM) => pair!(update::<Fixed<4, REG, IMM>, Dec>, Equal),
        _ => None,
    }
}
