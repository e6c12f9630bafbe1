//! A decoded instruction, as both the interpreter and the compiler take it.

use iced_x86::Mnemonic;

use super::exception::Exec;
use super::flags::Condition;
use super::segment::Seg;
use super::width::Width;
use crate::system::System;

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

/// Where an operand is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Place {
    Register,
    Memory,
    /// Also stands for an operand that the instruction lacks.
    Immediate,
    /// A segment, control or debug register.
    Special,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Operand {
    pub place: Place,
    pub register: u8,
    /// 8 for AH, CH, DH and BH.
    pub shift: u8,
}

impl Operand {
    pub const IMMEDIATE: Self = Self { place: Place::Immediate, register: 0, shift: 0 };
    pub const MEMORY: Self = Self { place: Place::Memory, register: 0, shift: 0 };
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

/// Gives a handler its operands' width and places: as constants for the common forms, else from the [`Op`].
pub(crate) trait Form {
    fn width(op: &Op) -> Width;
    fn dst(op: &Op) -> Operand;
    fn src(op: &Op) -> Operand;
}

pub(crate) struct AnyForm;

impl Form for AnyForm {
    fn width(op: &Op) -> Width {
        op.width
    }

    fn dst(op: &Op) -> Operand {
        op.dst
    }

    fn src(op: &Op) -> Operand {
        op.src
    }
}

/// `DST` and `SRC` are values of [`Place`].
pub(crate) struct FixedForm<const BYTES: usize, const DST: usize, const SRC: usize>;

const PLACES: [Place; 3] = [Place::Register, Place::Memory, Place::Immediate];

impl<const BYTES: usize, const DST: usize, const SRC: usize> Form for FixedForm<BYTES, DST, SRC> {
    #[inline(always)]
    fn width(_: &Op) -> Width {
        Width::of(BYTES)
    }

    #[inline(always)]
    fn dst(op: &Op) -> Operand {
        Operand { place: PLACES[DST], ..op.dst }
    }

    #[inline(always)]
    fn src(op: &Op) -> Operand {
        Operand { place: PLACES[SRC], ..op.src }
    }
}

/// Picks the copy of a generic handler that was compiled for the operands of `op`.
macro_rules! specialised {
    ($op:expr, $module:ident :: $handler:ident $(<$rule:ty>)?) => {{
        use $crate::cpu::op::{AnyForm, FixedForm, Handler, Place::*};
        let handler: Handler = match ($op.width.bytes(), $op.dst.place, $op.src.place) {
            (4, Register, Register) => $module::$handler::<FixedForm<4, 0, 0> $(, $rule)?>,
            (4, Register, Memory) => $module::$handler::<FixedForm<4, 0, 1> $(, $rule)?>,
            (4, Register, Immediate) => $module::$handler::<FixedForm<4, 0, 2> $(, $rule)?>,
            (4, Memory, Register) => $module::$handler::<FixedForm<4, 1, 0> $(, $rule)?>,
            (4, Memory, Immediate) => $module::$handler::<FixedForm<4, 1, 2> $(, $rule)?>,
            (1, Register, Register) => $module::$handler::<FixedForm<1, 0, 0> $(, $rule)?>,
            (1, Register, Memory) => $module::$handler::<FixedForm<1, 0, 1> $(, $rule)?>,
            (1, Register, Immediate) => $module::$handler::<FixedForm<1, 0, 2> $(, $rule)?>,
            (1, Memory, Register) => $module::$handler::<FixedForm<1, 1, 0> $(, $rule)?>,
            (1, Memory, Immediate) => $module::$handler::<FixedForm<1, 1, 2> $(, $rule)?>,
            _ => $module::$handler::<AnyForm $(, $rule)?>,
        };
        handler
    }};
}
pub(crate) use specialised;
