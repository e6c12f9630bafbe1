//! A run that can be moved forwards and backwards.
//!
//! Going back restores a checkpoint of the machine and the injector, and runs on from there. Up to the *present*,
//! the furthest moment so far, the guest gets its input from a tape, and nothing is printed.

mod checkpoints;
mod reverse;
mod stops;
mod tape;
#[cfg(test)]
mod tests;

use anyhow::Result;
use checkpoints::{Checkpoint, Checkpoints, Moment};
pub use stops::{Reason, Stops, Watchpoint};
use syndrome_vm::{Linear, Machine, Pause};
use tape::Tape;

use crate::session::{Ending, Entry, Host, Reporter, Session};

/// The steps between two checkpoints as the run goes on, and between two looks for Ctrl-C.
const CHECKPOINT_STEPS: u64 = 4_000_000;

/// Says whether the user has asked to stop.
pub type Interrupt<'a> = &'a mut dyn FnMut() -> bool;

pub struct Timeline<'a> {
    pub session: &'a mut Session,
    pub reporter: &'a mut Reporter,
    pub stops: Stops,
    host: &'a mut dyn Host,
    limit: u64,
    checkpoints: Checkpoints,
    tape: Tape,
    /// While the machine is in the past: the present, and the idle allowance that it had there.
    present: Option<(Moment, Option<u64>)>,
    signal: Option<u8>,
}

/// What one move forward met.
struct Move {
    /// False if the machine only paused, or waits for input.
    has_moved: bool,
    /// What the move did that the user wants to stop for.
    trigger: Option<Reason>,
}

impl<'a> Timeline<'a> {
    pub fn new(
        session: &'a mut Session,
        reporter: &'a mut Reporter,
        host: &'a mut dyn Host,
        limit: u64,
    ) -> Self {
        let (stops, checkpoints, tape) = Default::default();
        let mut timeline =
            Self { session, reporter, stops, host, limit, checkpoints, tape, present: None, signal: None };
        timeline.tape.record(&timeline.session.machine);
        timeline.settle(Vec::new());
        timeline.save(true);
        timeline
    }

    pub fn machine(&self) -> &Machine {
        &self.session.machine
    }

    /// The furthest step that the run has reached.
    pub fn present_step(&self) -> u64 {
        self.present.map_or(self.machine().steps(), |(moment, _)| moment.step)
    }

    /// How the run has ended at this moment, if it has.
    pub fn ending(&self) -> Option<Ending> {
        Ending::of(self.machine(), self.limit)
    }

    pub fn set_breakpoint(&mut self, address: Linear, is_set: bool) {
        if is_set {
            self.stops.breakpoints.insert(address);
            self.session.machine.add_breakpoint(address);
        } else if self.stops.breakpoints.remove(&address) {
            self.session.machine.remove_breakpoint(address);
        }
        self.session.injector.share_breakpoints(self.stops.breakpoints.iter().copied());
    }

    pub fn set_watchpoint(&mut self, point: Watchpoint, is_set: bool) {
        let Watchpoint { start, length, watch } = point;
        if is_set {
            self.stops.watchpoints.push(point);
            self.session.machine.add_watchpoint(start, length, watch);
        } else if let Some(index) = self.stops.watchpoints.iter().position(|other| *other == point) {
            self.stops.watchpoints.remove(index);
            self.session.machine.remove_watchpoint(start, length, watch);
        }
    }

    /// Takes all breakpoints, watchpoints and catches out of the machine.
    pub fn take_stops(&mut self) -> Stops {
        let (breakpoints, watchpoints) = (self.stops.breakpoints.clone(), self.stops.watchpoints.clone());
        breakpoints.iter().for_each(|&address| self.set_breakpoint(address, false));
        watchpoints.iter().for_each(|&point| self.set_watchpoint(point, false));
        Stops { breakpoints, watchpoints, ..std::mem::take(&mut self.stops) }
    }

    /// Says that the user has just changed the machine or its faults. What came after this moment is forgotten.
    pub fn note_edit(&mut self) {
        self.checkpoints.forget_from(self.now());
        self.become_present();
        self.settle(Vec::new());
        self.save(true);
    }

    /// Runs one instruction, and on through any halt that follows it.
    pub fn step(&mut self, interrupt: Interrupt) -> Result<Reason> {
        self.go(true, interrupt)
    }

    pub fn resume(&mut self, interrupt: Interrupt) -> Result<Reason> {
        self.go(false, interrupt)
    }

    /// Lets the host look for signals while the run stands still.
    pub fn poll_signal(&mut self) -> Result<Option<u8>> {
        if self.present.is_some() { Ok(None) } else { self.host.pump(&mut self.session.machine, Pause::News) }
    }

    pub fn return_to_present(&mut self) {
        if let Some((moment, _)) = self.present {
            self.restore(moment);
        }
    }

    fn go(&mut self, is_step: bool, interrupt: Interrupt) -> Result<Reason> {
        while self.ending().is_none() {
            let Move { has_moved, trigger } = self.forward(u64::MAX, is_step)?;
            let at_breakpoint = has_moved && self.stops.is_at_breakpoint(self.machine());
            let has_stepped = has_moved && is_step && !self.machine().is_halted() && self.ending().is_none();
            let reason = trigger
                .or(at_breakpoint.then_some(Reason::Breakpoint))
                .or(has_stepped.then_some(Reason::Stepped));
            if let Some(reason) = self.signal.take().map(Reason::Signal).or(reason) {
                return Ok(reason);
            }
            if self.ending().is_none() && interrupt() {
                return Ok(Reason::Interrupted);
            }
        }
        Ok(Reason::End)
    }

    fn now(&self) -> Moment {
        Moment::of(self.machine())
    }

    /// Moves towards the step `until`, or by one moment if `is_step`, and settles there.
    fn forward(&mut self, until: u64, is_step: bool) -> Result<Move> {
        let position = |machine: &Machine| (Moment::of(machine), machine.is_halted());
        let (start, was_halted) = position(self.machine());
        // Where running gives way to a checkpoint: at an edit, or at the present.
        let seam = self.checkpoints.next_edit(start).or(self.present.map(|(moment, _)| moment));
        let slice_end = match seam {
            Some(seam) => seam.step.min(start.step.saturating_add(CHECKPOINT_STEPS)),
            None => self.host.slice_end(self.machine()),
        };
        let closing = self.tape.closed_at.filter(|&step| step > start.step).unwrap_or(u64::MAX);
        let limit = until.min(slice_end).min(closing).min(self.limit);

        let mut entries = Vec::new();
        let pause = match is_step || limit <= start.step {
            true => self.session.advance_once(limit.max(start.step + 1), &mut entries),
            false => self.session.advance(limit, &mut entries),
        };
        self.exchange(pause, self.machine().steps() >= slice_end.max(start.step + 1))?;
        let trigger = self.stops.of_pause(pause).or(self.settle(entries));

        match seam.filter(|&seam| self.now() >= seam) {
            Some(seam) => self.restore(seam),
            None if self.now().step - self.checkpoints.up_to(self.now()).moment.step >= CHECKPOINT_STEPS => {
                self.save(false)
            }
            None => {}
        }
        Ok(Move { has_moved: position(self.machine()) != (start, was_halted), trigger })
    }

    /// Passes output and input. The host gives input only at a limit or a wait, where a replay can do the same.
    fn exchange(&mut self, pause: Pause, is_slice_over: bool) -> Result<()> {
        let machine = &mut self.session.machine;
        self.tape.close_if_due(machine, pause == Pause::Input);
        if self.present.is_some() {
            drop((machine.take_output(), machine.take_error_output()));
            return Ok(());
        }
        let pause = match pause {
            Pause::Input | Pause::Stopped => pause,
            _ if is_slice_over && machine.stop().is_none() => Pause::Limit,
            _ => Pause::News,
        };
        self.signal = self.host.pump(machine, pause)?;
        self.tape.record(machine);
        Ok(())
    }

    /// Lets all that is due happen, tells the entries, and returns what among them the user wants to stop for.
    fn settle(&mut self, mut entries: Vec<Entry>) -> Option<Reason> {
        let pause = self.ending().is_none().then(|| self.session.settle(&mut entries)).flatten();
        let machine = &self.session.machine;
        let mut trigger = pause.and_then(|pause| self.stops.of_pause(pause));
        for entry in &entries {
            self.reporter.tell(entry, machine);
            let caught =
                self.stops.catches(entry).then(|| Reason::Caught(self.reporter.describe(entry, machine)));
            trigger = trigger.or(caught).or_else(|| self.stops.of_fault(entry, machine));
        }
        trigger
    }

    fn save(&mut self, is_edit: bool) {
        let (moment, snapshot) = (self.now(), self.session.machine.snapshot());
        let (injector, log) = (self.session.injector.clone(), self.reporter.log.clone());
        let damaged_words = self.machine().damaged_words().len();
        self.checkpoints.add(Checkpoint { moment, snapshot, injector, log, is_edit }, damaged_words);
    }

    /// Goes to the last checkpoint that is not after `moment`.
    fn restore(&mut self, moment: Moment) {
        if self.present.is_none() {
            self.save(false);
            self.present = Some((self.now(), self.machine().idle_allowance()));
            self.session.machine.set_idle_allowance(None);
            self.reporter.is_muted = true;
        }
        let checkpoint = self.checkpoints.up_to(moment);
        self.session.machine.restore(&checkpoint.snapshot);
        self.session.injector.clone_from(&checkpoint.injector);
        self.session.injector.share_breakpoints(self.stops.breakpoints.iter().copied());
        self.reporter.log.clone_from(&checkpoint.log);
        self.tape.refill(&mut self.session.machine);
        self.tape.close_if_due(&mut self.session.machine, false);
        if self.present.is_some_and(|(present, _)| present == checkpoint.moment) {
            self.become_present();
        } else {
            // Input that came at this very step may wake a halted guest.
            self.settle(Vec::new());
        }
    }

    fn become_present(&mut self) {
        if let Some((_, idle_allowance)) = self.present.take() {
            self.session.machine.set_idle_allowance(idle_allowance);
            self.reporter.is_muted = false;
        }
    }
}
