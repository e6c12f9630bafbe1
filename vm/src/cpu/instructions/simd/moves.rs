//! Moving vectors and their parts, MXCSR, and the instructions that steer caches and ordering.

use iced_x86::Mnemonic as M;

use super::lanes::Lane;
use super::operands::{XMM_BYTES, combine, read, read_low, transform, write, write_low};
use super::run;
use crate::cpu::EDI;
use crate::cpu::form::{Form, Full};
use crate::cpu::fpu::{low_bytes, mxcsr};
use crate::cpu::instructions::availability::{require_model, require_vector_unit, wait_for_x87};
use crate::cpu::instructions::moves::mov;
use crate::cpu::op::{Handler, Op, Place};
use crate::events::{Abort, Exec, Intent, require};
use crate::system::System;
use crate::units::Width;

pub(super) fn handler(op: &Op) -> Option<Handler> {
    let between_registers = op.dst.place == op.src.place;
    let stores = op.dst.place == Place::Memory;
    Some(match op.mnemonic {
        M::Movaps | M::Movapd | M::Movups | M::Movupd | M::Movdqa | M::Movdqu => run!(widen, XMM_BYTES),
        M::Movntps | M::Movntpd | M::Movntdq => run!(widen, XMM_BYTES),
        M::Movss if between_registers => run!(merge, 4),
        M::Movsd if between_registers => run!(merge, 8),
        M::Movd | M::Movss => run!(widen, 4),
        M::Movq | M::Movsd | M::Movntq | M::Movq2dq | M::Movdq2q => run!(widen, 8),
        M::Movlps | M::Movlpd => run!(merge, 8),
        M::Movhps | M::Movhpd if stores => run!(transform, |source, _| source >> 64),
        M::Movhps | M::Movhpd | M::Movlhps => run!(combine, |a, b, _| a & low_bytes(8) | b << 64),
        M::Movhlps => run!(combine, |a, b, _| a & !low_bytes(8) | b >> 64),

        M::Pmovmskb => run!(transform, |source, _| top_bits::<u8>(source)),
        M::Movmskps => run!(transform, |source, _| top_bits::<u32>(source)),
        M::Movmskpd => run!(transform, |source, _| top_bits::<u64>(source)),
        M::Pextrw => run!(transform, |source, op| u16::get(source, chosen_word(op, op.src.bytes)).into()),
        M::Pinsrw => run!(combine, |a, b, op| {
            let index = chosen_word(op, op.dst.bytes);
            a & !u16::MAX.placed(index) | (b as u16).placed(index)
        }),
        M::Maskmovq | M::Maskmovdqu => run!(store_chosen_bytes),

        M::Ldmxcsr => run!(load_mxcsr),
        M::Stmxcsr => {
            run!(|system: &mut System, op| Full::store(system, op, Width::Dword, system.fpu.control.mxcsr))
        }
        M::Emms => empty_mmx,
        // With one processor and no caches, these are a plain store and no work.
        M::Movnti => |system, op| require_model(system, op).and_then(|()| mov::<Full>(system, op)),
        M::Lfence | M::Sfence | M::Mfence => require_model,
        M::Clflush => flush_line,
        _ => return None,
    })
}

/// Moves the low bytes, and clears the rest of a register.
#[inline(always)]
fn widen(system: &mut System, op: &Op, bytes: usize) -> Exec {
    let value = read_low(system, op, op.src, bytes)?;
    write(system, op, value)
}

/// Moves the low bytes, and keeps the rest of a register.
#[inline(always)]
fn merge(system: &mut System, op: &Op, bytes: usize) -> Exec {
    let value = read_low(system, op, op.src, bytes)?;
    write_low(system, op, bytes, value)
}

fn top_bits<L: Lane>(vector: u128) -> u128 {
    (0..XMM_BYTES / L::BYTES).map(|index| (vector >> (8 * L::BYTES * (index + 1) - 1) & 1) << index).sum()
}

fn chosen_word(op: &Op, vector_bytes: u8) -> usize {
    op.immediate as usize % usize::from(vector_bytes / 2)
}

/// Stores at EDI the bytes whose mask has its top bit set. A fault leaves those before it stored, as the manual allows.
fn store_chosen_bytes(system: &mut System, op: &Op) -> Exec {
    let (value, mask) = (read(system, op, op.src)?, top_bits::<u8>(read(system, op, op.third)?));
    for index in (0..usize::from(op.src.bytes)).filter(|index| mask >> index & 1 != 0) {
        let offset = system.cpu.get(EDI).wrapping_add(index as u32) & op.address.mask;
        Full::write(system, op.address.segment, offset, Width::Byte, u8::get(value, index).into())?;
    }
    Ok(())
}

fn load_mxcsr(system: &mut System, op: &Op) -> Exec {
    let value = system.load(op, op.dst, Width::Dword)?;
    require(value & !mxcsr::WRITABLE == 0, Abort::PROTECTION).map(|()| system.fpu.control.mxcsr = value)
}

fn empty_mmx(system: &mut System, op: &Op) -> Exec {
    require_vector_unit(system, op, false)?;
    wait_for_x87(system).map(|()| system.fpu.control.use_for_mmx(true))
}

/// It faults as a read would, but reads nothing.
fn flush_line(system: &mut System, op: &Op) -> Exec {
    require_model(system, op)?;
    let address = system.cpu.locate(op, 1, Intent::Read, false)?;
    system.translate(address, Intent::Read, system.cpu.user()).map(drop)
}
