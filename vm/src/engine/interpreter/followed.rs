//! Interpreting a block, and noting each instruction on the way.

use super::Block;
use crate::cpu::op::Repeat;
use crate::cpu::results::{Pass, Results};
use crate::system::System;
use crate::units::Linear;

/// Each iteration goes on the path, so a slice takes no more at once.
const LONGEST_REPEAT: u64 = 1024;

/// What a block needs for that, worked out when it is first followed.
#[derive(Clone)]
pub(super) struct Notes {
    instructions: Vec<(Linear, Results)>,
    /// Whether an instruction within it can take several steps.
    repeats: bool,
}

impl Notes {
    fn of(block: &Block, system: &System) -> Self {
        let note = |eip| {
            let results = system.preview(eip).instruction.as_ref().map(Results::of);
            (system.cpu.code_address(eip), results.unwrap_or_default())
        };
        Self {
            instructions: block.ops.iter().map(|chained| note(chained.op.eip)).collect(),
            repeats: block.ops.iter().any(|chained| chained.op.repeat != Repeat::Once),
        }
    }
}

impl Block {
    pub fn interpret_and_follow(&mut self, system: &mut System, path: &mut Vec<Pass>) {
        let notes = self.notes.take().unwrap_or_else(|| Box::new(Notes::of(self, system)));
        let pass = |step, &(instruction, results)| Pass { step, instruction, results };
        let (mut step, mut at) = (system.steps, 0);
        if notes.repeats {
            system.deadline = system.deadline.min(step.saturating_add(LONGEST_REPEAT));
            while self.run_in_full(system, at) {
                path.extend((step..system.steps).map(|step| pass(step, &notes.instructions[at])));
                (step, at) = (system.steps, at + 1);
            }
        } else {
            at = self.interpret(system);
            path.extend((step..).zip(&notes.instructions[..at]).map(|(step, note)| pass(step, note)));
            step += at as u64;
        }
        // Only the last can have failed to retire.
        let (last, has_faulted) = (&notes.instructions[at], system.cpu.fault_step == system.steps);
        let end = match self.ops[at].op.repeat {
            Repeat::Once => system.steps.min(step + u64::from(!has_faulted)),
            _ => system.steps,
        };
        path.extend((step..end).map(|step| pass(step, last)));
        path.extend(has_faulted.then(|| Pass { results: Results::default(), ..pass(end, last) }));
        self.notes = Some(notes);
    }
}
