//! The board as the host and the firmware reach it, past the bus: input, output, disks and wires.

use super::console::{Console, InputMode};
use super::disk::Medium;
use super::log::Reporter;
use super::serial::Wire;
use super::video::Video;
use super::{
    Board, DeviceCounts, DeviceLog, Direction, DiskError, DiskImage, DiskWrites, InputState, Script, Sector,
    SectorError, SerialSpeed,
};

impl Board {
    /// Output of a system call or of the BIOS. It passes the script, but not the serial line.
    pub fn print(&mut self, bytes: &[u8], now: u64, log: &mut DeviceLog) {
        self.console.print(bytes, log);
        self.settle(now);
    }

    /// Adds input that is there from `step` on, and not before the input that was queued earlier.
    pub fn queue_input(&mut self, step: u64, bytes: &[u8], now: u64) {
        // The input is an event like any other, so it makes no difference how early it was queued.
        self.console.queue(step.max(now), bytes);
        self.schedule();
    }

    /// Says whether more input may be queued while the guest runs.
    pub fn set_input_open(&mut self, open: bool) {
        self.console.set_live(open);
    }

    pub fn set_input_mode(&mut self, mode: InputMode) {
        self.console.mode = mode;
    }

    pub fn seek_input(&mut self, offset: u64, now: u64) -> bool {
        let done = self.console.seek(offset);
        self.settle(now);
        done
    }

    /// For system calls and the BIOS, which share the input with the UART.
    pub fn input_state(&self, now: u64) -> InputState {
        if self.serial.peek().is_some() { InputState::Ready } else { self.console.state(now) }
    }

    pub fn peek_input(&self, now: u64) -> Option<u8> {
        self.serial.peek().or(self.console.peek(now))
    }

    pub fn take_input(&mut self, now: u64) -> Option<u8> {
        let byte = self.serial.take(now).or_else(|| self.console.take(now));
        self.settle(now);
        byte
    }

    pub fn set_serial_speed(&mut self, speed: SerialSpeed) {
        self.serial.set_speed(speed);
    }

    /// When the byte that is on its way to COM1 arrives.
    pub fn serial_byte_due(&self) -> Option<u64> {
        self.serial.arrival()
    }

    /// Whether COM1 will receive a byte if the guest only waits, or may once the host has more input.
    pub fn serial_input_is_coming(&self, now: u64) -> bool {
        let listens = !self.routing.is_to_keyboard() && self.serial.wants_input();
        self.serial.peek().is_some() || listens && self.console.state(now) != InputState::Ended
    }

    pub fn has_used_serial(&self) -> bool {
        self.serial.wire(Direction::Tx).frames > 0
    }

    /// Attaches a disk as the first free drive, and returns that drive's number.
    pub fn attach_disk(&mut self, image: DiskImage) -> Result<usize, DiskError> {
        self.ata.attach(image)
    }

    pub fn disk(&self, drive: usize) -> Option<&DiskImage> {
        self.ata.medium(drive).map(|medium| &medium.image)
    }

    /// The disk that is the ATA master: 1 if disk 0 is a floppy or a CD.
    pub fn master_disk(&self) -> usize {
        self.ata.master
    }

    pub fn set_master_disk(&mut self, drive: usize) {
        self.ata.master = drive;
    }

    /// What the BIOS's search for disks leaves in their registers.
    pub fn clear_disk_errors(&mut self) {
        self.ata.clear_errors();
    }

    /// Gives both drives one set of registers, as the first PC did.
    pub fn share_disk_registers(&mut self) {
        self.ata.share_task_file();
    }

    /// A read by the BIOS: checked like any other, but without the ATA registers.
    pub fn read_sector(
        &mut self,
        drive: usize,
        sector: u32,
        now: u64,
        log: &mut DeviceLog,
    ) -> Result<Sector, SectorError> {
        let medium = self.ata.medium_mut(drive).ok_or(SectorError::NotFound)?;
        medium.read(sector, &mut Reporter { now, log, counts: &mut self.counts.0 }).map(|(data, _)| data)
    }

    pub fn write_sector(
        &mut self,
        drive: usize,
        sector: u32,
        data: &Sector,
        now: u64,
        log: &mut DeviceLog,
    ) -> Result<(), SectorError> {
        let medium = self.ata.medium_mut(drive).ok_or(SectorError::NotFound)?;
        medium.write(sector, data, &mut Reporter { now, log, counts: &mut self.counts.0 })
    }

    pub fn console(&self) -> &Console {
        &self.console
    }

    pub fn video(&self) -> &Video {
        &self.video
    }

    pub fn video_mut(&mut self) -> &mut Video {
        &mut self.video
    }

    pub fn set_script(&mut self, script: Script, now: u64) {
        if script.reads_screen() {
            self.type_where_guest_listens();
        }
        self.console.set_script(script);
        self.settle(now);
    }

    pub fn medium_mut(&mut self, drive: usize) -> Result<&mut Medium, DiskError> {
        self.ata.medium_mut(drive).ok_or(DiskError::NoDrive(drive))
    }

    pub fn disk_writes(&self) -> DiskWrites {
        DiskWrites::of(std::array::from_fn(|drive| self.ata.medium(drive)))
    }

    pub fn wire(&self, direction: Direction) -> &Wire {
        self.serial.wire(direction)
    }

    pub fn wire_mut(&mut self, direction: Direction) -> &mut Wire {
        self.serial.wire_mut(direction)
    }

    pub fn counts(&self) -> DeviceCounts {
        self.counts.0
    }

    pub fn watch_post_port(&mut self, port: u16) {
        self.post_port = Some(port);
    }
}
