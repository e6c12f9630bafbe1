//! The markers, guards and limit at which a run pauses to be judged.

use syndrome_vm::{Linear, Machine};

use super::guards::Fence;
use crate::Address;
use crate::campaign::error::{Result, fail};
use crate::campaign::{Guard, Plan, Subject};

pub(in crate::campaign) struct Rules {
    pub ok: Vec<Linear>,
    pub fail: Vec<Linear>,
    pub detected: Vec<Linear>,
    /// At first the golden run's limit, and then each experiment's.
    pub service_work: u64,
    pub(super) guards: Vec<Fence>,
}

impl Rules {
    /// Without guards, which are placed once the golden run is known.
    pub(super) fn new(subject: &Subject, plan: &Plan) -> Result<Self> {
        let resolve = |labels: &[Address]| {
            labels
                .iter()
                .map(|label| label.resolve(subject.program.debug_info()))
                .collect::<Result<Vec<_>, _>>()
        };
        let (ok, fail, detected) = (resolve(&plan.ok)?, resolve(&plan.fail)?, resolve(&plan.detected)?);
        let service_work = Machine::service_work_for(plan.max_steps);
        let rules = Self { ok, fail, detected, service_work, guards: Vec::new() };
        if let Some((label, _)) =
            plan.ok.iter().zip(&rules.ok).find(|&(_, &address)| rules.marks_error(address))
        {
            fail!(Plan, "`{label}` marks both success and an error; give each marker its own instruction");
        }
        Ok(rules)
    }

    pub(super) fn marks_error(&self, address: Linear) -> bool {
        self.fail.contains(&address) || self.detected.contains(&address)
    }

    /// The narrowest guard that an access breaks.
    pub fn broken_guard(&self, address: Linear, written: bool) -> Option<Guard> {
        self.guards.iter().find(|fence| fence.stops(address, written)).map(|fence| fence.guard)
    }

    pub fn arm(&self, machine: &mut Machine) {
        for &marker in self.ok.iter().chain(&self.fail).chain(&self.detected) {
            machine.add_breakpoint(marker);
        }
        machine.limit_service_work(self.service_work);
        self.guards.iter().for_each(|fence| fence.raise(machine));
    }
}
