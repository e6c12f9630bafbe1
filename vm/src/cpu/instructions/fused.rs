//! A comparison and the conditional jump after it, as one quick handler. One instruction in six is such a jump.

use iced_x86::Mnemonic as M;

use super::arithmetic::{And, Dec, Sub, compare, update};
use super::common::{IMM, MEM, REG, has_flat_address};
use crate::cpu::chain::{Quick, proceed_and_branch};
use crate::cpu::flags::Test;
use crate::cpu::form::Fixed;
use crate::cpu::op::Op;

/// The handler of both, if they are a common pair. The mode must be flat, and the jump's target within CS.
pub(crate) fn fused(op: &Op, jump: &Op) -> Option<Quick> {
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
