//! Saving, restoring and comparing the whole machine, in time proportional to the pages that changed.

use syndrome_codes::memory::Scheme;

use super::Machine;
use crate::cpu::fpu::Fpu;
use crate::cpu::{Cpu, cr0};
use crate::devices::Board;
use crate::engine::Engine;
use crate::events::{Counters, Intent, Stop};
use crate::memory::controller::Controller;
use crate::memory::ram::RamImage;
use crate::memory::{DamageMap, Memory, Scrubber};
use crate::services::Services;
use crate::system::System;
use crate::units::{Linear, PAGE_BYTES, Physical, page_span};

/// Restoring keeps the TLB while no more than this is dirty, and then copies all of that every time.
const MOST_KEPT_DIRTY: usize = 48 * PAGE_BYTES as usize;
/// Each damaged word costs a pass over the TLB.
const MOST_KEPT_DAMAGE: usize = 8;

/// A machine at one step. Snapshots share the pages that they have in common, and can be shared by threads.
///
/// Breakpoints, watchpoints, and output and events that were not yet taken are no part of it.
#[derive(Clone)]
pub struct Snapshot {
    steps: u64,
    pub(super) cpu: Cpu,
    pub(super) fpu: Fpu,
    scheme: Scheme,
    memory_bytes: u32,
    pub(super) ram: RamImage,
    pub(super) damage: DamageMap,
    pub(super) controller: Controller,
    scrubber: Option<Scrubber>,
    board: Board,
    services: Services,
    service_work: u64,
    counters: Counters,
    stop: Option<Stop>,
    engine: Engine,
}

impl Snapshot {
    /// The steps that had passed.
    #[inline]
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// The same state at a later machine's time.
    pub(super) fn postponed_to(mut self, machine: &Machine) -> Self {
        (self.steps, self.cpu.shadow_step) = (machine.steps(), machine.system.cpu.shadow_step);
        self
    }

    /// Where a linear address was mapped in memory. `None` also if the guest's own page tables decided that.
    pub fn translate_unpaged(&self, address: Linear) -> Option<Physical> {
        match self.services.process() {
            Some(process) => process.translate(address, Intent::Read),
            None => (self.cpu.cr0 & cr0::PAGING == 0 && address.0 < self.memory_bytes)
                .then_some(Physical(address.0)),
        }
    }

    fn blank_memory(&self) -> Memory {
        Memory::new(self.scheme, self.memory_bytes, self.scrubber)
    }
}

/// How a machine compares with a [`Snapshot`]. [`Counters`] do not count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Likeness {
    /// With the same input, both will do the same.
    Same,
    /// Only the memory controller's record of corrected errors differs.
    /// Both will do the same, unless the guest looks at the controller.
    SameButForCorrections,
    /// Something else differs.
    Different,
}

impl Machine {
    /// Saves the machine.
    pub fn snapshot(&mut self) -> Snapshot {
        let system = &mut *self.system;
        // Writes must take the slow path once more, which marks their pages as dirty.
        system.tlb.evict_writes(0..u32::MAX);
        Snapshot {
            steps: system.steps,
            cpu: system.cpu.clone(),
            fpu: system.fpu.clone(),
            scheme: system.memory.scheme,
            memory_bytes: system.memory.ram.size(),
            ram: system.memory.ram.save(),
            damage: system.memory.damage.clone(),
            controller: system.memory.controller,
            scrubber: system.memory.scrubber,
            board: system.board.clone(),
            services: system.services.clone(),
            service_work: system.service_work.done,
            counters: system.counters,
            stop: system.stop.clone(),
            engine: self.engine,
        }
    }

    /// About how much of the host's memory a snapshot would take now, beyond what it shares with the last.
    pub fn unsaved_bytes(&self) -> usize {
        self.system.memory.ram.dirty_bytes()
            + self.system.services.tree().map_or(0, |tree| tree.unshared_bytes())
    }

    /// Guards the same data with another code. Returns false, and does nothing, if a word is damaged.
    pub fn change_scheme(&mut self, scheme: Scheme) -> bool {
        let memory = &mut self.system.memory;
        if memory.damage.is_empty() {
            memory.scheme = scheme;
        }
        memory.scheme == scheme
    }

    /// A new machine that goes on from a snapshot.
    pub fn from_snapshot(snapshot: &Snapshot) -> Self {
        let mut machine = Self::bare(snapshot.blank_memory(), snapshot.engine);
        machine.restore(snapshot);
        machine
    }

    /// Goes back, or forward, to a snapshot of this or any other machine.
    /// Output and events that were not yet taken are dropped.
    pub fn restore(&mut self, snapshot: &Snapshot) {
        if snapshot.memory_bytes != self.memory_bytes() {
            (self.system.memory, self.system.tlb.mirror) = (snapshot.blank_memory(), None);
            self.system.flush_translations();
            self.decode_afresh();
        }
        let system = &mut *self.system;
        let keeps_tlb = system.maps_like(snapshot)
            && system.memory.ram.dirty_bytes() <= MOST_KEPT_DIRTY
            && system.memory.damage.len() + snapshot.damage.len() <= MOST_KEPT_DAMAGE;
        if !keeps_tlb {
            system.flush_translations();
        }
        system.restore_memory(snapshot, keeps_tlb);
        system.steps = snapshot.steps;
        system.cpu.clone_from(&snapshot.cpu);
        system.fpu.clone_from(&snapshot.fpu);
        system.board.clone_from(&snapshot.board);
        system.services.clone_from(&snapshot.services);
        system.service_work.done = snapshot.service_work;
        system.counters = snapshot.counters;
        system.stop.clone_from(&snapshot.stop);

        system.device_log.output.clear();
        system.error_output.clear();
        system.events.clear();
        system.has_news = false;
        system.debug.forget_pauses();
        system.patches.clear();
    }

    /// Compares the machine with a snapshot.
    pub fn compare(&self, snapshot: &Snapshot) -> Likeness {
        let (system, memory) = (&*self.system, &self.system.memory);
        let same = system.cpu == snapshot.cpu
            && system.fpu == snapshot.fpu
            && memory.scheme == snapshot.scheme
            && memory.damage == snapshot.damage
            && self.same_surroundings(snapshot)
            && memory
                .ram
                .frames_apart_from(&snapshot.ram)
                .all(|frame| memory.ram.page(frame) == snapshot.ram.page(frame));
        match same {
            false => Likeness::Different,
            true if memory.controller == snapshot.controller => Likeness::Same,
            true => Likeness::SameButForCorrections,
        }
    }

    /// Compares all but the processor, what memory holds, and the record of corrections.
    pub(super) fn same_surroundings(&self, snapshot: &Snapshot) -> bool {
        let system = &*self.system;
        system.steps == snapshot.steps
            && system.memory.ram.size() == snapshot.memory_bytes
            && system.memory.controller.same_but_for_corrections(&snapshot.controller)
            && system.stop == snapshot.stop
            && system.service_work.done == snapshot.service_work
            && system.board == snapshot.board
            && system.services == snapshot.services
    }
}

impl System {
    /// Whether addresses are mapped as in a snapshot, without page tables that restoring it could change.
    fn maps_like(&self, snapshot: &Snapshot) -> bool {
        match (self.services.process(), snapshot.services.process()) {
            (Some(ours), Some(theirs)) => ours.maps_like(theirs),
            // Data breakpoints shape the TLB's ranges too.
            (None, None) => {
                [&self.cpu, &snapshot.cpu].iter().all(|cpu| cpu.paging().is_none() && !cpu.debug.are_armed())
            }
            _ => false,
        }
    }

    /// Decoded code is kept wherever its bytes stay the same, since a campaign restores thousands of times a second.
    fn restore_memory(&mut self, snapshot: &Snapshot, keeps_tlb: bool) {
        let mut stale = Vec::new();
        self.memory.ram.restore(&snapshot.ram, keeps_tlb, |frame, old, new| {
            let in_page = |address: u32| (address - frame * PAGE_BYTES) as usize;
            let mut code = self
                .decoded_code
                .overlapping(page_span(frame))
                .map(|span| in_page(span.start)..in_page(span.end));
            if code.any(|span| old[span.clone()] != new[span]) {
                stale.push(frame);
            }
        });
        for frame in stale {
            self.forget_code(frame);
        }
        for &start in snapshot.damage.keys() {
            self.forget_contents(start..start + snapshot.scheme.word_bytes());
        }
        if keeps_tlb {
            // Their pages' ranges stop short of the old damage, and must do so of the new.
            for &word in self.memory.damage.keys().chain(snapshot.damage.keys()) {
                self.tlb.evict(page_span(word / PAGE_BYTES));
            }
        }
        let memory = &mut self.memory;
        (memory.scheme, memory.controller, memory.scrubber) =
            (snapshot.scheme, snapshot.controller, snapshot.scrubber);
        memory.damage.clone_from(&snapshot.damage);
    }
}
