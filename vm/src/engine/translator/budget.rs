//! Decides when a machine has a [mirror](crate::mmu::mirror).
//!
//! A mirror saves a little on every step, and costs microseconds for each fault on it and each change to it. So it
//! gets a small grant once a machine has run for a while, earns by the step, and is given up when it is in debt.

use super::{RESERVE, signal};
use crate::mmu::mirror::Mirror;
use crate::system::System;
use crate::units::PAGE_BYTES;

/// The steps whose savings pay for one fault or change.
const STEPS_A_FAULT: u64 = 20_000;

struct Terms {
    /// The steps to wait at first. Each failure doubles them, up to the second number.
    patience: [u64; 2],
    grant: u64,
    most_credit: u64,
}

const USUAL: Terms =
    Terms { patience: [1 << 22, 1 << 30], grant: 100 * STEPS_A_FAULT, most_credit: 1000 * STEPS_A_FAULT };
/// For tests, in which it should come and go all the time.
const EAGER: Terms = Terms { patience: [1 << 5, 1 << 10], grant: 40 * STEPS_A_FAULT, ..USUAL };

#[derive(Default)]
pub(super) struct Budget {
    /// The steps that have run since there last was a mirror, or since there is one, with its grant.
    credit: u64,
    patience: u64,
}

impl Budget {
    /// Makes or drops the machine's mirror, and tells the frame when to ask again. Says whether it did either.
    pub fn review(&mut self, system: &mut System, eager: bool) -> bool {
        let terms = if eager { EAGER } else { USUAL };
        let had_one = system.tlb.mirror.is_some();
        // Sharing RAM costs by the page. A kernel tends to touch all of it, and to switch address spaces too often to gain.
        let is_dear = !eager && system.cpu.paging().is_some() && !system.memory.ram.is_shared;
        let pages = if is_dear { u64::from(system.memory.ram.size() / PAGE_BYTES) } else { 0 };
        self.patience = self.patience.max(terms.patience[0] + pages * STEPS_A_FAULT / 4);
        let kept = if let Some(mirror) = &mut system.tlb.mirror {
            self.credit.checked_sub(std::mem::take(&mut mirror.work) * STEPS_A_FAULT).filter(|&left| left > 0)
        } else if self.credit >= self.patience {
            let user = system.cpu.user();
            system.tlb.mirror =
                signal::is_caught().then(|| Mirror::new(&mut system.memory.ram, user)).flatten();
            system.tlb.mirror.as_ref().map(|_| terms.grant)
        } else {
            Some(self.credit)
        };
        if kept.is_none() {
            system.tlb.mirror = None;
            self.patience = terms.patience[1].min(2 * self.patience);
        }
        let (has_one, frame) = (system.tlb.mirror.is_some(), &mut system.translator);
        self.credit = kept.unwrap_or(0).min(if has_one { terms.most_credit } else { u64::MAX });
        frame.most_work = self.credit / STEPS_A_FAULT;
        // With less fuel than the reserve, a run might never take the steps that bring the horizon nearer.
        let until_change = if has_one { self.credit } else { self.patience - self.credit };
        frame.horizon = system.steps.saturating_add(until_change + u64::from(RESERVE));
        had_one != has_one
    }

    /// Steps at another privilege than the mirror's count against it, so that it makes way for one that would be used.
    pub fn note_steps(&mut self, steps: u64, left_mirror_idle: bool) {
        self.credit = if left_mirror_idle {
            self.credit.saturating_sub(steps)
        } else {
            self.credit.saturating_add(steps)
        };
    }
}
