//! Reading and writing an instruction's operands.

use super::form::{Form, Full};
use super::op::{Address, Op, Operand};
use super::segment::Seg;
use super::{Cpu, NO_REGISTER};
use crate::events::{Abort, Exec, Intent, require};
use crate::system::System;
use crate::units::{Linear, Width};

impl Cpu {
    /// The effective address: an offset in the operand's segment.
    #[inline(always)]
    pub fn offset(&self, address: &Address) -> u32 {
        let mut sum = self.get(address.base).wrapping_add(address.displacement);
        if address.index != NO_REGISTER {
            sum = sum.wrapping_add(self.get(address.index).wrapping_shl(address.scale.into()));
        }
        sum & address.mask
    }

    /// Where the `bytes` of an instruction's memory operand are. `aligned` demands a multiple of 16.
    #[inline(always)]
    pub fn locate(&self, op: &Op, bytes: usize, intent: Intent, aligned: bool) -> Exec<Linear> {
        let seg = op.address.segment;
        let address = self.segment(seg).locate(seg, self.offset(&op.address), bytes as u32, intent)?;
        require(!aligned || address.0.is_multiple_of(16), Abort::PROTECTION).map(|()| address)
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

/// Short names for the rarer instructions, which have only the [`Full`] form.
impl System {
    pub(crate) fn read(&mut self, seg: Seg, offset: u32, width: Width) -> Exec<u32> {
        Full::read(self, seg, offset, width, Intent::Read)
    }

    /// Reads a field of a memory operand that has several, such as a far pointer.
    pub(crate) fn read_field(&mut self, op: &Op, skip: u32, width: Width) -> Exec<u32> {
        self.read(op.address.segment, self.cpu.offset(&op.address).wrapping_add(skip), width)
    }

    pub(crate) fn load(&mut self, op: &Op, operand: Operand, width: Width) -> Exec<u32> {
        Full::load(self, op, operand, width, Intent::Read)
    }

    /// Reads a memory operand of up to 16 bytes.
    #[inline(always)]
    pub(crate) fn read_wide(&mut self, op: &Op, bytes: usize, aligned: bool) -> Exec<u128> {
        let address = self.cpu.locate(op, bytes, Intent::Read, aligned)?;
        self.read_wide_linear(address, bytes, self.cpu.user())
    }

    #[inline(always)]
    pub(crate) fn write_wide(&mut self, op: &Op, bytes: usize, aligned: bool, value: u128) -> Exec {
        let address = self.cpu.locate(op, bytes, Intent::Write, aligned)?;
        self.write_wide_linear(address, bytes, value, self.cpu.user())
    }
}
