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

/// What each drive keeps for itself. A write to a register reaches both, and a read only the selected one.
#[derive(Clone, Debug, PartialEq)]
struct TaskFile {
    error: u8,
    count: u8,
    /// LBA low, middle and high, then the drive/head register.
    address: [u8; 4],
    status: u8,
    command: Command,
}

impl TaskFile {
    /// With the signature that a reset leaves.
    fn new(status: u8) -> Self {
        Self {
            error: DIAGNOSTIC_PASSED,
            count: 1,
            address: [1, 0, 0, 0],
            status,
            command: Command::default(),
        }
    }

    fn latch(&mut self, offset: u16, value: u8) {
        match offset {
            2 => self.count = value,
            _ => self.address[usize::from(offset - 3)] = value,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(in crate::devices) struct Ata {
    media: [Option<Medium>; DRIVES],
    /// The medium that is the master. One before it is a floppy or a CD, which only the BIOS reaches.
    pub master: usize,
    multiple: [u8; DRIVES],
    /// The selected drive's.
    task: TaskFile,
    /// The other drive's, which is never busy, since a busy drive stays selected. On the first PC the two share one.
    other: Option<TaskFile>,
    control: u8,
    interrupt: bool,
}

impl Ata {
    pub fn new() -> Self {
        Self {
            media: [None, None],
            master: 0,
            multiple: [MAX_MULTIPLE; DRIVES],
            task: TaskFile::new(READY),
            other: Some(TaskFile::new(READY)),
            control: 0,
            interrupt: false,
        }
    }

    pub fn share_task_file(&mut self) {
        self.other = None;
    }

    /// As any command that succeeds does.
    pub fn clear_errors(&mut self) {
        self.task_files().for_each(|task| task.error = 0);
    }

    fn task_files(&mut self) -> impl Iterator<Item = &mut TaskFile> {
        std::iter::once(&mut self.task).chain(&mut self.other)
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
        self.task.command.busy_until
    }

    pub fn advance(&mut self, report: &mut Reporter) {
        if self.task.command.busy_until.take_if(|step| *step <= report.now).is_none() {
            return;
        }
        self.interrupt = true;
        match self.task.command.operation {
            Operation::Finish => self.end(0),
            Operation::Fail(error) => self.end(error),
            Operation::Identify => {
                let drive = self.task.command.drive;
                let sectors = self.medium(drive).map_or(0, |medium| medium.image.sector_count());
                (self.task.command.buffer, self.task.status) =
                    (identify(drive, sectors, self.multiple[drive]), READY | DRQ);
            }
            Operation::Read | Operation::Verify => self.read_block(report),
            Operation::Write => self.request_block(),
        }
    }

    /// The status, with no effect on the interrupt. A missing drive reads as 0.
    pub fn alternate_status(&self) -> u8 {
        if self.medium(self.selected()).is_some() { self.task.status } else { 0 }
    }

    /// Reads one of the byte registers, at offsets 1 to 7.
    pub fn read(&mut self, offset: u16) -> u8 {
        match offset {
            _ if self.medium(self.master).is_none() => 0,
            1 if self.other.is_some() && self.medium(self.selected()).is_none() => 0,
            1 => self.task.error,
            2 => self.task.count,
            3..=5 => self.task.address[usize::from(offset - 3)],
            6 => self.task.address[3] | 0xA0,
            _ => {
                self.interrupt = false;
                self.alternate_status()
            }
        }
    }

    pub fn write(&mut self, offset: u16, value: u8, now: u64) {
        match offset {
            _ if self.task.status & BSY != 0 => {}
            2..=6 => {
                let before = self.selected();
                self.task_files().for_each(|task| task.latch(offset, value));
                if self.selected() != before
                    && let Some(other) = &mut self.other
                {
                    std::mem::swap(&mut self.task, other);
                }
            }
            7 if self.medium(self.selected()).is_some() => self.begin(value, now),
            _ => {}
        }
    }

    pub fn write_control(&mut self, value: u8) {
        if (self.control | value) & RESET != 0 {
            let status = if value & RESET != 0 { BSY } else { READY };
            self.task_files().for_each(|task| *task = TaskFile::new(status));
            (self.multiple, self.interrupt) = ([MAX_MULTIPLE; DRIVES], false);
        }
        self.control = value;
    }

    /// Whether moving this many bytes through the data port changes nothing but the buffer.
    pub fn is_mid_block(&self, bytes: u32) -> bool {
        self.task.command.position + data_width(bytes) < self.task.command.buffer.len()
    }

    pub fn read_data(&mut self, bytes: u32, now: u64) -> u32 {
        let mut value = [0xFF; 4];
        if self.task.status & DRQ != 0 && self.task.command.operation != Operation::Write {
            let window = self.task.command.window(bytes);
            value.iter_mut().zip(window).for_each(|(to, from)| *to = *from);
            match self.task.command.remaining {
                _ if self.task.command.position < self.task.command.buffer.len() => {}
                0 => (self.task.command, self.task.status) = (Command::default(), self.task.status & !DRQ),
                _ => self.become_busy(now),
            }
        }
        u32::from_le_bytes(value)
    }

    pub fn write_data(&mut self, bytes: u32, value: u32, report: &mut Reporter) {
        if self.task.status & DRQ != 0 && self.task.command.operation == Operation::Write {
            self.task
                .command
                .window(bytes)
                .iter_mut()
                .zip(value.to_le_bytes())
                .for_each(|(to, from)| *to = from);
            if self.task.command.position == self.task.command.buffer.len() {
                self.write_block(report);
            }
        }
    }

    /// The medium of the selected drive.
    fn selected(&self) -> usize {
        self.master + usize::from(self.task.address[3] & SECOND_DRIVE != 0)
    }

    fn begin(&mut self, code: u8, now: u64) {
        let drive = self.selected();
        let multiple = self.multiple[drive].into();
        let remaining = if self.task.count == 0 { 256 } else { self.task.count.into() };
        let (operation, block) = match code {
            0x20 | 0x21 => (Operation::Read, 1),
            0x30 | 0x31 => (Operation::Write, 1),
            0x40 | 0x41 => (Operation::Verify, remaining),
            0xC4 if multiple > 0 => (Operation::Read, multiple),
            0xC5 if multiple > 0 => (Operation::Write, multiple),
            0xC6 if self.task.count <= MAX_MULTIPLE && self.task.count.count_ones() <= 1 => {
                self.multiple[drive] = self.task.count;
                (Operation::Finish, 0)
            }
            0xEC => (Operation::Identify, 0),
            // Recalibrate, seek, diagnose, set geometry, standby and idle, flush, set features.
            0x10..=0x1F | 0x70 | 0x90 | 0x91 | 0xE0..=0xE3 | 0xE7 | 0xEF => (Operation::Finish, 0),
            _ => (Operation::Fail(ABRT), 0),
        };
        (self.task.error, self.interrupt) = (if code == 0x90 { DIAGNOSTIC_PASSED } else { 0 }, false);
        if let Some(other) = self.other.as_mut().filter(|_| code == 0x90) {
            // Both drives test themselves, whichever is selected.
            (other.error, other.status, other.command) = (DIAGNOSTIC_PASSED, READY, Command::default());
        }
        self.task.command = Command { operation, drive, block, ..Command::default() };
        if block > 0 {
            self.locate(remaining);
        }
        if self.task.command.operation == Operation::Write {
            self.request_block()
        } else {
            self.become_busy(now)
        }
    }

    /// Takes a transfer's first sector from the registers, and refuses one that leaves the disk.
    fn locate(&mut self, count: u32) {
        let [low, middle, high, top] = self.task.address.map(u32::from);
        let first = if self.task.address[3] & LBA != 0 {
            Some(u32::from_le_bytes(self.task.address) & 0x0FFF_FFFF)
        } else {
            let track = (high << 8 | middle) * HEADS + (top & 0x0F);
            (1..=SECTORS_PER_TRACK).contains(&low).then(|| track * SECTORS_PER_TRACK + low - 1)
        };
        let sectors = self.medium(self.task.command.drive).map_or(0, |medium| medium.image.sector_count());
        match first {
            Some(first) if first + count <= sectors => {
                (self.task.command.sector, self.task.command.remaining) = (first, count)
            }
            _ => self.task.command.operation = Operation::Fail(IDNF),
        }
    }

    /// Shows in the registers which sector the drive is at, and how many are left.
    fn show_progress(&mut self) {
        let (sector, track) = (self.task.command.sector, self.task.command.sector / SECTORS_PER_TRACK);
        let chs = (track % HEADS) << 24 | (track / HEADS) << 8 | (sector % SECTORS_PER_TRACK + 1);
        let address = if self.task.address[3] & LBA != 0 { sector } else { chs };
        self.task.address = (u32::from(self.task.address[3] & 0xF0) << 24 | address).to_le_bytes();
        self.task.count = self.task.command.remaining as u8;
    }

    fn next_sector(&mut self) {
        self.task.command.sector += 1;
        self.task.command.remaining -= 1;
        self.task.count = self.task.command.remaining as u8;
    }

    fn read_block(&mut self, report: &mut Reporter) {
        self.task.status = READY | DRQ;
        for _ in 0..self.task.command.block.min(self.task.command.remaining) {
            self.show_progress();
            let Command { drive, sector, .. } = self.task.command;
            match self.medium_mut(drive).map(|medium| medium.read(sector, report)) {
                Some(Ok((data, corrected))) => {
                    self.task.command.buffer.extend(data);
                    self.task.status |= if corrected { CORR } else { 0 };
                }
                Some(Err(SectorError::Unreadable)) => return self.end(UNC),
                _ => return self.end(IDNF),
            }
            self.next_sector();
        }
        if self.task.command.operation == Operation::Verify {
            self.end(0);
        }
    }

    fn request_block(&mut self) {
        let sectors = self.task.command.block.min(self.task.command.remaining) as usize;
        (self.task.command.buffer, self.task.status) = (vec![0; sectors * SECTOR_BYTES], READY | DRQ);
    }

    fn write_block(&mut self, report: &mut Reporter) {
        for data in std::mem::take(&mut self.task.command.buffer).as_chunks().0 {
            self.show_progress();
            let Command { drive, sector, .. } = self.task.command;
            if self.medium_mut(drive).is_none_or(|medium| medium.write(sector, data, report).is_err()) {
                return self.end(IDNF);
            }
            self.next_sector();
        }
        if self.task.command.remaining == 0 {
            self.task.command.operation = Operation::Finish;
        }
        self.become_busy(report.now);
    }

    fn become_busy(&mut self, now: u64) {
        self.task.command.buffer.clear();
        (self.task.command.position, self.task.command.busy_until, self.task.status) =
            (0, Some(now + BUSY_STEPS), BSY);
    }

    fn end(&mut self, error: u8) {
        self.task.error |= error;
        (self.task.command, self.task.status) =
            (Command::default(), if error == 0 { READY } else { READY | ERR });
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
