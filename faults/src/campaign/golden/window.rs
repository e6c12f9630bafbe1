//! The steps of the golden run at which faults may strike.

use std::ops::Range;

use super::{Halt, Scout};
use crate::When;
use crate::campaign::error::{CampaignError, Result, fail};
use crate::campaign::{Plan, Subject};

/// The window that the plan asks for, which may reach past the run's end.
pub(super) fn find<'a>(
    subject: &Subject,
    plan: &Plan,
    new_scout: impl Fn() -> Result<Scout<'a>>,
) -> Result<Range<u64>> {
    let step = |when: &Option<When>, default: u64, verb: &str| {
        let (label, count) = match when {
            None => return Ok(default),
            Some(When::Step(step)) => return Ok(*step),
            Some(When::Label { address, count }) => (address, count.get()),
        };
        let address = label.resolve(subject.program.debug_info())?;
        let mut scout = new_scout()?;
        scout.machine.add_breakpoint(address);
        let mut passes = 0;
        loop {
            let halt = scout.run(u64::MAX)?;
            passes += u64::from(matches!(halt, Halt::Label) || scout.ends_at(address));
            if passes == count {
                return Ok(scout.machine.steps());
            } else if let Halt::End(_) = halt {
                let times = if passes == 0 {
                    "never reaches it".into()
                } else {
                    format!("ends after `{label}#{passes}`")
                };
                fail!(
                    Golden,
                    "the window never {verb} at `{label}#{count}`: the golden run {times}; choose another moment"
                );
            }
        }
    };
    let window = step(&plan.from, 0, "opens")?..step(&plan.to, u64::MAX, "closes")?;
    if window.is_empty() && plan.to.is_some() {
        let Range { start, end } = window;
        fail!(
            Plan,
            "the window never opens: it is from step {start} to step {end}; give a later --to, such as LABEL#2"
        );
    }
    Ok(window)
}

/// The part of a window that lies within a run of `steps`.
pub(super) fn fit(window: Range<u64>, steps: u64) -> Result<Range<u64>> {
    if window.start >= steps {
        Err(never_opens(window.start, steps))
    } else {
        Ok(window.start..window.end.min(steps))
    }
}

pub(super) fn never_opens(step: u64, steps: u64) -> CampaignError {
    CampaignError::Golden(format!(
        "the window never opens: it begins at step {step}, and the golden run has only {steps}; give an earlier --from"
    ))
}

impl Scout<'_> {
    fn ends_at(&self, address: syndrome_vm::Linear) -> bool {
        self.machine.stop().is_none() && self.machine.next_instruction() == address
    }
}
