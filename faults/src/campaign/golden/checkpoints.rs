//! States of the golden run, which cut it into *stretches*. Stretch *i* begins at checkpoint *i*.

use std::ops::Deref;

use syndrome_vm::{Linear, Machine, Pause};

use super::{Checkpoint, Golden};

const MOST_CHECKPOINTS: u64 = 512;
/// A shorter stretch is run in less time than it takes to compare with a checkpoint.
const SHORT_STRETCH: u64 = 512;
const SHORTEST_LEAP: u64 = 8192;
/// Even the shortest run has about this many.
const FEW_CHECKPOINTS: u64 = 16;
const CHECKPOINT_BYTES: u128 = 128 << 20;

/// From the window's opening on.
pub(in crate::campaign) struct Checkpoints {
    all: Vec<Checkpoint>,
    /// Their steps again, close together for searching.
    steps: Vec<u64>,
    /// Fewer stretches than this are run sooner than a checkpoint is restored.
    pub shortest_leap: usize,
}

impl Checkpoints {
    /// As many as pay for these experiments, but for those that would use memory faster than the run can afford.
    pub fn new(golden: &Golden, experiments: u64) -> Self {
        let (first, length) = (golden.window.start, golden.steps - golden.window.start);
        let count = (length / SHORT_STRETCH).min(experiments).clamp(FEW_CHECKPOINTS, MOST_CHECKPOINTS);
        let (stride, mut machine) = (length.div_ceil(count), golden.machine());
        let (mut all, mut printed, mut bytes) =
            (vec![golden.start.clone()], golden.start.progress.printed, 0);
        for step in (1..).map(|index| first + index * stride).take_while(|&step| step < golden.steps) {
            golden.tell("checkpoints", machine.steps());
            let pause = machine.run(step);
            debug_assert_eq!(pause, Pause::Limit);
            printed =
                [printed[0] + machine.take_output().len(), printed[1] + machine.take_error_output().len()];
            let affordable = CHECKPOINT_BYTES * u128::from(step - first) / u128::from(length);
            if bytes + machine.unsaved_bytes() as u128 <= affordable {
                bytes += machine.unsaved_bytes() as u128;
                all.push(Checkpoint::new(&mut machine, printed));
            }
        }
        let shortest_leap = (SHORTEST_LEAP / stride).min(count / FEW_CHECKPOINTS) as usize;
        Self { steps: all.iter().map(Checkpoint::step).collect(), all, shortest_leap }
    }

    /// The stretch that holds a step of the window, or the last.
    pub fn stretch_at(&self, step: u64) -> usize {
        self.steps.partition_point(|&start| start <= step).saturating_sub(1)
    }

    /// The instruction that is next at a step. `machine` is left there.
    pub fn instruction_at(&self, machine: &mut Machine, step: u64) -> Linear {
        machine.restore(&self.all[self.stretch_at(step)].snapshot);
        machine.run(step);
        machine.next_instruction()
    }

    /// The step at which the next stretch begins, or `u64::MAX` for the last.
    pub fn end_of(&self, stretch: usize) -> u64 {
        self.steps.get(stretch + 1).copied().unwrap_or(u64::MAX)
    }
}

impl Deref for Checkpoints {
    type Target = [Checkpoint];

    fn deref(&self) -> &[Checkpoint] {
        &self.all
    }
}
