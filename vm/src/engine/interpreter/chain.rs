//! The interpreter's quick path: each handler jumps straight to the next, and nothing counts steps in between.
//!
//! An instruction that meets anything unusual has had no effect yet, so the chain just stops before it, and the
//! engine runs it in full. Without optimisation the jumps are calls, nested no deeper than a block is long.

use crate::cpu::flags::Condition;
use crate::cpu::op::Op;
use crate::events::Exec;
use crate::system::System;

/// Runs one instruction, and then as many of those after it as it can.
pub(crate) type Quick = fn(&mut System, &Chained, &[Chained]) -> ChainEnd;

#[derive(Clone)]
pub(crate) struct Chained {
    pub quick: Quick,
    pub op: Op,
    /// How often the block was left after this instruction, and how often it was run in full.
    /// They are only hints, so they may wrap.
    pub exits: u32,
    pub full_runs: u32,
}

pub(crate) struct ChainEnd {
    /// How many instructions follow the last that the chain reached.
    pub after: usize,
    /// Whether that one retired and EIP is right. If not, it must be run in full.
    pub retired: bool,
}

pub(super) fn decline(_: &mut System, _: &Chained, rest: &[Chained]) -> ChainEnd {
    ChainEnd { after: rest.len(), retired: false }
}

#[inline(always)]
pub(super) fn proceed<const MAY_JUMP: bool>(
    system: &mut System,
    op: &Op,
    rest: &[Chained],
    handler: impl FnOnce(&mut System, &Op) -> Exec,
) -> ChainEnd {
    if MAY_JUMP {
        system.cpu.eip = op.next;
    }
    if handler(system, op).is_err() {
        std::hint::cold_path();
        return ChainEnd { after: rest.len(), retired: false };
    }
    if MAY_JUMP && system.cpu.eip != op.next {
        return ChainEnd { after: rest.len(), retired: true };
    }
    go_on(system, op, rest)
}

/// Runs an instruction, and then the conditional jump after it, whose `Test` is `TEST`.
#[inline(always)]
pub(super) fn proceed_and_branch<const TEST: u8>(
    system: &mut System,
    op: &Op,
    rest: &[Chained],
    handler: impl FnOnce(&mut System, &Op) -> Exec,
) -> ChainEnd {
    let Some((Chained { op: jump, .. }, after_jump)) = rest.split_first() else {
        return ChainEnd { after: 0, retired: false };
    };
    if handler(system, op).is_err() {
        std::hint::cold_path();
        return ChainEnd { after: rest.len(), retired: false };
    }
    if system.cpu.flags.holds(Condition(TEST << 1)) != jump.condition.negated() {
        system.cpu.eip = jump.immediate;
        return ChainEnd { after: after_jump.len(), retired: true };
    }
    go_on(system, jump, after_jump)
}

#[inline(always)]
fn go_on(system: &mut System, done: &Op, rest: &[Chained]) -> ChainEnd {
    if let Some((next, rest)) = rest.split_first() {
        return (next.quick)(system, next, rest);
    }
    system.cpu.eip = done.next;
    ChainEnd { after: 0, retired: true }
}
