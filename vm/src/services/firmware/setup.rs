//! What the BIOS leaves in the devices and in its tables before it boots. The values are those of QEMU's SeaBIOS,
//! as far as the machine has the same parts.

use super::bios::clock::write_cmos;
use super::bios::drive::{Boot, Floppy, Geometry, booted, floppy_drives, hard_disks};
use super::call::far_address;
use super::firmware;
use crate::cpu::model::CpuModel;
use crate::devices::video::{TEXT_CELLS, TEXT_MEMORY};
use crate::services::pc::{EQUIPMENT, LOW_MEMORY_END, data_area};
use crate::services::screen::BLANK;
use crate::system::System;
use crate::units::{Linear, PAGE_BYTES};

/// Far pointers into the ROM.
pub(super) const DISKETTE_TABLE: u32 = 0xF000_D800;
pub(super) const CONFIGURATION_TABLE: u32 = 0xF000_D810;
const DATE_AND_MODEL: u32 = 0xF000_FFF5;

pub(super) const EXTENDED_DATA_SEGMENT: u16 = (LOW_MEMORY_END / 16) as u16;
const PC_AT: u8 = 0xFC;

const PORTS: [(u16, u8); 6] = [
    // The timer, the keyboard, the second controller and the floppy; the clock, the mouse, the x87 and the disk.
    (0x21, 0xB8),
    (0xA1, 0x8E),
    // The timer is a rate generator with the longest period.
    (0x43, 0x34),
    (0x40, 0),
    (0x40, 0),
    // OUT2, which lets COM1 interrupt.
    (0x3FC, 0x08),
];

const DATA_AREA: [(u32, &[u8]); 9] = [
    (0x40E, &EXTENDED_DATA_SEGMENT.to_le_bytes()),
    // The keyboard's buffer: its head and tail, its bounds, and that there are 101 keys.
    (0x41A, &[0x1E, 0, 0x1E, 0]),
    (0x480, &[0x1E, 0, 0x3E, 0]),
    (0x496, &[0x10]),
    // The screen: the size of a page, the cursor's shape, the height of a character, and the VGA's switches.
    (0x44C, &[0x00, 0x10]),
    (0x460, &[0x07, 0x06]),
    (0x485, &[0x10, 0, 0x60, 0xF9, 0x51, 0x08]),
    // The disk's control byte, and COM1's time-out.
    (0x476, &[0xC0]),
    (0x47C, &[0x0A]),
];

/// Follows [`install`](super::install), on all but the first PC.
pub(crate) fn set_up(system: &mut System, boot: Boot) {
    /// Timings, 512 bytes a sector, 18 sectors a track, gaps, the filler, more timings, 80 tracks, and the type.
    const DISKETTE: [u8; 14] = [0xAF, 2, 0x25, 2, 18, 0x1B, 0xFF, 0x6C, 0xF6, 0x0F, 8, 79, 0, 4];
    /// Its length, the model, and that there are two 8259s, a clock and an extended data area.
    const CONFIGURATION: [u8; 10] = [8, 0, PC_AT, 0, 1, 0x74, 0x40, 0, 0, 0];
    firmware(system).boot = Some(boot);
    for (port, value) in PORTS {
        system.port_out(port, value);
    }
    if boot != Boot::Kernel {
        system.board.leave_keyboard_to_bios();
        system.poke(Linear(TEXT_MEMORY), &BLANK.repeat(TEXT_CELLS)); // All eight pages.
    }
    system.board.clear_disk_errors();
    write_cmos(system, 0x37, 0x20); // Where a PS/2 keeps the century.
    for (address, bytes) in DATA_AREA {
        system.poke(Linear(address), bytes);
    }
    system.poke(Linear(LOW_MEMORY_END), &[1]); // The extended data area's size in KiB.
    system.poke(far_address(DISKETTE_TABLE), &DISKETTE);
    set_vector(system, 0x1E, DISKETTE_TABLE);
    system.poke(far_address(CONFIGURATION_TABLE), &CONFIGURATION);
    system.poke(far_address(DATE_AND_MODEL), &[b"01/01/00\0", &[PC_AT][..]].concat());
    system.cpu.gdt.limit = 0;
    find_disks(system);
}

/// Whether this page is blank on the first PC, and holds nothing of the guest's.
pub(crate) fn is_added_page(system: &System, frame: u32) -> bool {
    let Some(boot) = booted(system) else { return false };
    let page = system.memory.ram.page(frame);
    match frame {
        // The extended data area. On the first PC too, a kernel's information lies there.
        0x9F => {
            boot != Boot::Kernel
                && page[..(LOW_MEMORY_END % PAGE_BYTES) as usize].iter().all(|&byte| byte == 0)
        }
        // The screen's later pages, its fonts, and the BIOS's tables.
        0xB9..=0xBF => page.as_chunks().0.iter().all(|&cell| cell == BLANK),
        0xC1..=0xC3 | 0xFD => true,
        // The stubs.
        0xFE | 0xFF => boot == Boot::Kernel,
        _ => false,
    }
}

fn set_vector(system: &mut System, vector: u32, pointer: u32) {
    system.poke(Linear(4 * vector), &pointer.to_le_bytes());
}

/// Enters the disks in the tables. One that is attached after the first step comes too late for that.
pub(crate) fn find_disks(system: &mut System) {
    let boot = system.services.firmware().and_then(|firmware| firmware.boot);
    let Some(boot) = boot.filter(|_| system.steps == 0) else { return };
    let master = match boot {
        Boot::Cd(_) => 1,
        // Alone, it is a hard disk as well, since a boot sector may have been written for either.
        Boot::Floppy(_) => usize::from(system.board.disk(1).is_some()),
        Boot::Kernel | Boot::HardDisk => 0,
    };
    system.board.set_master_disk(master);
    let (floppies, disks) = (floppy_drives(system), hard_disks(system));

    let has_x87 = system.cpu.model != CpuModel::Integer;
    let equipment = [0, 0x01, 0x41][floppies.len()] | u8::from(has_x87) << 1;
    system.poke(data_area::EQUIPMENT, &(EQUIPMENT | u16::from(equipment)).to_le_bytes());
    write_cmos(system, 0x14, equipment | 0x04); // There, bit 2 is the keyboard.
    let drive_type = |index: usize| floppies.get(index).copied().map_or(0, Floppy::drive_type);
    write_cmos(system, 0x10, drive_type(0) << 4 | drive_type(1));

    system.poke(data_area::HARD_DISKS, &[disks.len() as u8]);
    write_cmos(system, 0x12, [0, 0xF0, 0xFF][disks.len()]);
    for (sectors, (vector, offset, register)) in
        disks.into_iter().zip([(0x41, 0x3D, 0x19), (0x46, 0x4D, 0x1A)])
    {
        write_cmos(system, register, 47); // The type whose geometry is in a table.
        if boot == Boot::Kernel {
            continue; // It has no vectors, and its information lies where the table would.
        }
        let pointer = u32::from(EXTENDED_DATA_SEGMENT) << 16 | offset;
        system.poke(far_address(pointer), &fixed_disk_table(Geometry::of_disk(sectors).translated()));
        set_vector(system, vector, pointer);
    }
}

fn fixed_disk_table(geometry: Geometry) -> [u8; 16] {
    let [low, high] = (geometry.cylinders as u16).to_le_bytes();
    let (heads, sectors) = (geometry.heads as u8, geometry.sectors as u8);
    // No precompensation, more than eight heads, and the last cylinder as the landing zone.
    [low, high, heads, 0, 0, 0xFF, 0xFF, 0, 0xC8, 0, 0, 0, low, high, sectors, 0]
}
