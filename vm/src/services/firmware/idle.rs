//! Recognises the endless loops with which boot sectors end.
//!
//! The BIOS's timer never stops, so the CPU alone would wait in them for ever. These checks are no reads
//! by the guest, so they look at memory as it was written and no fault changes their answer.

use iced_x86::Mnemonic;

use super::{KEYBOARD, TIMER, USER_TICK, stub};
use crate::cpu::decode::decode;
use crate::cpu::flags::IF;
use crate::system::System;

/// Whether a program has taken over a vector.
pub(super) fn is_hooked(system: &System, vector: u8) -> bool {
    let entry = 4 * u32::from(vector);
    system.memory.ram.get(entry..entry + 4) != stub(vector).to_le_bytes()
}

pub(crate) fn is_keyboard_hooked(system: &System) -> bool {
    is_hooked(system, KEYBOARD)
}

fn only_the_bios_listens(system: &System) -> bool {
    let mut vectors = [TIMER, USER_TICK].into_iter().chain(KEYBOARD..=0x0F).chain(0x70..=0x77);
    !system.cpu.protected() && !vectors.any(|vector| is_hooked(system, vector))
}

/// Whether nothing can ever come of a `jmp $`.
pub(crate) fn spins_for_good(system: &mut System) -> bool {
    system.services.firmware().is_some()
        && (!system.cpu.flags.has(IF)
            || only_the_bios_listens(system)
            || !system.board.can_wake() && !system.finds_input())
}

/// Whether the running HLT is followed by nothing but a way back to it, or by the sector's padding.
pub(crate) fn halts_for_good(system: &System) -> bool {
    if system.services.firmware().is_none() || !only_the_bios_listens(system) {
        return false;
    }
    let mut eip = system.cpu.eip;
    for _ in 0..8 {
        let code =
            system.memory.ram.plain().get(system.cpu.code_address(eip).0 as usize..).unwrap_or_default();
        let Some(instruction) = decode(code, eip, false) else { return false };
        eip = match instruction.mnemonic() {
            _ if code.starts_with(&[0, 0]) => return true,
            _ if instruction.is_jmp_short_or_near() => instruction.near_branch_target() as u32,
            Mnemonic::Hlt | Mnemonic::Nop | Mnemonic::Sti | Mnemonic::Cli => instruction.next_ip32(),
            _ => return false,
        };
        if eip == system.instruction || eip == instruction.ip32() {
            return true;
        }
    }
    false
}
