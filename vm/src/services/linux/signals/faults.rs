//! The signal that Linux sends for each exception. One that is ignored or blocked ends the process all the same.

use super::{Info, SI_KERNEL, frame};
use crate::events::{Abort, Exception, Stop, Vector};
use crate::services::linux::{PAGE, process};
use crate::system::System;

const SIGILL: u32 = 4;
const SIGTRAP: u32 = 5;
const SIGBUS: u32 = 7;
const SIGFPE: u32 = 8;
const SIGSEGV: u32 = 11;

fn signal_for(vector: Vector) -> u32 {
    match vector {
        Vector::DIVIDE | Vector::X87 | Vector::SIMD => SIGFPE,
        Vector::DEBUG | Vector::BREAKPOINT => SIGTRAP,
        Vector::INVALID_OPCODE | Vector::NO_FPU => SIGILL,
        Vector::NMI | Vector::NOT_PRESENT | Vector::STACK => SIGBUS,
        _ => SIGSEGV,
    }
}

/// Whether the guest is a process that would run a handler for this exception.
pub(crate) fn catches(system: &System, vector: Vector) -> bool {
    system.services.process().is_some_and(|process| process.handles(signal_for(vector)))
}

/// FPE_FLTINV, FLTDIV, FLTOVF, FLTUND or FLTRES, for the gravest of the unmasked exceptions that are flagged.
fn floating_point_code(flags: u32) -> i32 {
    let codes = [(0x01, 7), (0x04, 3), (0x08, 4), (0x12, 5)];
    codes.into_iter().find(|(bits, _)| flags & bits != 0).map_or(6, |(_, code)| code)
}

fn info(system: &mut System, exception: Exception) -> Info {
    const MACHINE_CHECK: u32 = 18;
    const BUS_MCEERR_AR: i32 = 4;
    let (vector, eip, control) = (Vector(exception.vector), system.cpu.eip, system.fpu.control);
    let error_code = exception.error_code.unwrap_or(0).into();
    let info = Info { signal: signal_for(vector), trap: vector.0.into(), error_code, ..Info::default() };
    let (code, address) = match (vector, exception.address) {
        (Vector::NMI, _) => {
            let word = system.memory.controller.logged_address();
            let address = process(system).linear_address(word).map_or(0, |linear| linear.0);
            // Linux vouches only for the page, and handlers map a fresh one by that.
            return Info {
                code: BUS_MCEERR_AR,
                details: [address, PAGE.ilog2()],
                trap: MACHINE_CHECK,
                ..info
            };
        }
        // SEGV_MAPERR or SEGV_ACCERR.
        (_, Some(address)) => (1 + i32::from(process(system).space.translate(address).is_some()), address.0),
        (Vector::DIVIDE, _) => (1, eip),                         // FPE_INTDIV
        (Vector::DEBUG | Vector::INVALID_OPCODE, _) => (2, eip), // TRAP_TRACE, ILL_ILLOPN
        (Vector::X87, _) => (floating_point_code((control.status & !control.control_word()).into()), eip),
        (Vector::SIMD, _) => (floating_point_code(control.mxcsr & !(control.mxcsr >> 7)), eip),
        _ => (SI_KERNEL, 0),
    };
    Info { code, details: [address, 0], ..info }
}

/// Enters the process's handler for an exception, or else ends the run.
pub(crate) fn signal_exception(system: &mut System, exception: Exception) {
    let crash = Stop::unhandled(exception, Vec::new());
    if !catches(system, Vector(exception.vector)) {
        return system.finish(crash);
    }
    let info = info(system, exception);
    if exception.is(Vector::NMI) {
        system.cpu.nmi_blocked = false;
        system.memory.controller.clear_uncorrectable();
    }
    match frame::enter(system, info) {
        Ok(()) => {}
        Err(abort) if abort != Abort::NMI && info.signal == SIGSEGV => system.finish(crash),
        Err(abort) => fail_to_enter(system, abort),
    }
}

/// A frame that cannot be written is a SIGSEGV, whose handler may have a stack of its own.
pub(super) fn fail_to_enter(system: &mut System, abort: Abort) {
    let Abort::Exception(vector, code) = abort else { return };
    let exception = Exception::new(vector, code, system.cpu.cr2);
    if vector == Vector::NMI {
        system.finish(Stop::Nmi);
    } else {
        signal_exception(system, exception);
    }
}
