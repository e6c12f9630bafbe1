//! What translated code keeps beside the machine's state, and how the two are brought into line.

use super::Routines;
use super::fuel::RESERVE;
use super::kind::Unit;
use crate::cpu::flags::{ARITHMETIC, DF, Flags, OF};
use crate::cpu::float::exception;
use crate::cpu::fpu::{FIRST_XMM, FarPointer, low_bytes, mxcsr, status};
use crate::cpu::instructions::availability::{may_explain_rounding, runs_sse, runs_x87};
use crate::cpu::op::Address;
use crate::cpu::segment::Seg;
use crate::system::System;

const NO_INSTRUCTION: u64 = 1 << 32;
const NO_SEGMENT: u8 = u8::MAX;

/// What FXSAVE stores.
#[derive(Default)]
#[repr(C, align(16))]
pub(super) struct FloatImage {
    control_word: u16,
    status_word: u16,
    full: u8,
    pointers: [u8; 19],
    pub mxcsr: u32,
    mxcsr_mask: u32,
    stack: [u128; 8],
    xmm: [u128; 16],
    reserved: [u128; 6],
}

/// Whether each byte is a multiple of 16.
#[repr(transparent)]
pub(super) struct Multiples([bool; 256]);

impl Default for Multiples {
    fn default() -> Self {
        Self(std::array::from_fn(|byte| byte % 16 == 0))
    }
}

/// It lies in [`System`], so that one pointer reaches both.
#[derive(Default)]
#[repr(C)]
pub(crate) struct Frame {
    /// The arithmetic flags: LAHF's byte above OF.
    pub(super) flags: u16,
    /// In the same form, those that are not stuck, and those that are stuck at 1.
    pub(super) free_flags: u16,
    pub(super) set_flags: u16,
    /// Whether the host's floating-point unit has the guest's state, and which [`Unit`]s may then be used.
    pub(super) is_float_loaded: bool,
    pub(super) is_ready: [bool; 2],
    /// Whether the host's own state waits in `host_float`.
    pub(super) is_host_saved: bool,
    /// Whether SSE may be used with each of the x87's ways of rounding.
    pub(super) sse_by_rounding: [bool; 4],
    /// The last x87 instruction's offset, and its operand's, if they are newer than the machine's.
    pub(super) x87_segment: u8,
    pub(super) x87_operand: u32,
    pub(super) x87_instruction: u64,
    /// While an x87 register is held: the top of the stack, modulo 8; the status word before each forcing after the last
    /// instruction, or 0; and where a register is forced.
    pub(super) x87_top: u32,
    pub(super) x87_owed: [u16; 2],
    pub(super) x87_value: [u64; 2],
    /// What a [`Quirk`](super::quirk::Quirk) is settled from.
    pub(super) count: u8,
    pub(super) result: u32,
    /// A value that waits within one instruction.
    pub(super) parked: u32,
    /// 1, or -1 if DF is set.
    pub(super) direction: i32,

    pub(super) links: usize,
    pub(super) lines: usize,
    pub(super) ram: usize,
    pub(super) mirror: usize,
    /// The host's stack pointer with no call on the shadow stack, and minus the same when that is full.
    pub(super) shadow_base: usize,
    pub(super) shadow_limit: usize,
    pub(super) routines: Routines,

    // The host's registers, while Rust runs.
    /// Counts up to 0, so that both its sign and its upper half tell when it has run out.
    pub(super) fuel: i64,
    pub(super) address: u64,
    pub(super) displacement: u64,
    pub(super) onward: usize,
    /// The step at which the fuel would be 0.
    empty_at: u64,
    /// The step, and the mirror's work, at which to return for a look at the budget.
    pub(super) horizon: u64,
    pub(super) most_work: u64,
    /// Whether the next instruction is for the interpreter.
    pub(super) declined: bool,

    pub(super) is_aligned: Multiples,
    pub(super) guest_float: FloatImage,
    pub(super) host_float: FloatImage,
}

/// EFLAGS as [`Frame::flags`] has them.
#[inline(always)]
pub(super) fn packed(flags: u32) -> u16 {
    (flags << 8) as u16 | u16::from(flags & OF != 0)
}

impl Frame {
    /// Gives translated code the machine, at a place where it has paid for `prepaid` steps.
    /// Returns false if the deadline is too near for that.
    #[inline(always)]
    pub(super) fn hand_over(system: &mut System, prepaid: i32) -> bool {
        let Some(spare) = system.steps_left().checked_sub(RESERVE.into()) else { return false };
        let (frame, flags) = (&mut system.translator, system.cpu.flags.bits());
        let fuel = 1 + spare.min(frame.horizon.saturating_sub(system.steps)).min(1 << 31);
        (frame.fuel, frame.empty_at) = (i64::from(prepaid) - fuel as i64, system.steps + fuel);
        frame.flags = packed(flags);
        frame.direction = if flags & DF == 0 { 1 } else { -1 };
        true
    }

    /// Makes the machine exact, at `eip`. The gateway has stored the general registers.
    #[inline(always)]
    pub(super) fn take_back(system: &mut System, eip: u32, prepaid: i32) {
        let (frame, cpu) = (&system.translator, &mut system.cpu);
        let flags = u32::from(frame.flags >> 8) | (u32::from(frame.flags & 1) * OF);
        (cpu.eip, cpu.flags) = (eip, Flags::new(cpu.flags.control | flags & ARITHMETIC));
        system.steps = frame.empty_at.wrapping_add_signed(frame.fuel - i64::from(prepaid));
        system.held.forced_at = system.steps;
        if frame.is_float_loaded {
            Self::take_back_float(system);
        }
    }

    /// Has the gateway load the floating-point registers. A unit is ready only if it can raise no exception.
    pub(super) fn hand_over_float(system: &mut System) {
        let (runs_x87, runs_sse, may_explain) =
            (runs_x87(system), runs_sse(system), may_explain_rounding(system));
        let (frame, values, control) = (&mut system.translator, &system.fpu.values, &system.fpu.control);
        let image = &mut frame.guest_float;
        (image.control_word, image.status_word) = (control.control_word(), control.status_word());
        (frame.x87_top, frame.x87_owed) = (control.physical(0) as u32, [0; 2]);
        (image.full, image.mxcsr) = (control.full, control.mxcsr & mxcsr::WRITABLE);
        image.stack = std::array::from_fn(|depth| values[control.physical(depth as u8)]);
        image.xmm[..8].copy_from_slice(&values[FIRST_XMM..]);

        let has_reserved_precision = image.control_word >> 8 & 3 == 1;
        let sse = runs_sse && (control.mxcsr >> mxcsr::MASKS_SHIFT) as u8 & exception::ALL == exception::ALL;
        frame.sse_by_rounding = std::array::from_fn(|rounding| sse && (rounding == 0 || !may_explain));
        frame.is_ready[Unit::Sse as usize] = frame.sse_by_rounding[usize::from(image.control_word >> 10 & 3)];
        frame.is_ready[Unit::X87 as usize] =
            runs_x87 && control.masked() == exception::ALL && !has_reserved_precision;
        (frame.is_float_loaded, frame.x87_instruction, frame.x87_segment) =
            (true, NO_INSTRUCTION, NO_SEGMENT);
    }

    fn take_back_float(system: &mut System) {
        let (frame, values, control) =
            (&mut system.translator, &mut system.fpu.values, &mut system.fpu.control);
        let image = &frame.guest_float;
        control.set_control_word(image.control_word);
        control.set_status_word(image.status_word);
        (control.full, control.mxcsr) = (image.full, image.mxcsr);
        for (depth, value) in (0..).zip(image.stack) {
            values[control.physical(depth)] = value & low_bytes(10);
        }
        values[FIRST_XMM..].copy_from_slice(&image.xmm[..8]);

        let pointer = |seg, offset| FarPointer { selector: system.cpu.segment(seg).selector, offset };
        if frame.x87_instruction != NO_INSTRUCTION {
            control.instruction = pointer(Seg::Cs, frame.x87_instruction as u32);
        }
        if let Some(&seg) = Seg::ALL.get(usize::from(frame.x87_segment)) {
            control.operand = pointer(seg, frame.x87_operand);
        }
        (frame.is_float_loaded, frame.is_ready) = (false, [false; 2]);
        if system.held.set.x87 {
            control.set_conditions(
                status::C1,
                (control.status | frame.x87_owed[0] | frame.x87_owed[1]) & status::C1,
            );
            system.held.force_wide(&mut system.fpu);
        }
    }

    /// Notes what translated code has put off: the last x87 instruction, and the last operand of one in memory.
    #[inline(always)]
    pub(super) fn note_x87(system: &mut System, instruction: Option<u32>, operand: Option<&Address>) {
        let frame = &mut system.translator;
        if let Some(eip) = instruction {
            frame.x87_instruction = eip.into();
        }
        if let Some(address) = operand {
            (frame.x87_segment, frame.x87_operand) = (address.segment as u8, system.cpu.offset(address));
        }
    }
}
