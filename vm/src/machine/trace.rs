//! What one step read and wrote, from which a campaign learns which faults cannot matter.

use iced_x86::Instruction;

use super::uses::{KnownInstructions, Uses};
use crate::cpu::flags;
use crate::memory::Extent;
use crate::system::System;
use crate::units::{Linear, Physical};

/// What an [`Access`] did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum AccessKind {
    /// Read an instruction.
    Fetch,
    /// Read data, a descriptor or a page-table entry.
    Read,
    /// Wrote. A word that it covers only in part was read first.
    Write,
}

/// An access to consecutive bytes within one page of memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Access {
    /// What it did.
    pub kind: AccessKind,
    /// Its first byte.
    pub physical: Physical,
    /// Where the program sees that byte. Page walks have no such address.
    pub linear: Option<Linear>,
    /// How many bytes.
    pub length: u32,
}

/// What one call of [`Machine::step_traced`](super::Machine::step_traced) used. Reuse it from call to call.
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
    /// Whether the host also looked at bytes that are not among the accesses, as it does to show the screen or
    /// to recognise an endless loop. It sees them as they were written, whatever their damage.
    pub glanced: bool,
    /// Whether a process's map of pages may have changed.
    pub remapped: bool,
}

pub(super) struct Before {
    translations: u64,
    uncorrectable: u64,
}

impl System {
    /// Returns what [`Self::end_trace`] compares with.
    pub(super) fn begin_trace(&mut self, Trace { mut accesses, .. }: Trace) -> Before {
        // The fast path records nothing, and is not refilled while there is a trace.
        self.tlb.flush();
        accesses.clear();
        let flags_read = flags::CONTROL & !flags::DF;
        self.trace = Some(Trace { step: self.steps, accesses, flags_read, ..Trace::default() });
        Before { translations: self.tlb.generation, uncorrectable: self.counters.uncorrectable }
    }

    pub(super) fn end_trace(&mut self, before: Before) -> Trace {
        let mut trace = self.trace.take().unwrap_or_default();
        if self.services.process().is_some() {
            trace.remapped = self.tlb.generation != before.translations;
        } else {
            trace.glanced |= self.stop.is_some();
        }
        if self.counters.uncorrectable != before.uncorrectable {
            // The NMI may have come between the check of a write and the write itself.
            let writes = trace.accesses.iter_mut().filter(|access| access.kind == AccessKind::Write);
            writes.for_each(|access| access.kind = AccessKind::Read);
        }
        trace
    }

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

    /// [`Self::step`], without decoding the same bytes again.
    pub(super) fn step_known(&mut self, instructions: &mut KnownInstructions) {
        let Some(known) = instructions.next(self) else {
            self.step();
            return;
        };
        self.instruction = self.cpu.eip;
        self.end_slice();
        match self.read_code(known.length) {
            Ok(()) => {
                let retired = self.execute(&known.op);
                self.trace_uses(&known.uses, retired);
            }
            Err(abort) => self.abort(abort),
        }
    }

    pub(crate) fn trace_instruction(&mut self, instruction: &Instruction, retired: bool) {
        if self.trace.is_some() {
            self.trace_uses(&Uses::of(instruction), retired);
        }
    }

    fn trace_uses(&mut self, uses: &Uses, retired: bool) {
        let Some(trace) = &mut self.trace else { return };
        trace.glanced |= uses.idles && !self.cpu.protected();
        if !retired {
            return self.trace_everything_read();
        }
        for (read, bits) in trace.registers_read.iter_mut().zip(uses.registers_read) {
            *read |= bits;
        }
        trace.flags_read |= uses.flags_read;
        (trace.registers_written, trace.flags_written) = (uses.registers_written, uses.flags_written);
    }

    /// For interrupts and services, whose use of registers no instruction describes.
    pub(crate) fn trace_everything_read(&mut self) {
        if let Some(trace) = &mut self.trace {
            (trace.registers_read, trace.flags_read) = ([u32::MAX; 8], u32::MAX);
        }
    }
}
