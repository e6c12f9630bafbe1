//! Reads and writes within RAM, which run the decoder on each damaged word.

use std::ops::Range;

use syndrome_codes::memory::{Cells, Status};

use super::{Damage, Effect, Memory};
use crate::events::{Abort, Cause, Exec, Extent, MemoryEvent, Verdict, Word};
use crate::units::{Linear, Physical};

impl Memory {
    /// Takes the first damaged word that holds any of `bytes` off them, and returns its address.
    pub(super) fn next_damaged(&self, bytes: &mut Range<u32>) -> Option<u32> {
        self.first_damaged(bytes.clone()).inspect(|&start| bytes.start = self.word_span(start).end)
    }

    /// An uncorrectable word fails the read if `may_raise` is set, and is otherwise delivered as it is.
    pub fn read(&mut self, extent: Extent, buffer: &mut [u8], cause: Cause, may_raise: bool) -> Exec {
        let mut bytes = extent.bytes();
        buffer.copy_from_slice(self.ram.get(bytes.clone()));
        while let Some(start) = self.next_damaged(&mut bytes) {
            let data = self.read_word(start, extent.linear_of(start), cause, may_raise)?;
            self.overlay(buffer, extent.physical.0, start, data);
        }
        Ok(())
    }

    /// What a read would deliver, with no effect on anything. Past the end of RAM the bus is empty.
    pub fn peek(&self, address: Physical, buffer: &mut [u8]) {
        if !self.holds(address) {
            return buffer.fill(0xFF);
        }
        let mut bytes = address.0..address.0 + buffer.len() as u32;
        buffer.copy_from_slice(self.ram.get(bytes.clone()));
        while let Some(start) = self.next_damaged(&mut bytes) {
            self.overlay(buffer, address.0, start, self.scheme.decode(self.word(start).stored).data);
        }
    }

    /// Copies the word at `start` over its part of a buffer that was read at `address`.
    fn overlay(&self, buffer: &mut [u8], address: u32, start: u32, data: u128) {
        for (at, byte) in self.word_span(start).zip(data.to_le_bytes()) {
            if let Some(slot) = buffer.get_mut(at.wrapping_sub(address) as usize) {
                *slot = byte;
            }
        }
    }

    /// The half of a write that can fail: a word that is written in part must be read first.
    pub fn prepare_write(&mut self, extent: Extent, may_raise: bool) -> Exec {
        let (written, mut bytes) = (extent.bytes(), extent.bytes());
        while let Some(start) = self.next_damaged(&mut bytes) {
            if start < written.start || self.word_span(start).end > written.end {
                let data = self.read_word(start, extent.linear_of(start), Cause::Write, may_raise)?;
                self.replace_word(start, data);
            }
        }
        Ok(())
    }

    /// The half of a write that cannot fail.
    pub fn commit_write(&mut self, extent: Extent, data: &[u8]) {
        let mut bytes = extent.bytes();
        while let Some(start) = self.next_damaged(&mut bytes) {
            let word = self.word(start);
            if !(word.error & !word.stuck).is_empty() {
                self.report_unread(word, extent.linear_of(start), Cause::Write, Verdict::Overwritten);
            }
        }
        self.put(extent.physical.0, data);
        let mut bytes = extent.bytes();
        while let Some(start) = self.next_damaged(&mut bytes) {
            self.encode_afresh(start);
        }
    }

    /// Reports a damaged word whose data goes to nobody.
    pub(super) fn report_unread(
        &mut self,
        word: Word,
        linear: Option<Linear>,
        cause: Cause,
        verdict: Verdict,
    ) {
        let syndrome = self.scheme.decode(word.stored).syndrome;
        self.effects.push(Effect::Event(MemoryEvent {
            word,
            linear,
            cause,
            syndrome,
            delivered: None,
            verdict,
        }));
    }

    fn put(&mut self, address: u32, bytes: &[u8]) {
        let span = address..address + bytes.len() as u32;
        if self.ram.get(span.clone()) != bytes {
            self.ram.put(address, bytes);
            self.effects.push(Effect::Changed(span));
        }
    }

    /// Stores the codeword of `data`, as far as stuck cells allow.
    pub(super) fn replace_word(&mut self, start: u32, data: u128) {
        self.put(start, &data.to_le_bytes()[..self.scheme.word_bytes() as usize]);
        self.encode_afresh(start);
    }

    /// Runs the decoder on a word, logs what it finds in the controller, and writes a correction back.
    pub(super) fn read_word(
        &mut self,
        start: u32,
        linear: Option<Linear>,
        cause: Cause,
        may_raise: bool,
    ) -> Exec<u128> {
        let word = self.word(start);
        if word.error.is_empty() {
            return Ok(word.data);
        }
        let decoded = self.scheme.decode(word.stored);
        let verdict = match decoded.status {
            Status::Clean => Verdict::Undetected,
            Status::Corrected if decoded.data == word.data => Verdict::Corrected,
            Status::Corrected => Verdict::Miscorrected,
            _ => Verdict::Uncorrectable,
        };
        let raises = verdict == Verdict::Uncorrectable && may_raise;
        let (syndrome, delivered) = (decoded.syndrome, (!raises).then_some(decoded.data));
        let event = MemoryEvent { word, linear, cause, syndrome, delivered, verdict };
        self.controller.log(&event);
        self.effects.push(Effect::Event(event));
        if verdict != Verdict::Uncorrectable {
            self.replace_word(start, decoded.data);
        }
        delivered.ok_or(Abort::NMI)
    }

    /// Changes the cells of the word at an address in RAM behind the code's back.
    pub fn damage_word(&mut self, address: Physical, change: impl FnOnce(&mut Damage)) -> Word {
        let start = self.word_start(address.0);
        self.change_damage(start, change);
        self.effects.push(Effect::Damaged(self.word_span(start)));
        self.word(start)
    }

    /// Those of `cells` that a word of this memory has.
    pub fn existing_cells(&self, cells: Cells) -> Cells {
        cells.iter().filter(|cell| self.scheme.cells().contains(cell)).collect()
    }
}
