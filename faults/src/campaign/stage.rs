//! The experiments of one scheme: from an id to its faults, and from those to an outcome.

use std::sync::{Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;
use syndrome_vm::{DebugInfo, Machine};

use super::census::Census;
use super::error::Result;
use super::golden::Golden;
use super::prune::Timeline;
use super::prune::classes::Next;
use super::prune::forecast::Forecast;
use super::space::{Sampler, Shot};
use super::trial::{Ending, Finding, Trial};
use super::{Experiment, Plan, Site, Space};

/// The findings that are remembered take about 30 MB.
const MOST_REMEMBERED: usize = 200_000;

/// Where a scheme's faults come from.
pub(super) enum Source {
    Sample(Sampler),
    Census(Census),
}

pub(super) struct Stage<'a> {
    pub plan: &'a Plan,
    pub names: &'a DebugInfo,
    pub space: &'a Space,
    pub golden: &'a Golden,
    pub source: &'a Source,
    /// `None` if nothing is pruned.
    pub timeline: Option<&'a Timeline>,
    /// Of faults that stand for others.
    pub findings: Mutex<FxHashMap<Shot, Finding>>,
}

impl Stage<'_> {
    /// A machine for [`Self::experiment`].
    pub fn machine(&self) -> Machine {
        let mut machine = self.golden.machine();
        machine.change_scheme(self.space.ecc);
        machine
    }

    pub fn experiment(&self, machine: &mut Machine, id: u64) -> Result<Experiment> {
        let (number, ecc) = (id - self.space.ids.start, self.space.ecc);
        let (shots, weight, next) = match self.source {
            Source::Sample(sampler) => (
                sampler.draw(self.plan, self.space, |site| self.golden.step_for(site), number),
                1,
                Next::Unknown,
            ),
            Source::Census(census) => {
                let (shot, weight, next) = census.nth(self.space, self.golden, number);
                (vec![shot], weight, next)
            }
        };
        let Finding { outcome, instruction } = self.find(machine, &shots, next)?;
        let fault = Shot::text(&shots, self.plan, ecc);
        Ok(Experiment {
            id,
            ecc,
            fault,
            outcome,
            weight,
            site: shots[0].site,
            step: shots[0].step,
            instruction,
        })
    }

    fn find(&self, machine: &mut Machine, shots: &[Shot], next: Next) -> Result<Finding> {
        let (Some(timeline), [shot]) = (self.timeline, shots) else { return self.run(machine, shots) };
        match timeline.forecast(self, machine, shot, next) {
            Forecast::Known(outcome) => Ok(outcome.into()),
            Forecast::Later(shot) => self.run_once(machine, shot),
            Forecast::Unknown => self.run(machine, shots),
        }
    }

    fn findings(&self) -> MutexGuard<'_, FxHashMap<Shot, Finding>> {
        self.findings.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn run_once(&self, machine: &mut Machine, shot: Shot) -> Result<Finding> {
        if let Some(&finding) = self.findings().get(&shot) {
            return Ok(finding);
        }
        let finding = self.run(machine, std::slice::from_ref(&shot))?;
        let mut findings = self.findings();
        if findings.len() < MOST_REMEMBERED {
            findings.insert(shot, finding);
        }
        Ok(finding)
    }

    fn run(&self, machine: &mut Machine, shots: &[Shot]) -> Result<Finding> {
        let (ecc, first) = (self.space.ecc, &shots[0]);
        let start = self
            .timeline
            .map_or(&self.golden.start, |timeline| &timeline.checkpoints[timeline.stretch_at(first.step)]);
        let faults = shots.iter().map(|shot| shot.fault(self.plan, ecc));
        let mut trial = Trial::new(self.golden, ecc, machine, start, faults, self.names)?;
        if matches!(first.site, Site::Register(_) | Site::Instruction) {
            trial.run(first.step);
            trial.culprit = Some(trial.machine.next_instruction());
        }
        if let Some(timeline) = self.timeline {
            return Ok(timeline.finish(self, trial, shots));
        }
        let ending = trial.run(trial.limit(self.plan.hang_factor));
        Ok(trial.judge(&ending.unwrap_or(Ending::Hang)))
    }
}
