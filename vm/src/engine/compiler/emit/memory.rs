//! The inline fast path of a memory access: segment check, TLB lookup, and then a plain load or store.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value};

use super::Emitter;
use super::values::TRUSTED;
use crate::cpu::NO_REGISTER;
use crate::cpu::op::{Address, Op, Operand, Place};
use crate::cpu::segment::{Seg, Segment};
use crate::events::Intent;
use crate::mmu::Tlb;
use crate::mmu::tlb::{Entry, SLOTS};
use crate::system::System;
use crate::units::{PAGE_BYTES, Width};

/// Guest data need not be aligned.
const GUEST: MemFlagsData = MemFlagsData::new().with_notrap();

/// An operand that can now be read and written without an exit.
#[derive(Clone, Copy)]
pub(super) enum Location {
    Register(Operand),
    Constant(u32),
    /// A host address and an offset from it.
    Host(Value, i32),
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
    pub(super) fn look_up(&mut self, linear: Value, known: Option<u32>, bytes: u32, intent: Intent) -> Value {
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
