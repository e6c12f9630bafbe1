//! `int 0x13`: sectors by cylinder, head and sector, or by number. Every read is checked by the disk's code.
//!
//! Floppy drives 0 and 1 are the same disks as 0x80 and 0x81, since boot sectors often assume a floppy.

use crate::cpu::flags::CF;
use crate::cpu::segment::Seg;
use crate::devices::{DiskImage, SECTOR_BYTES, Sector, SectorError};
use crate::events::Exec;
use crate::services::firmware::call::{AH, AL, BL, BX, CH, CL, CX, Call, DH, DL, DX, SI, far_address};
use crate::services::firmware::firmware;
use crate::services::words;
use crate::system::System;
use crate::units::Linear;

/// The status codes in AH.
const OK: u8 = 0x00;
const BAD_REQUEST: u8 = 0x01;
const NOT_FOUND: u8 = 0x04;
const BAD_CRC: u8 = 0x10;

const MAX_SECTORS_AT_ONCE: u16 = 128;
const FLOPPY_SECTORS: u32 = 2880;

#[derive(Clone, Copy)]
enum Operation {
    Read,
    Write,
    Verify,
}

struct Drive {
    index: usize,
    size: u32,
    heads: u32,
    sectors_per_track: u32,
}

impl Drive {
    /// An image of exactly 1.44 MB has a floppy's geometry under either number.
    fn find(call: &Call) -> Option<Self> {
        let index = usize::from(call.byte(DL) & 0x7F);
        let size = call.system.board.disk(index).map(DiskImage::sector_count)?;
        let is_floppy = call.byte(DL) < 0x80 || size == FLOPPY_SECTORS;
        let (heads, sectors_per_track) = if is_floppy { (2, 18) } else { (16, 63) };
        Some(Self { index, size, heads, sectors_per_track })
    }

    fn read(&self, system: &mut System, sector: u32) -> Result<Sector, SectorError> {
        system.charge(SECTOR_BYTES);
        system.board.read_sector(self.index, sector, system.steps, &mut system.device_log)
    }

    fn cylinders(&self) -> u32 {
        self.size.div_ceil(self.heads * self.sectors_per_track).clamp(1, 1024)
    }
}

pub fn service(call: &mut Call) -> Exec {
    let function = call.byte(AH);
    let Some(drive) = Drive::find(call) else { return finish(call, BAD_REQUEST) };
    let status = match function {
        0x00 | 0x0D => OK,
        0x01 => firmware(call.system).disk_status,
        0x02 => by_geometry(call, &drive, Operation::Read)?,
        0x03 => by_geometry(call, &drive, Operation::Write)?,
        0x04 => by_geometry(call, &drive, Operation::Verify)?,
        0x08 => describe_geometry(call, &drive),
        0x15 | 0x41 => return identify(call, &drive),
        0x42 => by_packet(call, &drive, Operation::Read)?,
        0x43 => by_packet(call, &drive, Operation::Write)?,
        0x44 => by_packet(call, &drive, Operation::Verify)?,
        0x48 => describe_size(call, &drive)?,
        _ => return call.unsupported(),
    };
    finish(call, status)
}

fn finish(call: &mut Call, status: u8) -> Exec {
    call.set_flag(CF, status != OK)?;
    firmware(call.system).disk_status = status;
    call.set_byte(AH, status);
    Ok(())
}

/// Returns the status, and how many sectors were moved.
fn transfer(
    call: &mut Call,
    drive: &Drive,
    operation: Operation,
    first: u64,
    count: u16,
    buffer: Linear,
) -> Exec<(u8, u16)> {
    if count > MAX_SECTORS_AT_ONCE {
        return Ok((BAD_REQUEST, 0));
    }
    for done in 0..count {
        let sector = u32::try_from(first.saturating_add(done.into())).unwrap_or(u32::MAX);
        let address = buffer.offset(u32::from(done) * SECTOR_BYTES as u32);
        let result = match operation {
            Operation::Write => {
                let data = call.read(address)?;
                let System { board, steps, device_log, .. } = call.system;
                board.write_sector(drive.index, sector, &data, *steps, device_log)
            }
            Operation::Verify => drive.read(call.system, sector).map(drop),
            Operation::Read => match drive.read(call.system, sector) {
                Ok(data) => Ok(call.write(address, &data)?),
                // Tutorials load more sectors than their image has, as they could from a real floppy.
                Err(SectorError::NotFound) if sector < FLOPPY_SECTORS => {
                    Ok(call.write(address, &[0; SECTOR_BYTES])?)
                }
                Err(error) => Err(error),
            },
        };
        call.system.hear_from_board();
        match result {
            Ok(()) => {}
            Err(SectorError::NotFound) => return Ok((NOT_FOUND, done)),
            Err(SectorError::Unreadable) => return Ok((BAD_CRC, done)),
        }
    }
    Ok((OK, count))
}

fn by_geometry(call: &mut Call, drive: &Drive, operation: Operation) -> Exec<u8> {
    let [count, low, packed, head] = [AL, CH, CL, DH].map(|register| u32::from(call.byte(register)));
    let (cylinder, sector) = (packed >> 6 << 8 | low, packed & 0x3F);
    if count == 0 || head >= drive.heads || !(1..=drive.sectors_per_track).contains(&sector) {
        return Ok(BAD_REQUEST);
    }
    let first = (cylinder * drive.heads + head) * drive.sectors_per_track + sector - 1;
    let (status, moved) =
        transfer(call, drive, operation, first.into(), count as u16, call.pointer(Seg::Es, BX))?;
    call.set_byte(AL, moved as u8);
    Ok(status)
}

/// DS:SI points at a disk address packet: its size, a count, a far pointer and a 64-bit sector number.
fn by_packet(call: &mut Call, drive: &Drive, operation: Operation) -> Exec<u8> {
    let packet = call.pointer(Seg::Ds, SI);
    let count = call.read_word(packet.offset(2))?;
    let buffer = far_address(u32::from_le_bytes(call.read(packet.offset(4))?));
    let first = u64::from_le_bytes(call.read(packet.offset(8))?);
    let (status, moved) = transfer(call, drive, operation, first, count, buffer)?;
    call.write(packet.offset(2), &moved.to_le_bytes())?;
    Ok(status)
}

fn describe_geometry(call: &mut Call, drive: &Drive) -> u8 {
    let last_cylinder = drive.cylinders() - 1;
    let drives = (0..2).filter(|&index| call.system.board.disk(index).is_some()).count();
    if call.byte(DL) < 0x80 {
        call.set_byte(BL, 4); // 1.44 MB
    }
    call.set_byte(AL, 0);
    call.set_byte(CH, last_cylinder as u8);
    call.set_byte(CL, (last_cylinder >> 8 << 6 | drive.sectors_per_track) as u8);
    call.set_byte(DH, drive.heads as u8 - 1);
    call.set_byte(DL, drives as u8);
    OK
}

fn describe_size(call: &mut Call, drive: &Drive) -> Exec<u8> {
    /// The table's length, with the flag "the geometry is valid" above it.
    const HEAD: u32 = 26 | 2 << 16;
    let table = call.pointer(Seg::Ds, SI);
    if call.read_word(table)? < 26 {
        return Ok(BAD_REQUEST);
    }
    let fields =
        [HEAD, drive.cylinders(), drive.heads, drive.sectors_per_track, drive.size, 0, SECTOR_BYTES as u32];
    call.write(table, &words(&fields)[..26]).map(|()| OK)
}

/// The two calls that answer with something other than a status in AH.
fn identify(call: &mut Call, drive: &Drive) -> Exec {
    call.succeed()?;
    if call.byte(AH) == 0x41 {
        call.set_byte(AH, 0x21); // Version 1.1 of the extensions, with the packet calls.
        call.set_word(BX, 0xAA55);
        call.set_word(CX, 1);
    } else {
        call.set_byte(AH, if call.byte(DL) < 0x80 { 1 } else { 3 });
        call.set_word(CX, (drive.size >> 16) as u16);
        call.set_word(DX, drive.size as u16);
    }
    Ok(())
}
