//! What gives the same bytes of code the same meaning.

use std::num::NonZeroU32;

use super::cr0;
use super::held::HeldSet;
use super::segment::Seg;
use crate::system::System;

/// The processor state that decoded and compiled code depend on. An instruction that changes it ends the slice.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Mode {
    /// The base, limit and size of the code segment.
    pub base: u32,
    pub limit: u32,
    pub big: bool,
    pub real: bool,
    pub user: bool,
    pub big_stack: bool,
    /// Whether DS, ES and SS all span the linear address space, so that accesses need no segment checks.
    pub flat: bool,
    /// Whether linear addresses can differ from physical ones.
    pub translated: bool,
    pub held: HeldSet,
    /// While instructions are counted: a number that no other machine has, so that none shares the counters.
    pub counter: Option<NonZeroU32>,
}

impl Mode {
    pub fn of(system: &System) -> Self {
        let cpu = &system.cpu;
        let translated = cpu.cr0 & cr0::PAGING != 0 || system.services.process().is_some();
        let (code, big_stack) = (cpu.segment(Seg::Cs), cpu.segment(Seg::Ss).big);
        let flat = [Seg::Ds, Seg::Es, Seg::Ss].iter().all(|&seg| cpu.segment(seg).is_flat());
        Self {
            base: code.base,
            limit: code.limit,
            big: code.big,
            real: !cpu.protected(),
            user: cpu.user(),
            big_stack,
            flat,
            translated,
            held: system.held.set,
            counter: system.counter,
        }
    }
}
