//! Passing over the stretches in which a faulty run would do just what the golden run does.
//!
//! A run that is at a checkpoint's step and instruction, and differs only in some registers and bytes, repeats
//! the golden run until that reads one of them. So it can take a later checkpoint's state, and put back those
//! differences that have not been overwritten. If none is ever read, it is over.

use std::ops::{BitAnd, Not, Range};

use syndrome_codes::Status;
use syndrome_vm::{Drift, Machine, Physical};

use super::Timeline;
use super::usage::{Stretch, WideBytes};
use crate::campaign::error::Result;
use crate::campaign::golden::{Golden, Registers, TRACED_REGISTERS, registers};
use crate::campaign::space::Shot;
use crate::campaign::stage::Stage;
use crate::campaign::trial::{Ending, Finding, Trial};
use crate::campaign::{Plan, Site};
use crate::{Fate, Model};

/// A run that keeps differing is compared at every first, fourth, sixteenth... checkpoint, up to the widest gap.
const GAP_GROWTH: usize = 4;
const WIDEST_GAP: usize = 128;

/// How a run differs from a checkpoint.
struct Difference {
    registers: Registers,
    memory: Drift,
}

impl Timeline {
    /// Runs a trial to its end.
    pub fn finish(&self, stage: &Stage, mut trial: Trial, shots: &[Shot]) -> Result<Finding> {
        let (mut at, mut gap) =
            (self.checkpoints.stretch_at(trial.machine.steps().max(shots[0].step)) + 1, 1);
        while let Some(checkpoint) = self.checkpoints.get(at) {
            if let Some(ending) = trial.run(checkpoint.step()) {
                return trial.judge(&ending);
            }
            let quiet = at..self.stretch_or_end(stage.golden, next_action(stage.plan, &trial, shots));
            match self.reach(stage.golden, trial.machine, quiet) {
                Some((end, _)) if end == self.checkpoints.len() => return trial.judge_rejoined(checkpoint),
                Some((end, _)) if end - at < self.checkpoints.shortest_leap => {
                    (at, gap) = (end + gap, WIDEST_GAP.min(GAP_GROWTH * gap));
                }
                Some((end, difference)) => {
                    self.leap(&mut trial, at..end, difference);
                    (at, gap) = (end + GAP_GROWTH, GAP_GROWTH);
                }
                None => (at, gap) = (at + gap, WIDEST_GAP.min(GAP_GROWTH * gap)),
            }
        }
        let ending = trial.run(trial.limit(stage.plan.hang_factor));
        trial.judge(&ending.unwrap_or(Ending::Hang))
    }

    /// The first of `stretches` that the run must go through itself, if that is not the very first.
    fn reach(
        &self,
        golden: &Golden,
        machine: &Machine,
        stretches: Range<usize>,
    ) -> Option<(usize, Difference)> {
        let (at, ours) = (stretches.start, registers(machine));
        let checkpoint = &self.checkpoints[at];
        let registers = std::array::from_fn(|index| ours[index] ^ checkpoint.registers[index]);
        let further = |end: usize| (end > at).then_some(end);
        let mut end =
            further(self.first_read(registers, stretches, |stretch| (stretch.read, stretch.written)))?;
        let memory = machine.drift(&checkpoint.snapshot)?;
        end =
            further(self.first_read(memory.wide_bytes(), at..end, |stretch| {
                (stretch.wide_read, stretch.wide_written)
            }))?;
        for (line, bytes) in memory.lines() {
            end = further(self.bytes_read(line, bytes, at..end))?;
        }
        for word in memory.damaged_words() {
            end = further(end.min(self.damage_met(golden, machine, word, at)?))?;
        }
        let has_bytes = memory.lines().next().is_some();
        let notices = |stretch: &Stretch| {
            has_bytes && stretch.glances || memory.has_corrections() && stretch.watches_controller
        };
        if has_bytes || memory.has_corrections() {
            end = self.usage.stretches[at..end].iter().position(notices).map_or(end, |index| at + index);
        }
        Some((further(end)?, Difference { registers, memory }))
    }

    /// The first stretch that reads one of these parts of registers while it has its value. `uses` gives the masks
    /// that a stretch reads and writes.
    fn first_read<Mask, const N: usize>(
        &self,
        mut parts: [Mask; N],
        stretches: Range<usize>,
        uses: impl Fn(&Stretch) -> ([Mask; N], [Mask; N]),
    ) -> usize
    where
        Mask: Copy + Default + PartialEq + BitAnd<Output = Mask> + Not<Output = Mask>,
    {
        let none = Mask::default();
        for index in stretches.clone() {
            let (read, written) = uses(&self.usage.stretches[index]);
            if parts == [none; N] {
                break;
            } else if parts.iter().zip(read).any(|(&parts, read)| parts & read != none) {
                return index;
            }
            parts = std::array::from_fn(|register| parts[register] & !written[register]);
        }
        stretches.end
    }

    fn bytes_read(&self, line: Physical, mut bytes: u64, stretches: Range<usize>) -> usize {
        let known = stretches.start..stretches.end.min(self.usage.stretches[stretches.start].known_until);
        for touch in self.usage.touches(line, known.clone()) {
            if bytes & touch.read != 0 {
                return touch.stretch;
            }
            bytes &= !touch.written;
            if bytes == 0 {
                return stretches.end;
            }
        }
        known.end
    }

    /// The first stretch that accesses a damaged word, or in which the scrubber changes it.
    fn damage_met(&self, golden: &Golden, machine: &Machine, word: Physical, from: usize) -> Option<usize> {
        let (ecc, scrubbed) = (machine.scheme(), self.next_scrub(golden, machine, word, machine.steps())?);
        let touch = self.usage.next_touch(word, ecc.word_bytes(), from);
        let accessed = touch.map_or(self.usage.stretches[from].known_until, |touch| touch.stretch);
        let repairable = ecc.decode(machine.word(word)?.stored).status == Status::Corrected;
        Some(if repairable { accessed.min(scrubbed) } else { accessed })
    }

    /// The stretch of the scrubber's next visit to a word. `None` if damage could matter even without one:
    /// a guest that has asked the controller for interrupts does not halt for good while one may come.
    pub(super) fn next_scrub(
        &self,
        golden: &Golden,
        machine: &Machine,
        word: Physical,
        from: u64,
    ) -> Option<usize> {
        let visit = machine.next_scrub(word, from);
        (visit.is_none() || !golden.watches_controller)
            .then(|| self.stretch_or_end(golden, visit.unwrap_or(u64::MAX)))
    }

    fn leap(&self, trial: &mut Trial, over: Range<usize>, Difference { registers, mut memory }: Difference) {
        let (from, to) = (&self.checkpoints[over.start], &self.checkpoints[over.end]);
        trial.pass_over(from, to);
        memory.forget_bytes(|line| {
            self.usage.touches(line, over.clone()).fold(0, |bytes, touch| bytes | touch.written)
        });
        if memory.wide_bytes() != WideBytes::default() {
            self.usage.stretches[over.clone()]
                .iter()
                .for_each(|stretch| memory.forget_wide_bytes(stretch.wide_written));
        }
        trial.machine.add_drift(&memory);
        if registers != [0; 9] {
            let kept = self.usage.stretches[over].iter().fold(registers, unwritten);
            for ((register, golden), bits) in TRACED_REGISTERS.into_iter().zip(to.registers).zip(kept) {
                trial.machine.set_register(register, golden ^ bits);
            }
        }
    }
}

fn unwritten(bits: Registers, stretch: &Stretch) -> Registers {
    std::array::from_fn(|index| bits[index] & !stretch.written[index])
}

/// The next step at which the injector has something to do. It holds a stuck register at every step.
fn next_action(plan: &Plan, trial: &Trial, shots: &[Shot]) -> u64 {
    let now = trial.machine.steps();
    let action = |(shot, fate): (&Shot, Fate)| {
        let release = plan.duration.map_or(u64::MAX, |steps| shot.step.saturating_add(steps.get()));
        match (fate, shot.site) {
            (Fate::Waiting { .. }, _) => shot.step.max(now),
            _ if !matches!(plan.model, Model::Stuck(_)) || release < now => u64::MAX,
            (_, Site::Register(_)) => now,
            _ => release,
        }
    };
    shots.iter().zip(trial.injector.fates()).map(action).min().unwrap_or(u64::MAX)
}
