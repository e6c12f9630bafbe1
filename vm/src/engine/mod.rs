//! Runs guest code for a slice of steps, from blocks that are decoded once and compiled when they are hot.
//!
//! Only plain code becomes a block: mapped, undamaged, seldom patched and free of breakpoints. Anything else is fetched and
//! run one instruction at a time by [`System::step`], which is the reference for what must happen.

mod cache;
pub(crate) mod compiler;
mod followed;
mod footprint;
mod heat;
mod interpreter;
mod native;
mod traced;
pub(crate) mod translator;

use std::fmt;

pub(crate) use cache::CodeCache;
use cache::{LINKS, Link, Links};
use footprint::{Footprint, Span};
use interpreter::{Block, Chained};
use native::{Backend, Code, Entry, Exit};
pub(crate) use traced::KnownInstructions;
pub use translator::use_host_mmu;

use crate::system::System;

/// In long, straight code, blocks end and translated code has entries where offsets pass a multiple of this.
/// So the two soon meet, wherever a slice began.
const MILESTONE: u32 = 256;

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
    /// [`Self::Jit`] as it is on hosts other than x86-64, whatever the host. It is meant for testing that compiler.
    PortableJit,
    /// The same for [`Self::EagerJit`].
    EagerPortableJit,
}

impl Engine {
    /// Every engine.
    pub const ALL: &[Self] =
        &[Self::Interpreter, Self::Jit, Self::EagerJit, Self::PortableJit, Self::EagerPortableJit];

    /// False for a compiling engine if it has no compiler for this host, or executable memory is refused.
    pub fn is_available(self) -> bool {
        self == Self::Interpreter
            || self.may_translate() && translator::is_available()
            || compiler::is_available()
    }

    fn may_translate(self) -> bool {
        matches!(self, Self::Jit | Self::EagerJit)
    }

    fn is_eager(self) -> bool {
        matches!(self, Self::EagerJit | Self::EagerPortableJit)
    }
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Interpreter => "interp",
            Self::Jit => "jit",
            Self::EagerJit => "jit-eager",
            Self::PortableJit => "portable",
            Self::EagerPortableJit => "portable-eager",
        })
    }
}

impl CodeCache {
    /// Runs until the deadline, or until the next instruction has a breakpoint.
    pub fn run(&mut self, system: &mut System, engine: Engine) {
        if system.path.is_some() {
            return self.follow_slice(system, engine);
        } else if self.warm_up == 0 || engine.is_eager() {
            return self.run_slice(system, engine);
        }
        let start = system.steps;
        system.deadline = system.deadline.min(start.saturating_add(self.warm_up));
        self.run_slice(system, Engine::Interpreter);
        self.warm_up = self.warm_up.saturating_sub(system.steps - start);
    }

    fn run_slice(&mut self, system: &mut System, engine: Engine) {
        self.begin_slice(system);
        let (backend, holds) = (self.backend_for(system, engine), !system.held.set.is_empty());
        let mut declined = false;
        while system.steps < system.deadline {
            let Some(index) = self.find(system, system.cpu.eip) else {
                if !system.at_breakpoint() {
                    system.patches.note_fetch();
                    system.step();
                }
                return;
            };
            if let Some(backend) = backend.filter(|_| !std::mem::take(&mut declined))
                && let Some(exit) = self.run_host_code(system, index, backend, engine.is_eager())
            {
                declined = exit == Exit::Interpret;
                continue;
            }
            let block = &mut self.blocks[index];
            if holds {
                // Only translated code forces stuck bits. The outer loop does it for a single step.
                system.deadline = system.steps + 1;
                return block.interpret_and_count(system);
            }
            match backend {
                None => block.interpret_loop(system),
                Some(_) => block.interpret_and_count(system),
            }
        }
    }

    /// The compiler for this slice, if any.
    fn backend_for(&mut self, system: &mut System, engine: Engine) -> Option<Backend> {
        let choose = || match engine.may_translate() && translator::prepare(system) {
            true => Backend::Translator,
            false => Backend::Cranelift,
        };
        let backend = (engine != Engine::Interpreter).then(|| *self.backend.get_or_insert_with(choose));
        backend.filter(|&backend| system.held.set.is_empty() || backend == Backend::Translator)
    }

    /// Runs a block's host code, or makes some if it is time to. `None` if the block is for the interpreter.
    #[inline(always)]
    fn run_host_code(
        &mut self,
        system: &mut System,
        index: usize,
        backend: Backend,
        eager: bool,
    ) -> Option<Exit> {
        let block = &mut self.blocks[index];
        if backend == Backend::Translator && system.steps_left() < translator::RESERVE.into() {
            return None;
        }
        let Some(Entry { native, number }) = &block.native else {
            return (block.warm() && self.try_compiling(system, index, backend, eager))
                .then_some(Exit::Unlinked);
        };
        Some(match &native.code {
            Code::Translated(code) => self.runner.enter(system, code, *number, eager),
            Code::Compiled(code) => compiler::enter(system, code.address(), &self.links, self.context),
        })
    }
}
