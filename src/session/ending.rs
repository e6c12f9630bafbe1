//! How a run ends, and the exit status for each way.

use syndrome_vm::{Machine, Stop};

/// What `timeout` exits with.
const TIMED_OUT: u8 = 124;

#[derive(Clone, Debug)]
pub enum Ending {
    Stopped(Stop),
    /// `--max-steps` have passed.
    Limit,
    /// The host ended it, as if by the signal with this number.
    Interrupted(u8),
}

impl Ending {
    /// How the run has ended, if the machine has stopped or is at the step limit.
    pub fn of(machine: &Machine, limit: u64) -> Option<Self> {
        machine.stop().cloned().map(Self::Stopped).or((machine.steps() >= limit).then_some(Self::Limit))
    }

    /// The record's `stop`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Stopped(stop) => stop.name(),
            Self::Limit => "limit",
            Self::Interrupted(_) => "interrupted",
        }
    }

    pub fn exit_status(&self) -> u8 {
        match self {
            Self::Stopped(stop) => stop.exit_status(),
            Self::Limit => TIMED_OUT,
            Self::Interrupted(signal) => 128 + signal,
        }
    }
}
