//! Catches the host's faults on a [mirror](crate::mmu::mirror), and sends each to its instruction's site.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::ffi::c_void;
use std::mem::zeroed;
use std::ptr::{null, null_mut};
use std::sync::OnceLock;

use libc::{SIGSEGV, sigaction, siginfo_t, ucontext_t};

use super::links::Links;
use crate::mmu::mirror::{GUARD, RESERVED_BYTES};

/// What handled SIGSEGV before, or `None` if ours could not be set.
static PREVIOUS: OnceLock<Option<sigaction>> = OnceLock::new();

thread_local! {
    /// The links and the mirror's base, while this thread runs translated code.
    static RUNNING: Cell<(*const Links, usize)> = const { Cell::new((null(), 0)) };
}

pub(super) fn install() {
    // SAFETY: `handle` has the signature that SA_SIGINFO asks for, and both structures are plain data.
    PREVIOUS.get_or_init(|| unsafe {
        let (mut action, mut previous): (sigaction, sigaction) = (zeroed(), zeroed());
        (action.sa_sigaction, action.sa_flags) =
            (handle as *const () as usize, libc::SA_SIGINFO | libc::SA_ONSTACK);
        (sigaction(SIGSEGV, &action, &mut previous) == 0).then_some(previous)
    });
}

/// Whether a fault on this thread would come to our handler.
pub(super) fn is_caught() -> bool {
    // SAFETY: both calls only fill in plain data.
    PREVIOUS.get().is_some()
        && unsafe {
            let (mut action, mut blocked): (sigaction, libc::sigset_t) = (zeroed(), zeroed());
            sigaction(SIGSEGV, null(), &mut action);
            libc::pthread_sigmask(libc::SIG_BLOCK, null(), &mut blocked);
            action.sa_sigaction == handle as *const () as usize && libc::sigismember(&blocked, SIGSEGV) == 0
        }
}

/// Catches faults of the code in `links` on the mirror at `base`, while `run` runs.
pub(super) fn catching(links: &Links, base: usize, run: impl FnOnce()) {
    RUNNING.set((links, base));
    run();
    RUNNING.set((null(), 0));
}

extern "C" fn handle(signal: i32, info: *mut siginfo_t, context: *mut c_void) {
    let (links, base) = RUNNING.get();
    // SAFETY: the kernel passes valid pointers. `links` is null or borrowed by `catching` on this thread, and looking
    // into it neither allocates nor locks. The previous handler is called as its flags say.
    unsafe {
        let next = &mut (*context.cast::<ucontext_t>()).uc_mcontext.gregs[libc::REG_RIP as usize];
        // The kernel gives no address for an operand that is not aligned.
        let is_on_mirror = (*info).si_code == libc::SI_KERNEL
            || (*info).si_code > 0
                && (*info).si_addr().addr().wrapping_sub(base).wrapping_add(GUARD) < RESERVED_BYTES;
        if let Some(site) =
            links.as_ref().filter(|_| is_on_mirror).and_then(|links| links.site_for(*next as usize))
        {
            *next = site as i64;
            return;
        }
        let previous = PREVIOUS.get().copied().flatten().unwrap_or(zeroed());
        match previous.sa_sigaction {
            libc::SIG_DFL | libc::SIG_IGN => {
                sigaction(signal, &previous, null_mut());
                libc::raise(signal);
            }
            handler if previous.sa_flags & libc::SA_SIGINFO == 0 => {
                std::mem::transmute::<usize, extern "C" fn(i32)>(handler)(signal);
            }
            handler => {
                std::mem::transmute::<usize, extern "C" fn(i32, *mut siginfo_t, *mut c_void)>(handler)(
                    signal, info, context,
                );
            }
        }
    }
}
