//! A decoded instruction, as both the interpreter and the compiler take it.

use iced_x86::Mnemonic;

use super::flags::Condition;
use super::segment::Seg;
use crate::events::Exec;
use crate::system::System;
use crate::units::Width;

/// The function that gives an instruction its meaning.
pub(crate) type Handler = fn(&mut System, &Op) -> Exec;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Op {
    pub run: Handler,
    pub eip: u32,
    /// The offset of the instruction that follows.
    pub next: u32,
    /// An immediate operand, or the target of a direct jump.
    pub immediate: u32,
    /// The selector of a far pointer, or the nesting level of ENTER.
    pub second_immediate: u16,
    pub address: Address,
    pub dst: Operand,
    pub src: Operand,
    /// The factor of a three-operand IMUL, or the count of a double shift.
    pub third: Operand,
    pub width: Width,
    /// Differs from `width` only where the source is extended.
    pub src_width: Width,
    pub condition: Condition,
    pub repeat: Repeat,
    pub mnemonic: Mnemonic,
    pub flow: Flow,
}

/// What an instruction means for the arithmetic flags from before it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum FlagUse {
    /// Sets all six, and can neither read one nor exit first.
    Replaces,
    /// Reads none and cannot exit, but may leave some as they were.
    Ignores,
    Needs,
}

impl Op {
    pub fn flag_use(&self) -> FlagUse {
        use Mnemonic as M;
        match self.mnemonic {
            _ if self.flow != Flow::Next
                || self.dst.place == Place::Special
                || self.src.place == Place::Special =>
            {
                FlagUse::Needs
            }
            M::Nop | M::Lea => FlagUse::Ignores,
            _ if self.dst.place == Place::Memory || self.src.place == Place::Memory => FlagUse::Needs,
            M::Add | M::Sub | M::Cmp | M::And | M::Or | M::Xor | M::Test | M::Neg | M::Mul | M::Imul => {
                FlagUse::Replaces
            }
            M::Shl | M::Shr | M::Sar if self.src.place == Place::Immediate && self.immediate & 31 != 0 => {
                FlagUse::Replaces
            }
            M::Shl | M::Shr | M::Sar | M::Rol | M::Ror | M::Inc | M::Dec => FlagUse::Ignores,
            M::Mov | M::Movzx | M::Movsx | M::Not | M::Xchg | M::Bswap | M::Cdq | M::Cwde => FlagUse::Ignores,
            _ => FlagUse::Needs,
        }
    }

    /// Whether it is a near jump or call through a register or memory.
    pub fn is_indirect(&self) -> bool {
        matches!(self.flow, Flow::Jump | Flow::Call) && self.dst.place != Place::Immediate
    }
}

/// Where an operand is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Place {
    Register,
    Memory,
    /// Also stands for an operand that the instruction lacks.
    Immediate,
    /// A segment, control, debug, x87, MMX or XMM register.
    Special,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Operand {
    pub place: Place,
    pub register: u8,
    /// 8 for AH, CH, DH and BH.
    pub shift: u8,
    /// The size of the register or the memory, as far as this can count.
    pub bytes: u8,
}

impl Operand {
    pub const IMMEDIATE: Self = Self { place: Place::Immediate, register: 0, shift: 0, bytes: 0 };
}

/// `segment:[base + (index << scale) + displacement]`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Address {
    pub displacement: u32,
    /// The address size: 0xFFFF, or all ones.
    pub mask: u32,
    pub base: u8,
    pub index: u8,
    pub scale: u8,
    pub segment: Seg,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Repeat {
    Once,
    WhileEqual,
    WhileUnequal,
}

/// Where control goes after an instruction that does not fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flow {
    Next,
    /// To `immediate`, or to the next instruction.
    Branch,
    /// Near, to `dst`: the immediate, a register or memory.
    Jump,
    Call,
    Return,
    /// Anywhere, and what follows may not be code.
    Away,
}
