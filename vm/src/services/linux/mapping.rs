//! The calls that change the address space.

use std::ops::Range;

use super::address_space::{AddressSpace, PAGE, Protection, pages_of};
use super::errno::{Call, EACCES, EEXIST, EINVAL, ENOMEM, EPERM, ensure};
use super::file_mapping::{self, Source};
use super::{Process, process};
use crate::events::{Exec, Extent};
use crate::system::System;
use crate::units::{Linear, Physical};

/// Mappings go downwards from this page, well below the stack.
const MMAP_CEILING: u32 = 0xB_7F00;

pub(crate) const PROT_READ: u32 = 1;
pub(crate) const PROT_WRITE: u32 = 2;
pub(crate) const PROT_EXEC: u32 = 4;
pub(super) const ANONYMOUS: u32 = 0x20;

impl Process {
    fn protection(&self, bits: u32) -> Protection {
        let execute = bits & PROT_EXEC != 0 || self.runs_data && bits & PROT_READ != 0;
        Protection { read: bits & 7 != 0, write: bits & PROT_WRITE != 0, execute }
    }
}

/// The map of pages, for one pass over it.
pub(super) fn space(system: &mut System) -> &mut AddressSpace {
    const ENTRY_WORK: usize = 16;
    let entries = process(system).space.entry_count();
    system.charge(ENTRY_WORK * entries);
    &mut process(system).space
}

/// Maps pages of zeros, in place of whatever was there.
pub(crate) fn map(system: &mut System, pages: Range<u32>, bits: u32) -> Call<()> {
    let protection = process(system).protection(bits);
    file_mapping::release(system, &pages)?;
    let replaces = process(system).space.mapped(&pages) > 0;
    for frames in space(system).map(pages, protection).ok_or(ENOMEM)? {
        let used = process(system).frames_ever_used;
        process(system).frames_ever_used = used.max(frames.end);
        (frames.start..frames.end.min(used)).try_for_each(|frame| clear(system, Physical(frame * PAGE)))?;
    }
    if replaces {
        system.flush_translations()
    } else {
        system.note_new_translations()
    }
    Ok(())
}

fn clear(system: &mut System, physical: Physical) -> Exec {
    let extent = Extent { physical, linear: space(system).linear_address(physical), length: PAGE };
    system.prepare_write(extent)?;
    let memory = &mut system.memory;
    if !memory.ram.is_blank(physical.0 / PAGE)
        || memory.first_damaged(physical.0..physical.0 + PAGE).is_some()
    {
        system.charge(PAGE as usize);
        system.commit_write(extent, &[0; PAGE as usize]);
    }
    Ok(())
}

fn unmap(system: &mut System, pages: Range<u32>) -> Call<()> {
    file_mapping::release(system, &pages)?;
    space(system).unmap(pages);
    system.flush_translations();
    Ok(())
}

fn aligned_pages(address: u32, length: u32) -> Call<Range<u32>> {
    pages_of(Linear(address), length).filter(|_| address.is_multiple_of(PAGE)).ok_or(EINVAL)
}

fn mapped_pages(system: &mut System, address: u32, length: u32) -> Call<Range<u32>> {
    let pages = aligned_pages(address, length)?;
    ensure(space(system).mapped(&pages) == pages.len(), ENOMEM).map(|()| pages)
}

/// Moves the end of a mapping, if nothing is in the way.
fn resize(system: &mut System, old_end: u32, new_end: u32, bits: u32) -> Call<()> {
    if new_end > old_end {
        ensure(space(system).mapped(&(old_end..new_end)) == 0, ENOMEM)?;
        map(system, old_end..new_end, bits)?;
    } else if new_end < old_end {
        unmap(system, new_end..old_end)?;
    }
    Ok(())
}

/// Returns the break, which has not moved if the request failed.
pub(super) fn brk(system: &mut System, end: u32) -> u32 {
    let heap = process(system).heap.clone();
    if let Some(pages) = end.checked_sub(heap.start).and_then(|size| pages_of(Linear(heap.start), size))
        && resize(system, heap.end.div_ceil(PAGE), pages.end, PROT_READ | PROT_WRITE).is_ok()
    {
        process(system).heap.end = end;
    }
    process(system).heap.end
}

pub(super) fn mmap(
    system: &mut System,
    [address, length, bits, flags]: [u32; 4],
    stream: u32,
    offset: u64,
) -> Call {
    const SHARED: u32 = 1;
    const FIXED: u32 = 0x10;
    const FIXED_NOREPLACE: u32 = 0x10_0000;
    ensure(length > 0 && offset.is_multiple_of(PAGE.into()), EINVAL)?;
    let space = space(system);
    let asked = pages_of(Linear(address / PAGE * PAGE), length);
    let is_free = |pages: &Range<u32>| space.mapped(pages) == 0;
    let pages = if flags & (FIXED | FIXED_NOREPLACE) == 0 {
        asked.filter(is_free).or_else(|| space.find_gap(length.div_ceil(PAGE), MMAP_CEILING)).ok_or(ENOMEM)?
    } else {
        ensure(address.is_multiple_of(PAGE), EINVAL)?;
        Some(asked.ok_or(EPERM)?)
            .filter(|pages| flags & FIXED_NOREPLACE == 0 || is_free(pages))
            .ok_or(EEXIST)?
    };
    let span = offset..offset + pages.len() as u64 * u64::from(PAGE);
    let source = || Source::new(system, stream, span, flags & SHARED != 0, bits & PROT_WRITE != 0);
    let source = (flags & ANONYMOUS == 0).then(source).transpose()?;
    map(system, pages.clone(), bits)?;
    source.map(|source| source.fill(system, pages.clone())).transpose()?;
    Ok(pages.start * PAGE)
}

pub(super) fn munmap(system: &mut System, address: u32, length: u32) -> Call {
    ensure(length > 0, EINVAL)?;
    unmap(system, aligned_pages(address, length)?).map(|()| 0)
}

pub(super) fn msync(system: &mut System, address: u32, length: u32) -> Call {
    let pages = mapped_pages(system, address, length)?;
    file_mapping::flush(system, pages).map(|()| 0)
}

pub(super) fn mprotect(system: &mut System, address: u32, length: u32, bits: u32) -> Call {
    let pages = mapped_pages(system, address, length)?;
    ensure(bits & PROT_WRITE == 0 || file_mapping::may_write(system, &pages), EACCES)?;
    file_mapping::flush(system, pages.clone())?;
    let protection = process(system).protection(bits);
    space(system).protect(pages, protection);
    system.flush_translations();
    Ok(0)
}

/// Resizes in place only. When that fails, `realloc` copies.
pub(super) fn mremap(system: &mut System, address: u32, old_length: u32, new_length: u32) -> Call {
    ensure(old_length > 0 && new_length > 0, EINVAL)?;
    let (old, new) = (mapped_pages(system, address, old_length)?, aligned_pages(address, new_length)?);
    ensure(new.end <= old.end || !file_mapping::any_is_shared(system, &old), ENOMEM)?;
    let (_, may) = space(system).translate(Linear(address)).ok_or(ENOMEM)?;
    let bits = u32::from(may.read) * PROT_READ
        + u32::from(may.write) * PROT_WRITE
        + u32::from(may.execute) * PROT_EXEC;
    resize(system, old.end, new.end, bits).map(|()| address)
}

/// Only MADV_DONTNEED has an effect that a program can see: the pages read as zeros again.
pub(super) fn madvise(system: &mut System, address: u32, length: u32, advice: u32) -> Call {
    const DONTNEED: u32 = 4;
    let pages = mapped_pages(system, address, length)?;
    let clears = advice == DONTNEED && !file_mapping::any_is_shared(system, &pages);
    for page in pages.filter(|_| clears) {
        let (physical, _) = space(system).translate(Linear(page * PAGE)).ok_or(ENOMEM)?;
        clear(system, physical)?;
    }
    Ok(0)
}
