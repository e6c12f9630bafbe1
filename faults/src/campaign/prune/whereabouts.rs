//! Which function the golden run is in at a step, for an experiment that is not run from there.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use syndrome_vm::Machine;

use crate::campaign::functions::Function;
use crate::campaign::golden::{Checkpoints, Golden};
use crate::campaign::stays;

/// Following a stretch takes about as long as running into it this many times.
const RUNS_BEFORE_FOLLOWING: usize = 8;
/// About 64 MB.
const MOST_STAYS: usize = 1 << 22;

#[derive(Default)]
struct Stretch {
    runs: AtomicUsize,
    /// The step at which each stay ends, and its function. `None` if they are too many.
    stays: OnceLock<Option<Vec<(u64, Function)>>>,
}

pub(super) struct Whereabouts(Vec<Stretch>);

impl Whereabouts {
    pub fn new(checkpoints: &Checkpoints) -> Self {
        Self(checkpoints.iter().map(|_| Stretch::default()).collect())
    }

    pub fn at(
        &self,
        golden: &Golden,
        checkpoints: &Checkpoints,
        machine: &mut Machine,
        step: u64,
        follows_at_once: bool,
    ) -> Function {
        let index = checkpoints.stretch_at(step);
        let (stretch, start) = (&self.0[index], &checkpoints[index].snapshot);
        if follows_at_once
            || stretch.stays.get().is_some()
            || stretch.runs.fetch_add(1, Relaxed) >= RUNS_BEFORE_FOLLOWING
        {
            let follow = || {
                let (mut all, most) = (Vec::new(), MOST_STAYS / self.0.len());
                machine.restore(start);
                stays::follow(golden, machine, checkpoints.end_of(index), |steps, function| {
                    all.push((steps.end, function));
                    all.len() < most
                });
                (all.len() < most).then_some(all)
            };
            if let Some(stays) = stretch.stays.get_or_init(follow) {
                return stays.get(stays.partition_point(|&(end, _)| end <= step)).and_then(|stay| stay.1);
            }
        }
        golden.functions.at(checkpoints.instruction_at(machine, step))
    }
}
