//! Stuck cells. Memory and devices hold their own until they are released; a register's are forced again after every step.

use std::sync::Arc;

use syndrome_vm::Machine;

use super::{Hit, Strike, device};
use crate::{Fault, Model};

#[derive(Clone, Debug, Default)]
pub(super) struct Holds {
    holds: Vec<Hold>,
    /// Forcing once a step makes the run the same whether or not it pauses within a step.
    forced_at: u64,
}

#[derive(Clone, Debug)]
struct Hold {
    hit: Hit,
    fault: Arc<Fault>,
    value: bool,
    until: Option<u64>,
}

impl Hold {
    fn is_register(&self) -> bool {
        matches!(self.hit, Hit::Register { .. })
    }

    fn force(&self, machine: &mut Machine) {
        match self.hit {
            Hit::Memory { word, cells, .. } => _ = machine.stick_cells(word.address, cells, self.value),
            Hit::Register { register, mask, .. } => {
                let ones = if self.value { mask } else { 0 };
                machine.set_register(register, machine.register(register) & !mask | ones);
            }
            Hit::Disk { .. } | Hit::Serial { .. } => _ = device::hit(&self.fault, machine),
            Hit::Skip => {}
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
            self.holds.extend(strike.hits.iter().map(|&hit| Hold {
                hit,
                fault: Arc::clone(&fault),
                value,
                until,
            }));
            self.forced_at = strike.step;
        }
    }

    pub fn has_register(&self) -> bool {
        self.holds.iter().any(Hold::is_register)
    }

    pub fn next_release(&self) -> Option<u64> {
        self.holds.iter().filter_map(|hold| hold.until).min()
    }

    pub fn are_passive(&self) -> bool {
        !self.has_register() && self.next_release().is_none()
    }

    pub fn force_registers(&mut self, machine: &mut Machine) {
        if std::mem::replace(&mut self.forced_at, machine.steps()) != machine.steps() {
            self.holds.iter().filter(|hold| hold.is_register()).for_each(|hold| hold.force(machine));
        }
    }

    pub fn release_due(&mut self, machine: &mut Machine) {
        let now = machine.steps();
        if self.next_release().is_some_and(|step| step <= now) {
            let due = |hold: &mut Hold| hold.until.is_some_and(|step| step <= now);
            self.holds.extract_if(.., due).for_each(|hold| hold.release(machine));
            // Another fault may hold the same cells.
            self.holds.iter().for_each(|hold| hold.force(machine));
        }
    }
}
