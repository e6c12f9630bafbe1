//! Reading and writing an instruction's operands.

use super::Cpu;
use super::exception::Exec;
use super::flags::Flags;
use super::op::{Address, Op, Operand, Place};
use super::segment::Seg;
use super::width::Width;
use crate::mmu::Intent;
use crate::system::System;

impl Cpu {
    /// The effective address: an offset in the operand's segment.
    #[inline(always)]
    pub fn offset(&self, address: &Address) -> u32 {
        let indexed = self.get(address.index).wrapping_shl(address.scale.into());
        self.get(address.base).wrapping_add(indexed).wrapping_add(address.displacement) & address.mask
    }

    #[inline(always)]
    pub fn get_operand(&self, operand: Operand, width: Width) -> u32 {
        self.get(operand.register).wrapping_shr(operand.shift_at(width)) & width.mask()
    }

    #[inline(always)]
    pub fn set_operand(&mut self, operand: Operand, width: Width, value: u32) {
        let shift = operand.shift_at(width);
        self.set_masked(operand.register, width.mask().wrapping_shl(shift), value.wrapping_shl(shift));
    }
}

impl Operand {
    /// The same as `shift`, but a constant for the wider operands.
    #[inline(always)]
    fn shift_at(self, width: Width) -> u32 {
        if width == Width::Byte { self.shift.into() } else { 0 }
    }
}

impl System {
    #[inline(always)]
    pub(crate) fn read(&mut self, seg: Seg, offset: u32, width: Width) -> Exec<u32> {
        self.read_with(seg, offset, width, Intent::Read)
    }

    /// With [`Intent::Write`], faults as a write would: the first half of a read-modify-write.
    #[inline(always)]
    pub(crate) fn read_with(&mut self, seg: Seg, offset: u32, width: Width, intent: Intent) -> Exec<u32> {
        let linear = self.cpu.segment(seg).locate(seg, offset, width.bytes(), intent)?;
        self.read_linear(linear, width, intent, self.cpu.user())
    }

    #[inline(always)]
    pub(crate) fn write(&mut self, seg: Seg, offset: u32, width: Width, value: u32) -> Exec {
        let linear = self.cpu.segment(seg).locate(seg, offset, width.bytes(), Intent::Write)?;
        self.write_linear(linear, width, value, self.cpu.user())
    }

    /// Reads a later field of a memory operand that has several, such as a far pointer.
    pub(crate) fn read_field(&mut self, op: &Op, skip: u32, width: Width) -> Exec<u32> {
        self.read(op.address.segment, self.cpu.offset(&op.address).wrapping_add(skip), width)
    }

    #[inline(always)]
    pub(crate) fn load(&mut self, op: &Op, operand: Operand, width: Width) -> Exec<u32> {
        self.load_with(op, operand, width, Intent::Read)
    }

    #[inline(always)]
    pub(crate) fn load_with(&mut self, op: &Op, operand: Operand, width: Width, intent: Intent) -> Exec<u32> {
        match operand.place {
            Place::Register => Ok(self.cpu.get_operand(operand, width)),
            Place::Memory => self.read_with(op.address.segment, self.cpu.offset(&op.address), width, intent),
            Place::Immediate | Place::Special => Ok(op.immediate & width.mask()),
        }
    }

    #[inline(always)]
    pub(crate) fn store(&mut self, op: &Op, operand: Operand, width: Width, value: u32) -> Exec {
        if operand.place == Place::Memory {
            return self.write(op.address.segment, self.cpu.offset(&op.address), width, value);
        }
        self.cpu.set_operand(operand, width, value);
        Ok(())
    }

    /// Replaces an operand by a function of it, and returns its old value.
    /// The flags change only once the store has succeeded.
    #[inline(always)]
    pub(crate) fn modify(
        &mut self,
        op: &Op,
        operand: Operand,
        width: Width,
        change: impl FnOnce(u32, &mut Flags) -> u32,
    ) -> Exec<u32> {
        let old = self.load_with(op, operand, width, Intent::Write)?;
        let mut flags = self.cpu.flags;
        self.store(op, operand, width, change(old, &mut flags))?;
        (self.cpu.flags.result, self.cpu.flags.carries) = (flags.result, flags.carries);
        Ok(old)
    }
}
