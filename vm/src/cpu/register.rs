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
}

impl Register {
    /// The eight general registers, in the order of their encodings.
    pub const GENERAL: [Self; 8] =
        [Self::Eax, Self::Ecx, Self::Edx, Self::Ebx, Self::Esp, Self::Ebp, Self::Esi, Self::Edi];

    /// Every register.
    pub const ALL: &[Self] = {
        use Register::*;
        &[Eax, Ecx, Edx, Ebx, Esp, Ebp, Esi, Edi, Eip, Eflags, Es, Cs, Ss, Ds, Fs, Gs, Cr0, Cr2, Cr3, Cr4]
    };

    /// Its name in lower case.
    pub fn name(self) -> &'static str {
        const NAMES: [&str; 20] = [
            "eax", "ecx", "edx", "ebx", "esp", "ebp", "esi", "edi", "eip", "eflags", "es", "cs", "ss", "ds",
            "fs", "gs", "cr0", "cr2", "cr3", "cr4",
        ];
        NAMES[self as usize]
    }

    /// The register with this name, in either letter case.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|register| register.name().eq_ignore_ascii_case(name))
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
