//! The registers that an instruction uses, worked out once for each instruction that a trace meets.

use iced_x86::{Instruction, InstructionInfoFactory, InstructionInfoOptions, Mnemonic, OpAccess, RflagsBits};

use super::results::{Pass, Results};
use super::{ESP, flags};
use crate::system::System;

/// Masks as in a [`Trace`](crate::Trace).
#[derive(Clone, Copy, Default)]
pub(crate) struct Uses {
    pub registers_read: [u32; 8],
    pub registers_written: [u32; 8],
    pub flags_read: u32,
    pub flags_written: u32,
    /// It halts or jumps to itself, which the firmware may take for the end of a program.
    pub idles: bool,
}

impl Uses {
    pub fn of(instruction: &Instruction) -> Self {
        let idles =
            instruction.mnemonic() == Mnemonic::Hlt || instruction.near_branch_target() == instruction.ip();
        let mut uses = Self { idles, ..Self::default() };
        let mut factory = InstructionInfoFactory::new();
        for used in
            factory.info_options(instruction, InstructionInfoOptions::NO_MEMORY_USAGE).used_registers()
        {
            let register = used.register();
            if !register.is_gpr() {
                continue;
            }
            let index = register.full_register32().number();
            let high_byte = (iced_x86::Register::AH..=iced_x86::Register::BH).contains(&register);
            let bits = if high_byte { 0xFF00 } else { u32::MAX >> (32 - 8 * register.size()) };
            match used.access() {
                // How much of ESP counts depends on the stack segment, which the decoder does not know.
                _ if index == ESP.into() => uses.registers_read[index] = u32::MAX,
                OpAccess::Write if writes_for_certain(instruction) => uses.registers_written[index] |= bits,
                _ => uses.registers_read[index] |= if uses_frame(instruction) { u32::MAX } else { bits },
            }
        }
        let modified = eflags(instruction.rflags_modified());
        if writes_for_certain(instruction) {
            uses.flags_written = modified & !eflags(instruction.rflags_undefined());
        }
        uses.flags_read = eflags(instruction.rflags_read()) | modified & !uses.flags_written;
        uses
    }
}

fn uses_frame(instruction: &Instruction) -> bool {
    matches!(instruction.mnemonic(), Mnemonic::Enter | Mnemonic::Leave)
}

/// False where a count or a source of zero leaves the destinations as they were.
fn writes_for_certain(instruction: &Instruction) -> bool {
    use Mnemonic::*;
    let counted =
        matches!(instruction.mnemonic(), Shl | Sal | Shr | Sar | Rol | Ror | Rcl | Rcr | Shld | Shrd);
    let by_register = || instruction.op_kind(instruction.op_count() - 1) == iced_x86::OpKind::Register;
    !(counted && by_register()
        || matches!(instruction.mnemonic(), Bsf | Bsr | Lar | Lsl | Rcl | Rcr | Enter)
        || instruction.is_string_instruction()
            && (instruction.has_rep_prefix() || instruction.has_repne_prefix()))
}

pub(super) fn eflags(listed: u32) -> u32 {
    const PLACES: [(u32, u32); 7] = [
        (RflagsBits::CF, flags::CF),
        (RflagsBits::PF, flags::PF),
        (RflagsBits::AF, flags::AF),
        (RflagsBits::ZF, flags::ZF),
        (RflagsBits::SF, flags::SF),
        (RflagsBits::OF, flags::OF),
        (RflagsBits::DF, flags::DF),
    ];
    PLACES.iter().filter(|(theirs, _)| listed & theirs != 0).map(|(_, ours)| ours).sum()
}

impl System {
    pub(crate) fn trace_instruction(&mut self, instruction: &Instruction, retired: bool) {
        if self.trace.is_some() {
            self.trace_uses(&Uses::of(instruction), retired);
        }
        if let Some(path) = self.path.as_mut().filter(|_| retired) {
            let address = self.cpu.code_address(instruction.ip32());
            path.push(Pass { step: self.steps - 1, instruction: address, results: Results::of(instruction) });
        }
    }

    pub(crate) fn trace_uses(&mut self, uses: &Uses, retired: bool) {
        let Some(trace) = &mut self.trace else { return };
        trace.glanced |= uses.idles && !self.cpu.protected();
        if !retired {
            return self.trace_everything_read();
        }
        for index in 0..uses.registers_read.len() {
            trace.registers_read[index] |= uses.registers_read[index] & !trace.registers_written[index];
            trace.registers_written[index] |= uses.registers_written[index];
        }
        trace.flags_read |= uses.flags_read & !trace.flags_written;
        trace.flags_written |= uses.flags_written;
    }
}
