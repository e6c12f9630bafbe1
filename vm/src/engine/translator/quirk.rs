//! The flags that the manuals leave undefined, which differ between hosts.
//!
//! After a shift or a product, translated code keeps the result and runs on with the host's idea of those flags.
//! Only if something could see them does it *settle* them to the interpreter's values, which follow from that result.

use iced_x86::{Mnemonic as M, RflagsBits as F};

use super::kind::Kind;
use crate::cpu::op::Op;
use crate::units::Width;

pub(super) const ALL_FLAGS: u32 = F::CF | F::PF | F::AF | F::ZF | F::SF | F::OF;

/// What OF says.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Overflow {
    /// The same as CF, as after a product.
    Carry,
    /// That CF is not the result's sign.
    Leftward,
    /// That the result's two top bits differ.
    Rightward,
}

/// How to settle the flags after one instruction. CF is always right.
#[derive(Clone, Copy)]
pub(super) struct Quirk {
    pub overflow: Overflow,
    /// Whether SF, ZF and PF are the result's, and AF is clear.
    pub tests_result: bool,
    /// Whether there is nothing to settle if the count was 0.
    pub is_counted: bool,
    pub width: Width,
}

impl Quirk {
    pub fn of(op: &Op, kind: Kind) -> Option<Self> {
        let (overflow, tests_result) = match op.mnemonic {
            _ if kind == Kind::Interpreted => return None,
            M::Mul | M::Imul => (Overflow::Carry, true),
            M::Shl | M::Shld => (Overflow::Leftward, true),
            M::Shr | M::Sar | M::Shrd => (Overflow::Rightward, true),
            M::Rol | M::Ror if kind == Kind::Same && op.immediate & 31 == 1 => return None,
            M::Rol => (Overflow::Leftward, false),
            M::Ror => (Overflow::Rightward, false),
            _ => return None,
        };
        Some(Self { overflow, tests_result, is_counted: kind == Kind::ShiftByCl, width: op.width })
    }

    /// The flags that may be wrong until then.
    pub fn flags(self) -> u32 {
        match self.overflow {
            Overflow::Carry => F::SF | F::ZF | F::PF | F::AF,
            _ if self.tests_result => F::OF | F::AF,
            _ => F::OF,
        }
    }
}
