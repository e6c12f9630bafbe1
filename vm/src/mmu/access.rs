//! Reads and writes at linear addresses.

use std::ops::Range;

use super::{Intent, Tlb};
use crate::cpu::exception::Exec;
use crate::cpu::width::Width;
use crate::memory::{Cause, Extent, PAGE_BYTES};
use crate::system::System;
use crate::units::Linear;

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
    #[inline(always)]
    fn read_plain(&self, physical: u32, width: Width) -> u32 {
        let (mut bytes, length) = ([0; 4], width.bytes() as usize);
        bytes[..length]
            .copy_from_slice(&self.memory.ram.plain()[physical as usize..physical as usize + length]);
        u32::from_le_bytes(bytes)
    }

    #[inline(always)]
    fn write_plain(&mut self, physical: u32, width: Width, value: u32) {
        let length = width.bytes() as usize;
        self.memory.ram.plain_mut()[physical as usize..physical as usize + length]
            .copy_from_slice(&value.to_le_bytes()[..length]);
    }

    #[inline(always)]
    pub(crate) fn read_linear(
        &mut self,
        address: Linear,
        width: Width,
        intent: Intent,
        user: bool,
    ) -> Exec<u32> {
        let entry = &self.tlb.entries[Tlb::slot(address, intent, user)];
        if !entry.holds(address, width.bytes()) {
            return self.read_after_miss(address, width, intent, user);
        }
        Ok(match width {
            Width::Byte => self.read_plain(entry.physical(address), Width::Byte),
            Width::Word => self.read_plain(entry.physical(address), Width::Word),
            Width::Dword => self.read_plain(entry.physical(address), Width::Dword),
        })
    }

    #[inline(always)]
    pub(crate) fn write_linear(&mut self, address: Linear, width: Width, value: u32, user: bool) -> Exec {
        let entry = &self.tlb.entries[Tlb::slot(address, Intent::Write, user)];
        if !entry.holds(address, width.bytes()) {
            return self.write_after_miss(address, width, value, user);
        }
        match width {
            Width::Byte => self.write_plain(entry.physical(address), Width::Byte, value),
            Width::Word => self.write_plain(entry.physical(address), Width::Word, value),
            Width::Dword => self.write_plain(entry.physical(address), Width::Dword, value),
        }
        Ok(())
    }

    #[cold]
    fn read_after_miss(&mut self, address: Linear, width: Width, intent: Intent, user: bool) -> Exec<u32> {
        match self.plain_memory(address, intent, user) {
            Some((_, plain)) if plain >= width.bytes() => self.read_linear(address, width, intent, user),
            _ => {
                let mut bytes = [0; 4];
                self.read_span(address, &mut bytes[..width.bytes() as usize], intent, user)?;
                Ok(u32::from_le_bytes(bytes))
            }
        }
    }

    #[cold]
    fn write_after_miss(&mut self, address: Linear, width: Width, value: u32, user: bool) -> Exec {
        match self.plain_memory(address, Intent::Write, user) {
            Some((_, plain)) if plain >= width.bytes() => self.write_linear(address, width, value, user),
            _ => self.write_span(address, &value.to_le_bytes()[..width.bytes() as usize], user),
        }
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
        let extents = self.prepare_span(address, bytes.len(), user)?;
        self.commit_span(address, extents, bytes);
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
        if let Some((physical, _)) =
            self.plain_memory(address, Intent::Write, user).filter(|found| found.1 >= width.bytes())
        {
            let value = read(self);
            self.write_plain(physical.0, width, value);
            return Ok(());
        }
        let extents = self.prepare_span(address, length, user)?;
        let value = read(self);
        self.commit_span(address, extents, &value.to_le_bytes()[..length]);
        Ok(())
    }

    fn prepare_span(&mut self, address: Linear, length: usize, user: bool) -> Exec<Vec<Extent>> {
        let translate =
            |(start, part): (Linear, Range<usize>)| self.extent(start, part.len(), Intent::Write, user);
        let extents = pages(address, length).map(translate).collect::<Exec<Vec<_>>>()?;
        extents.iter().try_for_each(|&extent| self.prepare_write(extent))?;
        Ok(extents)
    }

    fn commit_span(&mut self, address: Linear, extents: Vec<Extent>, bytes: &[u8]) {
        for (extent, (_, part)) in extents.into_iter().zip(pages(address, bytes.len())) {
            self.commit_write(extent, &bytes[part]);
        }
        self.check_watchpoints(address, bytes.len() as u32, Intent::Write);
    }

    /// Fills `buffer` with what reads would deliver, as far as it is mapped, with no effect. Says how far.
    pub(crate) fn peek(&self, address: Linear, buffer: &mut [u8]) -> usize {
        for (start, part) in pages(address, buffer.len()) {
            let Some(physical) = self.look_up(start) else { return part.start };
            self.peek_physical(physical, &mut buffer[part]);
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
