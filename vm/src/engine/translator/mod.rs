//! The translator: on an x86-64 host, it runs the guest's instructions as the host's own.
//!
//! Guest registers have fixed host registers and the guest's flags are the host's, so most instructions are only
//! encoded again. Around them go a count of steps and a check of each access, which a long run leaves to the host's MMU.
//! Whatever is not ordinary goes to the interpreter, through a [`callout`].

mod assembler;
mod budget;
mod callout;
mod counters;
mod emit;
mod frame;
mod fuel;
#[cfg_attr(not(all(unix, target_arch = "x86_64")), path = "no_gateway.rs")]
mod gateway;
mod kind;
mod links;
mod plan;
mod quirk;
mod region;
#[cfg_attr(not(all(target_os = "linux", target_arch = "x86_64")), path = "no_signal.rs")]
mod signal;
mod translation;
mod window;

use std::sync::{Arc, LazyLock};

use budget::Budget;
pub(crate) use frame::Frame;
pub(crate) use fuel::RESERVE;
use links::Links;
use memmap2::MmapMut;
pub(crate) use region::{Profile, Region};
pub(crate) use translation::Translation;
use translation::Way;

use crate::engine::Exit;
use crate::system::System;

/// The addresses of the gateway's routines.
#[derive(Default)]
#[repr(C)]
struct Routines {
    call_out: usize,
    unlinked: usize,
    dispatch: usize,
    locate: usize,
}

/// Lets compiled code leave the checking of memory to the host's MMU, which makes long runs faster.
/// Results stay the same. It has an effect only on Linux on x86-64.
///
/// This installs a handler for SIGSEGV, for the whole process. It passes every fault that is not a machine's on to the
/// handler that was there before. Do not replace it, or block the signal, while a machine is in use. A machine's memory
/// may then be shared with a child of `fork`, which must not use it. Without this call, the library touches no signal.
pub fn use_host_mmu() {
    signal::install();
}

/// Whether this host can run translated code, and grants executable memory.
pub(crate) fn is_available() -> bool {
    static AVAILABLE: LazyLock<bool> = LazyLock::new(|| {
        gateway::is_supported() && MmapMut::map_anon(1).and_then(MmapMut::make_exec).is_ok()
    });
    *AVAILABLE
}

/// Makes a machine ready for translated code. Returns false if that cannot be.
pub(crate) fn prepare(system: &mut System) -> bool {
    system.translator.routines = gateway::routines();
    is_available() && system.tlb.keep_lines()
}

/// What one machine needs to run translated code.
#[derive(Default)]
pub(crate) struct Runner {
    links: Links,
    budget: Budget,
}

impl Runner {
    /// Call this before a translation that has been entered is dropped, or no longer matches the guest's code.
    pub fn unlink(&mut self) {
        self.links.clear();
    }

    /// Links EIP to an entry, and runs that and whatever the links lead on to. The machine must have been [`prepare`]d.
    pub fn enter(
        &mut self,
        system: &mut System,
        translation: &Arc<Translation>,
        entry: usize,
        eager: bool,
    ) -> Exit {
        if self.budget.review(system, eager) {
            self.unlink();
        }
        let mode = translation.plan.mode;
        let mirror =
            system.tlb.mirror.as_ref().filter(|mirror| mirror.user == mode.user).map(|mirror| mirror.base());
        if system.held.is_in_force(&system.cpu, &system.fpu)
            && Frame::hand_over(system, 0)
            && let Some(lines) = system.tlb.lines_address()
            && let Some(version) =
                translation.version(if mirror.is_some() { Way::Mirrored } else { Way::Shared })
            && let Some(offset) = version.map.entries[entry]
        {
            let (start, frame) = (system.steps, &mut system.translator);
            frame.links = self.links.add(mode, system.cpu.eip, version, offset);
            (frame.lines, frame.mirror) = (lines + emit::LINES_SKEW, mirror.unwrap_or(0));
            (frame.ram, frame.address) = (system.memory.ram.host_address(), system.cpu.eip.into());
            [frame.free_flags, frame.set_flags] =
                [system.held.flags.free, system.held.flags.ones].map(|bits| frame::packed(bits as u32));
            (frame.is_float_loaded, frame.is_host_saved, frame.is_ready) = (false, false, [false; 2]);
            signal::catching(&self.links, frame.mirror, || gateway::run(system, version.address(offset)));
            self.budget.note_steps(system.steps - start, mirror.is_none() && system.tlb.mirror.is_some());
            if !system.translator.declined {
                return Exit::Unlinked;
            }
        }
        Exit::Interpret
    }
}
