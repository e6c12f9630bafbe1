//! An ATA channel with two drives: the task-file registers, and PIO transfers with 28-bit addresses.

use super::identify::{HEADS, MAX_MULTIPLE, SECTORS_PER_TRACK, identify};
use super::{DiskError, DiskImage, Medium, SECTOR_BYTES, SectorError};
use crate::devices::log::Reporter;

pub(super) const DRIVES: usize = 2;
/// How long a drive is busy before each block and after each write.
const BUSY_STEPS: u64 = 500;

const ERR: u8 = 0x01;
const CORR: u8 = 0x04;
const DRQ: u8 = 0x08;
/// DRDY, and "seek complete".
const READY: u8 = 0x50;
const BSY: u8 = 0x80;

const DIAGNOSTIC_PASSED: u8 = 0x01;
const ABRT: u8 = 0x04;
const IDNF: u8 = 0x10;
const UNC: u8 = 0x40;

const SECOND_DRIVE: u8 = 0x10;
const LBA: u8 = 0x40;
const INTERRUPT_DISABLED: u8 = 0x02;
const RESET: u8 = 0x04;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Operation {
    /// No data is left to move.
    #[default]
    Finish,
    Fail(u8),
    Identify,
    Read,
    Verify,
    Write,
}

/// The command in progress.
#[derive(Clone, Debug, Default, PartialEq)]
struct Command {
    operation: Operation,
    drive: usize,
    sector: u32,
    remaining: u32,
    /// Sectors between two interrupts.
    block: u32,
    busy_until: Option<u64>,
    buffer: Vec<u8>,
    position: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub(in crate::devices) struct Ata {
    media: [Option<Medium>; DRIVES],
    multiple: [u8; DRIVES],
    error: u8,
    count: u8,
    /// LBA low, middle and high, then the drive/head register.
    address: [u8; 4],
    status: u8,
    control: u8,
    interrupt: bool,
    command: Command,
}

impl Ata {
    pub fn new() -> Self {
        Self {
            media: [None, None],
            multiple: [MAX_MULTIPLE; DRIVES],
            error: DIAGNOSTIC_PASSED,
            count: 1,
            address: [1, 0, 0, 0],
            status: READY,
            control: 0,
            interrupt: false,
            command: Command::default(),
        }
    }

    pub fn attach(&mut self, image: DiskImage) -> Result<usize, DiskError> {
        let drive = self.media.iter().position(Option::is_none).ok_or(DiskError::TooManyDrives)?;
        self.media[drive] = Some(Medium::new(drive, image));
        Ok(drive)
    }

    pub fn medium(&self, drive: usize) -> Option<&Medium> {
        self.media.get(drive)?.as_ref()
    }

    pub fn medium_mut(&mut self, drive: usize) -> Option<&mut Medium> {
        self.media.get_mut(drive)?.as_mut()
    }

    pub fn interrupt(&self) -> bool {
        self.interrupt && self.interrupts_enabled()
    }

    pub fn interrupts_enabled(&self) -> bool {
        self.control & INTERRUPT_DISABLED == 0
    }

    pub fn next_event(&self) -> Option<u64> {
        self.command.busy_until
    }

    pub fn advance(&mut self, report: &mut Reporter) {
        if self.command.busy_until.take_if(|step| *step <= report.now).is_none() {
            return;
        }
        self.interrupt = true;
        match self.command.operation {
            Operation::Finish => self.end(0),
            Operation::Fail(error) => self.end(error),
            Operation::Identify => {
                let drive = self.command.drive;
                let sectors = self.medium(drive).map_or(0, |medium| medium.image.sector_count());
                (self.command.buffer, self.status) =
                    (identify(drive, sectors, self.multiple[drive]), READY | DRQ);
            }
            Operation::Read | Operation::Verify => self.read_block(report),
            Operation::Write => self.request_block(),
        }
    }

    /// The status, with no effect on the interrupt. A missing drive reads as 0.
    pub fn alternate_status(&self) -> u8 {
        if self.medium(self.selected()).is_some() { self.status } else { 0 }
    }

    /// Reads one of the byte registers, at offsets 1 to 7.
    pub fn read(&mut self, offset: u16) -> u8 {
        match offset {
            _ if self.media[0].is_none() => 0,
            1 => self.error,
            2 => self.count,
            3..=5 => self.address[usize::from(offset - 3)],
            6 => self.address[3] | 0xA0,
            _ => {
                self.interrupt = false;
                self.alternate_status()
            }
        }
    }

    pub fn write(&mut self, offset: u16, value: u8, now: u64) {
        match offset {
            _ if self.status & BSY != 0 => {}
            2 => self.count = value,
            3..=6 => self.address[usize::from(offset - 3)] = value,
            7 if self.medium(self.selected()).is_some() => self.begin(value, now),
            _ => {}
        }
    }

    pub fn write_control(&mut self, value: u8) {
        if (self.control | value) & RESET != 0 {
            let status = if value & RESET != 0 { BSY } else { READY };
            *self = Self { media: std::mem::take(&mut self.media), status, ..Self::new() };
        }
        self.control = value;
    }

    /// Whether moving this many bytes through the data port changes nothing but the buffer.
    pub fn is_mid_block(&self, bytes: u32) -> bool {
        self.command.position + data_width(bytes) < self.command.buffer.len()
    }

    pub fn read_data(&mut self, bytes: u32, now: u64) -> u32 {
        let mut value = [0xFF; 4];
        if self.status & DRQ != 0 && self.command.operation != Operation::Write {
            let window = self.command.window(bytes);
            value.iter_mut().zip(window).for_each(|(to, from)| *to = *from);
            match self.command.remaining {
                _ if self.command.position < self.command.buffer.len() => {}
                0 => (self.command, self.status) = (Command::default(), self.status & !DRQ),
                _ => self.become_busy(now),
            }
        }
        u32::from_le_bytes(value)
    }

    pub fn write_data(&mut self, bytes: u32, value: u32, report: &mut Reporter) {
        if self.status & DRQ != 0 && self.command.operation == Operation::Write {
            self.command.window(bytes).iter_mut().zip(value.to_le_bytes()).for_each(|(to, from)| *to = from);
            if self.command.position == self.command.buffer.len() {
                self.write_block(report);
            }
        }
    }

    fn selected(&self) -> usize {
        usize::from(self.address[3] & SECOND_DRIVE != 0)
    }

    fn begin(&mut self, code: u8, now: u64) {
        let drive = self.selected();
        let multiple = self.multiple[drive].into();
        let remaining = if self.count == 0 { 256 } else { self.count.into() };
        let (operation, block) = match code {
            0x20 | 0x21 => (Operation::Read, 1),
            0x30 | 0x31 => (Operation::Write, 1),
            0x40 | 0x41 => (Operation::Verify, remaining),
            0xC4 if multiple > 0 => (Operation::Read, multiple),
            0xC5 if multiple > 0 => (Operation::Write, multiple),
            0xC6 if self.count <= MAX_MULTIPLE && self.count.count_ones() <= 1 => {
                self.multiple[drive] = self.count;
                (Operation::Finish, 0)
            }
            0xEC => (Operation::Identify, 0),
            // Recalibrate, seek, diagnose, set geometry, standby and idle, flush, set features.
            0x10..=0x1F | 0x70 | 0x90 | 0x91 | 0xE0..=0xE3 | 0xE7 | 0xEF => (Operation::Finish, 0),
            _ => (Operation::Fail(ABRT), 0),
        };
        (self.error, self.interrupt) = (if code == 0x90 { DIAGNOSTIC_PASSED } else { 0 }, false);
        self.command = Command { operation, drive, block, ..Command::default() };
        if block > 0 {
            self.locate(remaining);
        }
        if self.command.operation == Operation::Write { self.request_block() } else { self.become_busy(now) }
    }

    /// Takes a transfer's first sector from the registers, and refuses one that leaves the disk.
    fn locate(&mut self, count: u32) {
        let [low, middle, high, top] = self.address.map(u32::from);
        let first = if self.address[3] & LBA != 0 {
            Some(u32::from_le_bytes(self.address) & 0x0FFF_FFFF)
        } else {
            let track = (high << 8 | middle) * HEADS + (top & 0x0F);
            (1..=SECTORS_PER_TRACK).contains(&low).then(|| track * SECTORS_PER_TRACK + low - 1)
        };
        let sectors = self.medium(self.command.drive).map_or(0, |medium| medium.image.sector_count());
        match first {
            Some(first) if first + count <= sectors => {
                (self.command.sector, self.command.remaining) = (first, count)
            }
            _ => self.command.operation = Operation::Fail(IDNF),
        }
    }

    /// Shows in the registers which sector the drive is at, and how many are left.
    fn show_progress(&mut self) {
        let (sector, track) = (self.command.sector, self.command.sector / SECTORS_PER_TRACK);
        let chs = (track % HEADS) << 24 | (track / HEADS) << 8 | (sector % SECTORS_PER_TRACK + 1);
        let address = if self.address[3] & LBA != 0 { sector } else { chs };
        self.address = (u32::from(self.address[3] & 0xF0) << 24 | address).to_le_bytes();
        self.count = self.command.remaining as u8;
    }

    fn next_sector(&mut self) {
        self.command.sector += 1;
        self.command.remaining -= 1;
        self.count = self.command.remaining as u8;
    }

    fn read_block(&mut self, report: &mut Reporter) {
        self.status = READY | DRQ;
        for _ in 0..self.command.block.min(self.command.remaining) {
            self.show_progress();
            let Command { drive, sector, .. } = self.command;
            match self.medium_mut(drive).map(|medium| medium.read(sector, report)) {
                Some(Ok((data, corrected))) => {
                    self.command.buffer.extend(data);
                    self.status |= if corrected { CORR } else { 0 };
                }
                Some(Err(SectorError::Unreadable)) => return self.end(UNC),
                _ => return self.end(IDNF),
            }
            self.next_sector();
        }
        if self.command.operation == Operation::Verify {
            self.end(0);
        }
    }

    fn request_block(&mut self) {
        let sectors = self.command.block.min(self.command.remaining) as usize;
        (self.command.buffer, self.status) = (vec![0; sectors * SECTOR_BYTES], READY | DRQ);
    }

    fn write_block(&mut self, report: &mut Reporter) {
        for data in std::mem::take(&mut self.command.buffer).as_chunks().0 {
            self.show_progress();
            let Command { drive, sector, .. } = self.command;
            if self.medium_mut(drive).is_none_or(|medium| medium.write(sector, data, report).is_err()) {
                return self.end(IDNF);
            }
            self.next_sector();
        }
        if self.command.remaining == 0 {
            self.command.operation = Operation::Finish;
        }
        self.become_busy(report.now);
    }

    fn become_busy(&mut self, now: u64) {
        self.command.buffer.clear();
        (self.command.position, self.command.busy_until, self.status) = (0, Some(now + BUSY_STEPS), BSY);
    }

    fn end(&mut self, error: u8) {
        self.error |= error;
        (self.command, self.status) = (Command::default(), if error == 0 { READY } else { READY | ERR });
    }
}

impl Command {
    /// The part of the buffer that the next access of the data port moves.
    fn window(&mut self, bytes: u32) -> &mut [u8] {
        let start = self.position;
        self.position = self.buffer.len().min(start + data_width(bytes));
        &mut self.buffer[start..self.position]
    }
}

/// The data port is 16 bits wide, so a byte access moves a whole word.
fn data_width(bytes: u32) -> usize {
    bytes.max(2) as usize
}

#[cfg(test)]
#[path = "ata_tests.rs"]
mod tests;
