//! The steps that a row stands for.
//!
//! In a pruned exhaustive campaign those are the last `weight` steps, up to its own, at which a fault can strike.
//! They may lie in several functions, and with `--in` there are gaps between them.

use std::collections::HashMap;
use std::sync::Arc;

use syndrome_faults::campaign::{Description, Experiment, Outcome, Stay, Summary};

/// The golden run's stays in functions. A step's *rank* is the number of their steps before it.
pub struct Stays {
    pub names: Vec<Option<Arc<str>>>,
    /// For each stay, its index in `names`.
    pub functions: Vec<u32>,
    starts: Vec<u64>,
    /// For each stay the rank of its start, and then the number of all steps.
    pub ranks: Vec<u64>,
}

impl Stays {
    fn new(all: Vec<Stay>) -> Self {
        let (mut names, mut numbers) = (Vec::new(), HashMap::new());
        let mut number = |stay: &Stay| {
            *numbers.entry(stay.function.clone()).or_insert_with(|| {
                names.push(stay.function.clone());
                names.len() as u32 - 1
            })
        };
        let functions = all.iter().map(&mut number).collect();
        let mut ranks = Vec::with_capacity(all.len() + 1);
        ranks.push(0);
        all.iter().for_each(|stay| ranks.push(ranks[ranks.len() - 1] + (stay.steps.end - stay.steps.start)));
        Self { names, functions, starts: all.iter().map(|stay| stay.steps.start).collect(), ranks }
    }

    pub fn rank(&self, step: u64) -> u64 {
        let Some(stay) = self.starts.partition_point(|&start| start <= step).checked_sub(1) else { return 0 };
        self.ranks[stay].saturating_add(step - self.starts[stay]).min(self.ranks[stay + 1])
    }

    /// The stay that holds a rank. The last one also holds the end.
    pub fn holding(&self, rank: u64) -> usize {
        self.ranks[1..self.functions.len()].partition_point(|&start| start <= rank)
    }
}

pub struct Steps {
    /// `None` where each row stands for one step. The error tells why they could not be had.
    pub stays: Option<Result<Stays, String>>,
    has_gaps: bool,
}

impl Steps {
    /// Makes the golden run again, if some row stands for several steps.
    pub fn new(description: &Description, summary: &Summary) -> Self {
        let joins_steps = summary.weight(Outcome::ALL) > summary.experiments(Outcome::ALL);
        let has_gaps = joins_steps && !description.plan.functions.is_empty();
        let is_ranked = summary.is_representative() && summary.weight(Outcome::FAILURES) > 0;
        let stays = || {
            let stays =
                Stays::new(description.stays(summary.space().ecc).map_err(|error| error.to_string())?);
            let is_same = !stays.functions.is_empty() && stays.rank(u64::MAX) == summary.space().steps();
            is_same.then_some(stays).ok_or_else(|| "the golden run is no longer the stored one".into())
        };
        Self { stays: (has_gaps || joins_steps && is_ranked).then(stays), has_gaps }
    }

    /// Whether it is unknown which steps the rows stand for. Each then counts at its own step alone.
    pub fn are_unknown(&self) -> bool {
        self.has_gaps && matches!(self.stays, Some(Err(_)))
    }

    /// Deals a row's weight out to intervals of steps, from its own step backwards. `start_of` gives the start of
    /// the interval that holds a step, and `add` gets a step of each interval and the weight that falls in it.
    pub fn spread(&self, row: &Experiment, start_of: impl Fn(u64) -> u64, mut add: impl FnMut(u64, u64)) {
        if row.weight == 1 || self.are_unknown() {
            return add(row.step, row.weight);
        }
        let rank = |step| match &self.stays {
            Some(Ok(stays)) if self.has_gaps => stays.rank(step),
            _ => step,
        };
        let (mut last, mut end) = (row.step, rank(row.step.saturating_add(1)));
        let first = end.saturating_sub(row.weight);
        while end > first {
            let start = start_of(last);
            let from = rank(start).max(first);
            if from < end {
                add(last, end - from);
            }
            (last, end) = (start.saturating_sub(1), from);
        }
    }
}
