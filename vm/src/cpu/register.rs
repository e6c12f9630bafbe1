//! The registers as users name them.

use std::fmt;

use super::Cpu;
use super::flags::VM;
use super::segment::Seg;

/// A register that can be read from outside the machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Register {
    Eax,
    Ecx,
    Edx,
    Ebx,
    Esp,
    Ebp,
    Esi,
    Edi,
    Eip,
    Eflags,
    Es,
    Cs,
    Ss,
    Ds,
    Fs,
    Gs,
    Cr0,
    Cr2,
    Cr3,
    Cr4,
    /// The top of the x87's stack.
    St0,
    St1,
    St2,
    St3,
    St4,
    St5,
    St6,
    St7,
    /// The x87's physical register 0, all 80 bits, of which MMX uses the low 64.
    Mm0,
    Mm1,
    Mm2,
    Mm3,
    Mm4,
    Mm5,
    Mm6,
    Mm7,
    Xmm0,
    Xmm1,
    Xmm2,
    Xmm3,
    Xmm4,
    Xmm5,
    Xmm6,
    Xmm7,
    Fcw,
    Fsw,
    Ftw,
    Fop,
    Fip,
    Fcs,
    Fdp,
    Fds,
    Mxcsr,
}

impl Register {
    /// The eight general registers, in the order of their encodings.
    pub const GENERAL: [Self; 8] =
        [Self::Eax, Self::Ecx, Self::Edx, Self::Ebx, Self::Esp, Self::Ebp, Self::Esi, Self::Edi];

    /// Every register of the integer unit.
    pub const ALL: &[Self] = {
        use Register::*;
        &[Eax, Ecx, Edx, Ebx, Esp, Ebp, Esi, Edi, Eip, Eflags, Es, Cs, Ss, Ds, Fs, Gs, Cr0, Cr2, Cr3, Cr4]
    };

    /// The x87's stack, from the top.
    pub const X87: [Self; 8] = {
        use Register::*;
        [St0, St1, St2, St3, St4, St5, St6, St7]
    };

    /// The XMM registers.
    pub const XMM: [Self; 8] = {
        use Register::*;
        [Xmm0, Xmm1, Xmm2, Xmm3, Xmm4, Xmm5, Xmm6, Xmm7]
    };

    /// Those that hold floating-point numbers and vectors, by names that do not move with the x87's stack.
    pub const WIDE: [Self; 16] = {
        use Register::*;
        [Mm0, Mm1, Mm2, Mm3, Mm4, Mm5, Mm6, Mm7, Xmm0, Xmm1, Xmm2, Xmm3, Xmm4, Xmm5, Xmm6, Xmm7]
    };

    /// The x87's control, status and tag words, its last opcode, instruction and operand, and SSE's MXCSR.
    pub const FLOAT_CONTROL: &[Self] = {
        use Register::*;
        &[Fcw, Fsw, Ftw, Fop, Fip, Fcs, Fdp, Fds, Mxcsr]
    };

    /// Its name in lower case.
    pub fn name(self) -> &'static str {
        const NAMES: [&str; 53] = [
            "eax", "ecx", "edx", "ebx", "esp", "ebp", "esi", "edi", "eip", "eflags", "es", "cs", "ss", "ds",
            "fs", "gs", "cr0", "cr2", "cr3", "cr4", "st0", "st1", "st2", "st3", "st4", "st5", "st6", "st7",
            "mm0", "mm1", "mm2", "mm3", "mm4", "mm5", "mm6", "mm7", "xmm0", "xmm1", "xmm2", "xmm3", "xmm4",
            "xmm5", "xmm6", "xmm7", "fcw", "fsw", "ftw", "fop", "fip", "fcs", "fdp", "fds", "mxcsr",
        ];
        NAMES[self as usize]
    }

    /// The register with this name, in either letter case.
    pub fn named(name: &str) -> Option<Self> {
        let mut all =
            [Self::ALL, &Self::X87, &Self::WIDE, Self::FLOAT_CONTROL].into_iter().flatten().copied();
        all.find(|register| register.name().eq_ignore_ascii_case(name))
    }

    /// 80 for one of the x87's stack, 128 for an XMM register, and otherwise 32, even where fewer are used.
    pub fn bits(self) -> u32 {
        match self {
            _ if (Self::St0..=Self::Mm7).contains(&self) => 80,
            _ if (Self::Xmm0..=Self::Xmm7).contains(&self) => 128,
            _ => 32,
        }
    }

    pub(crate) fn is_float(self) -> bool {
        self >= Self::St0
    }

    /// The group's members are consecutive.
    pub(crate) fn index_among(self, group: &[Self]) -> Option<usize> {
        (self as usize).checked_sub(group[0] as usize).filter(|&index| index < group.len())
    }

    pub(crate) fn general(self) -> Option<u8> {
        (self <= Self::Edi).then_some(self as u8)
    }

    pub(crate) fn segment(self) -> Option<Seg> {
        (self as usize).checked_sub(Self::Es as usize).and_then(|index| Seg::ALL.get(index).copied())
    }
}

impl fmt::Display for Register {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl Cpu {
    /// The register is one of [`Register::ALL`].
    pub fn register(&self, register: Register) -> u32 {
        match register {
            Register::Eip => self.eip,
            Register::Eflags => self.flags.bits(),
            Register::Cr0 => self.cr0,
            Register::Cr2 => self.cr2,
            Register::Cr3 => self.cr3,
            Register::Cr4 => self.cr4,
            _ => match register.segment() {
                Some(seg) => self.segment(seg).selector.into(),
                None => self.get(register as u8),
            },
        }
    }

    /// Returns false for a register that only the guest can load.
    pub fn set_register(&mut self, register: Register, value: u32) -> bool {
        match (register, register.general(), register.segment()) {
            (Register::Eip, ..) => {
                self.repeating &= self.eip == value;
                self.eip = value;
            }
            (Register::Eflags, ..) => self.flags.update(!VM, value),
            (_, Some(index), _) => self.set(index, value),
            (.., Some(seg)) if !self.uses_descriptors() => self.load_paragraph(seg, value as u16),
            _ => return false,
        }
        true
    }
}
