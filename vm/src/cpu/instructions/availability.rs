//! Whether an x87, MMX or SSE instruction may run: the model must have it, and the operating system must allow it
//! (SDM volume 3, tables 2-2, 12-1 and 13-1).

use iced_x86::CpuidFeature;

use crate::cpu::float::Rounding;
use crate::cpu::fpu::mxcsr;
use crate::cpu::model::CpuModel;
use crate::cpu::op::Op;
use crate::cpu::{cr0, cr4};
use crate::events::{Abort, Crash, EventKind, Exception, Exec, Stop, Vector, require};
use crate::system::System;

const NO_FPU: Abort = Abort::Exception(Vector::NO_FPU, 0);
/// Where a PC wires the x87's error signal.
pub(crate) const FPU_IRQ: u8 = 13;

/// The name of an extension that is worth naming to a user whose program needs it.
fn extension_name(feature: CpuidFeature) -> Option<&'static str> {
    use CpuidFeature::*;
    Some(match feature {
        FPU | FPU287 | FPU387 => "x87",
        MMX => "MMX",
        FXSR | SSE => "SSE",
        SSE2 => "SSE2",
        SSE3 => "SSE3",
        SSSE3 => "SSSE3",
        SSE4_1 => "SSE4.1",
        SSE4_2 => "SSE4.2",
        AVX => "AVX",
        AVX2 => "AVX2",
        _ => return None,
    })
}

/// An instruction that this processor lacks. One of a known extension ends the run with its name, unless a kernel has
/// set CR0.EM, or a process a handler, to deal with these itself.
#[cold]
pub(crate) fn lacking(system: &mut System, op: &Op) -> Exec {
    let instruction = system.preview(op.eip).instruction.unwrap_or_default();
    let names: Vec<_> = instruction.cpuid_features().iter().map(|&feature| extension_name(feature)).collect();
    let Some(&Some(family)) = names.first() else { return Err(Abort::INVALID_OPCODE) };
    if system.cpu.cr0 & cr0::EMULATE_FPU != 0 {
        return Err(if family == "x87" { NO_FPU } else { Abort::INVALID_OPCODE });
    }
    require(!system.catches(Vector::INVALID_OPCODE), Abort::INVALID_OPCODE)?;
    system.finish(Stop::Exception(Crash {
        first: Exception::new(Vector::INVALID_OPCODE, 0, 0),
        then: Vec::new(),
        unsupported: Some(format!("{:?}", op.mnemonic).to_lowercase()),
        extension: names.into_iter().flatten().last(),
        lack: None,
    }));
    Err(Abort::Stopped)
}

#[inline(always)]
pub(super) fn require_model(system: &mut System, op: &Op) -> Exec {
    if system.cpu.model == CpuModel::Integer { lacking(system, op) } else { Ok(()) }
}

/// For the x87 instructions that do not wait, and FXSAVE.
#[inline(always)]
pub(super) fn require_x87(system: &mut System, op: &Op) -> Exec {
    require_model(system, op)?;
    require(system.cpu.cr0 & (cr0::EMULATE_FPU | cr0::TASK_SWITCHED) == 0, NO_FPU)
}

/// For MMX and SSE, which cannot be emulated. Those that use XMM registers or MXCSR need CR4's leave too.
#[inline(always)]
pub(super) fn require_vector_unit(system: &mut System, op: &Op, uses_xmm: bool) -> Exec {
    require_model(system, op)?;
    require(system.cpu.cr0 & cr0::EMULATE_FPU == 0, Abort::INVALID_OPCODE)?;
    if uses_xmm && !kernel_has_set(system, system.cpu.cr4, cr4::SAVES_XMM) {
        return Err(sse_is_off(system));
    }
    require(system.cpu.cr0 & cr0::TASK_SWITCHED == 0, NO_FPU)
}

#[cold]
fn sse_is_off(system: &mut System) -> Abort {
    if !std::mem::replace(&mut system.explained_sse, true) {
        let text = "an SSE instruction raised #UD because CR4.OSFXSR (bit 9) is clear; set it, or build with -mno-sse";
        system.report(EventKind::Notice(text.into()));
    }
    Abort::INVALID_OPCODE
}

/// SSE arithmetic runs while the x87 is set to round some way of its own. Where CPUID hides SSE, a C library's
/// `fesetround` has probably left MXCSR out.
#[cold]
pub(super) fn explain_unequal_rounding(system: &mut System) {
    if may_explain_rounding(system) {
        system.explained_rounding = true;
        let text = "the x87's rounding mode is set, but SSE still rounds to nearest; \
            a program that uses <fenv.h> with SSE needs --cpu pentium4";
        system.report(EventKind::Notice(text.into()));
    }
}

pub(crate) fn may_explain_rounding(system: &System) -> bool {
    system.cpu.model == CpuModel::I686
        && Rounding::of(system.fpu.control.mxcsr >> mxcsr::ROUNDING_SHIFT) == Rounding::Nearest
        && !system.explained_rounding
}

/// Whether every instruction of the x87 and MMX may run.
pub(crate) fn runs_x87(system: &System) -> bool {
    system.cpu.model != CpuModel::Integer && system.cpu.cr0 & (cr0::EMULATE_FPU | cr0::TASK_SWITCHED) == 0
}

pub(crate) fn runs_sse(system: &System) -> bool {
    runs_x87(system) && kernel_has_set(system, system.cpu.cr4, cr4::SAVES_XMM)
}

/// A process has no kernel to set control registers for it, and gets what Linux would choose.
#[inline(always)]
fn kernel_has_set(system: &System, register: u32, bit: u32) -> bool {
    register & bit != 0 || system.services.process().is_some()
}

/// Reports an unmasked exception of an earlier x87 instruction. Without CR0.NE that goes the PC's old way, through
/// an interrupt, and the instruction runs.
#[inline(always)]
pub(super) fn wait_for_x87(system: &mut System) -> Exec {
    if system.fpu.control.has_pending_exception() {
        std::hint::cold_path();
        require(
            !kernel_has_set(system, system.cpu.cr0, cr0::NUMERIC_ERROR),
            Abort::Exception(Vector::X87, 0),
        )?;
        system.board.set_irq(FPU_IRQ, true);
        system.end_slice();
    }
    Ok(())
}

/// What an unmasked exception of an SSE instruction raises.
pub(super) fn sse_exception(system: &System) -> Abort {
    let handled = kernel_has_set(system, system.cpu.cr4, cr4::HANDLES_SSE_EXCEPTIONS);
    if handled { Abort::Exception(Vector::SIMD, 0) } else { Abort::INVALID_OPCODE }
}

/// WAIT, which heeds CR0.TS only if CR0.MP is set.
pub(super) fn wait(system: &mut System, _: &Op) -> Exec {
    const SWITCHED: u32 = cr0::MONITOR_FPU | cr0::TASK_SWITCHED;
    require(system.cpu.model == CpuModel::Integer || system.cpu.cr0 & SWITCHED != SWITCHED, NO_FPU)?;
    wait_for_x87(system)
}
