//! Stuck cells. Memory and devices hold their own until they are released; a register's are forced again after every step.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use syndrome_vm::{Machine, Pause, Physical};

use super::{Hit, Strike, device};
use crate::{Fault, Model};

#[derive(Clone, Debug, Default)]
pub(super) struct Holds {
    /// The holds on each place, oldest first. Where two hold one cell, the later wins.
    holds: BTreeMap<Place, Vec<Hold>>,
    releases: BTreeSet<(u64, Place)>,
    /// Forcing once a step makes the run the same whether or not it pauses within a step.
    forced_at: u64,
}

/// Holds on different places have no cell in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Place {
    Registers,
    Word(Physical),
    Sector(usize, u32),
    Line,
}

impl Place {
    fn of(hit: Hit) -> Self {
        match hit {
            Hit::Memory { word, .. } => Self::Word(word.address),
            Hit::Disk { drive, sector } => Self::Sector(drive, sector),
            Hit::Serial { .. } => Self::Line,
            _ => Self::Registers,
        }
    }
}

#[derive(Clone, Debug)]
struct Hold {
    hit: Hit,
    fault: Arc<Fault>,
    value: bool,
    until: Option<u64>,
}

impl Hold {
    /// Whether an earlier hold on a register can no longer make any difference.
    fn hides(&self, earlier: &Self) -> bool {
        let (Some((register, mask)), Some((other, hidden))) =
            (self.hit.register_bits(), earlier.hit.register_bits())
        else {
            return false;
        };
        register == other
            && hidden & !mask == 0
            && self.until.unwrap_or(u64::MAX) >= earlier.until.unwrap_or(u64::MAX)
    }

    fn force(&self, machine: &mut Machine) {
        match self.hit {
            Hit::Memory { word, cells, .. } => _ = machine.stick_cells(word.address, cells, self.value),
            Hit::Disk { .. } | Hit::Serial { .. } => _ = device::hit(&self.fault, machine),
            _ => {
                if let Some((register, mask)) = self.hit.register_bits() {
                    let ones = if self.value { mask } else { 0 };
                    machine.set_wide_register(register, machine.wide_register(register) & !mask | ones);
                }
            }
        }
    }

    fn release(&self, machine: &mut Machine) {
        match self.hit {
            Hit::Memory { word, cells, .. } => _ = machine.release_cells(word.address, cells),
            _ => device::release(&self.fault, machine),
        }
    }
}

impl Holds {
    pub fn add(&mut self, strike: &Strike) {
        if let Model::Stuck(value) = strike.fault.model {
            let until = strike.fault.duration.map(|steps| strike.step.saturating_add(steps.get()));
            let fault = Arc::new(strike.fault.clone());
            for &hit in &strike.hits {
                let (place, hold) = (Place::of(hit), Hold { hit, fault: Arc::clone(&fault), value, until });
                let holds = self.holds.entry(place).or_default();
                if place == Place::Registers {
                    holds.retain(|earlier| !hold.hides(earlier));
                }
                holds.push(hold);
                self.releases.extend(until.map(|step| (step, place)));
            }
            self.forced_at = strike.step;
        }
    }

    pub fn has_register(&self) -> bool {
        self.holds.contains_key(&Place::Registers)
    }

    /// Runs the machine and has it force the registers, which is quick. `None` if none is held, or one is overdue.
    pub fn run_holding(&mut self, machine: &mut Machine, limit: u64) -> Option<Pause> {
        let holds = self.holds.get(&Place::Registers).filter(|_| self.forced_at == machine.steps())?;
        let stuck =
            |hold: &Hold| hold.hit.register_bits().map(|(register, mask)| (register, mask, hold.value));
        let pause = machine.run_until_holding(limit, &holds.iter().filter_map(stuck).collect::<Vec<_>>());
        self.forced_at = machine.steps();
        Some(pause)
    }

    pub fn next_release(&self) -> Option<u64> {
        self.releases.first().map(|&(step, _)| step)
    }

    pub fn are_passive(&self) -> bool {
        !self.has_register() && self.next_release().is_none()
    }

    pub fn force_registers(&mut self, machine: &mut Machine) {
        if std::mem::replace(&mut self.forced_at, machine.steps()) != machine.steps() {
            self.force(Place::Registers, machine);
        }
    }

    fn force(&self, place: Place, machine: &mut Machine) {
        self.holds.get(&place).into_iter().flatten().for_each(|hold| hold.force(machine));
    }

    pub fn release_due(&mut self, machine: &mut Machine) {
        let now = machine.steps();
        while let Some(&(_, place)) = self.releases.first().filter(|&&(step, _)| step <= now) {
            self.releases.pop_first();
            let Some(holds) = self.holds.get_mut(&place) else { continue };
            let due = |hold: &mut Hold| hold.until.is_some_and(|step| step <= now);
            holds.extract_if(.., due).for_each(|hold| hold.release(machine));
            if holds.is_empty() {
                self.holds.remove(&place);
            }
            // Another fault may hold the same cells.
            self.force(place, machine);
        }
    }
}
