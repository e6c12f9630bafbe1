//! How one handler, written once, is compiled for each common form of its operands.

use super::ESP;
use super::flags::Flags;
use super::op::{Address, Op, Operand, Place};
use super::segment::Seg;
use crate::events::{Abort, Exec, Intent};
use crate::system::System;
use crate::units::{Linear, Width};

/// The operands' width and places, and the way to memory.
pub(crate) trait Form {
    /// Whether an access that misses the TLB gives up with [`Abort::NotPlain`].
    const QUICK: bool;
    /// Whether addresses and the stack are 32-bit, and the segments in use need no checks.
    const FLAT: bool = false;
    /// False where nothing can see the flags before they are replaced.
    const SETS_FLAGS: bool = true;

    #[inline(always)]
    fn width(op: &Op) -> Width {
        op.width
    }

    #[inline(always)]
    fn dst(op: &Op) -> Operand {
        op.dst
    }

    #[inline(always)]
    fn src(op: &Op) -> Operand {
        op.src
    }

    #[inline(always)]
    fn offset(system: &System, op: &Op) -> u32 {
        system
            .cpu
            .offset(&Address { mask: if Self::FLAT { u32::MAX } else { op.address.mask }, ..op.address })
    }

    #[inline(always)]
    fn locate(system: &System, seg: Seg, offset: u32, width: Width, intent: Intent) -> Exec<Linear> {
        if Self::FLAT {
            Ok(Linear(offset))
        } else {
            system.cpu.segment(seg).locate(seg, offset, width.bytes(), intent)
        }
    }

    /// With [`Intent::Write`], faults as a write would: the first half of a read-modify-write.
    #[inline(always)]
    fn read(system: &mut System, seg: Seg, offset: u32, width: Width, intent: Intent) -> Exec<u32> {
        let (linear, user) = (Self::locate(system, seg, offset, width, intent)?, system.cpu.user());
        if Self::QUICK {
            system.read_plain(linear, width, intent, user).ok_or(Abort::NotPlain)
        } else {
            system.read_linear(linear, width, intent, user)
        }
    }

    #[inline(always)]
    fn write(system: &mut System, seg: Seg, offset: u32, width: Width, value: u32) -> Exec {
        let (linear, user) = (Self::locate(system, seg, offset, width, Intent::Write)?, system.cpu.user());
        if Self::QUICK {
            system.write_plain(linear, width, value, user).ok_or(Abort::NotPlain)
        } else {
            system.write_linear(linear, width, value, user)
        }
    }

    #[inline(always)]
    fn load(system: &mut System, op: &Op, operand: Operand, width: Width, intent: Intent) -> Exec<u32> {
        match operand.place {
            Place::Register => Ok(system.cpu.get_operand(operand, width)),
            Place::Memory => Self::read(system, op.address.segment, Self::offset(system, op), width, intent),
            Place::Immediate | Place::Special => Ok(op.immediate & width.mask()),
        }
    }

    #[inline(always)]
    fn load_src(system: &mut System, op: &Op) -> Exec<u32> {
        Self::load(system, op, Self::src(op), Self::width(op), Intent::Read)
    }

    #[inline(always)]
    fn load_dst(system: &mut System, op: &Op) -> Exec<u32> {
        Self::load(system, op, Self::dst(op), Self::width(op), Intent::Read)
    }

    #[inline(always)]
    fn store(system: &mut System, op: &Op, width: Width, value: u32) -> Exec {
        if Self::dst(op).place == Place::Memory {
            return Self::write(system, op.address.segment, Self::offset(system, op), width, value);
        }
        system.cpu.set_operand(Self::dst(op), width, value);
        Ok(())
    }

    /// Replaces the destination by a function of it, and returns its old value.
    /// The flags change only once the store has succeeded.
    #[inline(always)]
    fn modify(system: &mut System, op: &Op, change: impl FnOnce(u32, &mut Flags) -> u32) -> Exec<u32> {
        let old = Self::load(system, op, Self::dst(op), Self::width(op), Intent::Write)?;
        let mut flags = system.cpu.flags;
        Self::store(system, op, Self::width(op), change(old, &mut flags))?;
        if Self::SETS_FLAGS {
            (system.cpu.flags.result, system.cpu.flags.carries) = (flags.result, flags.carries);
        }
        Ok(old)
    }

    /// The part of ESP that counts.
    #[inline(always)]
    fn stack_mask(system: &System) -> u32 {
        if Self::FLAT { u32::MAX } else { system.cpu.segment(Seg::Ss).pointer_mask() }
    }

    #[inline(always)]
    fn push(system: &mut System, width: Width, value: u32) -> Exec {
        let (pointer, mask) = (system.cpu.get(ESP).wrapping_sub(width.bytes()), Self::stack_mask(system));
        Self::write(system, Seg::Ss, pointer & mask, width, value)?;
        system.cpu.set_masked(ESP, mask, pointer);
        Ok(())
    }

    /// Reads the top of the stack. [`Form::discard`] completes the pop.
    #[inline(always)]
    fn top(system: &mut System, width: Width) -> Exec<u32> {
        Self::read(system, Seg::Ss, system.cpu.get(ESP) & Self::stack_mask(system), width, Intent::Read)
    }

    #[inline(always)]
    fn discard(system: &mut System, bytes: u32) {
        system.cpu.set_masked(ESP, Self::stack_mask(system), system.cpu.get(ESP).wrapping_add(bytes));
    }
}

/// Any operands, and any memory: the form that is always right.
pub(crate) struct Full;

impl Form for Full {
    const QUICK: bool = false;
}

/// Any operands, in plain memory.
pub(crate) struct Plain;

impl Form for Plain {
    const QUICK: bool = true;
}

/// Known operands, in flat, plain memory. `DST` and `SRC` are values of [`Place`].
pub(crate) struct Fixed<const BYTES: usize, const DST: usize, const SRC: usize, const FLAGS: bool = true>;

const PLACES: [Place; 3] = [Place::Register, Place::Memory, Place::Immediate];

impl<const BYTES: usize, const DST: usize, const SRC: usize, const FLAGS: bool> Form
    for Fixed<BYTES, DST, SRC, FLAGS>
{
    const QUICK: bool = true;
    const FLAT: bool = true;
    const SETS_FLAGS: bool = FLAGS;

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
