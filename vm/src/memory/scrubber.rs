//! The background scrubber, which reads every word once in each pass, so that single errors do not pile up.
//!
//! A visit to an undamaged word changes nothing, so only the visits to damaged ones are scheduled.

use std::num::NonZeroU64;

use syndrome_codes::memory::Status;

use super::{Cause, MemoryEvent, Verdict};
use crate::machine::EventKind;
use crate::system::System;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Scrubber {
    /// The steps that one pass takes.
    period: u64,
    memory_bytes: u32,
    /// No damaged word is visited before this step.
    pub due: u64,
}

impl Scrubber {
    pub fn new(period: NonZeroU64, memory_bytes: u32) -> Self {
        Self { period: period.get(), memory_bytes, due: u64::MAX }
    }

    /// The first step, from `from` on, at which the word at `start` is visited.
    pub fn visit(&self, start: u32, from: u64) -> u64 {
        let phase = (u128::from(start) * u128::from(self.period) / u128::from(self.memory_bytes)) as u64;
        let pass = from - from % self.period;
        pass.saturating_add(phase).saturating_add(if phase < from % self.period { self.period } else { 0 })
    }

    /// The lowest address that a pass has not reached before this many of its steps.
    fn position(&self, phase: u64) -> u32 {
        (u128::from(phase) * u128::from(self.memory_bytes)).div_ceil(self.period.into()) as u32
    }
}

impl System {
    pub(super) fn schedule_scrub_of(&mut self, start: u32) {
        if let Some(scrubber) = &mut self.memory.scrubber {
            scrubber.due = scrubber.due.min(scrubber.visit(start, self.steps));
            self.deadline = self.deadline.min(scrubber.due);
        }
    }

    /// Makes the visits that are due at this step.
    pub(crate) fn scrub(&mut self) {
        let Some(mut scrubber) = self.memory.scrubber.filter(|scrubber| scrubber.due <= self.steps) else {
            return;
        };
        let phase = self.steps % scrubber.period;
        let (first, end) = (scrubber.position(phase), scrubber.position(phase + 1));
        let _ = self.each_damaged(
            first..end,
            |system, start| if start < first { Ok(()) } else { system.scrub_word(start) },
        );
        let damage = &self.memory.damage;
        let next = damage.range(end..).chain(damage).next();
        scrubber.due = next.map_or(u64::MAX, |(&start, _)| scrubber.visit(start, self.steps + 1));
        self.memory.scrubber = Some(scrubber);
    }

    /// A word beyond repair raises nothing here: the program may never read it.
    fn scrub_word(&mut self, start: u32) -> crate::cpu::exception::Exec {
        let word = self.memory.word(start);
        let decoded = self.memory.scheme.decode(word.stored);
        if decoded.status == Status::Corrected {
            self.read_word(start, None, Cause::Scrub)?;
        } else if decoded.status == Status::Detected && !self.memory.damage[&start].reported {
            self.memory.change_damage(start, |damage| damage.reported = true);
            let (cause, syndrome, verdict) = (Cause::Scrub, decoded.syndrome, Verdict::Uncorrectable);
            self.report(EventKind::Memory(MemoryEvent {
                word,
                linear: None,
                cause,
                syndrome,
                delivered: None,
                verdict,
            }));
        }
        Ok(())
    }
}
