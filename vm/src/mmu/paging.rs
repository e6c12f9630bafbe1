//! Address translation: 32-bit paging with 4 KiB and 4 MiB pages (SDM volume 3, 4.3), or a process's own map.

use crate::events::{Abort, Cause, Exec, Extent, Intent, Vector};
use crate::system::System;
use crate::units::{Linear, PAGE_BYTES, Physical};

// The bits of a directory or table entry.
const PRESENT: u32 = 1 << 0;
const WRITABLE: u32 = 1 << 1;
const USER: u32 = 1 << 2;
const ACCESSED: u32 = 1 << 5;
const DIRTY: u32 = 1 << 6;
const LARGE: u32 = 1 << 7;

const LARGE_PAGE_BYTES: u32 = 4 << 20;

/// The registers that steer a walk.
#[derive(Clone, Copy)]
pub(crate) struct Paging {
    pub directory: u32,
    pub large_pages: bool,
    pub write_protect: bool,
}

#[derive(Clone, Copy)]
struct TableEntry {
    address: Physical,
    value: u32,
}

/// The entries that map a present page.
struct Walk {
    directory: TableEntry,
    /// For a large page, the directory entry again.
    leaf: TableEntry,
    physical: Physical,
}

impl Paging {
    /// `None` if the page is not present.
    fn walk<E>(
        self,
        address: Linear,
        mut read: impl FnMut(Physical) -> Result<u32, E>,
    ) -> Result<Option<Walk>, E> {
        let mut entry = |table: u32, index: u32| {
            let address = Physical(table & !(PAGE_BYTES - 1) | (index % 1024 * 4));
            read(address).map(|value| (value & PRESENT != 0).then_some(TableEntry { address, value }))
        };
        let Some(directory) = entry(self.directory, address.0 / LARGE_PAGE_BYTES)? else { return Ok(None) };
        let (leaf, size) = if self.large_pages && directory.value & LARGE != 0 {
            (Some(directory), LARGE_PAGE_BYTES)
        } else {
            (entry(directory.value, address.0 / PAGE_BYTES)?, PAGE_BYTES)
        };
        Ok(leaf.map(|leaf| Walk {
            directory,
            leaf,
            physical: Physical(leaf.value & !(size - 1) | (address.0 % size)),
        }))
    }

    fn allows(self, walk: &Walk, intent: Intent, user: bool) -> bool {
        let rights = walk.directory.value & walk.leaf.value;
        let may_write = rights & WRITABLE != 0 || !user && !self.write_protect;
        (!user || rights & USER != 0) && (intent != Intent::Write || may_write)
    }
}

impl Walk {
    /// The entries whose accessed or dirty bit this access sets, with their new values.
    fn updates(&self, intent: Intent) -> impl Iterator<Item = TableEntry> + use<> {
        let leaf_bits = if intent == Intent::Write { ACCESSED | DIRTY } else { ACCESSED };
        [(self.directory, ACCESSED), (self.leaf, leaf_bits)]
            .into_iter()
            .filter(|(entry, bits)| entry.value & bits != *bits)
            .map(|(entry, bits)| TableEntry { value: entry.value | bits, ..entry })
    }
}

impl System {
    /// Translates as the hardware does: it reads entries through the decoder, marks them, and faults.
    pub(crate) fn translate(&mut self, address: Linear, intent: Intent, user: bool) -> Exec<Physical> {
        if let Some(process) = self.services.process() {
            if let Some(physical) = process.translate(address, intent) {
                return Ok(physical);
            }
            let mapped = process.translate(address, Intent::Read).is_some();
            let no_execute = if intent == Intent::Fetch { 0x10 } else { 0 };
            return Err(self.page_fault(address, intent, user, u16::from(mapped) | no_execute));
        }
        let Some(paging) = self.cpu.paging() else { return Ok(Physical(address.0)) };
        if let Some(physical) = self.tlb.translation(address, intent, user) {
            return Ok(physical);
        }
        let walk = paging.walk(address, |physical| {
            let mut bytes = [0; 4];
            self.read_physical(Extent { physical, linear: None, length: 4 }, &mut bytes, Cause::Read)?;
            Ok(u32::from_le_bytes(bytes))
        })?;
        let Some(walk) = walk else { return Err(self.page_fault(address, intent, user, 0)) };
        if !paging.allows(&walk, intent, user) {
            return Err(self.page_fault(address, intent, user, 1));
        }
        for entry in walk.updates(intent) {
            let extent = Extent { physical: entry.address, linear: None, length: 4 };
            self.prepare_write(extent)?;
            self.commit_write(extent, &entry.value.to_le_bytes());
        }
        Ok(walk.physical)
    }

    fn page_fault(&mut self, address: Linear, intent: Intent, user: bool, reason: u16) -> Abort {
        self.cpu.cr2 = address.0;
        Abort::Exception(
            Vector::PAGE_FAULT,
            reason | u16::from(intent == Intent::Write) << 1 | u16::from(user) << 2,
        )
    }

    /// Translates only if [`Self::translate`] would succeed with no effect, so that the result may be remembered
    /// until the TLB's generation changes.
    pub(crate) fn translate_quietly(
        &mut self,
        address: Linear,
        intent: Intent,
        user: bool,
    ) -> Option<Physical> {
        if let Some(process) = self.services.process() {
            return process.translate(address, intent);
        }
        let Some(paging) = self.cpu.paging() else { return Some(Physical(address.0)) };
        if let Some(physical) = self.tlb.translation(address, intent, user) {
            return Some(physical);
        }
        let read_plain = |entry: Physical| {
            let bytes =
                self.memory.ram.plain().get(entry.0 as usize..).and_then(<[u8]>::first_chunk).ok_or(())?;
            self.memory
                .first_damaged(entry.0..entry.0 + 4)
                .map_or(Ok(u32::from_le_bytes(*bytes)), |_| Err(()))
        };
        let walk = paging.walk(address, read_plain).ok()??;
        if !paging.allows(&walk, intent, user) || walk.updates(intent).next().is_some() {
            return None;
        }
        self.tlb.depend_on(walk.directory.address.0);
        self.tlb.depend_on(walk.leaf.address.0);
        self.tlb.remember_translation(address, intent, user, walk.physical);
        Some(walk.physical)
    }

    /// Where an address is mapped, whatever its permissions, with no effect on anything.
    pub(crate) fn look_up(&self, address: Linear) -> Option<Physical> {
        if let Some(process) = self.services.process() {
            return process.translate(address, Intent::Read);
        }
        let Some(paging) = self.cpu.paging() else { return Some(Physical(address.0)) };
        let Ok(walk) = paging.walk::<std::convert::Infallible>(address, |entry| {
            let mut bytes = [0; 4];
            self.memory.peek(entry, &mut bytes);
            Ok(u32::from_le_bytes(bytes))
        });
        walk.map(|walk| walk.physical)
    }
}
