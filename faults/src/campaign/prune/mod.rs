//! Not running what need not run. Nothing here may change an outcome.
//!
//! Checkpoints cut the golden run into *stretches*, and a traced pass notes what each stretch uses. From that,
//! [`forecast`] decides a fault, or puts it off, without a run; [`leap`] lets a run pass over the stretches that
//! use nothing in which it differs; and [`classes`] joins the equivalent faults of an exhaustive campaign.

pub(super) mod classes;
pub(super) mod forecast;
mod leap;
mod usage;

use std::num::NonZeroUsize;

use syndrome_vm::Pause;
use usage::Usage;

use super::golden::{Checkpoint, Golden};

const MOST_CHECKPOINTS: u64 = 512;
/// A shorter stretch is run in less time than it takes to compare with a checkpoint.
const SHORT_STRETCH: u64 = 512;
const SHORTEST_LEAP: u64 = 8192;
/// Even the shortest run has about this many.
const FEW_CHECKPOINTS: u64 = 16;
const CHECKPOINT_BYTES: u128 = 128 << 20;
/// A traced step takes as long as some hundred plain ones, so a long run is traced only for this many experiments.
const TRACE_PAYS_FROM: u64 = 256;
const STEPS_TRACED_ANYWAY: u64 = 200_000;

/// The golden run from the window's opening on. Stretch *i* begins at checkpoint *i*.
pub(super) struct Timeline {
    pub checkpoints: Vec<Checkpoint>,
    /// Their steps again, close together for searching.
    steps: Vec<u64>,
    usage: Usage,
    /// Fewer stretches than this are run sooner than a checkpoint is restored.
    shortest_leap: usize,
}

impl Timeline {
    /// As fine as pays for this many experiments.
    pub fn new(golden: &Golden, experiments: u64, jobs: NonZeroUsize) -> Self {
        let steps = golden.steps - golden.window.start;
        let count = (steps / SHORT_STRETCH).min(experiments).clamp(FEW_CHECKPOINTS, MOST_CHECKPOINTS);
        let checkpoints = checkpoints(golden, steps.div_ceil(count));
        let usage = if experiments >= TRACE_PAYS_FROM || steps <= STEPS_TRACED_ANYWAY {
            Usage::trace(golden, &checkpoints, jobs)
        } else {
            Usage::unknown(checkpoints.len())
        };
        let shortest_leap = (SHORTEST_LEAP / steps.div_ceil(count)).min(count / FEW_CHECKPOINTS) as usize;
        Self { steps: checkpoints.iter().map(Checkpoint::step).collect(), checkpoints, usage, shortest_leap }
    }

    /// The stretch that holds a step of the window, or the last.
    pub fn stretch_at(&self, step: u64) -> usize {
        self.steps.partition_point(|&start| start <= step).saturating_sub(1)
    }

    /// The stretch in which a step is reached, or the number of stretches if the run is over by then.
    fn stretch_or_end(&self, golden: &Golden, step: u64) -> usize {
        if step > golden.steps { self.checkpoints.len() } else { self.stretch_at(step) }
    }
}

/// One every `stride` steps, but for those that would use memory faster than the run can afford.
fn checkpoints(golden: &Golden, stride: u64) -> Vec<Checkpoint> {
    let (mut machine, first) = (golden.machine(), golden.window.start);
    let mut checkpoints = vec![golden.start.clone()];
    let (mut printed, mut bytes) = (golden.start.progress.printed, 0);
    for step in (1..).map(|index| first + index * stride).take_while(|&step| step < golden.steps) {
        let pause = machine.run(step);
        debug_assert_eq!(pause, Pause::Limit);
        printed = [printed[0] + machine.take_output().len(), printed[1] + machine.take_error_output().len()];
        let affordable = CHECKPOINT_BYTES * u128::from(step - first) / u128::from(golden.steps - first);
        if bytes + machine.unsaved_bytes() as u128 <= affordable {
            bytes += machine.unsaved_bytes() as u128;
            checkpoints.push(Checkpoint::new(&mut machine, printed));
        }
    }
    checkpoints
}
