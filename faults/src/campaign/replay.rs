//! One experiment again, in full, and beside the golden run.

use syndrome_vm::{EventKind, Files, Linear, Machine, Register};

use super::error::Result;
use super::golden::{Golden, TRACED_REGISTERS};
use super::trial::{Ending, Trial, is_harm};
use super::{Description, Experiment, Outcome, Preparation};
use crate::{Fault, Place, When};

/// Two runs go side by side one step at a time, which is slow.
const MOST_COMPARED_STEPS: u64 = 20_000_000;
/// This much output is kept beyond the golden run's length.
const MOST_EXTRA_OUTPUT: usize = 1 << 20;

/// How one run went.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Course {
    /// How it ended.
    pub ending: Ending,
    /// Its length.
    pub steps: u64,
    /// Its standard output. That of a faulty run is cut off a mebibyte past the golden run's length.
    pub output: Vec<u8>,
    /// Its standard error, likewise.
    pub error_output: Vec<u8>,
    /// Its files at the end.
    pub files: Files,
}

/// A step after which a faulty run differs from the golden run.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Departure {
    /// The steps that had passed before.
    pub step: u64,
    /// The instruction that both runs were at.
    pub instruction: Linear,
    /// Each register that then differs, with its golden and its faulty value.
    pub registers: Vec<(Register, u32, u32)>,
    /// The same for the XMM registers, and those of the x87 that are not empty.
    pub wide_registers: Vec<(Register, u128, u128)>,
    /// Where the golden and the faulty run go next, if not to the same instruction.
    pub next: Option<(Linear, Linear)>,
}

/// An experiment that was made again.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Replay {
    /// What came of it this time.
    pub outcome: Outcome,
    /// The run without faults.
    pub golden: Course,
    /// The run with them.
    pub faulty: Course,
    /// Whether both wrote the same to their disks.
    pub same_disks: bool,
    /// The first step at which damage reached the guest, or a register differed.
    pub departure: Option<Departure>,
    /// The first after which the runs went different ways, if that is within 20 million steps of the first fault's use.
    pub detour: Option<Departure>,
    /// The limit on the faulty run's [service work](Machine::service_work).
    pub service_work: u64,
    /// As [`Experiment::cause`], this time.
    pub cause: Option<String>,
    /// As [`Experiment::latency`].
    pub latency: Option<u64>,
    /// As [`Experiment::accepted`].
    pub accepted: bool,
}

impl Description {
    /// Makes one of the campaign's experiments again, with nothing pruned.
    pub fn replay(&self, experiment: &Experiment) -> Result<Replay> {
        let (ecc, faults, names) = (experiment.ecc, experiment.faults()?, self.subject.program.debug_info());
        let (golden, mut machine) = Golden::run(&self.subject, &self.plan, ecc, &Preparation::default())?;
        golden.rules.arm(&mut machine);
        let mut trial = Trial::new(&golden, ecc, &mut machine, &golden.start, faults.clone(), names)?;
        let (faulty, first_event) = course(&golden, &mut trial, self.plan.hang_factor);
        let finding = trial.judge(&faulty.ending)?;
        let same_disks = machine.disk_writes() == golden.disk_writes;

        let trial = Trial::new(&golden, ecc, &mut machine, &golden.start, faults.clone(), names)?;
        let first_effect = faults.iter().filter_map(step_of_effect).chain(first_event).min();
        let (departure, detour) =
            first_effect.map(|step| compare(golden.machine(), trial, step)).unwrap_or_default();
        let ([output, error_output], service_work) = (golden.output, golden.rules.service_work);
        let golden =
            Course { ending: golden.ending, steps: golden.steps, output, error_output, files: golden.files };
        Ok(Replay {
            outcome: finding.outcome,
            golden,
            faulty,
            same_disks,
            departure,
            detour,
            service_work,
            cause: finding.cause.map(|cause| cause.name(&self.plan)),
            latency: finding.latency(experiment.step),
            accepted: finding.accepted,
        })
    }
}

/// Also returns the step of the first event. Until then, damage to memory or a device has no effect.
fn course(golden: &Golden, trial: &mut Trial, hang_factor: f64) -> (Course, Option<u64>) {
    let mut output =
        [0, 1].map(|stream| golden.output[stream][..golden.start.progress.printed[stream]].to_vec());
    let mut first_event = None;
    let ending = trial.run_and_tell(trial.limit(hang_factor), |news| {
        for ((kept, new), golden) in output.iter_mut().zip(news.output).zip(&golden.output) {
            kept.extend(new.into_iter().take(golden.len() + MOST_EXTRA_OUTPUT - kept.len()));
        }
        let event = news.events.iter().find(|event| !matches!(event.kind, EventKind::Notice(_)));
        first_event = first_event.or(event.map(|event| event.step));
    });
    let [output, error_output] = output;
    let (steps, files) = (trial.machine.steps(), trial.machine.files());
    (Course { ending: ending.unwrap_or(Ending::Hang), steps, output, error_output, files }, first_event)
}

/// The step of a fault that changes the processor at once.
fn step_of_effect(fault: &Fault) -> Option<u64> {
    match (&fault.place, &fault.when) {
        (None | Some(Place::Register(_)), &When::Step(step)) => Some(step),
        _ => None,
    }
}

/// Runs both from `from` on, one step at a time, until they go different ways or one of them ends.
fn compare(mut golden: Machine, mut trial: Trial, from: u64) -> (Option<Departure>, Option<Departure>) {
    golden.run(from);
    trial.run(from);
    let mut first = None;
    for step in from..from.saturating_add(MOST_COMPARED_STEPS) {
        let (instruction, mut harmed) = (golden.next_instruction(), false);
        golden.run(step + 1);
        let ending = trial.run_and_tell(step + 1, |news| harmed |= news.events.iter().any(is_harm));
        let over = ending.is_some() || golden.stop().is_some() || golden.steps() != step + 1;
        let next = Some((golden.next_instruction(), trial.machine.next_instruction()))
            .filter(|next| next.0 != next.1 && !over);
        if first.is_none() || next.is_some() {
            let values = TRACED_REGISTERS
                .map(|register| (register, golden.register(register), trial.machine.register(register)));
            let registers: Vec<_> =
                values.into_iter().filter(|(_, golden, faulty)| golden != faulty && !over).collect();
            let wide_registers =
                if over { Vec::new() } else { differing_wide_registers(&golden, trial.machine) };
            let departs = harmed
                || !wide_registers.is_empty()
                || next.is_some()
                || !registers.is_empty()
                || ending.is_some() && golden.steps() != trial.machine.steps();
            let departure =
                departs.then_some(Departure { step, instruction, registers, wide_registers, next });
            first = first.or_else(|| departure.clone());
            if next.is_some() {
                return (first, departure);
            }
        }
        if over {
            break;
        }
    }
    (first, None)
}

fn differing_wide_registers(golden: &Machine, faulty: &Machine) -> Vec<(Register, u128, u128)> {
    let values = |register| (register, golden.wide_register(register), faulty.wide_register(register));
    let all = Register::X87.into_iter().chain(Register::XMM).map(values);
    all.filter(|&(register, ours, theirs)| ours != theirs && !golden.is_empty_register(register)).collect()
}
