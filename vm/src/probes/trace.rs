//! What one step read and wrote, from which a campaign learns which faults cannot matter.

use crate::events::{Access, AccessKind, Extent};
use crate::system::System;
use crate::units::Linear;

/// The x87's eight registers by their physical numbers, and the eight XMM registers.
pub(crate) const WIDE_REGISTERS: usize = 16;

/// For each wide register, a bit for each byte.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct WideUses {
    pub read: [u16; WIDE_REGISTERS],
    pub written: [u16; WIDE_REGISTERS],
}

/// What one call of [`Machine::step_traced`](crate::Machine::step_traced) used. Reuse it from call to call.
///
/// The register masks err on the safe side: a bit that is not marked as read had no effect. Such a bit lost
/// its old value if it is marked as written, and otherwise kept it.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Trace {
    /// The steps that had passed before.
    pub step: u64,
    /// The instruction that was fetched, if one was.
    pub instruction: Option<Linear>,
    /// The accesses to memory, in order. The scrubber's are not among them.
    pub accesses: Vec<Access>,
    /// The bits read of each of [`Register::GENERAL`](crate::Register::GENERAL).
    pub registers_read: [u32; 8],
    /// The bits written.
    pub registers_written: [u32; 8],
    /// The bits read of EFLAGS. Those that steer the processor, such as IF, count as read at every step.
    pub flags_read: u32,
    /// The bits written.
    pub flags_written: u32,
    /// The bytes read of each of [`Register::WIDE`](crate::Register::WIDE), one bit for each.
    pub wide_bytes_read: [u16; WIDE_REGISTERS],
    /// The bytes written.
    pub wide_bytes_written: [u16; WIDE_REGISTERS],
    /// Whether the host also looked at bytes that are not among the accesses, as it does to show the screen or
    /// to recognise an endless loop. It sees them as they were written, whatever their damage.
    pub glanced: bool,
    /// Whether a process's map of pages may have changed.
    pub remapped: bool,
    pub(crate) is_of_many_steps: bool,
    /// Where the accesses of the last of several steps begin.
    pub(crate) last_step_from: usize,
}

impl System {
    pub(crate) fn trace_access(&mut self, kind: AccessKind, Extent { physical, linear, length }: Extent) {
        if self.page_uses.is_some() {
            self.record_page(physical, linear, kind == AccessKind::Fetch);
        }
        if let Some(trace) = &mut self.trace {
            trace.accesses.push(Access { kind, physical, linear, length });
            if kind == AccessKind::Fetch {
                trace.instruction = trace.instruction.or(linear);
            }
        }
    }

    /// For interrupts and services, whose use of registers no instruction describes.
    pub(crate) fn trace_everything_read(&mut self) {
        if let Some(trace) = &mut self.trace {
            (trace.registers_read, trace.flags_read) = ([u32::MAX; 8], u32::MAX);
        }
    }
}
