//! The user's end of the computer: the input that waits for the guest, and the script that reads its output.

use std::sync::Arc;

use super::queue::Queue;
use super::script::{LOOK_STEPS, Look, Player, Script};
use super::{DeviceLog, Screen, Uncompared};

/// What a reader of input should do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum InputState {
    /// A byte can be taken now.
    Ready,
    /// The next byte is there from this step on.
    Due(u64),
    /// Nothing is queued, but a live source may bring more.
    Open,
    Ended,
}

/// How a Linux or DOS guest reads its standard input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum InputMode {
    /// As from a terminal: a read ends at a newline.
    #[default]
    Lines,
    /// As from a file: a read fills its buffer, and seeking works.
    File,
    /// By lines, unless the first batch of input is there and is binary data.
    Detect,
}

impl InputMode {
    /// `lines`, `file` or `detect`.
    pub fn name(self) -> &'static str {
        ["lines", "file", "detect"][self as usize]
    }

    /// What [`Self::Detect`] makes of this input. Binary data has a control character that neither text in any
    /// 8-bit encoding nor typing has.
    pub fn suited_to(input: &[u8]) -> Self {
        let is_binary = input.iter().any(|byte| matches!(byte, 0..=2 | 5 | 6 | 14..=25 | 28..=31));
        if is_binary { Self::File } else { Self::Lines }
    }
}

/// Input that was taken is remembered up to this size at least, so that an endless stream cannot fill the host.
const HISTORY_BYTES: usize = 32 << 20;

const MOST_AWAITED_BYTES: usize = 256 << 20;

/// The input that was given, with the step from which each byte was there.
#[derive(Clone, Debug, Default)]
struct Tape {
    bytes: Vec<u8>,
    /// For each batch: its step, and where in `bytes` it ends.
    batches: Vec<(u64, usize)>,
    forgotten_batches: usize,
    forgotten_bytes: u64,
    /// The step of the first batch, if that is binary data.
    binary_from: Option<u64>,
}

impl Tape {
    /// Drops the oldest batches that fit in this size, and returns how many bytes they had.
    fn forget(&mut self, most_bytes: usize) -> usize {
        let count = self.batches.partition_point(|&(_, end)| end <= most_bytes);
        let bytes = self.batches.drain(..count).next_back().map_or(0, |(_, end)| end);
        self.bytes.drain(..bytes);
        self.forgotten_batches += count;
        self.forgotten_bytes += bytes as u64;
        self.batches.iter_mut().for_each(|(_, end)| *end -= bytes);
        bytes
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Console {
    tape: Uncompared<Arc<Tape>>,
    /// How much of the tape has been taken.
    position: usize,
    live: bool,
    pub mode: InputMode,
    player: Player,
    /// What the script has typed. It goes before the tape.
    typed: Queue,
    /// The script has stopped the run, and the machine has yet to hear of it.
    pub stop_requested: bool,
    /// When the script next wants to see the screen.
    pub look_at: Option<u64>,
    /// That step has come, and the machine has yet to hear of it.
    pub look_is_due: bool,
}

impl Console {
    pub fn queue(&mut self, step: u64, bytes: &[u8]) {
        if !bytes.is_empty() {
            let tape = Arc::make_mut(&mut self.tape.0);
            if self.position > 2 * HISTORY_BYTES {
                self.position -= tape.forget(HISTORY_BYTES);
            }
            if tape.forgotten_batches + tape.batches.len() == 0
                && InputMode::suited_to(bytes) == InputMode::File
            {
                tape.binary_from = Some(step);
            }
            tape.bytes.extend(bytes);
            tape.batches.push((step, tape.bytes.len()));
        }
    }

    pub fn batches(&self) -> impl Iterator<Item = (u64, &[u8])> {
        let Tape { bytes, batches, .. } = &*self.tape.0;
        batches.iter().scan(0, |start, &(step, end)| Some((step, &bytes[std::mem::replace(start, end)..end])))
    }

    pub fn batch_count(&self) -> usize {
        self.tape.0.forgotten_batches + self.tape.0.batches.len()
    }

    pub fn unread(&self) -> usize {
        self.typed.len() + self.tape.0.bytes.len().saturating_sub(self.position)
    }

    /// What a script has typed is always read by lines.
    pub fn is_file(&self, now: u64) -> bool {
        let is_binary = self.tape.0.binary_from.is_some_and(|step| step <= now);
        self.typed.is_empty() && (self.mode == InputMode::File || self.mode == InputMode::Detect && is_binary)
    }

    /// The place of the next byte in all the input.
    pub fn offset(&self) -> u64 {
        self.tape.0.forgotten_bytes + self.position as u64
    }

    fn index_of(&self, offset: u64) -> Option<usize> {
        offset.checked_sub(self.tape.0.forgotten_bytes)?.try_into().ok()
    }

    /// Returns false for a place that is forgotten.
    pub fn seek(&mut self, offset: u64) -> bool {
        self.index_of(offset).map(|index| self.position = index).is_some()
    }

    pub fn bytes_from(&self, offset: u64) -> &[u8] {
        self.index_of(offset).and_then(|index| self.tape.0.bytes.get(index..)).unwrap_or_default()
    }

    /// The size of all the input, once no more can come. A stream that may be endless is not awaited for ever.
    pub fn final_size(&self) -> Option<u64> {
        let Tape { bytes, forgotten_bytes, .. } = &*self.tape.0;
        (!self.live || bytes.len() >= MOST_AWAITED_BYTES).then_some(forgotten_bytes + bytes.len() as u64)
    }

    pub fn is_live(&self) -> bool {
        self.live
    }

    pub fn set_live(&mut self, live: bool) {
        self.live = live;
    }

    pub fn set_script(&mut self, script: Script) {
        self.player = Player::new(script);
        self.stop_requested |= self.player.play(&mut self.typed);
    }

    pub fn awaited(&self) -> Option<&[u8]> {
        self.player.awaited()
    }

    pub fn awaited_on_screen(&self) -> Option<&[u8]> {
        self.player.awaited_on_screen()
    }

    /// Keeps the looks at the screen coming for as long as the script waits for text there.
    pub fn plan_look(&mut self, now: u64) {
        self.look_is_due |= self.look_at.is_some_and(|step| step <= now);
        self.look_at =
            self.awaited_on_screen().and_then(|_| (now - now % LOOK_STEPS).checked_add(LOOK_STEPS));
    }

    /// Returns whether the script has gone on. `is_in_transit` tells of input that a device still holds.
    pub fn show(&mut self, screen: &Screen, look: Look, is_in_transit: bool) -> bool {
        let goes_on = self.player.see(screen, look, self.typed.is_empty() && !is_in_transit);
        self.stop_requested |= goes_on && self.player.play(&mut self.typed);
        goes_on
    }

    pub fn has_scripted_input(&self) -> bool {
        !self.typed.is_empty()
    }

    /// The next bytes that came together, as those of an escape sequence do.
    pub fn next_piece(&self, most: usize, now: u64) -> Vec<u8> {
        if self.has_scripted_input() {
            return self.typed.iter().take(most).copied().collect();
        }
        let end = self.next_batch().filter(|&(step, _)| step <= now).map_or(0, |(_, end)| end);
        self.tape.0.bytes.get(self.position..end.min(self.position + most)).unwrap_or_default().to_vec()
    }

    fn next_batch(&self) -> Option<(u64, usize)> {
        let batches = &self.tape.0.batches;
        batches.get(batches.partition_point(|&(_, end)| end <= self.position)).copied()
    }

    /// The step from which the next byte is there, which may have passed.
    pub fn next_byte_at(&self) -> Option<u64> {
        if !self.typed.is_empty() {
            return Some(0);
        }
        self.next_batch().map(|(step, _)| step)
    }

    pub fn state(&self, now: u64) -> InputState {
        match self.next_byte_at() {
            Some(step) if step <= now => InputState::Ready,
            Some(step) => InputState::Due(step),
            None if self.live => InputState::Open,
            None => InputState::Ended,
        }
    }

    pub fn peek(&self, now: u64) -> Option<u8> {
        let byte = self.typed.front().or(self.tape.0.bytes.get(self.position));
        byte.copied().filter(|_| self.state(now) == InputState::Ready)
    }

    pub fn take(&mut self, now: u64) -> Option<u8> {
        let byte = self.peek(now)?;
        if self.typed.pop_front().is_none() {
            self.position += 1;
        }
        Some(byte)
    }

    pub fn print(&mut self, bytes: &[u8], log: &mut DeviceLog) {
        log.output.extend(bytes);
        if self.awaited().is_some() {
            for &byte in bytes {
                self.stop_requested |= self.player.observe(byte, &mut self.typed);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_stream_keeps_its_place_when_its_start_is_forgotten() {
        let mut console = Console::default();
        (0..70).for_each(|batch| console.queue(0, &vec![batch; 1 << 20]));
        console.position = 69 << 20;
        console.queue(0, b"x");
        assert_eq!((console.take(0), console.unread(), console.batches().count()), (Some(69), 1 << 20, 39));
    }

    #[test]
    fn a_byte_cannot_be_taken_before_its_step() {
        let mut console = Console::default();
        console.queue(0, b"a");
        console.queue(50, b"bc");
        assert_eq!([console.take(10), console.take(10)], [Some(b'a'), None]);
        assert_eq!(console.state(10), InputState::Due(50));
        assert_eq!([console.take(50), console.take(50)], [Some(b'b'), Some(b'c')]);
        assert_eq!(console.state(50), InputState::Ended);
        assert_eq!(console.batches().collect::<Vec<_>>(), [(0, &b"a"[..]), (50, b"bc")]);
    }
}
