//! What a C library needs for its one thread.

use super::errno::{Call, EINVAL, ENOSYS, ESRCH};
use super::{FIRST_TLS_ENTRY, process, read_words, reply};
use crate::cpu::descriptor::{Access, Descriptor};
use crate::cpu::segment::{Seg, Segment};
use crate::system::System;

/// Fills one of the descriptors for thread-local storage from a `struct user_desc`.
pub(super) fn set_thread_area(system: &mut System, address: u32) -> Call {
    let [entry, base, limit, flags] = read_words(system, address)?;
    let mut index = (entry as usize).wrapping_sub(FIRST_TLS_ENTRY);
    if entry == u32::MAX {
        index = process(system).tls.iter().position(|used| !used.access().present()).ok_or(ESRCH)?;
        reply(system, address, &((FIRST_TLS_ENTRY + index) as u32).to_le_bytes())?;
    }
    let descriptor = data_descriptor(base, limit, flags);
    *process(system).tls.get_mut(index).ok_or(EINVAL)? = descriptor;
    // The kernel reloads these on its way back to the process.
    for seg in [Seg::Fs, Seg::Gs] {
        let selector = system.cpu.segment(seg).selector;
        if usize::from(selector >> 3) == FIRST_TLS_ENTRY + index {
            let present = descriptor.access().present();
            system.cpu.segments[seg as usize] =
                if present { Segment::load(selector, descriptor) } else { Segment::null(0) };
        }
    }
    Ok(0)
}

/// Whether the process has thread-local storage, which every C library sets up.
pub(super) fn has_storage(system: &mut System) -> bool {
    process(system).tls.iter().any(|descriptor| descriptor.access().present())
}

fn data_descriptor(base: u32, limit: u32, flags: u32) -> Descriptor {
    let [big, expands_down, _, read_only, in_pages, absent] =
        [0, 1, 2, 3, 4, 5].map(|bit| (flags >> bit & 1) as u8);
    let access = Access::data(3).0 ^ (absent << 7 | expands_down << 2 | read_only << 1);
    let (base, limit) = (base.to_le_bytes(), limit.to_le_bytes());
    let size = in_pages << 7 | big << 6 | limit[2] & 0xF;
    Descriptor(u64::from_le_bytes([limit[0], limit[1], base[0], base[1], base[2], access, size, base[3]]))
}

/// There is one CPU. Returns the size of the mask.
pub(super) fn sched_getaffinity(system: &mut System, address: u32) -> Call {
    reply(system, address, &1_u32.to_le_bytes()).map(|_| 4)
}

/// With one thread there is nobody to wake, and nobody to wait for.
pub(super) fn futex(operation: u32) -> Call {
    const WAKE: u32 = 1;
    if operation & 0x7F == WAKE { Ok(0) } else { Err(ENOSYS) }
}
