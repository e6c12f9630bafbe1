//! The timer tick, and `int 0x1A`.

use super::drive::booted;
use crate::events::Exec;
use crate::services::firmware::call::{AH, AL, CH, CL, CX, Call, DH, DL, DX};
use crate::services::pc::data_area;
use crate::system::System;

const TICKS_PER_DAY: u32 = 0x18_00B0;

/// Registers of the CMOS clock, which hold BCD.
const SECOND: u8 = 0x00;
const MINUTE: u8 = 0x02;
const HOUR: u8 = 0x04;
pub const WEEKDAY: u8 = 0x06;
pub const DAY: u8 = 0x07;
pub const MONTH: u8 = 0x08;
pub const YEAR: u8 = 0x09;
const CENTURY: u8 = 0x32;

pub fn read_cmos(system: &mut System, register: u8) -> u8 {
    let selected = system.port_in(0x70);
    system.port_out(0x70, selected & 0x80 | register);
    let value = system.port_in(0x71);
    system.port_out(0x70, selected);
    value
}

pub fn write_cmos(system: &mut System, register: u8, value: u8) {
    let selected = system.port_in(0x70);
    system.port_out(0x70, selected & 0x80 | register);
    system.port_out(0x71, value);
    system.port_out(0x70, selected);
}

pub fn ticks(call: &mut Call) -> Exec<u32> {
    call.read(data_area::TICKS).map(u32::from_le_bytes)
}

pub fn tick(call: &mut Call) -> Exec {
    let next = ticks(call)?.wrapping_add(1) % TICKS_PER_DAY;
    call.write(data_area::TICKS, &next.to_le_bytes())
}

pub fn service(call: &mut Call) -> Exec {
    let function = call.byte(AH);
    let fields = match function {
        0x00 => {
            let ticks = ticks(call)?;
            call.set_word(CX, (ticks >> 16) as u16);
            call.set_word(DX, ticks as u16);
            call.set_byte(AL, 0);
            return Ok(());
        }
        0x01 => {
            return call
                .write(data_area::TICKS, [DX, CX].map(|half| call.word(half).to_le_bytes()).as_flattened());
        }
        0x03 | 0x05 if booted(call.system).is_none() => return call.unsupported(),
        0x02 | 0x03 => [Some(HOUR), Some(MINUTE), Some(SECOND), None],
        0x04 | 0x05 => [CENTURY, YEAR, MONTH, DAY].map(Some),
        _ => return call.unsupported(),
    };
    for (register, field) in [CH, CL, DH, DL].into_iter().zip(fields) {
        if matches!(function, 0x02 | 0x04) {
            let value = field.map_or(0, |field| read_cmos(call.system, field));
            call.set_byte(register, value);
        } else if let Some(field) = field {
            let value = call.byte(register);
            write_cmos(call.system, field, value);
        }
    }
    call.succeed()
}
