//! Saved moments of a run: many near the present, and ever fewer further away.

use syndrome_faults::Injector;
use syndrome_vm::{Machine, Snapshot};

use crate::session::Log;

/// Past this many, those that matter least are dropped.
const MOST_CHECKPOINTS: usize = 64;
const FEWEST_CHECKPOINTS: usize = 3;
/// Unlike pages, damaged words are not shared, so the more there are the fewer checkpoints are kept.
const MOST_DAMAGED_WORDS_KEPT: usize = 1 << 21;

/// A point at which the debugger can stop: all that is due has happened, and the next instruction has not begun.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Moment {
    pub step: u64,
    /// Raising an exception and ending the run need not take a step.
    phase: (bool, bool),
}

impl Moment {
    pub fn of(machine: &Machine) -> Self {
        Self { step: machine.steps(), phase: (machine.stop().is_some(), machine.has_just_faulted()) }
    }
}

pub struct Checkpoint {
    pub moment: Moment,
    pub snapshot: Snapshot,
    pub injector: Injector,
    pub log: Log,
    /// The user changed something here, so that running from an earlier checkpoint does not lead to it.
    pub is_edit: bool,
}

/// In order of their moments. The first is the start of the run, and the last is never dropped either.
#[derive(Default)]
pub struct Checkpoints(Vec<Checkpoint>);

impl Checkpoints {
    pub fn start(&self) -> Moment {
        self.0[0].moment
    }

    /// The last one that is not after `moment`, or else the first.
    pub fn up_to(&self, moment: Moment) -> &Checkpoint {
        &self.0[self.0.partition_point(|checkpoint| checkpoint.moment <= moment).saturating_sub(1)]
    }

    pub fn before(&self, moment: Moment) -> Option<Moment> {
        self.0.iter().map(|checkpoint| checkpoint.moment).rfind(|&earlier| earlier < moment)
    }

    pub fn next_edit(&self, moment: Moment) -> Option<Moment> {
        self.0
            .iter()
            .find(|checkpoint| checkpoint.is_edit && checkpoint.moment > moment)
            .map(|edit| edit.moment)
    }

    pub fn forget_from(&mut self, moment: Moment) {
        self.0.retain(|checkpoint| checkpoint.moment < moment);
    }

    pub fn add(&mut self, mut checkpoint: Checkpoint, damaged_words: usize) {
        let step = checkpoint.moment.step;
        match self.0.binary_search_by_key(&checkpoint.moment, |other| other.moment) {
            Ok(index) => {
                checkpoint.is_edit |= self.0[index].is_edit;
                self.0[index] = checkpoint;
            }
            Err(index) => self.0.insert(index, checkpoint),
        }
        let most =
            (MOST_DAMAGED_WORDS_KEPT / damaged_words.max(1)).clamp(FEWEST_CHECKPOINTS, MOST_CHECKPOINTS);
        for _ in most..self.0.iter().filter(|checkpoint| !checkpoint.is_edit).count() {
            self.drop_one(step);
        }
    }

    /// Drops the one that leaves the smallest gap for its distance from `step`.
    fn drop_one(&mut self, step: u64) {
        let step_of = |index: usize| self.0[index].moment.step;
        let loss = |index: usize| {
            (step_of(index + 1) - step_of(index - 1)) as f64 / step_of(index).abs_diff(step) as f64
        };
        let spare = (1..self.0.len() - 1).filter(|&index| !self.0[index].is_edit && step_of(index) != step);
        if let Some(index) = spare.min_by(|&a, &b| loss(a).total_cmp(&loss(b))) {
            self.0.remove(index);
        }
    }
}
