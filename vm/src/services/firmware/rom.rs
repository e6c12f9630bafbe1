//! What the firmware puts into memory: the vector table and its stubs.

use std::sync::Arc;

use super::bios::video;
use super::call::far_address;
use super::dos::first_handles;
use super::{Firmware, REBOOT, ROM_SEGMENT, STUB_BYTES, TIMER, USER_TICK, stub};
use crate::cpu::flags;
use crate::devices::video::TEXT_CELLS;
use crate::program::Layout;
use crate::services::files::Files;
use crate::services::{Services, pc, words};
use crate::system::System;
use crate::units::Linear;

const UD2: [u8; 2] = [0x0F, 0x0B];
const IRET: u8 = 0xCF;
/// `int 0x1C`, `push ax`, `mov al, 0x20`, `out 0x20, al`, `pop ax`
const END_OF_TICK: [u8; 8] = [0xCD, USER_TICK, 0x50, 0xB0, 0x20, 0xE6, 0x20, 0x58];

/// Without `files`, DOS has the basic services.
pub(crate) fn install(system: &mut System, has_dos: bool, files: Option<&Files>) {
    pc::install_tables(system);
    let table: Vec<u32> = (0..=u8::MAX).map(stub).collect();
    system.poke(Linear(0), &words(&table));
    let mut plain = [IRET; STUB_BYTES as usize];
    plain[..2].copy_from_slice(&UD2);
    system.poke(far_address(stub(0)), &plain.repeat(table.len()));
    system.poke(far_address(stub(TIMER)).offset(2), &END_OF_TICK);
    system.poke(far_address(u32::from(ROM_SEGMENT) << 16 | 0xFFF0), &[0xCD, REBOOT]);

    system.services = Services::Firmware(Firmware {
        has_dos,
        is_basic: files.is_none(),
        files: first_handles(files.unwrap_or(&Files::default())),
        transfer_area: u32::from(Layout::DOS_SEGMENT) << 16 | 0x80,
        printed: Arc::new([b' '; TEXT_CELLS]),
        line_is_open: false,
        row_changed: false,
        display: Default::default(),
        keys: Default::default(),
        wait_end: None,
        typed: Vec::new(),
        unread: Vec::new(),
        disk_status: 0,
        boot: None,
        last_sent: None,
    });
    system.port_out(0x21, 0xFA); // Lets the timer and the second controller through.
    if !system.board.is_first_pc() {
        video::install(system);
    }
    system.cpu.idt.limit = 0x3FF;
    system.cpu.flags.control |= flags::IF;
}
