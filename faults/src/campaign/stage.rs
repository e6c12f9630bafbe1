//! The experiments of one scheme: from an id to its faults, and from those to an outcome.

use std::sync::{Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;
use syndrome_vm::{DebugInfo, Linear, Machine};

use super::census::Census;
use super::error::Result;
use super::functions::Function;
use super::golden::Golden;
use super::prune::classes::Next;
use super::prune::forecast::Forecast;
use super::prune::{Pruner, Timeline};
use super::space::{Moments, Sampler, Shot, draw_below};
use super::trial::{Ending, Finding, Trial};
use super::{Experiment, Plan, Site, Space};

/// The findings that are remembered take about 30 MB.
const MOST_REMEMBERED: usize = 200_000;

/// Where a scheme's faults come from.
pub(super) enum Source {
    Sample(Sampler),
    Census(Census),
    /// Each is a bit among the [`Moments`].
    Results,
}

pub(super) struct Stage<'a> {
    pub plan: &'a Plan,
    pub names: &'a DebugInfo,
    pub space: &'a Space,
    pub golden: &'a Golden,
    pub moments: Option<&'a Moments>,
    pub source: &'a Source,
    /// `None` if nothing is pruned.
    pub pruner: Option<&'a Pruner>,
    /// Of faults that stand for others.
    pub findings: Mutex<FxHashMap<Shot, Finding>>,
}

/// The faults of one experiment.
struct Draw {
    shots: Vec<Shot>,
    weight: u64,
    next: Next,
    /// The instruction whose result is hit.
    writer: Option<Linear>,
}

impl Stage<'_> {
    /// A machine for [`Self::experiment`].
    pub fn machine(&self) -> Machine {
        let mut machine = self.golden.machine();
        machine.change_scheme(self.space.ecc);
        machine
    }

    pub fn experiment(&self, machine: &mut Machine, id: u64) -> Result<Experiment> {
        let Draw { shots, weight, next, writer } = self.draw(machine, id - self.space.ids.start);
        let (finding, function) = match self.pruner {
            Some(pruner) => {
                let timeline = pruner.timeline(self.golden);
                pruner.time(|| self.find(pruner, timeline, machine, &shots, next))?
            }
            None => self.run(None, machine, &shots)?,
        };
        let (functions, Shot { site, step, .. }) = (&self.golden.functions, &shots[0]);
        let function = writer.map_or(function, |writer| functions.at(writer));
        Ok(Experiment {
            outcome: finding.outcome,
            weight,
            instruction: finding.instruction.map(|culprit| writer.unwrap_or(culprit)),
            function: functions.name(function).map(|name| String::from(&**name)),
            cause: finding.cause.map(|cause| cause.name(self.plan)),
            latency: finding.latency(*step),
            accepted: finding.accepted,
            ..Experiment::new(id, self.space.ecc, Shot::text(&shots, self.plan, self.space.ecc), *site, *step)
        })
    }

    fn draw(&self, machine: &mut Machine, number: u64) -> Draw {
        let (golden, space) = (self.golden, self.space);
        let unknown = |shots, writer| Draw { shots, weight: 1, next: Next::Unknown, writer };
        match (self.source, self.moments) {
            (Source::Census(census), _) => {
                let (shot, weight, next) = census.nth(space, golden, number);
                Draw { shots: vec![shot], weight, next, writer: None }
            }
            (Source::Sample(sampler), moments) => {
                let step_of = |site, moment| match moments {
                    Some(moments) => moments.step(golden, machine, moment),
                    None => golden.step_for(site).unwrap_or(space.window.start + moment),
                };
                unknown(sampler.draw(self.plan, space, step_of, number), None)
            }
            (Source::Results, Some(moments)) => {
                let bit =
                    if space.exhaustive { number } else { draw_below(self.plan, number, moments.count) };
                let (shot, writer) = moments.result(golden, machine, bit);
                unknown(vec![shot], Some(writer))
            }
            (Source::Results, None) => unreachable!("a plan that hits results has moments"),
        }
    }

    /// Also returns the function that runs at the first fault.
    fn find(
        &self,
        pruner: &Pruner,
        timeline: &Timeline,
        machine: &mut Machine,
        shots: &[Shot],
        next: Next,
    ) -> Result<(Finding, Function)> {
        // Looking up a step leaves the machine with the golden run's scheme.
        machine.change_scheme(self.space.ecc);
        let forecast =
            if let [shot] = shots { timeline.forecast(self, machine, shot, next) } else { Forecast::Unknown };
        let function = |machine| pruner.function_at(self.golden, machine, shots[0].step);
        Ok(match forecast {
            Forecast::Known(outcome) => (outcome.into(), function(machine)),
            Forecast::Later(shot) => {
                let mut finding = self.run_once(timeline, machine, shot)?;
                if let (Site::Register(_), Some(culprit)) = (shots[0].site, &mut finding.instruction) {
                    *culprit = timeline.checkpoints.instruction_at(machine, shots[0].step);
                }
                (finding, function(machine))
            }
            Forecast::Unknown => self.run(Some(timeline), machine, shots)?,
        })
    }

    fn findings(&self) -> MutexGuard<'_, FxHashMap<Shot, Finding>> {
        self.findings.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn run_once(&self, timeline: &Timeline, machine: &mut Machine, shot: Shot) -> Result<Finding> {
        if let Some(&finding) = self.findings().get(&shot) {
            return Ok(finding);
        }
        let (finding, _) = self.run(Some(timeline), machine, std::slice::from_ref(&shot))?;
        let mut findings = self.findings();
        if findings.len() < MOST_REMEMBERED {
            findings.insert(shot, finding);
        }
        Ok(finding)
    }

    fn run(
        &self,
        timeline: Option<&Timeline>,
        machine: &mut Machine,
        shots: &[Shot],
    ) -> Result<(Finding, Function)> {
        let (ecc, first) = (self.space.ecc, &shots[0]);
        let start = timeline.map_or(&self.golden.start, |Timeline { checkpoints, .. }| {
            &checkpoints[checkpoints.stretch_at(first.step)]
        });
        let faults = shots.iter().map(|shot| shot.fault(self.plan, ecc));
        let mut trial = Trial::new(self.golden, ecc, machine, start, faults, self.names)?;
        trial.run(first.step);
        let struck = trial.machine.next_instruction();
        trial.culprit = matches!(first.site, Site::Register(_) | Site::Instruction).then_some(struck);
        let finding = match timeline {
            Some(timeline) => timeline.finish(self, trial, shots),
            None => {
                let ending = trial.run(trial.limit(self.plan.hang_factor));
                trial.judge(&ending.unwrap_or(Ending::Hang))
            }
        };
        Ok((finding?, self.golden.functions.at(struck)))
    }
}
