//! Slices that tell which instructions they run: in order on the path, or only how often, which translated code can do.

use std::num::NonZeroU32;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::native::{Backend, Code, Exit};
use super::{CodeCache, Engine};
use crate::cpu::results::Results;
use crate::system::System;
use crate::units::Linear;

/// A slice ends when the path is this long.
const LONGEST_PATH: usize = 1024;

impl CodeCache {
    /// An instruction that is no block's is left to the next slice, whose start the caller notes.
    pub(super) fn follow_slice(&mut self, system: &mut System, engine: Engine) {
        self.begin_slice(system);
        if self.find(system, system.cpu.eip).is_none() {
            system.patches.note_fetch();
            system.step();
        }
        let translates =
            system.counter.is_some() && self.backend_for(system, engine) == Some(Backend::Translator);
        let (mut path, mut declined) = (system.path.take().unwrap_or_default(), false);
        while system.steps < system.deadline
            && path.len() < LONGEST_PATH
            && let Some(index) = self.find(system, system.cpu.eip)
        {
            let exit = (translates && !std::mem::take(&mut declined))
                .then(|| self.run_host_code(system, index, Backend::Translator, engine.is_eager()));
            match exit.flatten() {
                Some(exit) => declined = exit == Exit::Interpret,
                None => self.blocks[index].interpret_and_follow(system, &mut path),
            }
        }
        system.path = Some(path);
    }

    pub fn counter(&mut self) -> NonZeroU32 {
        static GIVEN: AtomicU32 = AtomicU32::new(0);
        *self.counter.get_or_insert_with(|| NonZeroU32::MIN.saturating_add(GIVEN.fetch_add(1, Relaxed)))
    }

    /// Gives `visit` each instruction that translated code has counted since the last call, and its steps.
    pub fn drain_counts(&self, visit: &mut impl FnMut(Linear, Results, u64)) {
        for native in &self.counted {
            if let Code::Translated(translation) = &native.code {
                translation.drain_counts(visit);
            }
        }
    }
}
