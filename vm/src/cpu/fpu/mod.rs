//! The registers of the x87, MMX and SSE units (SDM volume 1, chapters 8 to 10).

mod image;

pub(crate) use image::{EXTENDED_IMAGE_BYTES, Environment};

use super::float::{Class, Format, Number, Rounding, exception};
use crate::probes::{WIDE_REGISTERS, WideUses};

/// Bits of the x87's status word, above the exceptions' flags.
pub(crate) mod status {
    pub const STACK_FAULT: u16 = 1 << 6;
    /// Both say that an unmasked exception waits to be delivered.
    pub const PENDING: u16 = 1 << 7 | 1 << 15;
    pub const C0: u16 = 1 << 8;
    pub const C1: u16 = 1 << 9;
    pub const C2: u16 = 1 << 10;
    pub const C3: u16 = 1 << 14;
    pub const TOP: u16 = 7 << 11;
}

/// Bits of MXCSR, beside the exceptions' flags.
pub(crate) mod mxcsr {
    pub const DENORMALS_ARE_ZERO: u32 = 1 << 6;
    pub const MASKS_SHIFT: u32 = 7;
    pub const ROUNDING_SHIFT: u32 = 13;
    pub const FLUSH_TO_ZERO: u32 = 1 << 15;
    pub const WRITABLE: u32 = 0xFFFF;
}

/// Where XMM0 stands among the wide registers, after the eight that the x87 and MMX share.
pub(crate) const FIRST_XMM: usize = 8;
const X87_BYTES: usize = 10;
const ALL_TAGS_EMPTY: u16 = 0xFFFF;

/// The low `bytes` bytes of a wide register.
#[inline(always)]
pub(crate) const fn low_bytes(bytes: usize) -> u128 {
    u128::MAX >> (128 - 8 * bytes)
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct FarPointer {
    pub selector: u16,
    pub offset: u32,
}

/// All but the registers' values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Control {
    control_word: u16,
    /// The status word, less [`status::TOP`] and [`status::PENDING`].
    pub status: u16,
    top: u8,
    /// A bit for each physical register that is not empty.
    pub full: u8,
    /// The last x87 instruction that was not a control instruction, and its operand in memory.
    pub instruction: FarPointer,
    pub operand: FarPointer,
    /// As on a Pentium 4, that of the last instruction to raise an unmasked exception.
    pub opcode: u16,
    pub mxcsr: u32,
}

#[derive(Clone, Debug)]
pub(crate) struct Fpu {
    /// Instructions use [`Self::read`] and [`Self::write`], so that a trace is complete.
    pub values: [u128; WIDE_REGISTERS],
    pub control: Control,
    /// No part of the state.
    pub uses: WideUses,
}

impl PartialEq for Fpu {
    fn eq(&self, other: &Self) -> bool {
        self.control == other.control && self.values == other.values
    }
}

impl Control {
    /// As FNINIT leaves it: every exception masked, rounding to the nearest, and all 64 bits of precision.
    pub const INITIAL: Self = Self {
        control_word: 0x037F,
        status: 0,
        top: 0,
        full: 0,
        instruction: FarPointer { selector: 0, offset: 0 },
        operand: FarPointer { selector: 0, offset: 0 },
        opcode: 0,
        mxcsr: 0x1F80,
    };

    pub fn initialise_x87(&mut self) {
        *self = Self { mxcsr: self.mxcsr, ..Self::INITIAL };
    }

    pub fn control_word(&self) -> u16 {
        self.control_word
    }

    /// The reserved bits keep their fixed values.
    pub fn set_control_word(&mut self, word: u16) {
        self.control_word = word & 0x1F3F | 0x40;
    }

    #[inline(always)]
    pub fn masked(&self) -> u8 {
        self.control_word as u8 & exception::ALL
    }

    #[inline(always)]
    pub fn rounding(&self) -> Rounding {
        Rounding::of(u32::from(self.control_word) >> 10)
    }

    /// The bits that the five basic operations round to.
    #[inline(always)]
    pub fn precision(&self) -> u32 {
        match self.control_word >> 8 & 3 {
            0 => 24,
            2 => 53,
            _ => 64,
        }
    }

    /// Whether the next x87 instruction that waits must report an exception.
    #[inline(always)]
    pub fn has_pending_exception(&self) -> bool {
        self.status as u8 & exception::ALL & !self.masked() != 0
    }

    pub fn status_word(&self) -> u16 {
        self.status
            | u16::from(self.top) << 11
            | if self.has_pending_exception() { status::PENDING } else { 0 }
    }

    pub fn set_status_word(&mut self, word: u16) {
        (self.status, self.top) = (word & !(status::TOP | status::PENDING), (word >> 11 & 7) as u8);
    }

    /// Replaces the condition bits in `mask`.
    #[inline(always)]
    pub fn set_conditions(&mut self, mask: u16, bits: u16) {
        self.status = self.status & !mask | bits;
    }

    /// Only whether each tag says "empty" counts.
    pub fn set_tag_word(&mut self, word: u16) {
        self.full = (0..8).map(|register| u8::from(word >> (2 * register) & 3 != 3) << register).sum();
    }

    /// The physical register that is ST(`depth`).
    #[inline(always)]
    pub fn physical(&self, depth: u8) -> usize {
        usize::from(self.top.wrapping_add(depth) & 7)
    }

    #[inline(always)]
    pub fn is_empty(&self, depth: u8) -> bool {
        self.full >> self.physical(depth) & 1 == 0
    }

    #[inline(always)]
    pub fn free(&mut self, depth: u8) {
        self.full &= !(1 << self.physical(depth));
    }

    /// Makes ST(`depth`) the top.
    #[inline(always)]
    pub fn rotate(&mut self, depth: u8) {
        self.top = self.physical(depth) as u8;
    }

    #[inline(always)]
    pub fn pop(&mut self) {
        self.free(0);
        self.rotate(1);
    }

    /// What any MMX instruction does to the stack; EMMS leaves it empty.
    pub fn use_for_mmx(&mut self, empty: bool) {
        (self.top, self.full) = (0, if empty { 0 } else { u8::MAX });
    }
}

impl Fpu {
    /// As a BIOS or an operating system hands it over.
    pub fn new() -> Self {
        Self { values: [0; WIDE_REGISTERS], control: Control::INITIAL, uses: WideUses::default() }
    }

    /// The low bytes of a wide register.
    #[inline(always)]
    pub fn read(&mut self, register: usize, bytes: usize) -> u128 {
        self.uses.read[register] |= u16::MAX >> (16 - bytes) & !self.uses.written[register];
        self.values[register] & low_bytes(bytes)
    }

    /// Replaces the low bytes of a wide register.
    #[inline(always)]
    pub fn write(&mut self, register: usize, bytes: usize, value: u128) {
        self.uses.written[register] |= u16::MAX >> (16 - bytes);
        self.values[register] = self.values[register] & !low_bytes(bytes) | value & low_bytes(bytes);
    }

    /// The bits of ST(`depth`), even if it is empty.
    #[inline(always)]
    pub fn stack(&mut self, depth: u8) -> u128 {
        self.read(self.control.physical(depth), X87_BYTES)
    }

    #[inline(always)]
    pub fn set_stack(&mut self, depth: u8, bits: u128) {
        let register = self.control.physical(depth);
        self.write(register, X87_BYTES, bits);
        self.control.full |= 1 << register;
    }

    #[inline(always)]
    pub fn push(&mut self, bits: u128) {
        self.control.rotate(7);
        self.set_stack(0, bits);
    }

    /// An MMX value has all ones for its sign and exponent, so that the x87 takes it for a NaN.
    pub fn set_mmx(&mut self, register: usize, value: u64) {
        self.write(register, X87_BYTES, 0xFFFF << 64 | u128::from(value));
    }

    /// Two bits for each physical register: valid, zero, special or empty.
    pub fn tag_word(&self) -> u16 {
        let change_from_empty =
            |register: usize| match Number::unpack(Format::EXTENDED, self.values[register]).class {
                _ if self.control.full >> register & 1 == 0 => 0,
                Class::Normal => 3,
                Class::Zero => 2,
                _ => 1,
            };
        (0..8).fold(ALL_TAGS_EMPTY, |word, register| word ^ change_from_empty(register) << (2 * register))
    }
}
