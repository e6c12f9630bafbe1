//! Runs a machine, and fires each fault at exactly its moment.

mod agenda;
mod device;
mod fate;
mod hold;
mod rain;
mod space;
mod strike;

use std::collections::BTreeSet;

use agenda::{Agenda, Turn};
pub use fate::Fate;
use fate::Follower;
use hold::Holds;
pub use rain::Rain;
pub use strike::{Hit, Strike};
use syndrome_vm::{DebugInfo, Event, Linear, Machine, Pause, Trace};

use crate::{Fault, FaultError, Model, When};

/// The faults of one run, and how far each has come.
///
/// It holds no part of the machine, so a clone that is kept beside a [`Snapshot`](syndrome_vm::Snapshot) goes on
/// from there as the original did. Where the caller's limits fall never changes a run.
#[derive(Clone, Debug, Default)]
pub struct Injector {
    planned: Vec<Planned>,
    agenda: Agenda,
    /// The indices of the faults that fire at a label. Each joins the agenda when its pass has come.
    labelled: Vec<usize>,
    holds: Holds,
    rain: Option<Rain>,
    /// The caller's own breakpoints.
    shared: BTreeSet<Linear>,
    follower: Option<Follower>,
}

#[derive(Clone, Debug)]
struct Planned {
    /// Without symbols.
    fault: Fault,
    fate: Fate,
    /// The step at which its label was last reached. A restored machine reports that arrival again.
    counted_at: Option<u64>,
}

impl Planned {
    fn waits(&self) -> bool {
        matches!(self.fate, Fate::Waiting { .. })
    }

    fn label(&self) -> Option<Linear> {
        match &self.fault.when {
            When::Label { address, .. } => address.number(),
            When::Step(_) => None,
        }
    }

    /// Counts a pass of its label, and says whether that is the one at which it fires.
    fn pass(&mut self, step: u64) -> bool {
        let (Fate::Waiting { passes }, When::Label { count, .. }) = (&mut self.fate, &self.fault.when) else {
            return false;
        };
        let is_another = self.counted_at.replace(step) != Some(step);
        *passes += u64::from(is_another);
        is_another && *passes == count.get()
    }
}

impl Injector {
    /// An injector with no faults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Plans a fault, after looking up its symbols and checking it against the machine.
    ///
    /// One whose step has passed fires at once. The times that a label runs are counted from now.
    pub fn add(&mut self, fault: Fault, names: &DebugInfo, machine: &Machine) -> Result<(), FaultError> {
        let fault = fault.resolve(names)?;
        fault.check(machine)?;
        let index = self.planned.len();
        match fault.when {
            When::Step(step) => self.agenda.add(step, Turn { is_skip: fault.model == Model::Skip, index }),
            When::Label { .. } => self.labelled.push(index),
        }
        self.planned.push(Planned { fault, fate: Fate::Waiting { passes: 0 }, counted_at: None });
        Ok(())
    }

    /// Adds random flips, in place of any earlier rain.
    pub fn set_rain(&mut self, rain: Rain) {
        self.rain = Some(rain);
    }

    /// From now on, pauses with [`Pause::News`] after each [`Strike`], and finds out what becomes of each fault.
    /// The caller passes every event to [`Self::observe`]. The guest runs as it would have.
    pub fn follow(&mut self) {
        self.follower.get_or_insert_default();
    }

    /// Learns from an event whether a fault was read.
    pub fn observe(&mut self, event: &Event) {
        if let Some(follower) = &mut self.follower {
            follower.observe(event, &mut self.planned);
        }
    }

    /// The faults that have fired since the last call, if they are [followed](Self::follow).
    pub fn take_strikes(&mut self) -> Vec<Strike> {
        self.follower.as_mut().map(|follower| std::mem::take(&mut follower.strikes)).unwrap_or_default()
    }

    /// What has become of each fault, in the order in which they were added.
    pub fn fates(&self) -> impl Iterator<Item = Fate> + '_ {
        self.planned.iter().map(|planned| planned.fate)
    }

    /// Whether it has no more to do, so that the machine's state alone decides the rest of the run.
    pub fn is_spent(&self) -> bool {
        self.agenda.is_empty()
            && self.awaited_labels().next().is_none()
            && self.holds.are_passive()
            && self.rain.is_none()
    }

    /// Names the caller's own breakpoints. One on a fault's label is otherwise taken for the injector's.
    pub fn share_breakpoints(&mut self, addresses: impl IntoIterator<Item = Linear>) {
        self.shared = addresses.into_iter().collect();
    }

    /// [`Machine::run_until`] with faults. At [`Pause::Limit`], those due at that step have not yet fired.
    pub fn run_until(&mut self, machine: &mut Machine, limit: u64) -> Pause {
        let mut trace = Trace::default();
        loop {
            let follows_register = self.follower.as_ref().is_some_and(Follower::needs_trace);
            // One call of the machine could otherwise run a whole handler without holding the register.
            let traced = follows_register || self.holds.has_register() && machine.is_halted();
            if let Some(pause) = self.advance(machine, limit, traced.then_some(&mut trace)) {
                return pause;
            }
        }
    }

    /// [`Machine::run`] with faults: it does not pause for news.
    pub fn run(&mut self, machine: &mut Machine, limit: u64) -> Pause {
        loop {
            match self.run_until(machine, limit) {
                Pause::News => {}
                pause => return pause,
            }
        }
    }

    /// [`Machine::step_traced`] with faults. A call that fires a fault does nothing else, and leaves `trace` empty.
    pub fn step_traced(&mut self, machine: &mut Machine, limit: u64, trace: &mut Trace) -> Option<Pause> {
        self.advance(machine, limit, Some(trace))
    }

    /// [`Machine::settle`] with faults: it fires those that are due, up to a skip, which would take a step.
    pub fn settle(&mut self, machine: &mut Machine) -> Option<Pause> {
        let mut watchpoint = None;
        while machine.stop().is_none() {
            while self.fire_next(machine, false) {}
            if self.next_step() > machine.steps() {
                self.arm_labels(machine);
                watchpoint = watchpoint.or(machine.settle());
                if machine.is_at_breakpoint() {
                    self.arrive(machine, machine.next_instruction());
                }
                if self.next_step() <= machine.steps() {
                    continue;
                }
            }
            break;
        }
        watchpoint
    }

    fn awaited_labels(&self) -> impl Iterator<Item = Linear> {
        let labelled = self.labelled.iter().map(|&index| &self.planned[index]);
        labelled.filter(|planned| planned.waits()).filter_map(Planned::label)
    }

    fn arm_labels(&self, machine: &mut Machine) {
        for label in self.awaited_labels() {
            machine.add_breakpoint(label);
        }
    }

    fn advance(&mut self, machine: &mut Machine, limit: u64, trace: Option<&mut Trace>) -> Option<Pause> {
        let now = machine.steps();
        if now < limit && machine.stop().is_none() && self.fire_next(machine, true) {
            if let Some(trace) = trace {
                *trace = Trace::default();
                trace.step = now;
            }
            return self.follower.is_some().then_some(Pause::News);
        }
        self.arm_labels(machine);
        let pause = self.run_machine(machine, limit.min(self.next_step()), trace);
        self.holds.force_registers(machine);
        match pause? {
            Pause::Limit if machine.steps() < limit => None,
            Pause::Breakpoint(address) => self.arrive(machine, address),
            pause => Some(pause),
        }
    }

    fn run_machine(&mut self, machine: &mut Machine, limit: u64, trace: Option<&mut Trace>) -> Option<Pause> {
        let Some(trace) = trace else {
            let next = if self.holds.has_register() { machine.steps().saturating_add(1) } else { limit };
            return self
                .holds
                .run_holding(machine, limit)
                .or_else(|| Some(machine.run_until(limit.min(next))));
        };
        let system_call = self.follower.as_ref().and_then(|follower| follower.system_call_reads(machine));
        let pause = machine.step_traced(limit, trace);
        if let Some(follower) = &mut self.follower {
            follower.inspect(trace, system_call, &mut self.planned);
        }
        pause
    }

    /// The next step at which there is something to do.
    fn next_step(&self) -> u64 {
        self.agenda
            .next_step()
            .into_iter()
            .chain(self.holds.next_release())
            .chain(self.rain.as_ref().map(Rain::due))
            .min()
            .unwrap_or(u64::MAX)
    }

    /// Does one thing that is due, if any is. A skip takes a step, so it comes last.
    fn fire_next(&mut self, machine: &mut Machine, may_skip: bool) -> bool {
        let now = machine.steps();
        self.holds.release_due(machine);
        if let Some(rain) = self.rain.as_mut().filter(|rain| rain.due() <= now) {
            let strike = rain.draw(machine).map(|fault| Strike::fire(&fault, None, machine));
            self.follower.iter_mut().zip(strike).for_each(|(follower, strike)| follower.add(strike));
            return true;
        }
        let Some(index) = self.agenda.take(now, may_skip) else { return false };
        let strike = Strike::fire(&self.planned[index].fault, Some(index), machine);
        self.planned[index].fate = strike.fate();
        self.holds.add(&strike);
        if let Some(follower) = &mut self.follower {
            follower.add(strike);
        }
        true
    }

    /// Counts a pass of the label at a breakpoint, and passes the pause on if the caller wants it.
    fn arrive(&mut self, machine: &mut Machine, address: Linear) -> Option<Pause> {
        let (now, mut is_label, mut still_needed) = (machine.steps(), false, false);
        for &index in &self.labelled {
            let planned = &mut self.planned[index];
            if planned.label() != Some(address) {
                continue;
            }
            if planned.pass(now) {
                self.agenda.add(now, Turn { is_skip: planned.fault.model == Model::Skip, index });
            }
            is_label = true;
            still_needed |= planned.waits();
        }
        if !is_label || self.shared.contains(&address) {
            return Some(Pause::Breakpoint(address));
        }
        if !still_needed {
            machine.remove_breakpoint(address);
        }
        None
    }
}
