//! The compiler: turns hot regions of decoded instructions into host code, with Cranelift.
//!
//! Compiled code handles only what is ordinary. Before an instruction that would fault, touch memory that is not
//! plain, or pass the deadline, it returns with the machine exactly as the interpreter would have it.
//! A rare instruction is a call to the interpreter's handler.
//!
//! Code is compiled for the bytes that it came from, not for a machine, so all machines in the process share it.

mod cranelift;
mod emit;
mod plan;
mod region;
mod runtime;

use std::sync::{Arc, LazyLock, PoisonError, RwLock};

use cranelift::{Code, Compiler};
#[cfg(test)]
pub(crate) use emit::compiles;
use plan::Plan;
pub(crate) use region::Region;
pub(crate) use runtime::{Exit, Frame, enter};
use rustc_hash::FxHashMap;

use crate::cpu::mode::Mode;
use crate::engine::{Footprint, Span};
use crate::system::System;
use crate::units::Linear;

/// Past this many bytes the shared code is let go. Each machine frees its part when it drops its own cache.
const MOST_SHARED_BYTES: usize = 64 << 20;
/// The most programs, or damaged versions of one, that are kept for one entry point.
const MOST_VARIANTS: usize = 8;

/// A compiled region.
pub(crate) struct Native {
    code: Code,
    /// The compiled code points into the plan's instructions.
    plan: Plan,
    /// The guest bytes that it was compiled from.
    source: Vec<(Linear, Box<[u8]>)>,
}

#[derive(Default)]
struct Shared {
    regions: FxHashMap<(u32, Mode), Vec<Arc<Native>>>,
    bytes: usize,
}

static SHARED: LazyLock<RwLock<Shared>> = LazyLock::new(RwLock::default);

/// Whether Cranelift supports this host, and the host grants executable memory.
pub(crate) fn is_available() -> bool {
    Compiler::get().is_some()
}

impl Native {
    /// Compiles a region, and shares it.
    pub fn compile(region: Region, system: &System, mode: Mode) -> Option<(Arc<Self>, Footprint)> {
        let (entry, footprint) = (region.entry, region.footprint());
        let plan = Plan::new(region, mode);
        let code = Compiler::get()?.compile(&plan)?;
        let bytes = |span: &Span| (span.linear, system.memory.ram.get(span.physical.clone()).into());
        let native = Arc::new(Self { code, plan, source: footprint.spans.iter().map(bytes).collect() });

        let mut shared = SHARED.write().unwrap_or_else(PoisonError::into_inner);
        if shared.bytes > MOST_SHARED_BYTES {
            *shared = Shared::default();
        }
        shared.bytes += native.size();
        let variants = shared.regions.entry((entry, mode)).or_default();
        // The first is likely the undamaged one, and stays.
        variants.truncate(MOST_VARIANTS - 1);
        variants.push(native.clone());
        Some((native, footprint))
    }

    /// A region that was compiled earlier, perhaps by another machine, from the code that is now at EIP.
    pub fn find(system: &mut System, mode: Mode) -> Option<(Arc<Self>, Footprint)> {
        let shared = SHARED.read().unwrap_or_else(PoisonError::into_inner);
        let variants = shared.regions.get(&(system.cpu.eip, mode))?;
        variants.iter().find_map(|native| Some((native.clone(), system.locate_plain_code(&native.source)?)))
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
