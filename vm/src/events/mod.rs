//! What happens in a machine, in the words that every layer shares.

mod access;
mod device;
mod exception;
mod memory;
mod stop;

pub use access::{Access, AccessKind};
pub(crate) use access::{Extent, Intent};
pub use device::{DeviceEvent, DeviceEventKind, Direction};
pub use exception::Exception;
pub(crate) use exception::{Abort, Exec, Vector, require};
pub use memory::{Cause, MemoryEvent, Verdict, Word};
pub use stop::{Crash, Pause, Stop};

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
