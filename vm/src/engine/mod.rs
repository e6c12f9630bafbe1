//! Runs guest code for a slice of steps, from blocks that are decoded once and compiled when they are hot.
//!
//! Only plain code becomes a block: mapped, undamaged and free of breakpoints. Anything else is fetched and
//! run one instruction at a time by [`System::step`], which is the reference for what must happen.

mod cache;
pub(crate) mod compiler;
mod footprint;
mod heat;
mod interpreter;
mod traced;

use std::fmt;

pub(crate) use cache::CodeCache;
use cache::{LINKS, Link, Links};
use compiler::Exit;
use footprint::{Footprint, Span};
use interpreter::{Block, Chained};
pub(crate) use traced::KnownInstructions;

use crate::system::System;

/// How guest code is run. Every engine gives the same results, step for step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Interprets decoded instructions.
    Interpreter,
    /// Compiles hot code to the host's. Where [`Engine::is_available`] is false, it interprets.
    #[default]
    Jit,
    /// Compiles all code at first sight. That is slow, and meant for testing the compiler.
    EagerJit,
}

impl Engine {
    /// Every engine.
    pub const ALL: &[Self] = &[Self::Interpreter, Self::Jit, Self::EagerJit];

    /// False for a compiling engine if Cranelift does not support this host, or executable memory is refused.
    pub fn is_available(self) -> bool {
        self == Self::Interpreter || compiler::is_available()
    }
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Interpreter => "interp",
            Self::Jit => "jit",
            Self::EagerJit => "jit-eager",
        })
    }
}

impl CodeCache {
    /// Runs until the deadline, or until the next instruction has a breakpoint.
    pub fn run(&mut self, system: &mut System, engine: Engine) {
        self.begin_slice(system);
        let mut compiled_code_declined = false;
        while system.steps < system.deadline {
            let Some(index) = self.find(system, system.cpu.eip) else {
                if !system.at_breakpoint() {
                    system.step();
                }
                return;
            };
            let block = &mut self.blocks[index];
            if engine == Engine::Interpreter {
                block.interpret_loop(system);
            } else if std::mem::take(&mut compiled_code_declined) {
                block.interpret_and_count(system);
            } else if let Some(native) = &block.native {
                compiled_code_declined =
                    compiler::enter(system, native, &self.links, self.context) == Exit::Interpret;
            } else if block.warm() {
                compiled_code_declined = !self.try_compiling(system, index, engine);
            } else {
                block.interpret_and_count(system);
            }
        }
    }
}
