//! One run with faults, and its comparison with the golden run.

use std::fmt;
use std::mem::discriminant;

use syndrome_vm::devices::DeviceEventKind;
use syndrome_vm::{DebugInfo, Event, EventKind, Linear, Machine, Pause, Scheme, Stop, Verdict};

use super::Outcome;
use super::cause::Cause;
use super::error::Result;
use super::golden::{Checkpoint, Errors, Golden, Progress};
use super::judging::{Printed, Product};
use crate::{Fault, Injector};

/// How a run ended.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// The machine stopped.
    Stopped(Stop),
    /// It reached an `--ok` label.
    Ok,
    /// It reached a `--fail` label.
    Fail,
    /// It broke a guard at this address.
    Guard(Linear),
    /// It passed its limit of steps or of service work, or waits for input that never comes.
    Hang,
}

impl Ending {
    pub(super) fn of(machine: &Machine) -> Self {
        machine.stop().filter(|&stop| *stop != Stop::WorkLimit).cloned().map_or(Self::Hang, Self::Stopped)
    }
}

impl fmt::Display for Ending {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Stopped(Stop::Exit(code)) => write!(f, "exit code {code}"),
            Self::Stopped(Stop::Exception(crash)) => write!(f, "{crash}"),
            Self::Stopped(Stop::Nmi) => f.write_str("an NMI that nothing handles"),
            Self::Stopped(stop) => write!(f, "a {}", stop.name()),
            Self::Ok => f.write_str("the --ok label"),
            Self::Fail => f.write_str("a --fail label"),
            Self::Guard(address) => write!(f, "a guard broken at {address}"),
            Self::Hang => f.write_str("no end"),
        }
    }
}

/// What came of a trial.
#[derive(Clone, Copy)]
pub(super) struct Finding {
    pub outcome: Outcome,
    pub instruction: Option<Linear>,
    pub cause: Option<Cause>,
    /// The step of that, if it is known.
    pub step: Option<u64>,
    pub accepted: bool,
}

impl Finding {
    pub fn latency(&self, fault_step: u64) -> Option<u64> {
        self.step.map(|step| step.saturating_sub(fault_step))
    }
}

impl From<Outcome> for Finding {
    fn from(outcome: Outcome) -> Self {
        Self { outcome, instruction: None, cause: None, step: None, accepted: false }
    }
}

/// Whether an event is of damage that reached the guest.
pub(super) fn is_harm(event: &Event) -> bool {
    use DeviceEventKind::{FrameDamaged, SectorUnreadable, SectorWrong};
    match &event.kind {
        EventKind::Memory(access) => {
            access.cause != syndrome_vm::Cause::Scrub
                && !matches!(access.verdict, Verdict::Corrected | Verdict::Overwritten)
        }
        EventKind::Device(kind) => {
            matches!(kind, SectorUnreadable { .. } | SectorWrong { .. } | FrameDamaged { .. })
        }
        _ => false,
    }
}

/// What a run puts out between two pauses.
pub(super) struct News {
    pub output: [Vec<u8>; 2],
    pub events: Vec<Event>,
}

pub(super) struct Trial<'a> {
    golden: &'a Golden,
    ecc: Scheme,
    pub machine: &'a mut Machine,
    pub injector: Injector,
    printed: [Printed; 2],
    /// Signalled by markers, or counted by the machine before it was last restored.
    uncounted: Errors,
    pub culprit: Option<Linear>,
    /// The first signal of each kind, with its step.
    signals: Vec<(Cause, u64)>,
    /// What has ended the run, where its [`Ending`] does not tell.
    ended_by: Option<Cause>,
}

impl<'a> Trial<'a> {
    pub fn new(
        golden: &'a Golden,
        ecc: Scheme,
        machine: &'a mut Machine,
        start: &Checkpoint,
        faults: impl IntoIterator<Item = Fault>,
        names: &DebugInfo,
    ) -> Result<Self> {
        machine.restore(&start.snapshot);
        machine.change_scheme(ecc);
        let mut injector = Injector::new();
        faults.into_iter().try_for_each(|fault| injector.add(fault, names, machine))?;
        Ok(Self {
            golden,
            ecc,
            machine,
            injector,
            printed: start.progress.printed.map(Printed::Same),
            uncounted: Errors::default(),
            culprit: None,
            signals: Vec::new(),
            ended_by: None,
        })
    }

    /// The step at which a run is taken to hang.
    pub fn limit(&self, hang_factor: f64) -> u64 {
        ((self.golden.steps as f64 * hang_factor) as u64).max(self.golden.steps + 1)
    }

    /// Returns `None` at `limit`.
    pub fn run(&mut self, limit: u64) -> Option<Ending> {
        self.run_and_tell(limit, |_| {})
    }

    pub fn run_and_tell(&mut self, limit: u64, mut tell: impl FnMut(News)) -> Option<Ending> {
        loop {
            let pause = self.injector.run_until(self.machine, limit);
            tell(self.gather());
            let rules = &self.golden.rules;
            match pause {
                Pause::Limit => return None,
                Pause::News => {}
                Pause::Watchpoint { address, written, .. } => {
                    self.ended_by = rules.broken_guard(address, written).map(Cause::Guard);
                    return Some(Ending::Guard(address));
                }
                Pause::Breakpoint(address) => {
                    let among = |labels: &[Linear]| labels.iter().position(|&label| label == address);
                    if let Some(index) = among(&rules.detected) {
                        self.uncounted.signalled += 1;
                        self.note_signal(Cause::DetectedLabel(index), self.machine.steps());
                    }
                    if let Some(index) = among(&rules.fail) {
                        self.ended_by = Some(Cause::FailLabel(index));
                        return Some(Ending::Fail);
                    } else if rules.ok.contains(&address) {
                        return Some(Ending::Ok);
                    }
                }
                _ => {
                    self.ended_by = Some(match self.machine.stop() {
                        Some(_) => Cause::WorkLimit,
                        None if self.machine.is_halted() => Cause::Halt,
                        None => Cause::Input,
                    });
                    return Some(Ending::of(self.machine));
                }
            }
        }
    }

    fn gather(&mut self) -> News {
        let output = [self.machine.take_output(), self.machine.take_error_output()];
        self.print(output.each_ref().map(Vec::as_slice));
        let events = self.machine.take_events();
        for event in events.iter().filter(|_| !self.golden.meets_harm) {
            self.culprit = self.culprit.or(is_harm(event).then_some(event.instruction));
            Cause::of_signal(event).inspect(|&signal| self.note_signal(signal, event.step));
        }
        News { output, events }
    }

    fn note_signal(&mut self, signal: Cause, step: u64) {
        if !self.signals.iter().any(|(earlier, _)| discriminant(earlier) == discriminant(&signal)) {
            self.signals.push((signal, step));
        }
    }

    fn print(&mut self, output: [&[u8]; 2]) {
        for ((printed, golden), bytes) in self.printed.iter_mut().zip(&self.golden.output).zip(output) {
            printed.add(bytes, golden, self.golden.leniency.is_some());
        }
    }

    /// Puts out what the golden run does between two points, which this run would have done too.
    fn follow(&mut self, from: &Progress, to: &Progress) {
        let golden = self.golden;
        self.print([0, 1].map(|stream| &golden.output[stream][from.printed[stream]..to.printed[stream]]));
        self.uncounted = self.uncounted + Errors::of(self.machine) - from.errors;
    }

    /// Takes the golden run's state at `to`, having followed it from `from`.
    pub fn pass_over(&mut self, from: &Checkpoint, to: &Checkpoint) {
        self.follow(&from.progress, &to.progress);
        self.machine.restore(&to.snapshot);
        self.machine.change_scheme(self.ecc);
    }

    /// Judges a run that will do what the golden run does, from a checkpoint to the end.
    pub fn judge_rejoined(mut self, from: &Checkpoint) -> Result<Finding> {
        let golden = self.golden;
        self.follow(&from.progress, &golden.end);
        self.classify(&golden.ending, self.uncounted, true)
    }

    pub fn judge(&self, ending: &Ending) -> Result<Finding> {
        let extra = self.uncounted + Errors::of(self.machine) - self.golden.end.errors;
        let (machine, golden) = (&self.machine, self.golden);
        self.classify(
            ending,
            extra,
            machine.disk_writes() == golden.disk_writes && machine.files() == golden.files,
        )
    }

    fn classify(&self, ending: &Ending, extra: Errors, same_storage: bool) -> Result<Finding> {
        let ended = |outcome, cause| Finding {
            instruction: self.culprit,
            cause: Some(cause),
            step: Some(self.machine.steps()),
            ..Finding::from(outcome)
        };
        let ended_by = self.ended_by.unwrap_or(Cause::StepLimit);
        let signal = |outcome| {
            let (cause, step) = self.first_signal(extra);
            Finding { cause: Some(cause), step, ..Finding::from(outcome) }
        };
        let wrong = match ending {
            Ending::Hang => return Ok(ended(Outcome::Hang, ended_by)),
            Ending::Guard(_) => return Ok(ended(Outcome::Crash, ended_by)),
            Ending::Stopped(Stop::Exception(crash)) => {
                return Ok(ended(Outcome::Crash, Cause::Exception(crash.first)));
            }
            Ending::Stopped(Stop::Nmi) => return Ok(ended(Outcome::Detected, Cause::Nmi)),
            _ if extra.signalled > 0 => Finding { instruction: self.culprit, ..signal(Outcome::Detected) },
            Ending::Fail => ended(Outcome::Sdc, ended_by),
            Ending::Stopped(Stop::Halt) if *ending != self.golden.ending => ended(Outcome::Sdc, Cause::Halt),
            _ => Finding { instruction: self.culprit, ..Outcome::Sdc.into() },
        };
        let same_output = self.printed.iter().zip(&self.golden.output).all(|(ours, all)| ours.is_all_of(all));
        let accepted = match same_output && same_storage && *ending == self.golden.ending {
            true => false,
            false if self.is_let_pass(ending, same_storage)? => true,
            false => return Ok(wrong),
        };
        let right = match extra {
            Errors { signalled: 1.., .. } => signal(Outcome::Recovered),
            Errors { corrected: 1.., .. } => Outcome::Corrected.into(),
            _ => Outcome::Masked.into(),
        };
        Ok(Finding { accepted, ..right })
    }

    /// Of a run that has had one. Its step is unknown if the golden run has errors too.
    fn first_signal(&self, extra: Errors) -> (Cause, Option<u64>) {
        let was_given = |(signal, _): &&(Cause, u64)| !matches!(signal, Cause::Nmi) || extra.nmis > 0;
        match self.signals.iter().find(was_given) {
            Some(&(signal, step)) => (signal, Some(step)),
            None => (if extra.nmis > 0 { Cause::Nmi } else { Cause::Device }, None),
        }
    }

    fn is_let_pass(&self, ending: &Ending, same_storage: bool) -> Result<bool> {
        let golden = self.golden;
        let [output, error_output] = [0, 1].map(|stream| self.printed[stream].bytes(&golden.output[stream]));
        let (Some(leniency), Some(output), Some(error_output)) = (&golden.leniency, output, error_output)
        else {
            return Ok(false);
        };
        if *ending == Ending::Fail {
            return Ok(false);
        }
        let expected = golden.product();
        // A run that has rejoined the golden one has not yet written what it will.
        let storage = (!same_storage).then(|| (self.machine.written_files(), self.machine.disk_writes()));
        let (files, disks) =
            storage.as_ref().map_or((expected.files, expected.disks), |(files, disks)| (files, disks));
        let got = Product { ending, output, error_output, files, disks };
        leniency.accepts(expected, got, same_storage && *ending == golden.ending)
    }
}
