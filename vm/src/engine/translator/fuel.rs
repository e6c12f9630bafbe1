//! Where translated code counts its steps, and where it looks whether its *fuel* of them has run out.
//!
//! Steps are paid for a straight *run* of instructions at once. Only some runs look at the fuel: those that could begin
//! a cycle, and enough others to keep the distance between two looks below [`RESERVE`].

use super::kind::Kind;
use super::plan::{Node, Plan};
use super::quirk::ALL_FLAGS;
use crate::cpu::op::Flow;

const LONGEST_RUN: u32 = 24;
const LONGEST_UNCHECKED: u32 = 2 * LONGEST_RUN;
/// The last steps before a deadline, which are left to the interpreter. A look may come at the end of its run.
pub(crate) const RESERVE: u32 = LONGEST_UNCHECKED + LONGEST_RUN + 2;

#[derive(Clone, Copy, Default)]
pub(super) struct Fuel {
    pub begins_run: bool,
    /// At a run's first instruction: whether the run looks at the fuel.
    pub run_looks: bool,
    /// The run's steps, at the instruction before which they are paid.
    pub pays: u32,
    /// Whether that payment looks at the fuel too, and how.
    pub look: Option<Look>,
    /// The steps that have been paid for and not taken, before its own. It is negative until the run has paid.
    pub prepaid: i32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Look {
    KeepingFlags,
    /// One addition pays and looks, before an instruction that replaces every flag. If the fuel has run out, the
    /// interpreter still has a step for that instruction, so nothing sees the flags in between.
    WithFlags,
}

pub(super) fn place_payments(plan: &mut Plan) {
    // For each node, the most steps that can have run since the start of a run that looks.
    let mut unchecked = vec![0; plan.nodes.len()];
    for index in 0..plan.nodes.len() {
        plan.jumps(index).filter(|&to| to <= index).for_each(|to| unchecked[to] = LONGEST_RUN);
    }
    let mut first = 0;
    while first < plan.nodes.len() {
        let (last, steps) = run_from(plan, first);
        // A cycle has a jump that does not go forward, a return or a link. The entry of a link looks by itself.
        let looks = plan.jumps(last).any(|to| to <= last)
            || plan.nodes[first].is_return_site
            || unchecked[first] + steps > LONGEST_UNCHECKED;
        let after = if looks { steps } else { unchecked[first] + steps };
        for to in plan.jumps(last).chain(plan.falls_through(last).then_some(last + 1)) {
            unchecked[to] = after.max(unchecked[to]);
        }
        pay_for(&mut plan.nodes[first..=last], steps, looks);
        first = last + 1;
    }
}

/// The last node of the run that begins at `first`, and its steps.
fn run_from(plan: &Plan, first: usize) -> (usize, u32) {
    let (mut last, mut steps) = (first, plan.nodes[first].steps());
    while plan.nodes[last].op.flow == Flow::Next
        && plan.falls_through(last)
        && let next = &plan.nodes[last + 1]
        && !next.is_label
        && steps + next.steps() <= LONGEST_RUN
    {
        (last, steps) = (last + 1, steps + next.steps());
    }
    (last, steps)
}

fn pay_for(run: &mut [Node], steps: u32, looks: bool) {
    let frees_flags = |node: &Node| {
        node.kind == Kind::Same
            && node.flags_replaced() == ALL_FLAGS
            && node.flags_read() == 0
            && !node.may_call_out()
    };
    let (payer, look) = match run.iter().position(frees_flags) {
        _ if !looks => (0, None),
        Some(payer) => (payer, Some(Look::WithFlags)),
        None => (0, Some(Look::KeepingFlags)),
    };
    let mut taken = 0;
    for (index, node) in run.iter_mut().enumerate() {
        node.fuel.prepaid = if index < payer { -taken } else { steps as i32 - taken };
        taken += node.steps() as i32;
    }
    (run[0].fuel.begins_run, run[0].fuel.run_looks) = (true, looks);
    (run[payer].fuel.pays, run[payer].fuel.look) = (steps, look);
}
