//! The TLB as the host's own MMU reads it: 4 GiB of the host's address space, in which plain pages of RAM appear at
//! their linear addresses. Everything else there faults, so an access through it needs no check.
#![allow(unsafe_code)]

use std::ops::Range;

use super::lines::HEADROOM;
use super::runs::Run;
use crate::memory::ram::Ram;
use crate::units::PAGE_BYTES;

/// This much on either side always faults, so a small displacement may be added without cutting the sum to 32 bits.
pub(crate) const GUARD: usize = 1 << 20;
pub(crate) const RESERVED_BYTES: usize = GUARD + (1 << 32) + GUARD;
const PAGE: usize = PAGE_BYTES as usize;
/// The host limits how many mappings a process has.
const MOST_RUNS: usize = 256;
/// Mapping this many pages again costs about as much as a fault or a system call.
const PAGES_A_CALL: usize = 8;

pub(crate) struct Mirror {
    reservation: usize,
    /// All that may be mapped. Eviction leaves them listed.
    runs: Vec<Run>,
    /// The privilege that its pages are plain for.
    pub user: bool,
    /// The faults and system calls that it has cost.
    pub work: u64,
}

/// Fresh address space, in place of whatever is at `address` if that is given.
///
/// # Safety
/// Nothing else may own that address.
unsafe fn map(address: Option<usize>, bytes: usize, protection: i32, sharing: i32) -> Option<usize> {
    let flags = sharing | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE | address.map_or(0, |_| libc::MAP_FIXED);
    // SAFETY: the caller's.
    let mapped = unsafe { libc::mmap(address.unwrap_or(0) as _, bytes, protection, flags, -1, 0) };
    (mapped != libc::MAP_FAILED).then(|| mapped.expose_provenance())
}

/// Moves a mapping to `to`. If `old_bytes` is 0 and the mapping is shared, it stays where it was as well.
///
/// # Safety
/// The caller must own both places.
unsafe fn remap(from: usize, old_bytes: usize, to: usize, bytes: usize) -> bool {
    let flags = libc::MREMAP_MAYMOVE | libc::MREMAP_FIXED;
    // SAFETY: the caller's.
    unsafe { libc::mremap(from as _, old_bytes, bytes, flags, to) != libc::MAP_FAILED }
}

/// Only shared memory can be mapped twice. It is slower to touch first, so RAM becomes that only now.
fn share(ram: &mut Ram) -> Option<()> {
    let bytes = ram.size() as usize;
    // SAFETY: the new mapping is ours alone and as large as RAM. It replaces RAM's own, with the same contents,
    // while `ram` is borrowed.
    unsafe {
        let shared = map(None, bytes, libc::PROT_READ | libc::PROT_WRITE, libc::MAP_SHARED)?;
        for frame in ram.used_frames() {
            *std::ptr::with_exposed_provenance_mut(shared + frame as usize * PAGE) = *ram.page(frame);
        }
        ram.is_shared = remap(shared, bytes, ram.host_address(), bytes);
        if !ram.is_shared {
            libc::munmap(shared as _, bytes);
        }
    }
    ram.is_shared.then_some(())
}

impl Mirror {
    /// An empty mirror of `ram`, unless the host refuses one.
    pub fn new(ram: &mut Ram, user: bool) -> Option<Self> {
        // SAFETY: it takes no address that is in use, and gives back only the end of what it took.
        let reservation = unsafe {
            let reservation = map(None, RESERVED_BYTES + HEADROOM, libc::PROT_NONE, libc::MAP_PRIVATE)?;
            libc::munmap((reservation + RESERVED_BYTES) as _, HEADROOM);
            reservation
        };
        let mirror = Self { reservation, runs: Vec::new(), user, work: 0 };
        (ram.is_shared || share(ram).is_some()).then_some(mirror)
    }

    /// The host's address for linear address 0.
    pub fn base(&self) -> usize {
        self.reservation + GUARD
    }

    pub fn runs(&self) -> &[Run] {
        &self.runs
    }

    /// Maps plain pages of `ram`.
    pub fn add(&mut self, run: Run, ram: &mut Ram) {
        if self.runs.len() == MOST_RUNS {
            self.flush();
        }
        let (offset, bytes) = (run.first_frame as usize * PAGE, run.pages.len() * PAGE);
        assert!(ram.is_shared && offset + bytes <= ram.size() as usize && run.pages.end <= 1 << 20);
        let place = self.base() + run.pages.start as usize * PAGE;
        // SAFETY: the pages lie in RAM, and their place in the reservation. Only translated code uses that, and only
        // while RAM is borrowed for it.
        let is_mapped = unsafe {
            remap(ram.host_address() + offset, 0, place, bytes)
                && (run.is_writable || libc::mprotect(place as _, bytes, libc::PROT_READ) == 0)
        };
        self.work += 1;
        self.runs.push(run);
        if !is_mapped {
            self.flush();
        }
    }

    /// Unmaps the pages that hold these physical bytes, or only those that can be written to.
    pub fn evict(&mut self, physical: &Range<u32>, writes_only: bool) {
        let (base, mut is_done) = (self.base(), true);
        for run in self.runs.iter().filter(|run| run.is_writable || !writes_only) {
            let first = run.first_frame.max(physical.start / PAGE_BYTES);
            let end = (run.first_frame + run.pages.len() as u32).min(physical.end.div_ceil(PAGE_BYTES));
            if first < end {
                let (place, pages) = (
                    base + (run.pages.start + first - run.first_frame) as usize * PAGE,
                    (end - first) as usize,
                );
                // SAFETY: the pages lie in the reservation.
                is_done &= unsafe { libc::mprotect(place as _, pages * PAGE, libc::PROT_NONE) } == 0;
                self.work += 1 + (pages / PAGES_A_CALL) as u64;
            }
        }
        if !is_done {
            self.flush();
        }
    }

    pub fn flush(&mut self) {
        if self.runs.is_empty() {
            return;
        }
        self.work += 1 + self.runs.drain(..).map(|run| run.pages.len() / PAGES_A_CALL).sum::<usize>() as u64;
        // SAFETY: the reservation is ours.
        let place =
            unsafe { map(Some(self.reservation), RESERVED_BYTES, libc::PROT_NONE, libc::MAP_PRIVATE) };
        // One mapping in place of several meets no limit, so this fails only as an allocation does.
        assert!(place.is_some(), "the host is out of memory");
    }
}

impl Drop for Mirror {
    fn drop(&mut self) {
        // SAFETY: the reservation is ours.
        unsafe { libc::munmap(self.reservation as _, RESERVED_BYTES) };
    }
}
