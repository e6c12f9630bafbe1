//! Idle time. A host with a live peer rations it, so that a waiting guest's timers follow the host's clock.
//!
//! A guest is idle when it is halted, or runs a loop that leaves the whole machine as it found it, as a polling
//! driver or xv6's scheduler does. Skipping whole turns of such a loop gives exactly what running them would.

use super::{Likeness, Machine};
use crate::cpu::flags::{IF, TF};
use crate::events::Pause;
use crate::system::System;

/// The longest loop that is recognised.
const LONGEST_LOOP: u64 = 2048;
/// The steps between two looks for a loop. Each failure doubles them, so that a busy guest hardly pays.
const LOOK_INTERVALS: [u64; 2] = [1 << 12, 1 << 25];

/// How the host rations idle time. It is no part of the machine's state.
#[derive(Default)]
pub(crate) struct Pace {
    allowance: Option<u64>,
    wanted: Option<u64>,
    /// The length of the last loop that was found.
    period: u64,
    last_look: u64,
    look_interval: u64,
}

impl Pace {
    /// The step at which to look for an idle loop.
    pub fn next_look(&self, now: u64) -> u64 {
        // A restored snapshot can lie before the last look.
        self.allowance.map_or(u64::MAX, |_| self.last_look.min(now).saturating_add(self.look_interval))
    }

    /// The guest waits for input, and time stands still meanwhile.
    pub fn blocked(&mut self) -> Pause {
        self.wanted = None;
        Pause::Input
    }
}

impl Machine {
    /// Limits how many more steps the guest may pass idle; `None`, as at first, is no limit.
    /// When they are used up, the machine gives [`Pause::Input`]. This changes no result.
    pub fn set_idle_allowance(&mut self, steps: Option<u64>) {
        self.system.pace.allowance = steps;
    }

    /// What is left of the idle allowance.
    pub fn idle_allowance(&self) -> Option<u64> {
        self.system.pace.allowance
    }

    /// After [`Pause::Input`], the idle steps up to the guest's next event; `None` if only input can end its wait.
    pub fn idle_steps_wanted(&self) -> Option<u64> {
        self.system.pace.wanted
    }

    /// Runs a few instructions to see whether they are an idle loop, and if so skips it towards `wake`.
    pub(super) fn look_for_idle_loop(&mut self, wake: u64) -> Option<Pause> {
        let period = self.idle_period(wake);
        let system = &mut *self.system;
        let pause = period.and_then(|period| {
            let start = system.steps;
            let pause = system.pass_idle_time(wake.min(system.next_event()), period);
            if (start - period..=start).contains(&system.cpu.shadow_step) {
                system.cpu.shadow_step += system.steps - start;
            }
            pause
        });
        let [shortest, longest] = LOOK_INTERVALS;
        system.pace.last_look = system.steps;
        system.pace.look_interval = match (period, pause) {
            (_, Some(_)) => 0,
            (Some(_), None) => shortest,
            (None, None) => (2 * system.pace.look_interval).clamp(shortest, longest),
        };
        pause
    }

    /// The length of the loop that the guest is in, if a turn of it changes nothing.
    fn idle_period(&mut self, wake: u64) -> Option<u64> {
        // The registers alone rule out nearly all busy code, before a snapshot is spent on it.
        if !self.run_one_turn(wake) {
            self.system.pace.period = self.system.run_until_registers_recur(wake)?;
        }
        let marks = |system: &System| {
            (system.counters, system.device_log.clock_reads, system.device_log.output.len())
        };
        let (before, marks_before) = (self.snapshot(), marks(&self.system));
        let unchanged = self.run_one_turn(wake)
            && marks(&self.system) == marks_before
            && self.compare(&before.postponed_to(self)) == Likeness::Same;
        unchanged.then_some(self.system.pace.period)
    }

    /// Runs for as long as the last loop took, which is much quicker than measuring it again.
    /// Returns whether the registers came back.
    fn run_one_turn(&mut self, wake: u64) -> bool {
        let system = &mut *self.system;
        let (start, end) = (system.loop_registers(), system.steps.saturating_add(system.pace.period));
        while system.steps < end {
            if end > wake.min(system.next_event()) || !system.can_run_plainly() {
                return false;
            }
            system.deadline = end;
            self.code.run(system, self.engine);
        }
        system.pace.period > 0 && system.loop_registers() == start && system.can_run_plainly()
    }
}

impl System {
    /// Moves on towards `wake` in multiples of `period`, as far as the allowance goes.
    pub(super) fn pass_idle_time(&mut self, wake: u64, period: u64) -> Option<Pause> {
        let whole = |steps: u64| steps - steps % period;
        let wanted = whole(wake.saturating_sub(self.steps));
        let granted = whole(wanted.min(self.pace.allowance.unwrap_or(u64::MAX)));
        self.steps += granted;
        self.pace.allowance = self.pace.allowance.map(|left| left - granted);
        (granted < wanted).then(|| {
            self.pace.wanted = Some(self.next_event() - self.steps);
            Pause::Input
        })
    }

    fn loop_registers(&self) -> impl PartialEq + use<> {
        (self.cpu.eip, self.cpu.registers, self.cpu.flags)
    }

    /// Returns the steps that it took.
    fn run_until_registers_recur(&mut self, wake: u64) -> Option<u64> {
        let start = self.loop_registers();
        for steps in 1..=LONGEST_LOOP {
            let undisturbed = self.steps < wake.min(self.next_event()) && self.can_run_plainly();
            undisturbed.then(|| self.step()).flatten()?;
            if self.loop_registers() == start {
                return Some(steps);
            }
        }
        None
    }

    /// Whether the outer loop has nothing to do before the next instruction.
    fn can_run_plainly(&self) -> bool {
        let interrupted = self.cpu.flags.has(IF) && self.interrupt_waits() || self.late_nmi_is_due();
        let debugs_itself = self.cpu.flags.has(TF) || self.cpu.debug.are_armed();
        let watched = self.has_news || self.debug.hit.is_some() || self.at_breakpoint() || debugs_itself;
        // A process reads the time through system calls, and never needs to poll.
        !interrupted
            && !watched
            && !self.cpu.halted
            && !self.starved
            && self.stop.is_none()
            && self.services.process().is_none()
    }
}
