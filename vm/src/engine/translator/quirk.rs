//! The flags that the manuals leave undefined, which differ between hosts.
//!
//! After a shift or a product, translated code keeps the result and runs on with the host's idea of those flags.
//! Only if something could see them does it *settle* them to the interpreter's values, which follow from that result.

use iced_x86::{Mnemonic as M, RflagsBits as F};

use super::kind::Kind;
use crate::cpu::op::Op;

pub(super) const ALL_FLAGS: u32 = F::CF | F::PF | F::AF | F::ZF | F::SF | F::OF;

/// SF, ZF and PF are the result's.
pub(super) const PRODUCT: u32 = 1 << 8;
/// OF says that CF is not the result's sign. Without this or [`PRODUCT`], that its two top bits differ.
pub(super) const LEFTWARD: u32 = 1 << 9;
pub(super) const CLEARS_AF: u32 = 1 << 10;

/// How to settle the flags after one instruction.
#[derive(Clone, Copy)]
pub(super) struct Quirk {
    /// Some of the three above.
    pub rules: u32,
    /// Whether there is nothing to settle if the count was 0.
    pub is_counted: bool,
}

impl Quirk {
    pub fn of(op: &Op, kind: Kind) -> Option<Self> {
        let rules = match op.mnemonic {
            _ if kind == Kind::Interpreted => return None,
            M::Mul | M::Imul => PRODUCT | CLEARS_AF,
            M::Shl | M::Shld => LEFTWARD | CLEARS_AF,
            M::Shr | M::Sar | M::Shrd => CLEARS_AF,
            M::Rol | M::Ror if kind == Kind::Same && op.immediate & 31 == 1 => return None,
            M::Rol => LEFTWARD,
            M::Ror => 0,
            _ => return None,
        };
        Some(Self { rules, is_counted: kind == Kind::ShiftByCl })
    }

    /// The flags that may be wrong until then.
    pub fn flags(self) -> u32 {
        let half_carry = if self.rules & CLEARS_AF == 0 { 0 } else { F::AF };
        half_carry | if self.rules & PRODUCT == 0 { F::OF } else { F::SF | F::ZF | F::PF }
    }
}
