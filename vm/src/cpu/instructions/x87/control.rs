//! The control and status words, and saving and restoring. Those with FN in their names do not wait for exceptions.

use iced_x86::Mnemonic as M;

use crate::cpu::float::exception;
use crate::cpu::form::{Form, Full};
use crate::cpu::fpu::{EXTENDED_IMAGE_BYTES, Environment, status};
use crate::cpu::instructions::availability::{require_x87, wait, wait_for_x87};
use crate::cpu::op::{Handler, Op};
use crate::events::{Abort, Exec, Intent, require};
use crate::system::System;
use crate::units::Width;

/// What FXSAVE may use, all of which must lie in the segment.
const EXTENDED_AREA_BYTES: usize = 512;

pub(super) fn handler(op: &Op) -> Option<Handler> {
    Some(match op.mnemonic {
        M::Wait => wait,
        M::Fninit => initialise,
        M::Fnclex => clear_exceptions,
        M::Fldcw => load_control_word,
        M::Fnstcw => |system, op| store_word(system, op, system.fpu.control.control_word()),
        M::Fnstsw => |system, op| store_word(system, op, system.fpu.control.status_word()),
        M::Fnstenv => save::<false>,
        M::Fnsave => save::<true>,
        M::Fldenv => restore::<false>,
        M::Frstor => restore::<true>,
        M::Fxsave => save_extended,
        M::Fxrstor => restore_extended,
        // These steered the 8087 and the 80287, and do nothing since.
        M::Fneni | M::Fndisi | M::Fnsetpm => require_x87,
        _ => return None,
    })
}

fn initialise(system: &mut System, op: &Op) -> Exec {
    require_x87(system, op).map(|()| system.fpu.control.initialise_x87())
}

fn clear_exceptions(system: &mut System, op: &Op) -> Exec {
    require_x87(system, op)?;
    system.fpu.control.status &= !(u16::from(exception::ALL) | status::STACK_FAULT);
    Ok(())
}

fn load_control_word(system: &mut System, op: &Op) -> Exec {
    require_x87(system, op)?;
    wait_for_x87(system)?;
    let word = system.load(op, op.dst, Width::Word)?;
    system.fpu.control.set_control_word(word as u16);
    Ok(())
}

fn store_word(system: &mut System, op: &Op, word: u16) -> Exec {
    require_x87(system, op)?;
    Full::store(system, op, Width::Word, word.into())
}

fn layout(system: &System, op: &Op, with_stack: bool) -> Environment {
    let small = Environment { field_bytes: 2, has_selectors: system.cpu.uses_descriptors() };
    if small.bytes(with_stack) == op.dst.bytes.into() {
        small
    } else {
        Environment { field_bytes: 4, ..small }
    }
}

/// FNSAVE leaves the x87 initialised, and FNSTENV leaves every exception masked.
fn save<const STACK: bool>(system: &mut System, op: &Op) -> Exec {
    require_x87(system, op)?;
    let image = system.fpu.image(layout(system, op, STACK), STACK);
    let address = system.cpu.locate(op, image.len(), Intent::Write, false)?;
    system.write_span(address, &image, system.cpu.user())?;
    let control = &mut system.fpu.control;
    if STACK {
        control.initialise_x87();
    } else {
        control.set_control_word(control.control_word() | u16::from(exception::ALL));
    }
    Ok(())
}

fn restore<const STACK: bool>(system: &mut System, op: &Op) -> Exec {
    require_x87(system, op)?;
    wait_for_x87(system)?;
    let layout = layout(system, op, STACK);
    let mut image = vec![0; layout.bytes(STACK)];
    let address = system.cpu.locate(op, image.len(), Intent::Read, false)?;
    system.read_span(address, &mut image, Intent::Read, system.cpu.user())?;
    system.fpu.load_image(layout, &image);
    Ok(())
}

fn save_extended(system: &mut System, op: &Op) -> Exec {
    require_x87(system, op)?;
    let address = system.cpu.locate(op, EXTENDED_AREA_BYTES, Intent::Write, true)?;
    let image = system.fpu.extended_image();
    system.write_span(address, &image, system.cpu.user())
}

fn restore_extended(system: &mut System, op: &Op) -> Exec {
    require_x87(system, op)?;
    let address = system.cpu.locate(op, EXTENDED_AREA_BYTES, Intent::Read, true)?;
    let mut image = [0; EXTENDED_IMAGE_BYTES];
    system.read_span(address, &mut image, Intent::Read, system.cpu.user())?;
    require(system.fpu.load_extended_image(&image), Abort::PROTECTION)
}
