//! Testing, changing and finding single bits.

use super::arithmetic::{Rule, rules};
use crate::cpu::flags::Flags;
use crate::cpu::form::{Form, Full};
use crate::cpu::op::{Op, Place};
use crate::events::Exec;
use crate::system::System;
use crate::units::Width;

rules! { |width, value, bit, flags|
    Set => value | bit;
    Reset => value & !bit;
    Complement => value ^ bit;
}

/// The instruction with its memory operand moved to the unit that holds the bit, and the bit's mask there.
/// A bit number in a register is signed, and reaches outside the operand.
fn locate_bit(system: &mut System, op: &Op) -> Exec<(Op, u32)> {
    let number = system.load(op, op.src, op.width)?;
    let mut moved = *op;
    if op.src.place == Place::Register {
        let bytes = (op.width.signed(number) >> 3) as u32 & !(op.width.bytes() - 1);
        moved.address.displacement = op.address.displacement.wrapping_add(bytes);
    }
    Ok((moved, 1 << (number % op.width.bits())))
}

pub(super) fn test(system: &mut System, op: &Op) -> Exec {
    let (op, bit) = locate_bit(system, op)?;
    let value = system.load(&op, op.dst, op.width)?;
    system.cpu.flags.set_carry(value & bit != 0);
    Ok(())
}

pub(super) fn test_and<R: Rule>(system: &mut System, op: &Op) -> Exec {
    let (op, bit) = locate_bit(system, op)?;
    let old = Full::modify(system, &op, |value, flags| R::apply(op.width, value, bit, flags))?;
    system.cpu.flags.set_carry(old & bit != 0);
    Ok(())
}

/// BSF and BSR. With no bit set, processors leave the destination as it was.
pub(super) fn scan<const FORWARD: bool>(system: &mut System, op: &Op) -> Exec {
    let value = system.load(op, op.src, op.width)?;
    system.cpu.flags.set_result(op.width, value);
    if value != 0 {
        system.cpu.set_operand(
            op.dst,
            op.width,
            if FORWARD { value.trailing_zeros() } else { value.ilog2() },
        );
    }
    Ok(())
}
