//! Runs guest code for a slice of steps, from blocks that are decoded once.
//!
//! Only plain code becomes a block: mapped, undamaged and free of breakpoints. Anything else is fetched and
//! run one instruction at a time by [`System::step`], which is the reference for what must happen.

mod block;
mod cache;

use std::fmt;

pub(crate) use cache::CodeCache;

use crate::system::System;

/// How guest code is run. Every engine gives the same results, step for step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Interprets decoded instructions.
    #[default]
    Interpreter,
}

impl Engine {
    /// Every engine.
    pub const ALL: &[Self] = &[Self::Interpreter];
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Interpreter => "interp",
        })
    }
}

impl CodeCache {
    /// Runs until the deadline, or until the next instruction has a breakpoint.
    pub fn run(&mut self, system: &mut System) {
        self.begin_slice(system);
        while system.steps < system.deadline {
            match self.find(system) {
                Some(block) => block.interpret(system),
                None if system.at_breakpoint() => return,
                None => drop(system.step()),
            }
        }
    }
}
