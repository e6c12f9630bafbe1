//! Not running what need not run. Nothing here may change an outcome.
//!
//! Checkpoints cut the golden run into *stretches*, and a traced pass notes what each stretch uses. From that,
//! [`forecast`] decides a fault, or puts it off, without a run; [`leap`] lets a run pass over the stretches that
//! use nothing in which it differs; and [`classes`] joins the equivalent faults of an exhaustive campaign.

pub(super) mod classes;
pub(super) mod forecast;
mod leap;
mod usage;
mod whereabouts;

use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use syndrome_vm::Machine;
use usage::Usage;
use whereabouts::Whereabouts;

use super::error::Result;
use super::functions::Function;
use super::golden::{Checkpoints, Golden};
use super::trial::Finding;

/// Checkpoints cost one run, and save each experiment half of one.
const FEWEST_EXPERIMENTS: u64 = 3;
/// About what a traced step takes, without page tables and with them.
const TRACED_STEP_NANOSECONDS: [u64; 2] = [40, 150];
const STEPS_TRACED_ANYWAY: u64 = 20_000;
/// A few slow experiments prove little, so this part of the trace's cost is first spent without it.
const EVIDENCE: u64 = 16;

/// The golden run from the window's opening on, and what is known of its stretches.
pub(super) struct Timeline {
    pub checkpoints: Arc<Checkpoints>,
    usage: Usage,
}

impl Timeline {
    /// The stretch in which a step is reached, or the number of stretches if the run is over by then.
    fn stretch_or_end(&self, golden: &Golden, step: u64) -> usize {
        if step > golden.steps { self.checkpoints.len() } else { self.checkpoints.stretch_at(step) }
    }
}

/// Begins with checkpoints alone, and traces the golden run once the experiments show that this pays.
pub(super) struct Pruner {
    untraced: Timeline,
    traced: OnceLock<Timeline>,
    whereabouts: Whereabouts,
    jobs: NonZeroUsize,
    /// In nanoseconds: what the trace would cost, and what it would have saved so far.
    cost: u64,
    saving: AtomicU64,
    made: AtomicU64,
    planned: u64,
}

impl Pruner {
    /// `None` if the experiments are too few to gain from it.
    pub fn new(
        golden: &Golden,
        made: Option<&Arc<Checkpoints>>,
        planned: u64,
        jobs: NonZeroUsize,
    ) -> Option<Self> {
        let make = || (planned >= FEWEST_EXPERIMENTS).then(|| Arc::new(Checkpoints::new(golden, planned)));
        let checkpoints = made.cloned().or_else(make)?;
        let steps = golden.steps - golden.window.start;
        let each_step = if steps <= STEPS_TRACED_ANYWAY {
            0
        } else {
            TRACED_STEP_NANOSECONDS[usize::from(golden.is_paged())]
        };
        Some(Self {
            whereabouts: Whereabouts::new(&checkpoints),
            untraced: Timeline { usage: Usage::unknown(checkpoints.len()), checkpoints },
            traced: OnceLock::new(),
            jobs,
            cost: steps.saturating_mul(each_step),
            saving: AtomicU64::new(0),
            made: AtomicU64::new(0),
            planned,
        })
    }

    /// For the next experiment.
    pub fn timeline(&self, golden: &Golden) -> &Timeline {
        let (saving, made) = (self.saving.load(Relaxed), self.made.load(Relaxed));
        let to_save =
            u128::from(saving) * u128::from(self.planned.saturating_sub(made)) / u128::from(made.max(1));
        if saving < self.cost / EVIDENCE || to_save < self.cost.into() {
            return self.traced.get().unwrap_or(&self.untraced);
        }
        let checkpoints = &self.untraced.checkpoints;
        self.traced.get_or_init(|| Timeline {
            checkpoints: Arc::clone(checkpoints),
            usage: Usage::trace(golden, checkpoints, self.jobs),
        })
    }

    /// Following a stretch costs little beside a trace that has paid. `machine` is left at any step.
    pub fn function_at(&self, golden: &Golden, machine: &mut Machine, step: u64) -> Function {
        self.whereabouts.at(golden, &self.untraced.checkpoints, machine, step, self.traced.get().is_some())
    }

    /// Times an experiment. A trace spares nearly all of one that does not fail, and little of one that does.
    pub fn time<T>(&self, experiment: impl FnOnce() -> Result<(Finding, T)>) -> Result<(Finding, T)> {
        if self.traced.get().is_some() {
            return experiment();
        }
        let began = thread_time();
        let found = experiment()?;
        let saved =
            if found.0.outcome.is_failure() { Duration::ZERO } else { thread_time().saturating_sub(began) };
        self.made.fetch_add(1, Relaxed);
        self.saving.fetch_add(saved.as_nanos() as u64, Relaxed);
        Ok(found)
    }
}

/// Waiting for a judge, or for a core of a busy computer, is nothing that a trace saves.
#[cfg(unix)]
fn thread_time() -> Duration {
    rustix::time::clock_gettime(rustix::time::ClockId::ThreadCPUTime).try_into().unwrap_or_default()
}

#[cfg(not(unix))]
fn thread_time() -> Duration {
    std::time::UNIX_EPOCH.elapsed().unwrap_or_default()
}
