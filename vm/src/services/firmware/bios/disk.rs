//! `int 0x13`: sectors by cylinder, head and sector, or by number. Every read is checked by the disk's code.

use super::drive::{
    Boot, Class, Drive, FIRST_HARD_DISK, Floppy, Geometry, SECTORS_PER_BLOCK, booted, floppy_drives,
    hard_disks,
};
use crate::cpu::flags::CF;
use crate::cpu::segment::Seg;
use crate::devices::{SECTOR_BYTES, Sector, SectorError};
use crate::events::Exec;
use crate::services::firmware::call::{AH, AL, BL, BX, CH, CL, CX, Call, DH, DI, DL, DX, SI, far_address};
use crate::services::firmware::firmware;
use crate::services::firmware::setup::DISKETTE_TABLE;
use crate::services::pc::data_area;
use crate::services::words;
use crate::system::System;
use crate::units::Linear;

/// The status codes in AH.
const OK: u8 = 0x00;
const BAD_REQUEST: u8 = 0x01;
const WRITE_PROTECTED: u8 = 0x03;
const NOT_FOUND: u8 = 0x04;
const MAY_HAVE_CHANGED: u8 = 0x06;
const BAD_CRC: u8 = 0x10;

const MAX_SECTORS_AT_ONCE: u32 = 128;

#[derive(Clone, Copy, PartialEq)]
enum Operation {
    Read,
    Write,
    Verify,
}

pub fn service(call: &mut Call) -> Exec {
    let (function, number) = (call.byte(AH), call.byte(DL));
    let status = match (function, booted(call.system)) {
        (0x4B, Some(boot)) => Some(describe_boot(call, boot)?),
        _ => match Drive::find(call.system, number) {
            Some(drive) => serve_drive(call, &drive)?,
            None => Some(BAD_REQUEST),
        },
    };
    let Some(status) = status else { return Ok(()) };
    call.set_flag(CF, status != OK)?;
    match status_field(call, number) {
        Some(field) => call.write(field, &[status])?,
        None => firmware(call.system).disk_status = status,
    }
    call.set_byte(AH, status);
    Ok(())
}

/// Where the last status is kept. The first PC keeps it outside memory.
fn status_field(call: &Call, number: u8) -> Option<Linear> {
    booted(call.system)?;
    Some(if number < FIRST_HARD_DISK { data_area::FLOPPY_STATUS } else { data_area::DISK_STATUS })
}

/// Returns the status, unless the call answers with something else in AH.
fn serve_drive(call: &mut Call, drive: &Drive) -> Exec<Option<u8>> {
    let is_first_pc = booted(call.system).is_none();
    Ok(Some(match (call.byte(AH), drive.class) {
        (0x00 | 0x0D, _) => OK,
        (0x01, _) => match status_field(call, call.byte(DL)) {
            Some(field) => call.read::<1>(field)?[0],
            None => firmware(call.system).disk_status,
        },
        (0x02..=0x04 | 0x08, Class::Cd) | (0x41, Class::Floppy(Some(_))) => BAD_REQUEST,
        (0x02, _) => by_geometry(call, drive, Operation::Read)?,
        (0x03, _) => by_geometry(call, drive, Operation::Write)?,
        (0x04, _) => by_geometry(call, drive, Operation::Verify)?,
        (0x08, _) => describe_geometry(call, drive),
        (0x15 | 0x41, _) => return identify(call, drive).map(|()| None),
        (0x42, _) => by_packet(call, drive, Operation::Read)?,
        (0x43, _) => by_packet(call, drive, Operation::Write)?,
        (0x44, _) => by_packet(call, drive, Operation::Verify)?,
        (0x48, _) => describe_size(call, drive)?,
        // Set up, seek, test, recalibrate and diagnose.
        (0x09 | 0x0C | 0x10 | 0x11 | 0x14 | 0x47, _) if !is_first_pc => OK,
        (0x16, Class::Floppy(_)) if !is_first_pc => MAY_HAVE_CHANGED,
        _ => return call.unsupported().map(|()| None),
    }))
}

fn read(system: &mut System, drive: &Drive, sector: u32) -> Result<Sector, SectorError> {
    system.charge(SECTOR_BYTES);
    let sector = if sector < drive.size { drive.start + sector } else { u32::MAX };
    system.board.read_sector(drive.disk, sector, system.steps, &mut system.device_log)
}

/// Returns the status, and how many sectors were moved.
fn transfer(
    call: &mut Call,
    drive: &Drive,
    operation: Operation,
    first: u64,
    count: u32,
    buffer: Linear,
) -> Exec<(u8, u32)> {
    if count > MAX_SECTORS_AT_ONCE {
        return Ok((BAD_REQUEST, 0));
    }
    if operation == Operation::Write && drive.is_read_only {
        return Ok((WRITE_PROTECTED, 0));
    }
    // Tutorials load more sectors than their image has, as they could from a real floppy.
    let blank_end = if drive.class == Class::Cd { 0 } else { Floppy::USUAL.0.size() };
    for done in 0..count {
        let sector = u32::try_from(first.saturating_add(done.into())).unwrap_or(u32::MAX);
        let address = buffer.offset(done * SECTOR_BYTES as u32);
        let result = match operation {
            Operation::Write => {
                let data = call.read(address)?;
                let System { board, steps, device_log, .. } = call.system;
                board.write_sector(drive.disk, sector, &data, *steps, device_log)
            }
            Operation::Verify => read(call.system, drive, sector).map(drop),
            Operation::Read => match read(call.system, drive, sector) {
                Ok(data) => Ok(call.write(address, &data)?),
                Err(SectorError::NotFound) if sector < blank_end => {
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
    let Geometry { cylinders, heads, sectors } = drive.geometry;
    let is_past_floppy = matches!(drive.class, Class::Floppy(Some(_))) && cylinder >= cylinders;
    if count == 0 || is_past_floppy || head >= heads || !(1..=sectors).contains(&sector) {
        return Ok(BAD_REQUEST);
    }
    let first = (cylinder * heads + head) * sectors + sector - 1;
    let (status, moved) = transfer(call, drive, operation, first.into(), count, call.pointer(Seg::Es, BX))?;
    call.set_byte(AL, moved as u8);
    Ok(status)
}

/// DS:SI points at a disk address packet: its size, a count, a far pointer and a 64-bit sector number.
fn by_packet(call: &mut Call, drive: &Drive, operation: Operation) -> Exec<u8> {
    let unit = if drive.class == Class::Cd { SECTORS_PER_BLOCK } else { 1 };
    let packet = call.pointer(Seg::Ds, SI);
    let count = u32::from(call.read_word(packet.offset(2))?) * unit;
    let buffer = far_address(u32::from_le_bytes(call.read(packet.offset(4))?));
    let first = u64::from_le_bytes(call.read(packet.offset(8))?).saturating_mul(unit.into());
    let (status, moved) = transfer(call, drive, operation, first, count, buffer)?;
    call.write(packet.offset(2), &((moved / unit) as u16).to_le_bytes())?;
    Ok(status)
}

/// The geometry that a caller is told of, and the number of drives of that class.
fn reported(system: &System, drive: &Drive) -> (Geometry, usize) {
    match drive.class {
        _ if booted(system).is_none() => {
            (drive.geometry, (0..).map_while(|disk| system.board.disk(disk)).count())
        }
        Class::Floppy(floppy) => (
            floppy.unwrap_or(Floppy::USUAL).drive_geometry(),
            floppy_drives(system).len().max(drive.disk + 1),
        ),
        // A BIOS keeps the last cylinder for itself, unless this is a floppy's image.
        _ => {
            let cylinders = drive.geometry.cylinders - u32::from(drive.geometry != Floppy::USUAL.0);
            (Geometry { cylinders, ..drive.geometry }, hard_disks(system).len().max(1))
        }
    }
}

fn describe_geometry(call: &mut Call, drive: &Drive) -> u8 {
    let (geometry, drives) = reported(call.system, drive);
    let last_cylinder = geometry.cylinders - 1;
    match drive.class {
        Class::Floppy(_) if booted(call.system).is_none() => call.set_byte(BL, Floppy::USUAL.drive_type()),
        Class::Floppy(floppy) => {
            call.set_word(BX, floppy.unwrap_or(Floppy::USUAL).drive_type().into());
            call.set_far_pointer(DI, DISKETTE_TABLE);
        }
        _ => {}
    }
    call.set_byte(AL, 0);
    call.set_byte(CH, last_cylinder as u8);
    call.set_byte(CL, (last_cylinder >> 8 << 6 | geometry.sectors) as u8);
    call.set_byte(DH, (geometry.heads - 1) as u8);
    call.set_byte(DL, drives as u8);
    OK
}

fn describe_size(call: &mut Call, drive: &Drive) -> Exec<u8> {
    const LENGTH: u32 = 26;
    const GEOMETRY_IS_VALID: u32 = 0x02 << 16;
    const IS_REMOVABLE: u32 = 0x74 << 16;
    let table = call.pointer(Seg::Ds, SI);
    if u32::from(call.read_word(table)?) < LENGTH {
        return Ok(BAD_REQUEST);
    }
    let is_translated = drive.geometry.heads > 16;
    let Geometry { cylinders, heads, sectors } =
        if is_translated { Geometry::of_disk(drive.size) } else { drive.geometry };
    let fields = match drive.class {
        Class::Cd => [LENGTH | IS_REMOVABLE, !0, !0, !0, !0, !0, SECTORS_PER_BLOCK * SECTOR_BYTES as u32],
        _ => [LENGTH | GEOMETRY_IS_VALID, cylinders, heads, sectors, drive.size, 0, SECTOR_BYTES as u32],
    };
    call.write(table, &words(&fields)[..LENGTH as usize]).map(|()| OK)
}

/// El Torito's specification packet. An emulated floppy stays, even if AL asks for its end.
fn describe_boot(call: &mut Call, boot: Boot) -> Exec<u8> {
    let Boot::Cd(cd) = boot else { return Ok(BAD_REQUEST) };
    let geometry =
        boot.floppy().map_or([0; 3], |Floppy(all)| [all.cylinders - 1, all.sectors, all.heads - 1]);
    let packet = [
        &[19, cd.emulation, boot.drive_number(), 0][..],
        &words(&[cd.block, 0, u32::from(cd.sectors) << 16 | u32::from(cd.segment)]),
        &geometry.map(|field| field as u8),
    ];
    call.write(call.pointer(Seg::Ds, SI), &packet.concat()).map(|()| OK)
}

/// The two calls that answer with something other than a status in AH.
fn identify(call: &mut Call, drive: &Drive) -> Exec {
    call.succeed()?;
    if call.byte(AH) == 0x41 {
        call.set_byte(AH, 0x21); // Version 1.1 of the extensions, with the packet calls.
        call.set_word(BX, 0xAA55);
        call.set_word(CX, 1);
        return Ok(());
    }
    call.set_byte(AH, if drive.class == Class::HardDisk { 3 } else { 1 });
    let size = match drive.class {
        _ if booted(call.system).is_none() => drive.size,
        Class::HardDisk => reported(call.system, drive).0.size(),
        _ => return Ok(()),
    };
    call.set_word(CX, (size >> 16) as u16);
    call.set_word(DX, size as u16);
    Ok(())
}
