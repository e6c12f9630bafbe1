//! `int 0x16`: keys come from the guest's input, and the end of a line is Enter.

use crate::cpu::flags::ZF;
use crate::devices::scan_code;
use crate::events::Exec;
use crate::services::Notice;
use crate::services::firmware::call::{AH, AL, AX, Call};
use crate::services::firmware::firmware;
use crate::system::System;

pub const ENTER: u8 = b'\r';
pub const BACKSPACE: u8 = 0x08;

fn key_for(byte: u8) -> u8 {
    match byte {
        b'\n' => ENTER,
        0x7F => BACKSPACE,
        _ => byte,
    }
}

/// Waits for a key, unless the input has ended.
pub fn take(system: &mut System) -> Exec<Option<u8>> {
    while let Some(byte) = system.next_input()? {
        let after_return = std::mem::replace(&mut firmware(system).after_return, byte == b'\r');
        if !(after_return && byte == b'\n') {
            return Ok(Some(key_for(byte)));
        }
    }
    Ok(None)
}

/// Waits for a key, and ends the run if none can come.
pub fn demand(call: &mut Call) -> Exec<u8> {
    take(call.system)?.ok_or_else(|| call.halt(Notice::EndOfInput))
}

/// The key that is waiting, if any.
pub fn peek(system: &mut System) -> Exec<Option<u8>> {
    if firmware(system).after_return && system.poll_input() == Some(b'\n') {
        firmware(system).after_return = false;
        system.next_input()?;
    }
    Ok(system.poll_input().map(key_for))
}

fn with_scan_code(key: u8) -> u16 {
    u16::from_le_bytes([key, scan_code(key)])
}

pub fn service(call: &mut Call) -> Exec {
    match call.byte(AH) {
        0x00 | 0x10 => demand(call).map(|key| call.set_word(AX, with_scan_code(key)))?,
        0x01 | 0x11 => {
            let key = peek(call.system)?;
            call.set_flag(ZF, key.is_none())?;
            call.set_word(AX, key.map_or(call.word(AX), with_scan_code));
        }
        0x02 => call.set_byte(AL, 0), // No shift key is ever held.
        0x12 => call.set_word(AX, 0),
        0x03 => {} // The rate of repeats.
        _ => call.unsupported()?,
    }
    Ok(())
}
