//! The inline fast path of a memory access: segment check, TLB lookup, and then a plain load or store.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value};
use iced_x86::Mnemonic as M;

use super::Emitter;
use super::values::TRUSTED;
use crate::cpu::op::{Address, Flow, Op, Operand, Place};
use crate::cpu::segment::{Seg, Segment};
use crate::cpu::{ESP, NO_REGISTER};
use crate::engine::compiler::plan::changed_register;
use crate::events::Intent;
use crate::mmu::Tlb;
use crate::mmu::tlb::{Entry, SLOTS};
use crate::system::System;
use crate::units::{PAGE_BYTES, Width};

/// Guest data need not be aligned.
const GUEST: MemFlagsData = MemFlagsData::new().with_notrap();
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

/// An operand that can now be read and written without an exit.
#[derive(Clone, Copy)]
pub(super) enum Location {
    Register(Operand),
    Constant(u32),
    /// A host address and an offset from it.
    Host(Value, i32),
}

/// How an instruction uses the address in a register: the displacement of an access, and what it then adds.
/// This only guides the choice of a window.
fn use_of(op: &Op, base: u8) -> (Option<(u32, Intent)>, Option<u32>) {
    let down = op.width.bytes().wrapping_neg();
    let in_memory = op.dst.place == Place::Memory || op.src.place == Place::Memory;
    let accesses = in_memory && op.address.base == base && op.address.index == NO_REGISTER;
    let writes = op.dst.place == Place::Memory && !matches!(op.mnemonic, M::Cmp | M::Test | M::Push);
    let access = (accesses && !matches!(op.mnemonic, M::Lea | M::Nop))
        .then_some((op.address.displacement, if writes { Intent::Write } else { Intent::Read }));
    match op.mnemonic {
        M::Push | M::Call if base == ESP => (Some((down, Intent::Write)), Some(down)),
        M::Pop | M::Ret if base == ESP => (Some((0, Intent::Read)), Some(op.width.bytes())),
        M::Leave => (None, None),
        _ if changed_register(op) != Some(base) => (access, Some(0)),
        _ => (access, constant_step(op)),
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
    pub(super) fn offset(&mut self, address: &Address) -> Value {
        let base = (address.base != NO_REGISTER).then(|| self.get(address.base));
        let index = (address.index != NO_REGISTER).then(|| self.get(address.index));
        let index = index.map(|index| self.left(index, address.scale.into()));
        let sum = match (base, index) {
            (Some(base), Some(index)) => self.ins().iadd(base, index),
            (Some(only), None) | (None, Some(only)) => only,
            (None, None) => return self.constant(address.displacement & address.mask),
        };
        let sum = self.plus(sum, address.displacement);
        self.masked(sum, address.mask)
    }

    pub(super) fn stack_mask(&self) -> u32 {
        if self.plan.mode.big_stack { u32::MAX } else { 0xFFFF }
    }

    /// Makes an operand ready for use. This may exit, so it must come before the instruction changes anything.
    pub(super) fn locate(&mut self, op: &Op, operand: Operand, width: Width, intent: Intent) -> Location {
        match operand.place {
            Place::Register => Location::Register(operand),
            Place::Memory => self.locate_memory(&op.address, width, intent),
            Place::Immediate | Place::Special => Location::Constant(op.immediate & width.mask()),
        }
    }

    pub(super) fn locate_on_stack(
        &mut self,
        base: u8,
        displacement: u32,
        width: Width,
        intent: Intent,
    ) -> Location {
        let address = Address {
            displacement,
            mask: self.stack_mask(),
            base,
            index: NO_REGISTER,
            scale: 0,
            segment: Seg::Ss,
        };
        self.locate_memory(&address, width, intent)
    }

    pub(super) fn locate_memory(&mut self, address: &Address, width: Width, intent: Intent) -> Location {
        let flat = self.plan.mode.flat && matches!(address.segment, Seg::Ds | Seg::Es | Seg::Ss);
        if flat && address.base != NO_REGISTER && address.index == NO_REGISTER && address.mask == u32::MAX {
            return self.locate_in_window(address, width, intent);
        }
        let offset = self.offset(address);
        let linear = if flat { offset } else { self.check_segment(address.segment, offset, width, intent) };
        let absolute = flat && (address.base, address.index) == (NO_REGISTER, NO_REGISTER);
        let known = absolute.then_some(address.displacement & address.mask);
        Location::Host(self.look_up(linear, known, width.bytes(), intent), 0)
    }

    fn locate_in_window(&mut self, address: &Address, width: Width, intent: Intent) -> Location {
        let slot = usize::from(address.base);
        if let Some(found) =
            self.path.windows[slot].and_then(|window| window.find(address.displacement, width, intent))
        {
            return found;
        }
        let (before, length, window_intent) = self.choose_window(address, width, intent);
        let start = address.displacement.wrapping_sub(before);
        let base = self.get(address.base);
        let linear = self.plus(base, start);
        let host = self.look_up(linear, None, length, window_intent);
        self.path.windows[slot] = Some(Window { host, start, length, intent: window_intent });
        Location::Host(host, before as i32)
    }

    /// Widens an access to take in those that follow through the same register.
    /// Returns how far before the access the window starts, its length and its intent.
    fn choose_window(&self, address: &Address, width: Width, mut intent: Intent) -> (u32, u32, Intent) {
        let (mut low, mut high) = (0, i64::from(width.bytes()));
        let (mut moved, mut at) = (address.displacement.wrapping_neg(), Some(self.index));
        while let Some(node) = at.map(|index| &self.plan.nodes[index]).filter(|node| !node.interpreted) {
            let (access, step) = use_of(&node.op, address.base);
            if let Some((displacement, later)) = access {
                let start = i64::from(moved.wrapping_add(displacement) as i32);
                let bytes =
                    if node.op.src.place == Place::Memory { node.op.src_width } else { node.op.width }
                        .bytes();
                let (wider_low, wider_high) = (low.min(start), high.max(start + i64::from(bytes)));
                // Only the stack is sure to be writable wherever it is read.
                if wider_high - wider_low <= WIDEST_WINDOW
                    && (later == Intent::Read || intent == later || address.segment == Seg::Ss)
                {
                    (low, high) = (wider_low, wider_high);
                    intent = if later == Intent::Write { later } else { intent };
                }
            }
            let Some(step) = step.filter(|_| {
                node.op.flow == Flow::Next || address.segment == Seg::Ss && node.op.flow == Flow::Branch
            }) else {
                break;
            };
            moved = moved.wrapping_add(step);
            at = self
                .plan
                .index_of(node.op.next)
                .filter(|&next| Some(next) > at && !self.plan.nodes[next].join);
        }
        (-low as u32, (high - low) as u32, intent)
    }

    /// [`Segment::locate`], with an exit in place of the fault.
    fn check_segment(&mut self, seg: Seg, offset: Value, width: Width, intent: Intent) -> Value {
        let segment = offset_of!(System, cpu.segments) + seg as usize * size_of::<Segment>();
        let end = if intent == Intent::Write {
            offset_of!(Segment, writable_end)
        } else {
            offset_of!(Segment, readable_end)
        };
        let (first, end) =
            (self.field(I32, segment + offset_of!(Segment, first)), self.field(I64, segment + end));
        let start = self.widen(offset, false);
        let past = self.plus(start, width.bytes());
        let below = self.decide((IntCC::UnsignedLessThan, offset, first));
        let beyond = self.decide((IntCC::UnsignedGreaterThan, past, end));
        let outside = self.ins().bor(below, beyond);
        let outside = self.against_zero(IntCC::NotEqual, outside);
        self.exit_if(outside);
        let base = self.field(I32, segment + offset_of!(Segment, base));
        self.ins().iadd(base, offset)
    }

    /// The host address of `bytes` bytes of plain memory. `known` is `linear`, where that is a constant.
    fn look_up(&mut self, linear: Value, known: Option<u32>, bytes: u32, intent: Intent) -> Value {
        const ENTRY: usize = size_of::<Entry>();
        let table = offset_of!(System, tlb.entries) + Tlb::table(intent, self.plan.mode.user) * ENTRY;
        let (pointer, entry) = match known {
            Some(address) => (self.system, table + (address / PAGE_BYTES) as usize % SLOTS * ENTRY),
            None => {
                let scaled = self.right(linear, (PAGE_BYTES / ENTRY as u32).ilog2());
                let slot = self.masked(scaled, ((SLOTS - 1) * ENTRY) as u32);
                let slot = self.widen(slot, false);
                (self.builder.ins().iadd(self.system, slot), table)
            }
        };
        let field = |emitter: &mut Self, offset: usize| {
            emitter.ins().load(I32, TRUSTED, pointer, (entry + offset) as i32)
        };

        let start = field(self, offset_of!(Entry, start));
        let offset = self.ins().isub(linear, start);
        let hit = if bytes <= 4 {
            let length = field(
                self,
                if bytes == 1 { offset_of!(Entry, length) } else { offset_of!(Entry, wide_length) },
            );
            self.decide((IntCC::UnsignedLessThan, offset, length))
        } else {
            let (offset, length) = (self.widen(offset, false), field(self, offset_of!(Entry, length)));
            let (past, length) = (self.plus(offset, bytes), self.widen(length, false));
            self.decide((IntCC::UnsignedLessThanOrEqual, past, length))
        };
        let (found, missed) = (self.builder.create_block(), self.cold_block());
        self.ins().brif(hit, found, &[], missed, &[]);
        self.start(missed);
        self.refill(linear, bytes, intent);
        self.ins().jump(found, &[]);
        self.start(found);

        let mut physical = linear;
        if self.plan.mode.translated {
            let displacement = field(self, offset_of!(Entry, displacement));
            physical = self.ins().iadd(linear, displacement);
        }
        let physical = self.widen(physical, false);
        self.builder.ins().iadd(self.ram, physical)
    }

    fn refill(&mut self, linear: Value, bytes: u32, intent: Intent) {
        let table = Tlb::table(intent, self.plan.mode.user) as u32;
        let table_and_bytes = self.constant(table | bytes << 16);
        self.set_field(offset_of!(System, frame.missed_address), linear);
        self.set_field(offset_of!(System, frame.missed_table), table_and_bytes);
        self.call(self.callees.miss, &[self.system]);
        let refilled = self.field(I32, offset_of!(System, frame.refilled));
        let failed = self.against_zero(IntCC::Equal, refilled);
        self.exit_if(failed);
    }

    pub(super) fn read(&mut self, location: Location, width: Width) -> Value {
        match (location, width) {
            (Location::Register(operand), _) => self.get_operand(operand, width),
            (Location::Constant(value), _) => self.constant(value),
            (Location::Host(host, offset), Width::Byte) => self.ins().uload8(I32, GUEST, host, offset),
            (Location::Host(host, offset), Width::Word) => self.ins().uload16(I32, GUEST, host, offset),
            (Location::Host(host, offset), Width::Dword) => self.ins().load(I32, GUEST, host, offset),
        }
    }

    pub(super) fn write(&mut self, location: Location, width: Width, value: Value) {
        match location {
            Location::Register(operand) => self.set_operand(operand, width, value),
            Location::Host(host, offset) => {
                let value = self.narrow(value, width);
                self.ins().store(GUEST, value, host, offset);
            }
            Location::Constant(_) => unreachable!("no instruction writes to an immediate"),
        }
    }

    pub(super) fn load(&mut self, op: &Op, operand: Operand, width: Width) -> Value {
        let location = self.locate(op, operand, width, Intent::Read);
        self.read(location, width)
    }
}
