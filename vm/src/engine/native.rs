//! Host code for a region of guest code, from either compiler.
//!
//! It is made for the bytes that it came from, not for a machine, so all machines in the process share it.

use std::sync::{Arc, LazyLock, PoisonError, RwLock};

use rustc_hash::FxHashMap;

use super::compiler::Compilation;
use super::translator::Translation;
use super::{Footprint, Span};
use crate::cpu::mode::Mode;
use crate::system::System;
use crate::units::Linear;

/// Past this many bytes the shared code is let go. Each machine frees its part when it drops its own cache.
const MOST_SHARED_BYTES: usize = 64 << 20;
/// The most programs, or damaged versions of one, that are kept for one entry point.
const MOST_VARIANTS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Backend {
    Translator,
    Cranelift,
}

/// Why host code returned.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u32)]
pub(crate) enum Exit {
    /// The next instruction is for the interpreter: it is not ordinary, or the deadline is near.
    Interpret,
    /// There is no link to host code for EIP.
    Unlinked,
}

pub(super) enum Code {
    Translated(Arc<Translation>),
    Compiled(Box<Compilation>),
}

pub(super) struct Native {
    pub code: Code,
    /// The guest bytes that it was made from.
    source: Vec<(Linear, Box<[u8]>)>,
}

/// A way into host code, which it keeps alive.
#[derive(Clone)]
pub(crate) struct Entry {
    pub(super) native: Arc<Native>,
    /// The number of a translation's entry.
    pub(super) number: usize,
}

#[derive(Default)]
struct Shared {
    entries: FxHashMap<(u32, Mode, Backend), Vec<Entry>>,
    bytes: usize,
}

static SHARED: LazyLock<RwLock<Shared>> = LazyLock::new(RwLock::default);

impl Native {
    /// The host memory that it takes.
    pub fn size(&self) -> usize {
        match &self.code {
            Code::Translated(translation) => translation.size(),
            Code::Compiled(compilation) => compilation.size(),
        }
    }
}

impl Entry {
    /// Shares new code, and returns its entry for EIP.
    pub(super) fn publish(code: Code, footprint: &Footprint, system: &System, mode: Mode) -> Option<Self> {
        let (backend, entries) = match &code {
            Code::Translated(translation) => (Backend::Translator, translation.entries().collect()),
            Code::Compiled(_) => (Backend::Cranelift, vec![(system.cpu.eip, 0)]),
        };
        let bytes = |span: &Span| (span.linear, system.memory.ram.get(span.physical.clone()).into());
        let native = Arc::new(Native { code, source: footprint.spans.iter().map(bytes).collect() });

        let mut shared = SHARED.write().unwrap_or_else(PoisonError::into_inner);
        if shared.bytes > MOST_SHARED_BYTES {
            *shared = Shared::default();
        }
        shared.bytes += native.size();
        for &(eip, number) in &entries {
            let variants = shared.entries.entry((eip, mode, backend)).or_default();
            // The first is likely the undamaged one, and stays.
            variants.truncate(MOST_VARIANTS - 1);
            variants.push(Self { native: native.clone(), number });
        }
        entries.into_iter().find(|&(eip, _)| eip == system.cpu.eip).map(|(_, number)| Self { native, number })
    }

    /// Code that was made earlier, perhaps by another machine, from what is now at EIP.
    pub(super) fn find(system: &mut System, mode: Mode, backend: Backend) -> Option<(Self, Footprint)> {
        let shared = SHARED.read().unwrap_or_else(PoisonError::into_inner);
        let variants = shared.entries.get(&(system.cpu.eip, mode, backend))?;
        variants.iter().find_map(|entry| {
            system.locate_plain_code(&entry.native.source).map(|footprint| (entry.clone(), footprint))
        })
    }
}
