//! Lets nearby accesses through one register share a TLB lookup.

use std::ops::Range;

use cranelift_codegen::ir::Value;
use iced_x86::Mnemonic as M;

use super::Emitter;
use super::memory::Location;
use crate::cpu::op::{Address, Flow, Op, Place};
use crate::cpu::segment::Seg;
use crate::cpu::{ESP, NO_REGISTER};
use crate::engine::compiler::plan::changed_register;
use crate::events::Intent;
use crate::units::Width;

/// One lookup serves accesses this far apart. Wider would more often cross a page, which sends them all to the interpreter.
const WIDEST_WINDOW: i64 = 96;

/// Plain memory around the address in a register, which one lookup has cleared for several accesses.
#[derive(Clone, Copy)]
pub(super) struct Window {
    /// The host address of its first byte.
    host: Value,
    /// Its first byte's distance from the register's value.
    start: u32,
    length: u32,
    intent: Intent,
}

impl Window {
    pub fn after_advancing(self, distance: u32) -> Self {
        Self { start: self.start.wrapping_sub(distance), ..self }
    }

    fn find(&self, displacement: u32, width: Width, intent: Intent) -> Option<Location> {
        let offset = displacement.wrapping_sub(self.start);
        let inside = offset < self.length && offset + width.bytes() <= self.length;
        (inside && (intent == Intent::Read || self.intent == Intent::Write))
            .then_some(Location::Host(self.host, offset as i32))
    }
}

/// The displacement from `base` at which an instruction accesses memory, if it does, and what for.
fn access_through(op: &Op, base: u8) -> Option<(u32, Intent)> {
    let in_memory = op.dst.place == Place::Memory || op.src.place == Place::Memory;
    let names_base = in_memory && op.address.base == base && op.address.index == NO_REGISTER;
    let writes = op.dst.place == Place::Memory && !matches!(op.mnemonic, M::Cmp | M::Test | M::Push);
    match op.mnemonic {
        M::Push | M::Call if base == ESP => Some((op.width.bytes().wrapping_neg(), Intent::Write)),
        M::Pop | M::Ret if base == ESP => Some((0, Intent::Read)),
        M::Leave | M::Lea | M::Nop => None,
        _ => {
            names_base.then_some((op.address.displacement, if writes { Intent::Write } else { Intent::Read }))
        }
    }
}

/// What an instruction adds to `base`, if that is known.
fn movement_of(op: &Op, base: u8) -> Option<u32> {
    match op.mnemonic {
        M::Push | M::Call if base == ESP => Some(op.width.bytes().wrapping_neg()),
        M::Pop | M::Ret if base == ESP => Some(op.width.bytes()),
        M::Leave => None,
        _ if changed_register(op) == Some(base) => constant_step(op),
        _ => Some(0),
    }
}

/// What an instruction adds to a whole register, if that is a constant.
pub(super) fn constant_step(op: &Op) -> Option<u32> {
    match op.mnemonic {
        _ if op.width != Width::Dword || op.src.place != Place::Immediate => None,
        M::Add => Some(op.immediate),
        M::Sub => Some(op.immediate.wrapping_neg()),
        M::Inc => Some(1),
        M::Dec => Some(u32::MAX),
        _ => None,
    }
}

impl Emitter<'_, '_> {
    pub(super) fn locate_in_window(&mut self, address: &Address, width: Width, intent: Intent) -> Location {
        let slot = usize::from(address.base);
        if let Some(found) =
            self.path.windows[slot].and_then(|window| window.find(address.displacement, width, intent))
        {
            return found;
        }
        let (bytes, intent) = self.choose_window(address, width, intent);
        let (start, length) =
            (address.displacement.wrapping_add(bytes.start as u32), (bytes.end - bytes.start) as u32);
        let base = self.get(address.base);
        let linear = self.plus(base, start);
        let host = self.look_up(linear, None, length, intent);
        self.path.windows[slot] = Some(Window { host, start, length, intent });
        Location::Host(host, -bytes.start as i32)
    }

    /// Widens an access to take in those that follow. The bytes are counted from `address`.
    /// A poor choice costs time and nothing else, since each access checks that it lies in its window.
    fn choose_window(&self, address: &Address, width: Width, mut intent: Intent) -> (Range<i64>, Intent) {
        let mut window = 0..i64::from(width.bytes());
        for (bytes, wanted) in self.accesses_ahead(address) {
            let widened = window.start.min(bytes.start)..window.end.max(bytes.end);
            let makes_writable = wanted == Intent::Write && intent != Intent::Write;
            // Only the stack is sure to be writable wherever it is read.
            if widened.end - widened.start <= WIDEST_WINDOW && (!makes_writable || address.segment == Seg::Ss)
            {
                window = widened;
                intent = if makes_writable { Intent::Write } else { intent };
            }
        }
        (window, intent)
    }

    /// The coming accesses through the register of `address`, for as long as its value can be followed.
    fn accesses_ahead(&self, address: &Address) -> Vec<(Range<i64>, Intent)> {
        let mut accesses = Vec::new();
        // Where the register points, counted from `address`.
        let mut register = address.displacement.wrapping_neg();
        for op in self.straight_path(address.segment == Seg::Ss) {
            if let Some((displacement, intent)) = access_through(op, address.base) {
                let start = i64::from(register.wrapping_add(displacement) as i32);
                let width = if op.src.place == Place::Memory { op.src_width } else { op.width };
                accesses.push((start..start + i64::from(width.bytes()), intent));
            }
            let Some(movement) = movement_of(op, address.base) else { break };
            register = register.wrapping_add(movement);
        }
        accesses
    }

    /// The compiled instructions from the current one up to the next jump or join.
    fn straight_path(&self, past_branches: bool) -> impl Iterator<Item = &Op> {
        let nodes = &self.plan.nodes;
        let successor = move |&index: &usize| {
            let op = &nodes[index].op;
            let goes_on = op.flow == Flow::Next || past_branches && op.flow == Flow::Branch;
            self.plan.index_of(op.next).filter(|&next| goes_on && next > index && !nodes[next].join)
        };
        let path = std::iter::successors(Some(self.index), successor).map(|index| &nodes[index]);
        path.take_while(|node| !node.interpreted).map(|node| &node.op)
    }
}
