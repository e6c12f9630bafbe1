//! What the machine tells the host: output, events and counts.

use super::Machine;
use crate::devices::DeviceEventKind;
use crate::memory::MemoryEvent;
use crate::units::Linear;

/// Something that the user may want to know of.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Event {
    /// The steps that had passed.
    pub step: u64,
    /// The instruction that was running, or about to.
    pub instruction: Linear,
    /// What happened.
    pub kind: EventKind,
}

/// The kinds of [`Event`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EventKind {
    /// An access met a damaged word.
    Memory(MemoryEvent),
    /// A device noticed something.
    Device(DeviceEventKind),
    /// The guest asked for something that the machine lacks, such as an unknown system call.
    Notice(String),
}

/// Totals since power-on. Unlike the memory controller's own counters, the guest cannot change them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counters {
    /// Words that the code corrected, rightly or wrongly, on a read or while scrubbing.
    pub corrected: u64,
    /// Reads that met an error which the code could not correct.
    pub uncorrectable: u64,
    /// NMIs raised.
    pub nmis: u64,
    /// Accesses to the memory controller's ports. While there are none, the guest cannot know of corrections.
    pub controller_accesses: u64,
}

impl Machine {
    /// The totals so far.
    pub fn counters(&self) -> Counters {
        self.system.counters
    }

    /// The events since the last call. At most 100,000 are kept.
    pub fn take_events(&mut self) -> Vec<Event> {
        std::mem::take(&mut self.system.events)
    }

    /// What the guest printed since the last call, by any route.
    pub fn take_output(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.system.device_log.output)
    }

    /// What the guest wrote to standard error since the last call. It came after the pending output.
    pub fn take_error_output(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.system.error_output)
    }
}
