//! The beginning and the end of a traced step.

use crate::cpu::flags;
use crate::events::AccessKind;
use crate::probes::{Trace, WideUses};
use crate::system::System;

pub(super) struct Before {
    translations: u64,
    uncorrectable: u64,
}

impl System {
    /// Returns what [`Self::end_trace`] compares with.
    #[inline]
    pub(super) fn begin_trace(&mut self, trace: &mut Trace, is_of_many_steps: bool) -> Before {
        // The fast path records nothing, and is not refilled while there is a trace.
        if !self.tlb.is_empty() {
            self.tlb.flush();
        }
        let mut accesses = std::mem::take(&mut trace.accesses);
        accesses.clear();
        self.fpu.uses = WideUses::default();
        let flags_read = flags::CONTROL & !flags::DF;
        self.trace =
            Some(Trace { step: self.steps, accesses, flags_read, is_of_many_steps, ..Trace::default() });
        Before { translations: self.tlb.generation, uncorrectable: self.counters.uncorrectable }
    }

    #[inline]
    pub(super) fn end_trace(&mut self, before: Before, trace: &mut Trace) {
        if let Some(filled) = self.trace.take() {
            *trace = filled;
        }
        (trace.wide_bytes_read, trace.wide_bytes_written) = (self.fpu.uses.read, self.fpu.uses.written);
        if self.services.process().is_some() {
            trace.remapped = self.tlb.generation != before.translations;
        } else {
            trace.glanced |= self.stop.is_some();
        }
        if self.counters.uncorrectable != before.uncorrectable {
            // The NMI may have come between the check of a write and the write itself.
            let writes = trace.accesses[trace.last_step_from..]
                .iter_mut()
                .filter(|access| access.kind == AccessKind::Write);
            writes.for_each(|access| access.kind = AccessKind::Read);
        }
    }
}
