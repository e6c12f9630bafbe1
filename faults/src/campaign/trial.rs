//! One run with faults, and its comparison with the golden run.

use std::fmt;

use syndrome_vm::devices::DeviceEventKind;
use syndrome_vm::{Cause, DebugInfo, Event, EventKind, Linear, Machine, Pause, Scheme, Stop, Verdict};

use super::Outcome;
use super::error::Result;
use super::golden::{Checkpoint, Errors, Golden, Progress};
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
}

impl From<Outcome> for Finding {
    fn from(outcome: Outcome) -> Self {
        Self { outcome, instruction: None }
    }
}

/// Whether an event is of damage that reached the guest.
pub(super) fn is_harm(event: &Event) -> bool {
    use DeviceEventKind::{FrameDamaged, SectorUnreadable, SectorWrong};
    match &event.kind {
        EventKind::Memory(access) => {
            access.cause != Cause::Scrub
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
    /// For each stream of output, how much of the golden run's it has repeated; `None` once it differs.
    /// Nothing is stored, so no guest can print too much.
    repeated: [Option<usize>; 2],
    /// Signalled by markers, or counted by the machine before it was last restored.
    uncounted: Errors,
    pub culprit: Option<Linear>,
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
        let repeated = start.progress.printed.map(Some);
        Ok(Self { golden, ecc, machine, injector, repeated, uncounted: Errors::default(), culprit: None })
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
                Pause::Watchpoint { address, .. } => return Some(Ending::Guard(address)),
                Pause::Breakpoint(address) => {
                    self.uncounted.signalled += i64::from(rules.detected.contains(&address));
                    if rules.fail.contains(&address) {
                        return Some(Ending::Fail);
                    } else if rules.ok.contains(&address) {
                        return Some(Ending::Ok);
                    }
                }
                _ => return Some(Ending::of(self.machine)),
            }
        }
    }

    fn gather(&mut self) -> News {
        let output = [self.machine.take_output(), self.machine.take_error_output()];
        self.print(output.each_ref().map(Vec::as_slice));
        let events = self.machine.take_events();
        if self.culprit.is_none() && !self.golden.meets_harm {
            self.culprit = events.iter().find(|event| is_harm(event)).map(|event| event.instruction);
        }
        News { output, events }
    }

    fn print(&mut self, output: [&[u8]; 2]) {
        for ((repeated, golden), bytes) in self.repeated.iter_mut().zip(&self.golden.output).zip(output) {
            let is_next = |&done: &usize| {
                std::ptr::eq(golden[done..].as_ptr(), bytes.as_ptr()) || golden[done..].starts_with(bytes)
            };
            *repeated = repeated.filter(is_next).map(|done| done + bytes.len());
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
    pub fn judge_rejoined(mut self, from: &Checkpoint) -> Finding {
        let golden = self.golden;
        self.follow(&from.progress, &golden.end);
        self.classify(&golden.ending, self.uncounted, true)
    }

    pub fn judge(&self, ending: &Ending) -> Finding {
        let extra = self.uncounted + Errors::of(self.machine) - self.golden.end.errors;
        let (machine, golden) = (&self.machine, self.golden);
        self.classify(
            ending,
            extra,
            machine.disk_writes() == golden.disk_writes && machine.files() == golden.files,
        )
    }

    fn classify(&self, ending: &Ending, extra: Errors, same_storage: bool) -> Finding {
        let same_output = self.repeated == self.golden.end.printed.map(Some);
        let same_result = same_output && same_storage && *ending == self.golden.ending;
        let outcome = match ending {
            Ending::Hang => Outcome::Hang,
            Ending::Guard(_) | Ending::Stopped(Stop::Exception(_)) => Outcome::Crash,
            Ending::Stopped(Stop::Nmi) => Outcome::Detected,
            _ if !same_result && extra.signalled > 0 => Outcome::Detected,
            _ if !same_result => Outcome::Sdc,
            _ if extra.signalled > 0 => Outcome::Recovered,
            _ if extra.corrected > 0 => Outcome::Corrected,
            _ => Outcome::Masked,
        };
        Finding { outcome, instruction: self.culprit.filter(|_| outcome.is_failure()) }
    }
}
