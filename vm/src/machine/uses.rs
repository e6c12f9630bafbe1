//! The registers that an instruction uses, worked out once for each instruction that a trace meets.

use iced_x86::{Instruction, InstructionInfoFactory, InstructionInfoOptions, Mnemonic, OpAccess, RflagsBits};

use crate::cpu::decode::LONGEST_INSTRUCTION;
use crate::cpu::op::Op;
use crate::cpu::segment::Seg;
use crate::cpu::{ESP, flags};
use crate::system::System;

const SLOTS: usize = 4096;

/// Masks as in a [`Trace`](super::Trace).
#[derive(Clone, Copy, Default)]
pub(super) struct Uses {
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

fn eflags(listed: u32) -> u32 {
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

/// An instruction, and the bytes that it was decoded from.
pub(super) struct Known {
    pub op: Op,
    pub uses: Uses,
    pub length: usize,
    bytes: [u8; LONGEST_INSTRUCTION],
    big: bool,
}

/// Direct-mapped by EIP. Each use compares the bytes, so nothing has to tell it of a change.
#[derive(Default)]
pub(crate) struct KnownInstructions(Vec<Option<Box<Known>>>);

impl KnownInstructions {
    /// The instruction that a fetch would deliver, unless it is unmapped or invalid.
    pub(super) fn next(&mut self, system: &System) -> Option<&Known> {
        let (eip, big) = (system.cpu.eip, system.cpu.segment(Seg::Cs).big);
        let peek = |length: usize| {
            let mut bytes = [0; LONGEST_INSTRUCTION];
            (system.peek(system.cpu.code_address(eip), &mut bytes[..length]) == length).then_some(bytes)
        };
        self.0.resize_with(SLOTS, || None);
        let slot = &mut self.0[eip as usize % SLOTS];
        let holds = |known: &Known| {
            (known.op.eip, known.big) == (eip, big) && peek(known.length) == Some(known.bytes)
        };
        if !slot.as_deref().is_some_and(holds) {
            let instruction = system.preview(eip).instruction.filter(|decoded| !decoded.is_invalid())?;
            let (op, uses, length) = (Op::new(&instruction), Uses::of(&instruction), instruction.len());
            *slot = Some(Box::new(Known { op, uses, length, bytes: peek(length)?, big }));
        }
        slot.as_deref()
    }
}
