//! One direction of the serial line: where faults meet frames, and the receiver at its far end.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use super::frame::{Format, Received, Receiver};
use crate::devices::log::Reporter;
use crate::devices::{CellDamage, DeviceEventKind, TransferKind, Uncompared};
use crate::events::Direction;

/// A source of bit errors for every frame on the serial line.
pub trait LineNoise: fmt::Debug + Send + Sync {
    /// The cells to flip in a frame: bit 0 is the start bit. Bits past the frame's end are ignored.
    /// The answer must depend on the arguments alone, since a restored snapshot asks again.
    fn flips(&self, direction: Direction, frame: u64) -> u16;
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Wire {
    direction: Direction,
    /// The frames that have crossed.
    pub frames: u64,
    /// The damage that waits for each frame.
    planned: Arc<BTreeMap<u64, Vec<(u32, CellDamage)>>>,
    stuck_cells: u16,
    stuck_values: u16,
    noise: Uncompared<Option<Arc<dyn LineNoise>>>,
    receiver: Receiver,
    /// When the line will have gone idle, if the receiver is in the middle of what it takes for a frame.
    pub(super) idle_at: Option<u64>,
}

impl Wire {
    pub(super) fn new(direction: Direction) -> Self {
        Self {
            direction,
            frames: 0,
            planned: Arc::default(),
            stuck_cells: 0,
            stuck_values: 0,
            noise: Uncompared(None),
            receiver: Receiver::default(),
            idle_at: None,
        }
    }

    pub fn set_noise(&mut self, noise: Arc<dyn LineNoise>) {
        self.noise.0 = Some(noise);
    }

    /// Cells past the frame's end lie in the frames after it. Returns false if the frame has already crossed.
    /// A stuck cell is that cell of every frame from this one on; a release acts on the next frame.
    pub fn damage(&mut self, frame: u64, cells: &[u32], damage: CellDamage) -> bool {
        let lasting = matches!(damage, CellDamage::Stick(_) | CellDamage::Release);
        if frame < self.frames && !lasting {
            return false;
        }
        let frame = frame.max(self.frames);
        if !matches!(*cells, [cell] if damage == CellDamage::Flip && self.cancel_flip(frame, cell)) {
            self.plan(frame, cells.iter().map(|&cell| (cell, damage)));
        }
        true
    }

    /// Two flips of a cell undo each other. Otherwise random ones would pile up for ever on a silent line.
    fn cancel_flip(&mut self, frame: u64, cell: u32) -> bool {
        let Some(planned) = Arc::make_mut(&mut self.planned).get_mut(&frame) else { return false };
        let last = planned.iter().rposition(|&(other, _)| other == cell);
        last.filter(|&last| planned[last].1 == CellDamage::Flip).map(|last| planned.remove(last)).is_some()
    }

    /// Sends a frame, after which the line is idle at step `idle_at` unless another follows.
    pub(super) fn carry(
        &mut self,
        byte: u8,
        format: Format,
        idle_at: u64,
        report: &mut Reporter,
        mut deliver: impl FnMut(Received, &mut Reporter),
    ) {
        let (direction, frame, cells) = (self.direction, self.frames, format.cells());
        report.transfer(TransferKind::Frame { direction, frame, cells });
        let sent = format.frame(byte);
        let bits = self.disturb(sent, cells);
        self.frames += 1;
        if bits != sent {
            report.event(DeviceEventKind::FrameDamaged { direction, frame, cells: bits ^ sent });
        }
        for cell in 0..cells {
            self.sample(bits >> cell & 1 == 1, format, report, &mut deliver);
        }
        self.idle_at = (!self.receiver.is_idle()).then_some(idle_at);
    }

    /// Lets the line go idle, so that the receiver finishes the frame that it has begun.
    pub(super) fn settle(
        &mut self,
        format: Format,
        report: &mut Reporter,
        mut deliver: impl FnMut(Received, &mut Reporter),
    ) {
        self.idle_at = None;
        while !self.receiver.is_idle() {
            self.sample(true, format, report, &mut deliver);
        }
    }

    fn sample(
        &mut self,
        bit: bool,
        format: Format,
        report: &mut Reporter,
        deliver: &mut impl FnMut(Received, &mut Reporter),
    ) {
        let Some(received) = self.receiver.sample(bit, format) else { return };
        let Received { byte, parity_error: parity, framing_error: framing, .. } = received;
        if parity || framing {
            report.event(DeviceEventKind::LineError { direction: self.direction, byte, parity, framing });
        }
        deliver(received, report);
    }

    fn plan(&mut self, frame: u64, damage: impl Iterator<Item = (u32, CellDamage)>) {
        let mut damage = damage.peekable();
        if damage.peek().is_some() {
            Arc::make_mut(&mut self.planned).entry(frame).or_default().extend(damage);
        }
    }

    /// The next frame's bits as they arrive.
    fn disturb(&mut self, mut bits: u16, cells: u32) -> u16 {
        if self.planned.contains_key(&self.frames) {
            let planned = Arc::make_mut(&mut self.planned).remove(&self.frames).unwrap_or_default();
            for &(cell, damage) in planned.iter().filter(|&&(cell, _)| cell < cells) {
                self.apply(damage, 1 << cell, &mut bits);
            }
            let beyond =
                planned.into_iter().filter_map(|(cell, damage)| Some((cell.checked_sub(cells)?, damage)));
            self.plan(self.frames + 1, beyond);
        }
        bits ^= self.noise.0.as_ref().map_or(0, |noise| noise.flips(self.direction, self.frames));
        (bits & !self.stuck_cells | self.stuck_values) & ((1 << cells) - 1)
    }

    fn apply(&mut self, damage: CellDamage, cell: u16, bits: &mut u16) {
        let set = |bits: &mut u16, value: bool| *bits = if value { *bits | cell } else { *bits & !cell };
        match damage {
            CellDamage::Flip => *bits ^= cell,
            CellDamage::Set(value) => set(bits, value),
            CellDamage::Stick(_) | CellDamage::Release => {
                set(&mut self.stuck_cells, damage != CellDamage::Release);
                set(&mut self.stuck_values, damage == CellDamage::Stick(true));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::devices::log::with_reporter;

    const N81: Format = Format(0x03);
    const E81: Format = Format(0x1B);

    /// Sends bytes back to back. Each result has `P` and `F` for its errors.
    fn cross(bytes: &[u8], format: Format, cells: &[u32], damage: CellDamage) -> String {
        let mut wire = Wire::new(Direction::Rx);
        wire.damage(0, cells, damage);
        let mut results = Vec::new();
        let mut note = |got: Received, _: &mut Reporter| {
            let flags = "P".repeat(got.parity_error.into()) + &"F".repeat(got.framing_error.into());
            results.push(format!("{:02x}{flags}", got.byte));
        };
        with_reporter(|report| {
            bytes.iter().for_each(|&byte| wire.carry(byte, format, 0, report, &mut note));
            wire.settle(format, report, &mut note);
        });
        results.join(" ")
    }

    #[test]
    fn flips_do_not_pile_up_on_a_silent_line() {
        let mut wire = Wire::new(Direction::Tx);
        (0..1003).for_each(|flip| assert!(wire.damage(0, &[flip % 10], CellDamage::Flip)));
        assert_eq!((wire.planned[&0].len(), wire.disturb(0, 10)), (3, 0b111));
    }

    #[test]
    fn parity_sees_one_flip_but_not_two() {
        assert_eq!(cross(b"AB", N81, &[2], CellDamage::Flip), "43 42");
        assert_eq!(cross(b"AB", E81, &[2], CellDamage::Flip), "43P 42");
        assert_eq!(cross(b"AB", E81, &[9], CellDamage::Flip), "41P 42");
        assert_eq!(cross(b"AB", E81, &[2, 3], CellDamage::Flip), "47 42");
    }

    #[test]
    fn a_flipped_stop_bit_is_a_framing_error() {
        assert_eq!(cross(b"AB", N81, &[9], CellDamage::Flip), "41F 42");
    }

    #[test]
    fn a_lost_start_bit_shifts_the_frame_or_drops_it() {
        // The wire carries 1 10000010 1 0 01000010 1, which the receiver reads as 11 (0 00001010 0) 1 (0 00010111 1).
        assert_eq!(cross(b"AB", N81, &[0], CellDamage::Flip), "50F e8");
        assert_eq!(cross(b"\xFFB", N81, &[0], CellDamage::Flip), "42");
    }

    #[test]
    fn a_burst_runs_on_into_the_next_frame() {
        assert_eq!(cross(b"AB", N81, &[8, 11, 12], CellDamage::Flip), "c1 41");
    }

    #[test]
    fn a_stuck_cell_hits_every_frame() {
        assert_eq!(cross(b"abc", N81, &[6], CellDamage::Stick(false)), "41 42 43");
    }
}
