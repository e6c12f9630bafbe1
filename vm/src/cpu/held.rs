//! Stuck bits of registers, which are forced once after every step.

use super::Cpu;
use super::flags::CONTROL;
use super::fpu::{FIRST_XMM, Fpu};
use super::register::Register;
use crate::probes::WIDE_REGISTERS;
use crate::system::System;

/// The registers that have stuck bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct HeldSet {
    /// One a bit.
    pub general: u8,
    pub xmm: u8,
    pub x87: bool,
    pub arithmetic_flags: bool,
    pub control_flags: bool,
    /// The stuck bits of EIP, and those of them that are 1. They decide where each instruction leads.
    pub eip: u32,
    pub eip_ones: u32,
}

impl HeldSet {
    #[inline]
    pub fn is_empty(self) -> bool {
        self == Self::default()
    }

    /// Where control goes when it is sent to `eip`.
    pub fn landing(self, eip: u32) -> u32 {
        eip & !self.eip | self.eip_ones
    }
}

/// The bits of one register that are not stuck, and those that are stuck at 1.
#[derive(Clone, Copy)]
#[repr(C, align(16))]
pub(crate) struct Mask {
    pub free: u128,
    pub ones: u128,
}

impl Default for Mask {
    fn default() -> Self {
        Self { free: u128::MAX, ones: 0 }
    }
}

impl Mask {
    fn force(self, value: u128) -> u128 {
        value & self.free | self.ones
    }

    fn force_low(self, value: u32) -> u32 {
        self.force(value.into()) as u32
    }
}

/// It is no part of the machine's state: the caller names the bits for each run.
#[derive(Default)]
pub(crate) struct Held {
    pub set: HeldSet,
    pub forced_at: u64,
    pub general: [Mask; 8],
    pub wide: [Mask; WIDE_REGISTERS],
    pub flags: Mask,
    /// For translated code, by a byte that is an x87 register's number modulo 8: 0, or 1 more than its mask's offset in quadwords.
    pub x87_offsets: [[u8; FIRST_XMM]; 32],
}

impl Held {
    pub fn stick(&mut self, register: Register, bits: u128, value: bool) {
        let (set, wide) = (&mut self.set, register.index_among(&Register::WIDE));
        let mask = match (register, register.index_among(&Register::GENERAL), wide) {
            (_, Some(index), _) => {
                set.general |= 1 << index;
                &mut self.general[index]
            }
            (.., Some(index)) => {
                if index < FIRST_XMM {
                    set.x87 = true;
                    let offset = 1 + index * size_of::<Mask>() / 8;
                    self.x87_offsets.iter_mut().for_each(|offsets| offsets[index] = offset as u8);
                }
                set.xmm |= (1u16 << index >> FIRST_XMM) as u8;
                &mut self.wide[index]
            }
            (Register::Eflags, ..) => {
                set.arithmetic_flags |= bits as u32 & !CONTROL != 0;
                set.control_flags |= bits as u32 & CONTROL != 0;
                &mut self.flags
            }
            (Register::Eip, ..) => {
                let bits = bits as u32;
                set.eip |= bits;
                set.eip_ones = if value { set.eip_ones | bits } else { set.eip_ones & !bits };
                return;
            }
            _ => return,
        };
        let bits = bits & u128::MAX >> (128 - register.bits());
        (mask.free, mask.ones) =
            (mask.free & !bits, if value { mask.ones | bits } else { mask.ones & !bits });
    }

    /// The way into a handler takes no step, so it can leave a stuck bit wrong until after the next instruction.
    #[inline]
    pub fn is_in_force(&self, cpu: &Cpu, fpu: &Fpu) -> bool {
        self.set.is_empty() || {
            let (mut forced_cpu, mut forced_fpu) = (cpu.clone(), fpu.clone());
            self.force(&mut forced_cpu, &mut forced_fpu);
            forced_cpu == *cpu && forced_fpu == *fpu
        }
    }

    pub fn force_wide(&self, fpu: &mut Fpu) {
        fpu.values.iter_mut().zip(self.wide).for_each(|(value, mask)| *value = mask.force(*value));
    }

    fn force(&self, cpu: &mut Cpu, fpu: &mut Fpu) {
        cpu.registers.iter_mut().zip(self.general).for_each(|(value, mask)| *value = mask.force_low(*value));
        if self.set.x87 || self.set.xmm != 0 {
            self.force_wide(fpu);
        }
        if self.set.arithmetic_flags || self.set.control_flags {
            cpu.set_register(Register::Eflags, self.flags.force_low(cpu.flags.bits()));
        }
        cpu.set_register(Register::Eip, self.set.landing(cpu.eip));
    }
}

impl System {
    /// Forces the stuck bits, unless that has been done at this step.
    #[inline]
    pub(crate) fn force_held(&mut self) {
        if !self.held.set.is_empty() && std::mem::replace(&mut self.held.forced_at, self.steps) != self.steps
        {
            let control = self.cpu.flags.control;
            self.held.force(&mut self.cpu, &mut self.fpu);
            // The outer loop must hear of IF and TF.
            if self.cpu.flags.control != control {
                self.end_slice();
            }
        }
    }
}
