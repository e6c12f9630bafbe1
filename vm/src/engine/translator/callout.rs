//! What Rust does when translated code cannot go on by itself.

use super::emit::Pending;
use super::frame::Frame;
use super::kind::{Access, Unit};
use super::translation::{Translation, Version, Way};
use crate::cpu::ESP;
use crate::cpu::op::{Op, Repeat};
use crate::events::Intent;
use crate::mmu::pages;
use crate::system::System;
use crate::units::Linear;

/// A place in translated code that calls out, before its instruction has had any effect.
pub(super) struct Site {
    pub reason: Reason,
    pub node: usize,
    /// The steps that have been paid for and not taken.
    pub prepaid: i32,
    pub pending: Pending,
    /// Where to go on if the reason has been dealt with.
    pub retry: usize,
}

#[derive(Clone, Copy)]
pub(super) enum Reason {
    /// The TLB does not hold these bytes, at the frame's address.
    Miss {
        bytes: u32,
        writes: bool,
        is_window: bool,
    },
    /// An access has faulted on the mirror.
    Trap,
    NotReady(Unit),
    /// The instruction is rare, or is about to do something unusual.
    Interpret,
    NoFuel,
}

/// Where translated code goes on, or `None` to leave it.
type Onward = Option<usize>;

/// Serves the frame's site of `translation`, or without one, a jump to the frame's address that has no link.
pub(super) fn serve(system: &mut System, translation: Option<&Translation>) -> Onward {
    system.translator.declined = translation.is_some();
    let Some(translation) = translation else {
        Frame::take_back(system, system.translator.address as u32, 0);
        return None;
    };
    let (version, site) = translation.site(system.translator.site)?;
    let op = |node: usize| &translation.plan.nodes[node].op;
    let mut call =
        Callout { was_ready: system.translator.is_ready, revocations: system.tlb.revocations, version, site };
    system.cpu.set(ESP, system.cpu.get(ESP).wrapping_add(site.pending.stack));
    Frame::note_x87(system, site.pending.x87.map(op), site.pending.x87_in_memory.map(op));
    Frame::take_back(system, op(site.node).eip, site.prepaid);
    match site.reason {
        Reason::Miss { bytes, writes, .. } if refill(system, bytes, writes) => call.retry(system),
        Reason::Miss { is_window: true, .. } => {
            let careful = translation.version(Way::Careful)?;
            call.resume(
                system,
                careful.address(careful.map.nodes[site.node].start),
                site.prepaid,
                site.pending.stack,
            )
        }
        Reason::Miss { .. } | Reason::Interpret => call.interpret(system, op(site.node)),
        Reason::Trap => {
            let is_affordable = mirror(system, &translation.plan.nodes[site.node].accesses)?;
            is_affordable.then(|| call.interpret(system, op(site.node)))?
        }
        Reason::NotReady(unit) => {
            call.was_ready =
                [Unit::X87, Unit::Sse].map(|other| other == unit || call.was_ready[other as usize]);
            call.retry(system)
        }
        Reason::NoFuel => None,
    }
}

/// Whether the bytes at the frame's address are plain and lie together. If so, the frame gets their displacement.
fn refill(system: &mut System, bytes: u32, writes: bool) -> bool {
    let (address, user) = (Linear(system.translator.address as u32), system.cpu.user());
    let intent = if writes { Intent::Write } else { Intent::Read };
    let Some((physical, plain)) = system.plain_memory(address, intent, user) else { return false };
    let goes_on = |system: &mut System| {
        let rest =
            address.0.checked_add(plain).and_then(|next| system.plain_memory(Linear(next), intent, user));
        rest.is_some_and(|(next, more)| next.0 == physical.0 + plain && plain + more >= bytes)
    };
    let frame = &mut system.translator;
    frame.displacement = (frame.ram as u64 + u64::from(physical.0)).wrapping_sub(frame.address);
    plain >= bytes || goes_on(system)
}

/// Maps the pages of these accesses, as far as they are plain. Says whether the budget allows the mirror to go on.
fn mirror(system: &mut System, accesses: &[Option<Access>]) -> Option<bool> {
    for Access { address, bytes, writes } in accesses.iter().flatten() {
        let first = Linear(system.cpu.segment(address.segment).base).offset(system.cpu.offset(address));
        for (start, _) in pages(first, *bytes as usize) {
            system.mirror_around(start, if *writes { Intent::Write } else { Intent::Read });
        }
    }
    let mirror = system.tlb.mirror.as_mut()?;
    mirror.work += 1;
    Some(mirror.work <= system.translator.most_work)
}

/// What the code at a site takes for granted.
struct Callout<'a> {
    version: &'a Version,
    site: &'a Site,
    was_ready: [bool; 2],
    revocations: u64,
}

impl Callout<'_> {
    fn retry(&self, system: &mut System) -> Onward {
        self.resume(system, self.version.address(self.site.retry), self.site.prepaid, self.site.pending.stack)
    }

    /// Goes back into the middle of translated code, if its open windows and ready units still are so.
    fn resume(&self, system: &mut System, address: usize, prepaid: i32, stack: u32) -> Onward {
        if self.was_ready.contains(&true) {
            Frame::hand_over_float(system);
        }
        let is_ready = self.was_ready.iter().zip(system.translator.is_ready).all(|(was, is)| is || !was);
        (is_ready && self.revocations == system.tlb.revocations && Frame::hand_over(system, prepaid)).then(
            || {
                system.cpu.set(ESP, system.cpu.get(ESP).wrapping_sub(stack));
                address
            },
        )
    }

    fn interpret(&mut self, system: &mut System, op: &Op) -> Onward {
        // Stuck bits must be forced between the iterations too.
        if system.held.registers != 0 && op.repeat != Repeat::Once {
            return None;
        }
        system.translator.declined = false;
        let retired = system.execute(op);
        system.held.force(&mut system.cpu, system.steps);
        if !retired {
            return None;
        }
        let places = &self.version.map.nodes[self.site.node];
        match places.end.filter(|_| system.cpu.eip == op.next) {
            Some((end, stack)) => {
                // Most code has no use for the floating-point unit, and should not keep paying for it.
                if !places.needs_float {
                    self.was_ready = [false; 2];
                }
                self.resume(system, self.version.address(end), self.site.prepaid - 1, stack)
            }
            None => {
                system.translator.address = system.cpu.eip.into();
                Frame::hand_over(system, 0).then_some(system.translator.routines.dispatch)
            }
        }
    }
}
