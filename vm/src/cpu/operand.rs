//! Reading and writing an instruction's operands.

use super::form::{Form, Full};
use super::op::{Address, Op, Operand};
use super::segment::Seg;
use super::{Cpu, NO_REGISTER};
use crate::events::{Exec, Intent};
use crate::system::System;
use crate::units::Width;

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
}
