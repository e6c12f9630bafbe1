//! The compiler for hosts that the translator does not serve: it turns hot regions into host code with Cranelift.
//!
//! Compiled code handles only what is ordinary. Before an instruction that would fault, touch memory that is not
//! plain, or pass the deadline, it returns with the machine exactly as the interpreter would have it.
//! A rare instruction is a call to the interpreter's handler.

mod cranelift;
mod emit;
mod plan;
mod region;
mod runtime;

use cranelift::{Code, Compiler};
#[cfg(test)]
pub(crate) use emit::compiles;
use plan::Plan;
pub(crate) use region::Region;
pub(crate) use runtime::{Frame, enter};

use super::Exit;
use crate::cpu::mode::Mode;

/// A compiled region.
pub(crate) struct Compilation {
    code: Code,
    /// The compiled code points into the plan's instructions.
    plan: Plan,
}

/// Whether Cranelift supports this host, and the host grants executable memory.
pub(crate) fn is_available() -> bool {
    Compiler::get().is_some()
}

impl Compilation {
    pub fn new(region: Region, mode: Mode) -> Option<Self> {
        let plan = Plan::new(region, mode);
        Some(Self { code: Compiler::get()?.compile(&plan)?, plan })
    }

    pub fn address(&self) -> usize {
        self.code.address
    }

    /// The host memory that it takes.
    pub fn size(&self) -> usize {
        self.code.size + self.plan.nodes.len() * size_of::<plan::Node>()
    }

    /// The offsets of its instructions.
    pub fn instructions(&self) -> impl Iterator<Item = u32> {
        self.plan.nodes.iter().map(|node| node.op.eip)
    }
}
