//! Reads and writes at physical addresses, which run the decoder on each damaged word.

use std::ops::Range;

use syndrome_codes::memory::{Cells, Status};

use super::{Cause, MemoryEvent, Verdict, Word};
use crate::cpu::exception::{Abort, Exec};
use crate::machine::{AccessKind, EventKind};
use crate::system::System;
use crate::units::{Linear, Physical};

/// Bytes within one page, and where the program sees them, if it does.
#[derive(Clone, Copy)]
pub(crate) struct Extent {
    pub physical: Physical,
    pub linear: Option<Linear>,
    pub length: u32,
}

impl Extent {
    fn bytes(&self) -> Range<u32> {
        self.physical.0..self.physical.0 + self.length
    }

    fn linear_of(&self, physical: u32) -> Option<Linear> {
        self.linear.map(|linear| linear.offset(physical.wrapping_sub(self.physical.0)))
    }
}

impl System {
    pub(crate) fn in_ram(&self, address: Physical) -> bool {
        address.0 < self.memory.ram.size()
    }

    /// Calls `visit` with the address of each damaged word that holds any of `bytes`.
    pub(super) fn each_damaged(
        &mut self,
        mut bytes: Range<u32>,
        mut visit: impl FnMut(&mut Self, u32) -> Exec,
    ) -> Exec {
        while let Some(start) = self.memory.first_damaged(bytes.clone()) {
            visit(self, start)?;
            bytes.start = self.memory.word_span(start).end;
        }
        Ok(())
    }

    pub(crate) fn read_physical(&mut self, extent: Extent, buffer: &mut [u8], cause: Cause) -> Exec {
        if !self.in_ram(extent.physical) {
            self.read_bus_span(extent.physical, buffer, cause);
            return Ok(());
        }
        self.trace_access(if cause == Cause::Fetch { AccessKind::Fetch } else { AccessKind::Read }, extent);
        buffer.copy_from_slice(self.memory.ram.get(extent.bytes()));
        self.each_damaged(extent.bytes(), |system, start| {
            let data = system.read_word(start, extent.linear_of(start), cause)?;
            system.overlay(buffer, extent.physical.0, start, data);
            Ok(())
        })
    }

    /// What a read would deliver, with no effect on anything. Past the end of RAM the bus is empty.
    pub(crate) fn peek_physical(&self, address: Physical, buffer: &mut [u8]) {
        if !self.in_ram(address) {
            return buffer.fill(0xFF);
        }
        let mut bytes = address.0..address.0 + buffer.len() as u32;
        buffer.copy_from_slice(self.memory.ram.get(bytes.clone()));
        while let Some(start) = self.memory.first_damaged(bytes.clone()) {
            self.overlay(
                buffer,
                address.0,
                start,
                self.memory.scheme.decode(self.memory.word(start).stored).data,
            );
            bytes.start = self.memory.word_span(start).end;
        }
    }

    /// Copies the word at `start` over its part of a buffer that was read at `address`.
    fn overlay(&self, buffer: &mut [u8], address: u32, start: u32, data: u128) {
        for (at, byte) in self.memory.word_span(start).zip(data.to_le_bytes()) {
            if let Some(slot) = buffer.get_mut(at.wrapping_sub(address) as usize) {
                *slot = byte;
            }
        }
    }

    /// The half of a write that can fail: a word that is written in part must be read first.
    pub(crate) fn prepare_write(&mut self, extent: Extent) -> Exec {
        if !self.in_ram(extent.physical) {
            return Ok(());
        }
        self.trace_access(AccessKind::Write, extent);
        let bytes = extent.bytes();
        self.each_damaged(bytes.clone(), |system, start| {
            if start < bytes.start || system.memory.word_span(start).end > bytes.end {
                let data = system.read_word(start, extent.linear_of(start), Cause::Write)?;
                system.replace_word(start, data);
            }
            Ok(())
        })
    }

    /// The half of a write that cannot fail.
    pub(crate) fn commit_write(&mut self, extent: Extent, bytes: &[u8]) {
        if !self.in_ram(extent.physical) {
            return self.write_bus(extent.physical, bytes);
        }
        let _ = self.each_damaged(extent.bytes(), |system, start| {
            system.report_overwritten(start, extent.linear_of(start));
            Ok(())
        });
        self.put(extent.physical.0, bytes);
        let _ = self.each_damaged(extent.bytes(), |system, start| {
            system.memory.encode_afresh(start);
            Ok(())
        });
    }

    fn report_overwritten(&mut self, start: u32, linear: Option<Linear>) {
        let word = self.memory.word(start);
        if !(word.error & !word.stuck).is_empty() {
            let syndrome = self.memory.scheme.decode(word.stored).syndrome;
            let (cause, verdict) = (Cause::Write, Verdict::Overwritten);
            self.report(EventKind::Memory(MemoryEvent {
                word,
                linear,
                cause,
                syndrome,
                delivered: None,
                verdict,
            }));
        }
    }

    fn put(&mut self, address: u32, bytes: &[u8]) {
        let span = address..address + bytes.len() as u32;
        if self.memory.ram.get(span.clone()) != bytes {
            self.memory.ram.put(address, bytes);
            self.forget_contents(span);
        }
    }

    /// Stores the codeword of `data`, as far as stuck cells allow.
    pub(super) fn replace_word(&mut self, start: u32, data: u128) {
        self.put(start, &data.to_le_bytes()[..self.memory.scheme.word_bytes() as usize]);
        self.memory.encode_afresh(start);
    }

    /// Runs the decoder on a word, and does what the memory controller would.
    pub(super) fn read_word(&mut self, start: u32, linear: Option<Linear>, cause: Cause) -> Exec<u128> {
        let word = self.memory.word(start);
        if word.error.is_empty() {
            return Ok(word.data);
        }
        let decoded = self.memory.scheme.decode(word.stored);
        let verdict = match decoded.status {
            Status::Clean => Verdict::Undetected,
            Status::Corrected if decoded.data == word.data => Verdict::Corrected,
            Status::Corrected => Verdict::Miscorrected,
            _ => Verdict::Uncorrectable,
        };
        let raises_nmi = verdict == Verdict::Uncorrectable && self.accepts_nmi();
        let (syndrome, delivered) = (decoded.syndrome, (!raises_nmi).then_some(decoded.data));
        let event = MemoryEvent { word, linear, cause, syndrome, delivered, verdict };
        self.report(EventKind::Memory(event));
        match verdict {
            Verdict::Uncorrectable => self.counters.uncorrectable += 1,
            Verdict::Undetected => {}
            _ => self.counters.corrected += 1,
        }
        self.memory.controller.log(&event);
        self.update_controller_line();
        if verdict != Verdict::Uncorrectable {
            self.replace_word(start, decoded.data);
        }
        delivered.ok_or(Abort::NMI)
    }

    /// Changes the cells of the word at an address in RAM behind the code's back.
    pub(crate) fn damage_word(&mut self, address: Physical, change: impl FnOnce(&mut super::Damage)) -> Word {
        let start = self.memory.word_start(address.0);
        let span = self.memory.word_span(start);
        self.memory.change_damage(start, change);
        self.forget_contents(span.clone());
        self.tlb.evict(span);
        self.schedule_scrub_of(start);
        self.memory.word(start)
    }

    /// Those of `cells` that a word of this memory has.
    pub(crate) fn existing_cells(&self, cells: Cells) -> Cells {
        cells.iter().filter(|cell| self.memory.scheme.cells().contains(cell)).collect()
    }
}
