//! Runs guest code for a slice of steps, from blocks that are decoded once and compiled when they are hot.
//!
//! Only plain code becomes a block: mapped, undamaged, seldom patched and free of breakpoints. Anything else is fetched and
//! run one instruction at a time by [`System::step`], which is the reference for what must happen.

mod cache;
pub(crate) mod compiler;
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
        self.begin_slice(system);
        let backend = (engine != Engine::Interpreter).then(|| {
            let translates = |system| engine.may_translate() && translator::prepare(system);
            *self.backend.get_or_insert_with(|| {
                if translates(system) { Backend::Translator } else { Backend::Cranelift }
            })
        });
        // Only translated code forces stuck bits. Other code leaves that to the outer loop, after every step.
        let holds = system.held.registers != 0;
        let backend = backend.filter(|&backend| !holds || backend == Backend::Translator);
        let mut declined = false;
        while system.steps < system.deadline {
            let Some(index) = self.find(system, system.cpu.eip) else {
                if !system.at_breakpoint() {
                    system.patches.note_fetch();
                    system.step();
                }
                return;
            };
            let block = &mut self.blocks[index];
            let is_near_end =
                backend == Some(Backend::Translator) && system.steps_left() < translator::RESERVE.into();
            if let Some(backend) = backend.filter(|_| !std::mem::take(&mut declined) && !is_near_end) {
                if let Some(Entry { native, number }) = &block.native {
                    let exit = match &native.code {
                        Code::Translated(code) => self.runner.enter(system, code, *number, engine.is_eager()),
                        Code::Compiled(code) => {
                            compiler::enter(system, code.address(), &self.links, self.context)
                        }
                    };
                    declined = exit == Exit::Interpret;
                    continue;
                } else if block.warm() {
                    declined = !self.try_compiling(system, index, backend, engine.is_eager());
                    continue;
                }
            }
            if holds {
                system.deadline = system.steps + 1;
            }
            match backend {
                None => block.interpret_loop(system),
                Some(_) => block.interpret_and_count(system),
            }
            if holds {
                return;
            }
        }
    }
}
