//! `int 0x14`: COM1, through its registers, so that faults on the line show here too.

use crate::cpu::flags::CF;
use crate::events::{Abort, Exec};
use crate::services::firmware::call::{AH, AL, Call, DX};
use crate::services::pc::data_area;

const DATA: u16 = 0;
const LINE_CONTROL: u16 = 3;
const LINE_STATUS: u16 = 5;
const MODEM_STATUS: u16 = 6;

const DIVISOR_LATCH: u8 = 0x80;
const DATA_READY: u8 = 0x01;
const HOLDING_EMPTY: u8 = 0x20;
const TIMED_OUT: u8 = 0x80;

/// For 110 to 9,600 baud.
const DIVISORS: [u16; 8] = [1047, 768, 384, 192, 96, 48, 24, 12];

pub fn service(call: &mut Call) -> Exec {
    let function = call.byte(AH);
    if function > 0x03 {
        return call.unsupported();
    }
    let number = u32::from(call.word(DX));
    let port = if number < 4 { call.read_word(data_area::SERIAL_PORT.offset(2 * number))? } else { 0 };
    call.set_flag(CF, port == 0)?;
    if port == 0 {
        return Ok(());
    }
    let (value, register) = (call.byte(AL), |offset| port.wrapping_add(offset));
    let system = &mut *call.system;
    if function == 0x02 {
        system.board.notice_serial_console();
    }
    if function == 0x00 {
        let [low, high] = DIVISORS[usize::from(value >> 5)].to_le_bytes();
        for (offset, byte) in
            [(LINE_CONTROL, DIVISOR_LATCH), (0, low), (1, high), (LINE_CONTROL, value & 0x1F)]
        {
            system.port_out(register(offset), byte);
        }
    }
    let status = system.port_in(register(LINE_STATUS));
    let (status, value) = match function {
        0x01 => {
            // The UART loses no byte, so there is no need to wait for it.
            system.port_out(register(DATA), value);
            (status & !TIMED_OUT | HOLDING_EMPTY, value)
        }
        0x02 if status & DATA_READY != 0 => (status & !TIMED_OUT, system.port_in(register(DATA))),
        0x02 if system.board.serial_input_is_coming(system.steps) => return Err(Abort::NeedInput),
        0x02 => (status | TIMED_OUT, value),
        _ => (status, system.port_in(register(MODEM_STATUS))),
    };
    call.set_byte(AH, status);
    call.set_byte(AL, value);
    Ok(())
}
