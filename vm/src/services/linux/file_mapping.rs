//! Files that are mapped into memory.
//!
//! A mapping is a copy in the guest's own frames, where faults can strike it. A shared one is kept in step with its
//! file: its pages are stored before a call uses those bytes or changes the mapping, and loaded again after a write.

use std::ops::Range;

use super::address_space::PAGE;
use super::errno::{Call, EACCES, ENODEV, ensure};
use super::streams::{Channel, look_up};
use super::{files, process};
use crate::events::{Cause, Extent};
use crate::services::files::{Device, Id};
use crate::system::System;
use crate::units::Linear;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Shared {
    pages: Range<u32>,
    file: Id,
    /// Where in the file the first page lies.
    offset: u64,
    may_write: bool,
}

impl Shared {
    fn offset_of(&self, page: u32) -> u64 {
        self.offset + u64::from(page - self.pages.start) * u64::from(PAGE)
    }

    fn within(&self, pages: &Range<u32>) -> Option<Self> {
        let pages = self.pages.start.max(pages.start)..self.pages.end.min(pages.end);
        (!pages.is_empty()).then(|| Self { offset: self.offset_of(pages.start), pages, ..*self })
    }

    fn holding(&self, file: Id, bytes: &Range<u64>) -> Option<Self> {
        let page = |count: u64| self.pages.start + count.min(self.pages.len() as u64) as u32;
        let [start, end] = [bytes.start, bytes.end].map(|offset| offset.saturating_sub(self.offset));
        self.within(&(page(start / u64::from(PAGE))..page(end.div_ceil(PAGE.into()))))
            .filter(|_| file == self.file)
    }
}

/// What a new mapping is to hold.
pub(super) struct Source {
    bytes: Vec<u8>,
    shared: Option<Shared>,
}

impl Source {
    pub fn new(
        system: &mut System,
        stream: u32,
        span: Range<u64>,
        is_shared: bool,
        writes: bool,
    ) -> Call<Self> {
        let (open, channel) = look_up(system, stream)?;
        let may_write = open.may_write() && channel != Channel::InputFile;
        ensure(open.may_read() && (may_write || !is_shared || !writes), EACCES)?;
        let length = (span.end - span.start) as usize;
        let (bytes, file) = match channel {
            Channel::Node(file) if files(system).tree.contents(file).is_ok() => {
                (read(system, file, span.start, length)?, Some(file))
            }
            Channel::InputFile => (system.read_input_file(span.start, length)?, None),
            Channel::Device(Device::Zero) => (Vec::new(), None),
            _ => return Err(ENODEV),
        };
        let shared = |file| Shared { pages: 0..0, file, offset: span.start, may_write };
        system.charge(bytes.len());
        Ok(Self { bytes, shared: file.filter(|_| is_shared).map(shared) })
    }

    /// Fills pages that have just been mapped.
    pub fn fill(self, system: &mut System, pages: Range<u32>) -> Call<()> {
        pages
            .clone()
            .zip(self.bytes.chunks(PAGE as usize))
            .try_for_each(|(page, part)| put(system, page, part))?;
        process(system).shared.extend(self.shared.map(|shared| Shared { pages, ..shared }));
        Ok(())
    }
}

/// The first bytes of a mapped page, and whether the process may write them.
fn extent(system: &mut System, page: u32, length: usize) -> Option<(Extent, bool)> {
    let linear = Linear(page * PAGE);
    let (physical, may) = process(system).space.translate(linear)?;
    Some((Extent { physical, linear: Some(linear), length: length as u32 }, may.write))
}

fn put(system: &mut System, page: u32, bytes: &[u8]) -> Call<()> {
    let mut whole = [0; PAGE as usize];
    whole[..bytes.len()].copy_from_slice(bytes);
    if let Some((extent, _)) = extent(system, page, whole.len()) {
        system.charge(whole.len());
        system.prepare_write(extent)?;
        system.commit_write(extent, &whole);
    }
    Ok(())
}

fn page_of_file(system: &mut System, part: &Shared, page: u32) -> Vec<u8> {
    let contents = files(system).tree.contents(part.file);
    contents.map(|contents| contents.read(part.offset_of(page), PAGE as usize)).unwrap_or_default()
}

fn store(system: &mut System, parts: &[Shared]) -> Call<()> {
    for (part, page) in parts.iter().flat_map(|part| part.pages.clone().map(move |page| (part, page))) {
        system.charge(PAGE as usize);
        let old = page_of_file(system, part, page);
        if let Some((extent, true)) = extent(system, page, old.len()).filter(|_| !old.is_empty()) {
            let mut new = vec![0; old.len()];
            system.read_physical(extent, &mut new, Cause::Read)?;
            if new != old {
                files(system).tree.write(part.file, part.offset_of(page), &new)?;
            }
        }
    }
    Ok(())
}

fn parts(system: &mut System, part_of: impl Fn(&Shared) -> Option<Shared>) -> Vec<Shared> {
    let count = process(system).shared.len();
    system.charge(count * size_of::<Shared>());
    process(system).shared.iter().filter_map(part_of).collect()
}

/// Stores what the process has written to these pages.
pub(super) fn flush(system: &mut System, pages: Range<u32>) -> Call<()> {
    let parts = parts(system, |shared| shared.within(&pages));
    store(system, &parts)
}

/// Parts these pages from their files, before they are unmapped.
pub(super) fn release(system: &mut System, pages: &Range<u32>) -> Call<()> {
    flush(system, pages.clone())?;
    let shared = &mut process(system).shared;
    let rest = |old: &Shared| [old.within(&(0..pages.start)), old.within(&(pages.end..u32::MAX))];
    *shared = shared.iter().flat_map(rest).flatten().collect();
    Ok(())
}

pub(super) fn any_is_shared(system: &mut System, pages: &Range<u32>) -> bool {
    !parts(system, |shared| shared.within(pages)).is_empty()
}

pub(super) fn may_write(system: &mut System, pages: &Range<u32>) -> bool {
    parts(system, |shared| shared.within(pages)).iter().all(|part| part.may_write)
}

pub(super) fn read(system: &mut System, file: Id, offset: u64, most: usize) -> Call<Vec<u8>> {
    let parts = parts(system, |shared| shared.holding(file, &(offset..offset + most as u64)));
    store(system, &parts)?;
    Ok(files(system).tree.contents(file)?.read(offset, most))
}

/// Changes these bytes of a file, and of the mappings that share them.
fn change<T>(
    system: &mut System,
    file: Id,
    bytes: Range<u64>,
    act: impl FnOnce(&mut System) -> Call<T>,
) -> Call<T> {
    let parts = parts(system, |shared| shared.holding(file, &bytes));
    store(system, &parts)?;
    let before = files(system).tree.size(file);
    let result = act(system)?;
    system.charge_for_growth(file, before);
    for part in &parts {
        for page in part.pages.clone() {
            let bytes = page_of_file(system, part, page);
            put(system, page, &bytes)?;
        }
    }
    Ok(result)
}

pub(super) fn write(system: &mut System, file: Id, offset: u64, bytes: &[u8]) -> Call<usize> {
    let span = offset..offset + bytes.len() as u64;
    change(system, file, span, |system| Ok(files(system).tree.write(file, offset, bytes)?))
}

pub(super) fn resize(system: &mut System, file: Id, size: u64) -> Call<()> {
    let span = size.min(files(system).tree.size(file))..u64::MAX;
    change(system, file, span, |system| Ok(files(system).tree.resize(file, size)?))
}
