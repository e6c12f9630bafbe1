//! Reads and writes at linear addresses.

use std::ops::Range;

use super::Tlb;
use crate::events::{Cause, Exec, Extent, Intent};
use crate::system::System;
use crate::units::{Linear, PAGE_BYTES, Physical, Width};

/// Splits `length` bytes at `address` at page boundaries: each part's address, and its place among the bytes.
pub(crate) fn pages(address: Linear, length: usize) -> impl Iterator<Item = (Linear, Range<usize>)> {
    let mut done = 0;
    std::iter::from_fn(move || {
        let start = address.offset(done as u32);
        let part = done..length.min(done + (PAGE_BYTES - start.0 % PAGE_BYTES) as usize);
        done = part.end;
        (!part.is_empty()).then_some((start, part))
    })
}

impl System {
    /// The fast path of a read, or `None` if the TLB does not hold the bytes.
    #[inline(always)]
    pub(crate) fn read_plain(
        &self,
        address: Linear,
        width: Width,
        intent: Intent,
        user: bool,
    ) -> Option<u32> {
        let entry = &self.tlb.entries[Tlb::slot(address, intent, user)];
        let physical = entry.holds(address, width.bytes()).then(|| entry.physical(address) as usize)?;
        let bytes = self.memory.ram.plain().get(physical..physical + width.bytes() as usize)?;
        Some(match width {
            Width::Byte => bytes[0].into(),
            Width::Word => u16::from_le_bytes(*bytes.first_chunk()?).into(),
            Width::Dword => u32::from_le_bytes(*bytes.first_chunk()?),
        })
    }

    #[inline(always)]
    pub(crate) fn write_plain(
        &mut self,
        address: Linear,
        width: Width,
        value: u32,
        user: bool,
    ) -> Option<()> {
        let entry = &self.tlb.entries[Tlb::slot(address, Intent::Write, user)];
        let physical = entry.holds(address, width.bytes()).then(|| entry.physical(address) as usize)?;
        let bytes = self.memory.ram.plain_mut().get_mut(physical..physical + width.bytes() as usize)?;
        match width {
            Width::Byte => bytes[0] = value as u8,
            Width::Word => *bytes.first_chunk_mut()? = (value as u16).to_le_bytes(),
            Width::Dword => *bytes.first_chunk_mut()? = value.to_le_bytes(),
        }
        Some(())
    }

    pub(crate) fn read_linear(
        &mut self,
        address: Linear,
        width: Width,
        intent: Intent,
        user: bool,
    ) -> Exec<u32> {
        if let Some(value) = self.read_plain(address, width, intent, user) {
            return Ok(value);
        }
        if let Some(register) = self.device_register(address, width, intent, user) {
            return Ok(self.read_bus(register, width.bytes()) & width.mask());
        }
        self.plain_memory(address, intent, user);
        if let Some(value) = self.read_plain(address, width, intent, user) {
            return Ok(value);
        }
        let mut bytes = [0; 4];
        self.read_span(address, &mut bytes[..width.bytes() as usize], intent, user)?;
        Ok(u32::from_le_bytes(bytes))
    }

    pub(crate) fn write_linear(&mut self, address: Linear, width: Width, value: u32, user: bool) -> Exec {
        self.plain_memory(address, Intent::Write, user);
        if self.write_plain(address, width, value, user).is_some() {
            return Ok(());
        }
        self.write_span(address, &value.to_le_bytes()[..width.bytes() as usize], user)
    }

    /// Where in RAM these bytes lie, if all are plain.
    #[inline(always)]
    fn plain_bytes(&mut self, address: Linear, bytes: usize, intent: Intent, user: bool) -> Option<usize> {
        let (physical, plain) = self.plain_memory(address, intent, user)?;
        (plain as usize >= bytes).then_some(physical.0 as usize)
    }

    /// Reads up to 16 bytes.
    #[inline(always)]
    pub(crate) fn read_wide_linear(&mut self, address: Linear, bytes: usize, user: bool) -> Exec<u128> {
        // Loading 16 bytes and dropping the surplus is quicker than a copy of any length.
        let start = self.plain_bytes(address, bytes, Intent::Read, user);
        if let Some(&chunk) = start.and_then(|start| self.memory.ram.plain()[start..].first_chunk()) {
            return Ok(u128::from_le_bytes(chunk) & u128::MAX >> (128 - 8 * bytes));
        }
        let mut buffer = [0; 16];
        self.read_span(address, &mut buffer[..bytes], Intent::Read, user)?;
        Ok(u128::from_le_bytes(buffer))
    }

    #[inline(always)]
    pub(crate) fn write_wide_linear(
        &mut self,
        address: Linear,
        bytes: usize,
        value: u128,
        user: bool,
    ) -> Exec {
        let Some(start) = self.plain_bytes(address, bytes, Intent::Write, user) else {
            return self.write_span(address, &value.to_le_bytes()[..bytes], user);
        };
        // A copy of a known length needs no call.
        match &mut self.memory.ram.plain_mut()[start..][..bytes] {
            place if bytes == 4 => place.copy_from_slice(&(value as u32).to_le_bytes()),
            place if bytes == 8 => place.copy_from_slice(&(value as u64).to_le_bytes()),
            place => place.copy_from_slice(&value.to_le_bytes()[..bytes]),
        }
        Ok(())
    }

    /// A short cut for drivers that read a device all the time, as xv6 does its local APIC.
    fn device_register(&self, address: Linear, width: Width, intent: Intent, user: bool) -> Option<Physical> {
        let is_watched = self.debug.has_watchpoints() || self.cpu.debug.are_armed();
        let simple = address.0.is_multiple_of(width.bytes()) && !is_watched;
        self.tlb.translation(address, intent, user).filter(|&physical| simple && !self.in_ram(physical))
    }

    fn extent(&mut self, address: Linear, length: usize, intent: Intent, user: bool) -> Exec<Extent> {
        let physical = self.translate(address, intent, user)?;
        Ok(Extent { physical, linear: Some(address), length: length as u32 })
    }

    /// Reads any number of bytes by the full path.
    pub(crate) fn read_span(
        &mut self,
        address: Linear,
        buffer: &mut [u8],
        intent: Intent,
        user: bool,
    ) -> Exec {
        let cause = if intent == Intent::Fetch { Cause::Fetch } else { Cause::Read };
        for (start, part) in pages(address, buffer.len()) {
            let extent = self.extent(start, part.len(), intent, user)?;
            self.read_physical(extent, &mut buffer[part], cause)?;
        }
        if intent != Intent::Fetch {
            self.check_watchpoints(address, buffer.len() as u32, Intent::Read);
        }
        Ok(())
    }

    /// Writes any number of bytes by the full path: all of them, or none.
    pub(crate) fn write_span(&mut self, address: Linear, bytes: &[u8], user: bool) -> Exec {
        if (1..=(PAGE_BYTES - address.0 % PAGE_BYTES) as usize).contains(&bytes.len()) {
            let extent = self.extent(address, bytes.len(), Intent::Write, user)?;
            self.prepare_write(extent)?;
            self.commit_span(address, &[extent], bytes);
        } else {
            let extents = self.prepare_span(address, bytes.len(), user)?;
            self.commit_span(address, &extents, bytes);
        }
        Ok(())
    }

    /// Stores a value that can be had only once, so it is asked for only when the store cannot fail.
    pub(crate) fn store_from_device(
        &mut self,
        address: Linear,
        width: Width,
        read: impl FnOnce(&mut Self) -> u32,
    ) -> Exec {
        let (user, length) = (self.cpu.user(), width.bytes() as usize);
        if self.plain_memory(address, Intent::Write, user).is_some_and(|(_, plain)| plain >= width.bytes()) {
            let value = read(self);
            return self.write_linear(address, width, value, user);
        }
        let extents = self.prepare_span(address, length, user)?;
        let value = read(self);
        self.commit_span(address, &extents, &value.to_le_bytes()[..length]);
        Ok(())
    }

    fn prepare_span(&mut self, address: Linear, length: usize, user: bool) -> Exec<Vec<Extent>> {
        let translate =
            |(start, part): (Linear, Range<usize>)| self.extent(start, part.len(), Intent::Write, user);
        let extents = pages(address, length).map(translate).collect::<Exec<Vec<_>>>()?;
        extents.iter().try_for_each(|&extent| self.prepare_write(extent))?;
        Ok(extents)
    }

    fn commit_span(&mut self, address: Linear, extents: &[Extent], bytes: &[u8]) {
        for (&extent, (_, part)) in extents.iter().zip(pages(address, bytes.len())) {
            self.commit_write(extent, &bytes[part]);
        }
        self.check_watchpoints(address, bytes.len() as u32, Intent::Write);
    }

    /// Fills `buffer` with what reads would deliver, as far as it is mapped, with no effect. Says how far.
    pub(crate) fn peek(&self, address: Linear, buffer: &mut [u8]) -> usize {
        for (start, part) in pages(address, buffer.len()) {
            let Some(physical) = self.look_up(start) else { return part.start };
            self.memory.peek(physical, &mut buffer[part]);
        }
        buffer.len()
    }

    /// Writes as a loader or a debugger does: whatever the permissions, as far as RAM is mapped. Says how far.
    pub(crate) fn poke(&mut self, address: Linear, bytes: &[u8]) -> usize {
        for (start, part) in pages(address, bytes.len()) {
            let Some(physical) = self.look_up(start).filter(|&physical| self.in_ram(physical)) else {
                return part.start;
            };
            self.commit_write(
                Extent { physical, linear: Some(start), length: part.len() as u32 },
                &bytes[part],
            );
        }
        bytes.len()
    }
}
