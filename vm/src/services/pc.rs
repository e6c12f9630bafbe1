//! What a BIOS leaves in memory for any kernel: the data area, the MP tables and a blank screen.

use super::screen;
use crate::devices::mp_tables;
use crate::devices::video::TEXT_MEMORY;
use crate::system::System;
use crate::units::Linear;

pub(crate) const MEGABYTE: u32 = 1 << 20;
/// The last KiB below 640 is the BIOS's own.
pub(crate) const LOW_MEMORY_END: u32 = 0x9_FC00;
const MP_TABLES: u32 = 0xF_0000;
/// One serial port, and an 80 × 25 colour screen.
pub(crate) const EQUIPMENT: u16 = 0x0220;

/// Fields of the BIOS data area.
pub(crate) mod data_area {
    use crate::units::Linear;

    pub const SERIAL_PORT: Linear = Linear(0x400);
    pub const EQUIPMENT: Linear = Linear(0x410);
    pub const LOW_MEMORY_KIB: Linear = Linear(0x413);
    pub const SHIFT_KEYS: Linear = Linear(0x417);
    pub const KEY_BUFFER_HEAD: Linear = Linear(0x41A);
    pub const KEY_BUFFER_TAIL: Linear = Linear(0x41C);
    pub const FLOPPY_STATUS: Linear = Linear(0x441);
    pub const VIDEO_MODE: Linear = Linear(0x449);
    pub const COLUMNS: Linear = Linear(0x44A);
    pub const PAGE_BYTES: Linear = Linear(0x44C);
    pub const PAGE_START: Linear = Linear(0x44E);
    pub const CURSOR: Linear = Linear(0x450);
    pub const CURSOR_SHAPE: Linear = Linear(0x460);
    pub const PAGE: Linear = Linear(0x462);
    pub const CRT_PORT: Linear = Linear(0x463);
    pub const TICKS: Linear = Linear(0x46C);
    pub const DISK_STATUS: Linear = Linear(0x474);
    pub const HARD_DISKS: Linear = Linear(0x475);
    pub const KEY_BUFFER_BOUNDS: Linear = Linear(0x480);
    pub const LAST_ROW: Linear = Linear(0x484);
    pub const VIDEO_CONTROL: Linear = Linear(0x487);
    pub const KEYBOARD_STATE: Linear = Linear(0x496);
}

pub(crate) fn install_tables(system: &mut System) {
    for (field, value) in [
        (data_area::SERIAL_PORT, 0x3F8),
        (data_area::EQUIPMENT, EQUIPMENT),
        (data_area::LOW_MEMORY_KIB, (LOW_MEMORY_END / 1024) as u16),
        (data_area::VIDEO_MODE, 3),
        (data_area::COLUMNS, 80),
        (data_area::CRT_PORT, 0x3D4),
        (data_area::LAST_ROW, 24),
    ] {
        system.poke(field, &value.to_le_bytes());
    }
    system.poke(Linear(MP_TABLES), &mp_tables(MP_TABLES));
    system.poke(Linear(TEXT_MEMORY), &screen::BLANK.repeat(80 * 25));
}

/// The bytes of memory above 1 MiB.
pub(crate) fn high_memory(system: &System) -> u32 {
    system.memory.ram.size() - MEGABYTE
}

/// The entries of the E820 map: a 64-bit start, a 64-bit length, and 1 for usable or 2 for reserved.
pub(crate) fn memory_map(system: &System) -> Vec<[u32; 5]> {
    let ranges = [
        (0, LOW_MEMORY_END, 1),
        (LOW_MEMORY_END, MEGABYTE - LOW_MEMORY_END, 2),
        (MEGABYTE, high_memory(system), 1),
    ];
    ranges
        .into_iter()
        .filter(|range| range.1 > 0)
        .map(|(start, size, kind)| [start, 0, size, 0, kind])
        .collect()
}
