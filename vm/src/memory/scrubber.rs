//! The background scrubber, which reads every word once in each pass, so that single errors do not pile up.
//!
//! A visit to an undamaged word changes nothing, so only the visits to damaged ones are scheduled.

use std::num::NonZeroU64;

use syndrome_codes::memory::Status;

use super::Memory;
use crate::events::{Cause, Verdict};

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

    /// Takes note of a word that was damaged at step `now`, and returns the step of the next visit to any.
    pub fn schedule(&mut self, start: u32, now: u64) -> u64 {
        self.due = self.due.min(self.visit(start, now));
        self.due
    }

    /// The lowest address that a pass has not reached before this many of its steps.
    fn position(&self, phase: u64) -> u32 {
        (u128::from(phase) * u128::from(self.memory_bytes)).div_ceil(self.period.into()) as u32
    }
}

impl Memory {
    /// Makes the visits that are due at step `now`.
    pub fn scrub(&mut self, now: u64) {
        let Some(mut scrubber) = self.scrubber.filter(|scrubber| scrubber.due <= now) else { return };
        let phase = now % scrubber.period;
        let (first, end) = (scrubber.position(phase), scrubber.position(phase + 1));
        let mut bytes = first..end;
        while let Some(start) = self.next_damaged(&mut bytes) {
            // A word is visited at the step that reaches its first byte.
            if start >= first {
                self.scrub_word(start);
            }
        }
        let next = self.damage.range(end..).chain(&self.damage).next();
        scrubber.due = next.map_or(u64::MAX, |(&start, _)| scrubber.visit(start, now + 1));
        self.scrubber = Some(scrubber);
    }

    /// A word beyond repair raises nothing here: the program may never read it.
    fn scrub_word(&mut self, start: u32) {
        let word = self.word(start);
        match self.scheme.decode(word.stored).status {
            Status::Corrected => _ = self.read_word(start, None, Cause::Scrub, false),
            Status::Detected if !self.damage[&start].reported => {
                self.change_damage(start, |damage| damage.reported = true);
                self.report_unread(word, None, Cause::Scrub, Verdict::Uncorrectable);
            }
            _ => {}
        }
    }
}
