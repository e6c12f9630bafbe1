//! The golden run as a row of *stays*, in each of which one function runs.

use std::ops::Range;
use std::sync::Arc;

use syndrome_vm::{Machine, Pass, Pause, Scheme};

use super::error::{Result, fail};
use super::functions::Function;
use super::golden::Golden;
use super::{Description, Preparation};

/// About 64 MB of them, which keeps a report within its 200 MB.
const MOST_STAYS: usize = 2_000_000;
/// A walk looks this often whether it should go on.
const STEPS_AT_ONCE: u64 = 1 << 14;

/// Consecutive steps of the golden run at which one function is running.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stay {
    /// The steps.
    pub steps: Range<u64>,
    /// Its name; `None` for code that has no symbol.
    pub function: Option<Arc<str>>,
}

impl Description {
    /// Makes the golden run again, and gives all the steps at which faults can strike, in order.
    ///
    /// A row of an exhaustive campaign stands for the last [`weight`](super::Experiment::weight) of these up to its
    /// step, which may lie in several functions.
    pub fn stays(&self, ecc: Scheme) -> Result<Vec<Stay>> {
        let (golden, _) = Golden::run(&self.subject, &self.plan, ecc, &Preparation::default())?;
        let (chosen, mut stays) = (golden.functions.chosen(&self.plan, &self.subject.program)?, Vec::new());
        follow(&golden, &mut golden.machine(), u64::MAX, |steps, function| {
            if is_chosen(&chosen, function) {
                stays.push(Stay { steps, function: golden.functions.name(function).cloned() });
            }
            stays.len() <= MOST_STAYS
        });
        if stays.len() > MOST_STAYS {
            fail!(Golden, "the golden run goes from one function to another more than {MOST_STAYS} times");
        }
        Ok(stays)
    }
}

/// Where none is named, all are.
pub(super) fn is_chosen(chosen: &[u32], function: Function) -> bool {
    chosen.is_empty() || function.is_some_and(|function| chosen.contains(&function))
}

/// Takes a machine of the golden run on to `end`, within the window, for as long as `visit` returns true.
pub(super) fn walk(golden: &Golden, machine: &mut Machine, end: u64, mut visit: impl FnMut(&Pass) -> bool) {
    let (end, mut goes_on) = (end.min(golden.window.end), true);
    while goes_on && machine.steps() < end {
        let limit = end.min(machine.steps() + STEPS_AT_ONCE);
        let pause = machine.run_followed(limit, |path| {
            let mut is_wanted = goes_on;
            for pass in path {
                is_wanted = is_wanted && visit(pass);
            }
            goes_on = is_wanted;
        });
        goes_on &= pause == Pause::Limit;
    }
}

/// Likewise, and gives `visit` each stay.
pub(super) fn follow(
    golden: &Golden,
    machine: &mut Machine,
    end: u64,
    mut visit: impl FnMut(Range<u64>, Function) -> bool,
) {
    let (mut since, mut unseen, end) = (machine.steps(), 0, end.min(golden.window.end));
    let (mut function, mut addresses) = golden.functions.around(machine.next_instruction());
    let mut goes_on = true;
    walk(golden, machine, end, |pass| {
        // Only the first instruction of a step counts: an interrupt may lead to a second.
        if std::mem::replace(&mut unseen, pass.step + 1) <= pass.step
            && !addresses.contains(&pass.instruction.0.into())
        {
            let before = function;
            (function, addresses) = golden.functions.around(pass.instruction);
            if function != before && pass.step < end {
                goes_on = visit(std::mem::replace(&mut since, pass.step)..pass.step, before);
            } else {
                function = before;
            }
        }
        goes_on
    });
    if goes_on && since < end {
        visit(since..end, function);
    }
}
