//! What the machine has: `int 0x11`, `int 0x12`, and the memory map and A20 calls of `int 0x15`.

use crate::cpu::flags::CF;
use crate::cpu::segment::Seg;
use crate::cpu::{EAX, EBX, ECX, EDX};
use crate::events::Exec;
use crate::services::firmware::call::{AH, AX, BX, CX, Call, DI, DX};
use crate::services::pc::{self, MEGABYTE, data_area};
use crate::services::words;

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
        _ => return call.unsupported(),
    }
    call.succeed()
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
