//! Runs that tell which instructions they come to.

use super::Machine;
use crate::cpu::flags::TF;
use crate::cpu::results::{Pass, Results};
use crate::events::Pause;
use crate::units::Linear;

impl Machine {
    /// Like [`Self::run`], at about the interpreter's speed, but gives `visit` the instructions that it comes to, in
    /// order and many at a time.
    ///
    /// A step can have several: the first is what [`Self::next_instruction`] shows when that step is reached, and
    /// only the last can have results. Steps that pass in waiting may have none.
    pub fn run_followed(&mut self, limit: u64, mut visit: impl FnMut(&[Pass])) -> Pause {
        let mut path = Vec::new();
        loop {
            if let Some(pause) = self.pause_but_for_news(limit) {
                return pause;
            }
            path.clear();
            path.push(Pass {
                step: self.steps(),
                instruction: self.next_instruction(),
                results: Results::default(),
            });
            let pause = self.turn_followed(limit, &mut path);
            visit(&path);
            if let Some(pause) = pause {
                return pause;
            }
        }
    }

    /// Runs to `limit` or to the end at nearly full speed, and gives `visit` each instruction, its results, and a number of
    /// steps that it took. They come in no order, and one may come many times.
    ///
    /// That works while each step is taken by the instruction that is next. At an interrupt, an exception, a wait or a
    /// pause it gives up and returns false; the counts then mean nothing.
    pub fn run_counted(&mut self, limit: u64, mut visit: impl FnMut(Linear, Results, u64)) -> bool {
        let (start, fault_step, mut path) = (self.steps(), self.system.cpu.fault_step, Vec::new());
        let (mut counted, mut is_plain) = (0_u64, true);
        let mut visit = |instruction, results, steps| {
            counted = counted.wrapping_add(steps);
            visit(instruction, results, steps);
        };
        self.system.counter = Some(self.code.counter());
        while is_plain {
            if let Some(pause) = self.pause_but_for_news(limit) {
                is_plain = matches!(pause, Pause::Limit | Pause::Stopped);
                break;
            }
            let (step, next, traps) = (self.steps(), self.next_instruction(), self.system.cpu.flags.has(TF));
            let pause = self.turn_followed(limit, &mut path);
            let is_interrupted = self.steps() == step && self.next_instruction() != next;
            // The trap flag's exception comes in the same turn as its step.
            is_plain =
                pause.is_none() && !is_interrupted && !traps && self.system.cpu.fault_step == fault_step;
            path.drain(..).for_each(|pass| visit(pass.instruction, pass.results, 1));
        }
        self.system.counter = None;
        self.code.drain_counts(&mut visit);
        is_plain && counted == self.steps() - start
    }

    fn pause_but_for_news(&mut self, limit: u64) -> Option<Pause> {
        std::iter::from_fn(|| self.system.pause(limit)).find(|&pause| pause != Pause::News)
    }

    fn turn_followed(&mut self, limit: u64, path: &mut Vec<Pass>) -> Option<Pause> {
        self.system.path = Some(std::mem::take(path));
        let pause = self.turn(limit);
        *path = self.system.path.take().unwrap_or_default();
        pause
    }
}
