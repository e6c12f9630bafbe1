//! `int 0x15` with AH = 0x86, by which games keep their pace.

use crate::cpu::flags::IF;
use crate::devices::STEPS_PER_SECOND;
use crate::services::firmware::call::{CX, Call, DX};
use crate::services::firmware::firmware;

/// Passes a part of the CX:DX microseconds, if someone is playing. Returns whether the call must start again.
pub fn goes_on(call: &mut Call) -> bool {
    if !call.system.board.is_typed_by_hand() {
        return false;
    }
    let microseconds = u64::from(call.word(CX)) << 16 | u64::from(call.word(DX));
    let (now, system) = (call.system.steps, &mut *call.system);
    let end = *firmware(system).wait_end.get_or_insert(now + microseconds * (STEPS_PER_SECOND / 1_000_000));
    if now >= end {
        firmware(system).wait_end = None;
        return false;
    }
    system.cpu.flags.control |= IF;
    system.cpu.eip = system.instruction;
    system.device_log.clock_reads += 1;
    if !system.interrupt_waits() {
        // The call itself is one of the steps.
        system.steps += (end - now).min(system.steps_left()).saturating_sub(1);
    }
    system.end_slice();
    true
}
