//! Control and debug registers, HLT, and the processor's identity and clock.

use super::segments::store_word;
use crate::cpu::model::CpuModel;
use crate::cpu::op::Op;
use crate::cpu::{EAX, EBX, ECX, EDX, cr0, cr4};
use crate::events::{Abort, Exec, Stop, require};
use crate::system::System;
use crate::units::Width;

/// PE, MP, EM, TS, NE, WP, AM, NW, CD and PG.
const CR0_WRITABLE: u32 = 0xE005_002F;
const CR4_WRITABLE: u32 = cr4::PRIVILEGED_TSC | cr4::LARGE_PAGES | cr4::GLOBAL_PAGES;
const CR4_FOR_SSE: u32 = cr4::SAVES_XMM | cr4::HANDLES_SSE_EXCEPTIONS;

const MSR_TIME_STAMP: u32 = 0x10;
const MSR_APIC_BASE: u32 = 0x1B;
/// At its usual address, enabled, on the boot processor.
const APIC_BASE: u64 = 0xFEE0_0900;

pub(crate) fn writable_in_cr4(model: CpuModel) -> u32 {
    CR4_WRITABLE | if model == CpuModel::Integer { 0 } else { CR4_FOR_SSE }
}

pub(super) fn require_ring_0(system: &System) -> Exec {
    require(system.cpu.cpl == 0, Abort::PROTECTION)
}

/// INVLPG, INVD and WBINVD. There is nothing to drop: no cache here ever holds stale contents.
pub(super) fn drop_caches(system: &mut System, _: &Op) -> Exec {
    require_ring_0(system)
}

pub(super) fn hlt(system: &mut System, _: &Op) -> Exec {
    require_ring_0(system)?;
    system.cpu.halted = true;
    if system.halts_for_good() {
        system.finish(Stop::Halt);
    }
    system.end_slice();
    Ok(())
}

pub(super) fn read_control(system: &mut System, op: &Op) -> Exec {
    let cpu = &system.cpu;
    let value = match op.src.register {
        0 => cpu.cr0,
        2 => cpu.cr2,
        3 => cpu.cr3,
        4 => cpu.cr4,
        _ => return Err(Abort::INVALID_OPCODE),
    };
    require_ring_0(system)?;
    system.cpu.set(op.dst.register, value);
    Ok(())
}

pub(super) fn write_control(system: &mut System, op: &Op) -> Exec {
    require(matches!(op.dst.register, 0 | 2..=4), Abort::INVALID_OPCODE)?;
    require_ring_0(system)?;
    let cpu = &mut system.cpu;
    let (value, before) = (cpu.get(op.src.register), (cpu.cr0, cpu.cr3, cpu.cr4));
    match op.dst.register {
        0 => {
            require(value & (cr0::PAGING | cr0::PROTECTED) != cr0::PAGING, Abort::PROTECTION)?;
            cpu.cr0 = value & CR0_WRITABLE | cr0::EXTENSION_TYPE;
        }
        2 => cpu.cr2 = value,
        3 => cpu.cr3 = value,
        _ => {
            require(value & !writable_in_cr4(cpu.model) == 0, Abort::PROTECTION)?;
            cpu.cr4 = value;
        }
    }
    if before != (cpu.cr0, cpu.cr3, cpu.cr4) {
        system.flush_translations();
    }
    Ok(())
}

pub(super) fn read_debug(system: &mut System, op: &Op) -> Exec {
    require_ring_0(system)?;
    system.read_debug_register(op.src.register).map(|value| system.cpu.set(op.dst.register, value))
}

pub(super) fn write_debug(system: &mut System, op: &Op) -> Exec {
    require_ring_0(system)?;
    system.write_debug_register(op.dst.register, system.cpu.get(op.src.register))
}

pub(super) fn smsw(system: &mut System, op: &Op) -> Exec {
    store_word(system, op, system.cpu.cr0)
}

/// Loads the low four bits of CR0, but cannot leave protected mode.
pub(super) fn lmsw(system: &mut System, op: &Op) -> Exec {
    require_ring_0(system)?;
    let value = system.load(op, op.dst, Width::Word)?;
    system.cpu.cr0 = system.cpu.cr0 & !0xE | value & 0xF;
    Ok(())
}

pub(super) fn clts(system: &mut System, _: &Op) -> Exec {
    require_ring_0(system)?;
    system.cpu.cr0 &= !cr0::TASK_SWITCHED;
    Ok(())
}

pub(super) fn cpuid(system: &mut System, _: &Op) -> Exec {
    // glibc's start-up takes a few more steps if it sees the x87, and that would move every `at=` and every fault.
    let glibc_asks = system.services.process().is_some_and(|process| process.glibc_is_starting);
    let shown =
        if glibc_asks && system.cpu.model == CpuModel::I686 { CpuModel::Integer } else { system.cpu.model };
    let (signature, features) = shown.signature_and_features();
    let text = u32::from_le_bytes;
    // glibc reads the feature bits only of the vendors that it knows, and will not start without them.
    let values = match system.cpu.get(EAX) {
        0 => [1, text(*b"Genu"), text(*b"ineI"), text(*b"ntel")],
        1 => [signature, 0, features, 0],
        _ => [0; 4],
    };
    for (register, value) in [EAX, EBX, EDX, ECX].into_iter().zip(values) {
        system.cpu.set(register, value);
    }
    Ok(())
}

fn return_pair(system: &mut System, value: u64) -> Exec {
    system.cpu.set(EAX, value as u32);
    system.cpu.set(EDX, (value >> 32) as u32);
    Ok(())
}

pub(super) fn rdtsc(system: &mut System, _: &Op) -> Exec {
    require(system.cpu.cpl == 0 || system.cpu.cr4 & cr4::PRIVILEGED_TSC == 0, Abort::PROTECTION)?;
    let count = time_stamp(system);
    return_pair(system, count)
}

fn time_stamp(system: &mut System) -> u64 {
    system.device_log.clock_reads += 1;
    system.steps
}

fn model_specific(system: &mut System) -> Exec<u64> {
    require_ring_0(system)?;
    match system.cpu.get(ECX) {
        MSR_TIME_STAMP => Ok(time_stamp(system)),
        MSR_APIC_BASE => Ok(APIC_BASE),
        _ => Err(Abort::PROTECTION),
    }
}

pub(super) fn rdmsr(system: &mut System, _: &Op) -> Exec {
    let value = model_specific(system)?;
    return_pair(system, value)
}

/// Both registers ignore writes: time is the step count, and the APIC cannot move.
pub(super) fn wrmsr(system: &mut System, _: &Op) -> Exec {
    model_specific(system).map(drop)
}
