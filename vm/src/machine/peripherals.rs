//! The machine's disks, serial line and input, as the host attaches, feeds, damages and watches them.

use std::sync::Arc;

use super::Machine;
use crate::devices::{
    CellDamage, DeviceCounts, Direction, DiskError, DiskImage, DiskWrites, InputMode, LineNoise, Script,
    Transfer,
};
use crate::services::firmware;

/// Input. System calls, the BIOS and COM1 all take it from one queue.
impl Machine {
    /// Adds input that the guest can take from now on.
    pub fn queue_input(&mut self, bytes: &[u8]) {
        self.queue_input_at(self.steps(), bytes);
    }

    /// Adds input that comes at a later step, and after all that was queued before.
    pub fn queue_input_at(&mut self, step: u64, bytes: &[u8]) {
        self.system.board.queue_input(step, bytes, self.system.steps);
    }

    /// Says whether more input may still be queued. If so, a guest that waits for it gives [`Pause::Input`];
    /// if not, as at first, the guest meets the end of its input.
    ///
    /// [`Pause::Input`]: crate::Pause::Input
    pub fn set_input_open(&mut self, open: bool) {
        self.system.board.set_input_open(open);
    }

    /// Whether more input may still be queued.
    pub fn is_input_open(&self) -> bool {
        self.system.board.console().is_live()
    }

    /// Each batch of input that was queued, with its step. Queued so again, they repeat the run exactly.
    /// Once the guest has taken 64 MiB, the oldest may be missing.
    pub fn recorded_input(&self) -> impl Iterator<Item = (u64, &[u8])> {
        self.system.board.console().batches()
    }

    /// How many batches of input were ever queued, those that are no longer recorded included.
    pub fn input_batches(&self) -> usize {
        self.system.board.console().batch_count()
    }

    /// The bytes of input that the guest has yet to take.
    pub fn unread_input(&self) -> usize {
        self.system.board.console().unread()
    }

    /// Chooses how a Linux or DOS guest reads its standard input. At first that is by lines.
    pub fn set_input_mode(&mut self, mode: InputMode) {
        self.system.board.set_input_mode(mode);
    }

    /// Whether input is left, and a process's last read of it stopped at a newline with room to spare.
    pub fn input_was_cut_short(&self) -> bool {
        self.unread_input() > 0 && self.system.services.process().is_some_and(|process| process.input_was_cut)
    }

    /// Sends input to the keyboard controller as scan codes, and no longer to COM1.
    pub fn type_on_keyboard(&mut self) {
        self.system.board.type_on_keyboard();
    }

    /// Starts a script, in place of any earlier one. What it sends goes before the queued input.
    pub fn set_script(&mut self, script: Script) {
        self.system.board.set_script(script, self.system.steps);
        self.system.hear_from_board();
    }

    /// The output that the script is waiting for, if it has not come to its end.
    pub fn awaited_output(&self) -> Option<&[u8]> {
        self.system.board.console().awaited()
    }
}

/// Disks.
impl Machine {
    /// Attaches a disk as the first free drive, and returns that drive's number. The image itself never changes.
    pub fn attach_disk(&mut self, image: DiskImage) -> Result<usize, DiskError> {
        let drive = self.system.board.attach_disk(image)?;
        firmware::find_disks(&mut self.system);
        Ok(drive)
    }

    /// Puts another disk into a drive, such as a boot image together with its stored check bytes.
    pub fn replace_disk(&mut self, drive: usize, image: DiskImage) -> Result<(), DiskError> {
        self.system.board.medium_mut(drive).map(|medium| medium.replace(image))
    }

    /// The image in a drive, as it was attached.
    pub fn disk(&self, drive: usize) -> Option<&DiskImage> {
        self.system.board.disk(drive)
    }

    /// What the guest has changed on its disks.
    pub fn disk_writes(&self) -> DiskWrites {
        self.system.board.disk_writes()
    }

    /// Damages stored cells of a sector, as [`DiskCode::cells`](crate::devices::DiskCode::cells) numbers them.
    pub fn damage_sector(
        &mut self,
        drive: usize,
        sector: u32,
        cells: &[u32],
        damage: CellDamage,
    ) -> Result<(), DiskError> {
        self.system.board.medium_mut(drive)?.damage(sector, cells, damage)
    }

    /// Makes the next reads of a sector fail, and changes nothing that is stored.
    pub fn fail_sector_reads(&mut self, drive: usize, sector: u32, reads: u32) -> Result<(), DiskError> {
        self.system.board.medium_mut(drive)?.fail_reads(sector, reads)
    }
}

/// The serial line, and what all devices report.
impl Machine {
    /// The frames that have crossed the serial line this way, which is the number of the next.
    pub fn frames_sent(&self, direction: Direction) -> u64 {
        self.system.board.wire(direction).frames
    }

    /// Damages a frame when it crosses the line. Cell 0 is its start bit, and cell 1 its lowest data bit;
    /// cells past its end lie in the frames after it. A stuck cell is that cell of every frame from this one on.
    ///
    /// Returns false, and does nothing, if it is too late: the damage is for one frame, and that has crossed.
    pub fn damage_frame(
        &mut self,
        direction: Direction,
        frame: u64,
        cells: &[u32],
        damage: CellDamage,
    ) -> bool {
        self.system.board.wire_mut(direction).damage(frame, cells, damage)
    }

    /// Lets this noise flip bits of every frame from now on, both ways.
    pub fn set_line_noise(&mut self, noise: Arc<dyn LineNoise>) {
        for direction in [Direction::Rx, Direction::Tx] {
            self.system.board.wire_mut(direction).set_noise(Arc::clone(&noise));
        }
    }

    /// The errors of disks and the serial line so far. Snapshots keep them, but comparisons ignore them.
    pub fn device_counts(&self) -> DeviceCounts {
        self.system.board.counts()
    }

    /// Starts to record each sector and frame that is moved, for [`Self::take_transfers`].
    pub fn record_transfers(&mut self) {
        self.system.device_log.transfers.get_or_insert_default();
    }

    /// The transfers since the last call, in order.
    pub fn take_transfers(&mut self) -> Vec<Transfer> {
        self.system.device_log.transfers.as_mut().map(std::mem::take).unwrap_or_default()
    }

    /// Reports each byte that is written to this port as a POST code.
    pub fn watch_post_port(&mut self, port: u16) {
        self.system.board.watch_post_port(port);
    }
}
