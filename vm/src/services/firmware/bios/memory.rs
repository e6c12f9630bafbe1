//! What the machine has: `int 0x11`, `int 0x12`, and the memory, configuration and A20 calls of `int 0x15`.

use super::drive::booted;
use crate::cpu::flags::CF;
use crate::cpu::segment::Seg;
use crate::cpu::{EAX, EBX, ECX, EDX};
use crate::events::Exec;
use crate::services::firmware::call::{AH, AX, BX, CX, Call, DI, DX, SI};
use crate::services::firmware::setup::{CONFIGURATION_TABLE, EXTENDED_DATA_SEGMENT};
use crate::services::pc::{self, MEGABYTE, data_area};
use crate::services::words;
use crate::units::Linear;

pub fn service(call: &mut Call) -> Exec {
    let field = match call.vector {
        0x11 => data_area::EQUIPMENT,
        0x12 => data_area::LOW_MEMORY_KIB,
        _ => return system_service(call),
    };
    call.read_word(field).map(|value| call.set_word(AX, value))
}

fn system_service(call: &mut Call) -> Exec {
    let high = pc::high_memory(call.system);
    match call.word(AX) {
        0x2401 => call.set_byte(AH, 0), // Switch A20 on, as it always is.
        0x2402 => call.set_word(AX, 1),
        0x2403 => {
            call.set_byte(AH, 0);
            call.set_word(BX, 3); // The keyboard controller and port 0x92 both answer.
        }
        0x8600..=0x86FF => call.set_byte(AH, 0), // A wait is over at once.
        0x8800..=0x88FF => call.set_word(AX, (high / 1024).min(0xFC00) as u16),
        0xE801 => {
            let below_16 = high.min(15 * MEGABYTE);
            for (kib, blocks) in [(AX, BX), (CX, DX)] {
                call.set_word(kib, (below_16 / 1024) as u16);
                call.set_word(blocks, ((high - below_16) >> 16) as u16);
            }
        }
        0xE820 => return memory_map_entry(call),
        _ if booted(call.system).is_none() => return call.unsupported(),
        0x4F00..=0x4FFF => return call.set_flag(CF, true), // A key is to be taken as it is.
        0x8700..=0x87FF => copy_block(call)?,
        0xC000..=0xC0FF => {
            call.set_byte(AH, 0);
            call.set_far_pointer(BX, CONFIGURATION_TABLE);
        }
        0xC100..=0xC1FF => call.system.cpu.load_paragraph(Seg::Es, EXTENDED_DATA_SEGMENT),
        _ => return call.unsupported(),
    }
    call.succeed()
}

/// Copies CX words between the segments that entries 2 and 3 of the descriptor table at ES:SI describe.
fn copy_block(call: &mut Call) -> Exec {
    let mut base = |entry: u32| {
        let [_, _, low, middle, high, _, _, top] = call.read(call.pointer(Seg::Es, SI).offset(8 * entry))?;
        Ok(Linear(u32::from_le_bytes([low, middle, high, top])))
    };
    let (from, to) = (base(2)?, base(3)?);
    let bytes = call.system.read_buffer(from, 2 * usize::from(call.word(CX)))?;
    call.write(to, &bytes).map(|()| call.set_byte(AH, 0))
}

fn memory_map_entry(call: &mut Call) -> Exec {
    const SIGNATURE: u32 = u32::from_be_bytes(*b"SMAP");
    let (map, cpu) = (pc::memory_map(call.system), &call.system.cpu);
    let index = cpu.get(EBX) as usize;
    let Some(entry) = map.get(index).filter(|_| cpu.get(EDX) == SIGNATURE && cpu.get(ECX) >= 20) else {
        call.set_byte(AH, 0x86);
        return call.set_flag(CF, true);
    };
    call.write(call.pointer(Seg::Es, DI), &words(entry))?;
    call.succeed()?;
    for (register, value) in [(EAX, SIGNATURE), (EBX, ((index + 1) % map.len()) as u32), (ECX, 20)] {
        call.system.cpu.set(register, value);
    }
    Ok(())
}
