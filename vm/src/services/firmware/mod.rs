//! The built-in BIOS and DOS.
//!
//! The interrupt vector table is real, and each entry points at a stub in the ROM area: UD2, which calls
//! the host, then IRET. So a program can hook a vector and chain to the old one, as on any PC.

mod bios;
mod call;
mod dos;
mod idle;
mod rom;
mod setup;

use std::sync::Arc;

pub(crate) use bios::drive::Boot;
use bios::{clock, disk, echo, keyboard, memory, serial, video, wait};
use call::{AH, Call, caller};
pub(crate) use idle::{halts_for_good, is_keyboard_hooked, spins_for_good};
pub(crate) use rom::install;
pub(crate) use setup::{find_disks, is_added_page, set_up};

use super::files::Handles;
use super::{Notice, Services};
use crate::cpu::flags::IF;
use crate::devices::video::TEXT_CELLS;
use crate::events::{Abort, EventKind, Exception, Exec, Stop, Vector, require};
use crate::system::System;

const ROM_SEGMENT: u16 = 0xF000;
const FIRST_STUB: u16 = 0xE000;
const STUB_BYTES: u16 = 16;
const TIMER: u8 = 0x08;
const KEYBOARD: u8 = 0x09;
const USER_TICK: u8 = 0x1C;
const REBOOT: u8 = 0x19;

/// What the BIOS and DOS remember outside the guest's memory.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Firmware {
    has_dos: bool,
    /// Whether DOS has only the functions of release 0.1.0, for the campaigns that it stored.
    is_basic: bool,
    pub(super) files: Handles,
    /// The far pointer to where DOS puts what a search finds.
    transfer_area: u32,
    /// The characters on the screen that have also gone to standard output.
    pub(super) printed: Arc<[u8; TEXT_CELLS]>,
    /// Whether standard output is in the middle of a line.
    pub(super) line_is_open: bool,
    /// Whether the cursor has been moved to another row since the last character.
    row_changed: bool,
    pub(super) display: video::Display,
    keys: keyboard::Keys,
    /// The step at which a wait of the BIOS is over.
    wait_end: Option<u64>,
    /// The line that DOS is collecting.
    typed: Vec<u8>,
    /// The rest of a line that a read from standard input has begun to deliver.
    unread: Vec<u8>,
    disk_status: u8,
    /// `None` on the first PC.
    boot: Option<Boot>,
    last_sent: Option<echo::Sent>,
}

fn firmware(system: &mut System) -> &mut Firmware {
    let Services::Firmware(firmware) = &mut system.services else { unreachable!("only the stubs lead here") };
    firmware
}

/// The far pointer that the vector table holds until a program hooks the vector.
fn stub(vector: u8) -> u32 {
    u32::from(ROM_SEGMENT) << 16 | u32::from(FIRST_STUB + STUB_BYTES * u16::from(vector))
}

/// The vector whose stub is running.
fn running_stub(system: &System) -> Option<u8> {
    let first = u32::from(ROM_SEGMENT) * 16 + u32::from(FIRST_STUB);
    let offset = system.cpu.code_address(system.instruction).0.checked_sub(first)?;
    u8::try_from(offset / u32::from(STUB_BYTES)).ok().filter(|_| offset.is_multiple_of(STUB_BYTES.into()))
}

/// Carries out UD2: a call to the host in a stub, and an invalid opcode anywhere else.
pub(crate) fn firmware_call(system: &mut System) -> Exec {
    require(system.services.firmware().is_some() && !system.cpu.uses_descriptors(), Abort::INVALID_OPCODE)?;
    let vector = running_stub(system).ok_or(Abort::INVALID_OPCODE)?;
    let mut call = Call { system, vector };
    let (frame, earlier_events) = (call.frame(0), call.system.events.len());
    let result = serve(&mut call);
    // A note is about the guest's own INT, of which the stub tells nothing.
    for index in earlier_events..system.events.len() {
        if matches!(system.events[index].kind, EventKind::Notice(_))
            && let Some(instruction) = caller(system, vector, frame)
        {
            system.events[index].instruction = instruction;
        }
    }
    result
}

/// Whether the machine was started with a Multiboot kernel.
pub(crate) fn runs_kernel(system: &System) -> bool {
    bios::drive::booted(system) == Some(Boot::Kernel)
}

fn serve(call: &mut Call) -> Exec {
    // Vectors 8 to 15 serve both exceptions and devices.
    let is_fault = call.system.cpu.fault_step == call.system.steps;
    let Firmware { has_dos, boot, .. } = *firmware(call.system);
    if boot.is_some() && echo::is_echo(call) {
        return echo::service(call);
    }
    let vector = call.vector;
    match vector {
        0 | 2 | 5..=7 => Err(unhandled(call)),
        TIMER..=0x0F if is_fault => Err(unhandled(call)),
        1 | 3 | 4 | 0x1B | USER_TICK | 0x23 | 0x28 => Ok(()),
        TIMER => clock::tick(call).and_then(|()| keyboard::tick(call.system)),
        KEYBOARD => keyboard::interrupt(call.system).map(|()| dismiss_interrupt(call)),
        0x0A..=0x0F | 0x70..=0x77 => {
            dismiss_interrupt(call);
            Ok(())
        }
        0x10 => video::service(call),
        0x15 if call.byte(AH) == 0x86 && wait::goes_on(call) => Ok(()),
        0x11 | 0x12 | 0x15 => memory::service(call),
        0x13 => disk::service(call),
        0x14 if boot.is_some() => serial::service(call),
        0x16 => {
            let reads_keys = matches!(call.byte(AH), 0x00 | 0x01 | 0x10 | 0x11);
            keyboard::with_waiting(call, keyboard::service).and_then(|()| let_interrupts_in(call, reads_keys))
        }
        0x1A => clock::service(call).and_then(|()| let_interrupts_in(call, call.byte(AH) == 0x00)),
        0x18 | REBOOT => Err(call.halt(Notice::Reboot)),
        0x20 | 0x21 | 0x27 | 0x29 if has_dos => keyboard::with_waiting(call, dos::service),
        _ => call.unsupported(),
    }
}

/// A BIOS opens for interrupts in the calls that programs poll, so time passes even for a caller that has shut them out.
/// They come before the stub's IRET, which shuts them out again.
fn let_interrupts_in(call: &mut Call, is_polled: bool) -> Exec {
    if is_polled
        && !call.system.board.is_first_pc()
        && call.system.interrupt_waits()
        && u32::from(call.read_word(call.frame(2))?) & IF == 0
    {
        call.system.cpu.flags.control |= IF;
        call.system.end_slice();
    }
    Ok(())
}

fn unhandled(call: &mut Call) -> Abort {
    call.stop(Stop::unhandled(Exception::new(Vector(call.vector), 0, 0), Vec::new()))
}

/// Ends a device's interrupt that no program has claimed.
fn dismiss_interrupt(call: &mut Call) {
    const END_OF_INTERRUPT: u8 = 0x20;
    if call.vector >= 0x70 {
        call.system.port_out(0xA0, END_OF_INTERRUPT);
    }
    call.system.port_out(0x20, END_OF_INTERRUPT);
}
