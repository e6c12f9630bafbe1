//! What the user wants to stop for.

use std::collections::BTreeSet;

use syndrome_faults::Hit;
use syndrome_vm::{EventKind, Linear, Machine, Pause, Verdict, Watch};

use crate::session::Entry;

/// Why the run stands still.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Reason {
    Stepped,
    Breakpoint,
    Watchpoint(Linear, Watch),
    /// A fault or an error that `monitor catch` asked for, with its text.
    Caught(String),
    /// The machine has stopped, or is at the step limit.
    End,
    /// There is no earlier moment.
    Start,
    /// Ctrl-C in GDB.
    Interrupted,
    /// The host got the signal with this number.
    Signal(u8),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Watchpoint {
    pub start: Linear,
    pub length: u32,
    pub watch: Watch,
}

impl Watchpoint {
    /// The first of these bytes that it covers.
    fn first_of(&self, start: Linear, length: u32) -> Option<Linear> {
        let first = self.start.max(start);
        (first.0 - self.start.0 < self.length && first.0 - start.0 < length).then_some(first)
    }
}

#[derive(Default)]
pub struct Stops {
    pub breakpoints: BTreeSet<Linear>,
    pub watchpoints: Vec<Watchpoint>,
    pub catches_faults: bool,
    pub catches_errors: bool,
}

impl Stops {
    pub fn is_at_breakpoint(&self, machine: &Machine) -> bool {
        machine.is_at_breakpoint() && self.breakpoints.contains(&machine.next_instruction())
    }

    pub fn of_pause(&self, pause: Pause) -> Option<Reason> {
        let Pause::Watchpoint { address, written, .. } = pause else { return None };
        self.of_access(address, 1, if written { Watch::Reads } else { Watch::Writes })
    }

    /// A fault counts as a write of the words that it damages.
    pub fn of_fault(&self, entry: &Entry, machine: &Machine) -> Option<Reason> {
        let Entry::Fault(strike) = entry else { return None };
        strike.hits.iter().find_map(|hit| {
            let Hit::Memory { word, linear, .. } = *hit else { return None };
            let start = linear.or_else(|| machine.linear_address(word.address))?;
            self.of_access(start, machine.scheme().word_bytes(), Watch::Reads)
        })
    }

    fn of_access(&self, start: Linear, length: u32, ignored: Watch) -> Option<Reason> {
        let mut points = self.watchpoints.iter().filter(|point| point.watch != ignored);
        points.find_map(|point| Some(Reason::Watchpoint(point.first_of(start, length)?, point.watch)))
    }

    pub fn catches(&self, entry: &Entry) -> bool {
        match entry {
            Entry::Fault(strike) => self.catches_faults && !strike.hits.is_empty(),
            Entry::Event(event) => {
                let is_error = match &event.kind {
                    EventKind::Memory(access) => access.verdict != Verdict::Overwritten,
                    kind => matches!(kind, EventKind::Device(_)),
                };
                self.catches_errors && is_error
            }
            Entry::Step(_) => false,
        }
    }
}
