//! Accesses at physical addresses, which go to memory or to a device, and what follows from those to memory.

use crate::events::{AccessKind, Cause, EventKind, Exec, Extent, MemoryEvent, Verdict, Word};
use crate::memory::{Damage, Effect, controller};
use crate::system::System;
use crate::units::{PAGE_BYTES, Physical, page_span};

impl System {
    pub(crate) fn in_ram(&self, address: Physical) -> bool {
        self.memory.holds(address)
    }

    pub(crate) fn read_physical(&mut self, extent: Extent, buffer: &mut [u8], cause: Cause) -> Exec {
        if !self.in_ram(extent.physical) {
            self.read_bus_span(extent.physical, buffer, cause);
            return Ok(());
        }
        self.trace_access(if cause == Cause::Fetch { AccessKind::Fetch } else { AccessKind::Read }, extent);
        let result = self.memory.read(extent, buffer, cause, self.accepts_nmi());
        self.hear_from_memory();
        result
    }

    /// The half of a write that can fail.
    pub(crate) fn prepare_write(&mut self, extent: Extent) -> Exec {
        if !self.in_ram(extent.physical) {
            return Ok(());
        }
        self.trace_access(AccessKind::Write, extent);
        let result = self.memory.prepare_write(extent, self.accepts_nmi());
        self.hear_from_memory();
        result
    }

    /// The half of a write that cannot fail.
    pub(crate) fn commit_write(&mut self, extent: Extent, bytes: &[u8]) {
        if !self.in_ram(extent.physical) {
            return self.write_bus(extent.physical, bytes);
        }
        self.memory.commit_write(extent, bytes);
        self.hear_from_memory();
    }

    pub(crate) fn damage_word(&mut self, address: Physical, change: impl FnOnce(&mut Damage)) -> Word {
        let word = self.memory.damage_word(address, change);
        self.hear_from_memory();
        word
    }

    /// Makes the scrubber's visits that are due at this step.
    pub(crate) fn scrub(&mut self) {
        self.memory.scrub(self.steps);
        self.hear_from_memory();
    }

    /// Follows up any call that used the memory.
    #[inline]
    pub(crate) fn hear_from_memory(&mut self) {
        if !self.memory.effects.is_empty() {
            self.follow_effects();
        }
        if let Some(level) = self.memory.controller.line_change() {
            self.board.set_irq(controller::IRQ, level);
            self.end_slice();
        }
    }

    fn follow_effects(&mut self) {
        let mut effects = std::mem::take(&mut self.memory.effects);
        for effect in effects.drain(..) {
            match effect {
                Effect::Event(event) => self.count_and_report(event),
                Effect::Changed(span) => self.forget_contents(span),
                Effect::Damaged(span) => {
                    if let Some(scrubber) = &mut self.memory.scrubber {
                        self.deadline = self.deadline.min(scrubber.schedule(span.start, self.steps));
                    }
                    self.forget_contents(span.clone());
                    self.tlb.evict(span);
                }
                // The page's ranges stop short of the word, and can be wider now.
                Effect::Repaired(word) => self.tlb.evict(page_span(word / PAGE_BYTES)),
                Effect::Commanded(kind, extent) => self.trace_access(kind, extent),
            }
        }
        self.memory.effects = effects;
    }

    fn count_and_report(&mut self, event: MemoryEvent) {
        match event.verdict {
            Verdict::Corrected | Verdict::Miscorrected => self.counters.corrected += 1,
            Verdict::Uncorrectable if event.cause != Cause::Scrub => self.counters.uncorrectable += 1,
            _ => {}
        }
        self.report(EventKind::Memory(event));
    }
}
