//! How often each instruction of a translation has run.
//!
//! The code counts only how often each straight run is begun. Whatever leaves a run early, or takes several steps in one
//! instruction, calls out, and is put right there.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::plan::Plan;
use crate::cpu::results::Results;
use crate::units::Linear;

/// Only the machine that the plan's mode names uses them. They wrap, since some are corrections below 0.
pub(super) struct Counters(Box<[Counter]>);

struct Counter {
    /// How many more times control has come to it than to the one before it in its run.
    arrivals: AtomicU64,
    /// Its steps beyond one for each of those times.
    extra_steps: AtomicU64,
    results: Results,
}

impl Counters {
    /// None, unless the mode counts.
    pub fn new(plan: &Plan) -> Self {
        let nodes = plan.nodes.iter().filter(|_| plan.mode.counter.is_some());
        let counter = |results| Counter { arrivals: 0.into(), extra_steps: 0.into(), results };
        Self(nodes.map(|node| counter(Results::of(&node.instruction))).collect())
    }

    /// The host's address of the count that a run's first node adds to.
    pub fn address(&self, node: usize) -> usize {
        self.0[node].arrivals.as_ptr().expose_provenance()
    }

    /// For a call out within a run that has been counted, in which the interpreter took `steps` of the node.
    pub fn correct(&self, node: usize, steps: u64, goes_on: bool) {
        let counter = &self.0[node];
        if goes_on {
            counter.extra_steps.fetch_add(steps.saturating_sub(1), Relaxed);
        } else {
            counter.arrivals.fetch_sub(1, Relaxed);
            counter.extra_steps.fetch_add(steps, Relaxed);
        }
    }

    /// Gives `visit` each instruction that has run since the last call, and its steps.
    pub fn drain(&self, plan: &Plan, visit: &mut impl FnMut(Linear, Results, u64)) {
        let take = |count: &AtomicU64| if count.load(Relaxed) == 0 { 0 } else { count.swap(0, Relaxed) };
        let mut times = 0_u64;
        for (node, counter) in plan.nodes.iter().zip(&self.0) {
            times = take(&counter.arrivals).wrapping_add(if node.fuel.begins_run { 0 } else { times });
            if let steps @ 1.. = times.wrapping_add(take(&counter.extra_steps)) {
                visit(Linear(plan.mode.base).offset(node.op.eip), counter.results, steps);
            }
        }
    }
}
