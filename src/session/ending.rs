//! How a run ends, and the exit status for each way.

use syndrome_vm::{Machine, Stop};

/// What `timeout` exits with.
const TIMED_OUT: u8 = 124;
/// Each takes about 130 bytes of the host's memory, and random flips never stop adding them.
pub const MOST_DAMAGED_WORDS: usize = 1 << 21;

#[derive(Clone, Debug)]
pub enum Ending {
    Stopped(Stop),
    /// `--max-steps` have passed.
    Limit,
    /// More than [`MOST_DAMAGED_WORDS`] of memory are damaged.
    DamageLimit,
    /// The host ended it, as if by the signal with this number.
    Interrupted(u8),
}

impl Ending {
    /// How the run has ended, if the machine has stopped or is at a limit.
    pub fn of(machine: &Machine, limit: u64) -> Option<Self> {
        match machine.stop() {
            Some(stop) => Some(Self::Stopped(stop.clone())),
            None if machine.steps() >= limit => Some(Self::Limit),
            None => (machine.damaged_words().len() > MOST_DAMAGED_WORDS).then_some(Self::DamageLimit),
        }
    }

    /// The record's `stop`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Stopped(stop) => stop.name(),
            Self::Limit => "limit",
            Self::DamageLimit => "damage-limit",
            Self::Interrupted(_) => "interrupted",
        }
    }

    pub fn exit_status(&self) -> u8 {
        match self {
            Self::Stopped(stop) => stop.exit_status(),
            Self::Limit | Self::DamageLimit => TIMED_OUT,
            Self::Interrupted(signal) => 128 + signal,
        }
    }
}
