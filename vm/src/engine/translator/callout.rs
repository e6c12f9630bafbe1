//! What Rust does when translated code cannot go on by itself.

use std::sync::Weak;

use super::emit::Pending;
use super::frame::Frame;
use super::kind::{Access, Kind, Unit};
use super::plan::Node;
use super::translation::{Translation, Way};
use crate::cpu::op::{Op, Repeat};
use crate::cpu::{ECX, ESP};
use crate::events::Intent;
use crate::mmu::pages;
use crate::system::System;
use crate::units::{Linear, PAGE_BYTES};

/// A place in translated code that calls out, before its instruction has had any effect.
pub(super) struct Site {
    pub reason: Reason,
    pub op: Op,
    pub pending: Pending,
    /// Where to go on if the reason has been dealt with.
    pub retry: Place,
    /// Where to go on if the interpreter has run the instruction.
    pub end: Option<Place>,
    /// Whether the floating-point unit should stay loaded then.
    pub needs_float: bool,
    /// Whether its run has been added to the translation's counters.
    pub is_counted: bool,
    /// The host's address that the places count from.
    pub code: usize,
    pub translation: Weak<Translation>,
    pub node: usize,
}

/// A point in translated code, and how its registers differ from the machine's there.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub offset: usize,
    /// The steps that have been paid for and not taken.
    pub prepaid: i32,
    /// What is still to be added to ESP.
    pub stack: u32,
}

#[derive(Clone, Copy)]
pub(super) enum Reason {
    /// The instruction is rare, or is about to do something unusual.
    Interpret,
    /// The TLB does not hold these bytes, at the frame's address.
    Miss {
        bytes: u32,
        writes: bool,
        is_window: bool,
    },
    /// An access has faulted on the mirror.
    Trap,
    NotReady(Unit),
    NoFuel,
}

/// Where translated code goes on, or `None` to leave it.
type Onward = Option<usize>;

/// What the code at a site takes for granted: its ready units, and that its open windows are still plain.
#[derive(Clone, Copy)]
struct Assumed {
    is_ready: [bool; 2],
    revocations: u64,
}

/// Serves a site, or without one, a jump to the frame's address that has no link.
#[inline(always)]
pub(super) fn serve(system: &mut System, site: Option<&Site>) -> Onward {
    system.translator.declined = site.is_some();
    let Some(site) = site else {
        Frame::take_back(system, system.translator.address as u32, 0);
        return None;
    };
    let assumed = Assumed { is_ready: system.translator.is_ready, revocations: system.tlb.revocations };
    system.cpu.set(ESP, system.cpu.get(ESP).wrapping_add(site.retry.stack));
    Frame::note_x87(system, site.pending.x87_instruction, site.pending.x87_operand.as_ref());
    Frame::take_back(system, site.op.eip, site.retry.prepaid);
    match site.reason {
        _ if site.is_counted => site.serve_and_count(system, assumed),
        Reason::Interpret => site.interpret(system, assumed),
        _ => site.serve_rarely(system, assumed),
    }
}

impl Site {
    #[inline(never)]
    fn serve_and_count(&self, system: &mut System, assumed: Assumed) -> Onward {
        let (start, translation) = (system.steps, self.translation.upgrade()?);
        let onward = self.serve_rarely(system, assumed);
        let goes_on = onward.is_some_and(|address| address != system.translator.routines.dispatch);
        translation.counters.correct(self.node, system.steps - start, goes_on);
        onward
    }

    #[inline(never)]
    fn serve_rarely(&self, system: &mut System, mut assumed: Assumed) -> Onward {
        match self.reason {
            Reason::Miss { bytes, writes, .. } if refill(system, bytes, writes) => {
                resume(system, self.code, self.retry, assumed)
            }
            Reason::Miss { is_window: true, .. } => {
                let translation = self.translation.upgrade()?;
                let careful = translation.version(Way::Careful)?;
                let start = Place { offset: careful.map.starts[self.node], ..self.retry };
                resume(system, careful.address(0), start, assumed)
            }
            Reason::Miss { .. } | Reason::Interpret => self.interpret(system, assumed),
            Reason::Trap => {
                let is_affordable = mirror(system, &self.translation.upgrade()?.plan.nodes[self.node])?;
                is_affordable.then(|| self.interpret(system, assumed))?
            }
            Reason::NotReady(unit) => {
                assumed.is_ready[unit as usize] = true;
                resume(system, self.code, self.retry, assumed)
            }
            Reason::NoFuel => None,
        }
    }

    #[inline(always)]
    fn interpret(&self, system: &mut System, mut assumed: Assumed) -> Onward {
        // Stuck bits must be forced between the iterations too.
        if self.op.repeat != Repeat::Once && !system.held.set.is_empty() {
            return None;
        }
        system.translator.declined = false;
        let retired = system.execute(&self.op);
        system.force_held();
        match self.end {
            _ if !retired => None,
            Some(end) if system.cpu.eip == self.op.next => {
                // Most code has no use for the floating-point unit, and should not keep paying for it.
                if !self.needs_float {
                    assumed.is_ready = [false; 2];
                }
                resume(system, self.code, end, assumed)
            }
            _ => {
                system.translator.address = system.cpu.eip.into();
                Frame::hand_over(system, 0).then_some(system.translator.routines.dispatch)
            }
        }
    }
}

/// Goes back into the middle of translated code, if what that assumes is still so.
#[inline(always)]
fn resume(system: &mut System, code: usize, place: Place, assumed: Assumed) -> Onward {
    if assumed.is_ready != [false; 2] {
        Frame::hand_over_float(system);
        assumed.is_ready.iter().zip(system.translator.is_ready).all(|(was, is)| is || !was).then_some(())?;
    }
    (assumed.revocations == system.tlb.revocations && Frame::hand_over(system, place.prepaid)).then(|| {
        system.cpu.set(ESP, system.cpu.get(ESP).wrapping_sub(place.stack));
        code + place.offset
    })
}

/// Whether the bytes at the frame's address are plain and lie together. If so, the frame gets their displacement.
fn refill(system: &mut System, bytes: u32, writes: bool) -> bool {
    let (address, user) = (Linear(system.translator.address as u32), system.cpu.user());
    let intent = if writes { Intent::Write } else { Intent::Read };
    let is_device =
        system.tlb.translation(address, intent, user).is_some_and(|physical| !system.in_ram(physical));
    let Some((physical, plain)) = (!is_device).then(|| system.plain_memory(address, intent, user)).flatten()
    else {
        return false;
    };
    let goes_on = |system: &mut System| {
        let rest =
            address.0.checked_add(plain).and_then(|next| system.plain_memory(Linear(next), intent, user));
        rest.is_some_and(|(next, more)| next.0 == physical.0 + plain && plain + more >= bytes)
    };
    let frame = &mut system.translator;
    frame.displacement = (frame.ram as u64 + u64::from(physical.0)).wrapping_sub(frame.address);
    plain >= bytes || goes_on(system)
}

/// Maps the pages of an instruction's accesses, as far as they are plain. Says whether the budget allows the mirror to go on.
fn mirror(system: &mut System, node: &Node) -> Option<bool> {
    let repeated = system.cpu.get(ECX).saturating_mul(node.op.width.bytes()).min(PAGE_BYTES);
    for Access { address, bytes, writes } in node.accesses.iter().flatten() {
        let first = Linear(system.cpu.segment(address.segment).base).offset(system.cpu.offset(address));
        for (start, _) in pages(first, if node.kind == Kind::Repeat { repeated } else { *bytes } as usize) {
            system.mirror_around(start, if *writes { Intent::Write } else { Intent::Read });
        }
    }
    let mirror = system.tlb.mirror.as_mut()?;
    mirror.work += 1;
    Some(mirror.work <= system.translator.most_work)
}
