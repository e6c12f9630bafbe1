//! The registers, as the host reads and sets them.

use super::Machine;
use crate::cpu::float::{Context, Format, Number, Rounding, Unit, exception};
use crate::cpu::fpu::{low_bytes, mxcsr};
use crate::cpu::model::CpuModel;
use crate::cpu::register::Register;

impl Machine {
    /// A register's value, or its low 32 bits; for a segment register, its selector.
    pub fn register(&self, register: Register) -> u32 {
        if register.is_float() {
            self.wide_register(register) as u32
        } else {
            self.system.cpu.register(register)
        }
    }

    /// Sets a register from outside, or its low 32 bits. EFLAGS keeps its reserved bits and VM.
    ///
    /// Returns false, and does nothing, for a control register, for a segment register in protected mode, and for
    /// one that the processor lacks.
    pub fn set_register(&mut self, register: Register, value: u32) -> bool {
        if register.is_float() {
            self.set_wide_register(register, self.wide_register(register) & !low_bytes(4) | u128::from(value))
        } else {
            self.system.cpu.set_register(register, value)
        }
    }

    /// All [the bits](Register::bits) of any register. An empty one of the x87 still has its last value.
    pub fn wide_register(&self, register: Register) -> u128 {
        let (fpu, control) = (&self.system.fpu, &self.system.fpu.control);
        match register {
            Register::Fcw => control.control_word().into(),
            Register::Fsw => control.status_word().into(),
            Register::Ftw => fpu.tag_word().into(),
            Register::Fop => control.opcode.into(),
            Register::Fip => control.instruction.offset.into(),
            Register::Fcs => control.instruction.selector.into(),
            Register::Fdp => control.operand.offset.into(),
            Register::Fds => control.operand.selector.into(),
            Register::Mxcsr => control.mxcsr.into(),
            _ => self
                .wide_index(register)
                .map_or_else(|| self.system.cpu.register(register).into(), |index| fpu.values[index]),
        }
    }

    /// [`Self::set_register`] for all the bits. Setting one of the x87's leaves it as empty or full as it was.
    pub fn set_wide_register(&mut self, register: Register, value: u128) -> bool {
        if !register.is_float() {
            return self.set_register(register, value as u32);
        }
        if self.cpu() == CpuModel::Integer {
            return false;
        }
        let (index, fpu) = (self.wide_index(register), &mut self.system.fpu);
        let control = &mut fpu.control;
        match (register, index) {
            (_, Some(index)) => fpu.values[index] = value & low_bytes(register.bits() as usize / 8),
            (Register::Fcw, _) => control.set_control_word(value as u16),
            (Register::Fsw, _) => control.set_status_word(value as u16),
            (Register::Ftw, _) => control.set_tag_word(value as u16),
            (Register::Fop, _) => control.opcode = value as u16 & 0x7FF,
            (Register::Fip, _) => control.instruction.offset = value as u32,
            (Register::Fcs, _) => control.instruction.selector = value as u16,
            (Register::Fdp, _) => control.operand.offset = value as u32,
            (Register::Fds, _) => control.operand.selector = value as u16,
            _ => control.mxcsr = value as u32 & mxcsr::WRITABLE,
        }
        true
    }

    /// Which of [`Register::WIDE`] this is just now. For ST0 to ST7 that changes with each push and pop.
    pub fn wide_index(&self, register: Register) -> Option<usize> {
        match register.index_among(&Register::X87) {
            Some(depth) => Some(self.system.fpu.control.physical(depth as u8)),
            None => register.index_among(&Register::WIDE),
        }
    }

    /// Whether it is a register of the x87 that holds no number just now.
    pub fn is_empty_register(&self, register: Register) -> bool {
        self.wide_index(register)
            .is_some_and(|index| index < 8 && self.system.fpu.tag_word() >> (2 * index) & 3 == 3)
    }
}

/// The `f64` nearest to the 80 bits of an x87 register.
pub fn extended_to_f64(bits: u128) -> f64 {
    let mut context = Context::new(Unit::X87, Format::DOUBLE, Rounding::Nearest, exception::ALL);
    f64::from_bits(context.convert(Number::unpack(Format::EXTENDED, bits)).pack(Format::DOUBLE) as u64)
}
