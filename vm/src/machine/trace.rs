//! What one step read and wrote, from which a campaign learns which faults cannot matter.

use iced_x86::{Instruction, InstructionInfoFactory, InstructionInfoOptions, Mnemonic, OpAccess, RflagsBits};

use crate::cpu::ESP;
use crate::cpu::flags::{self, ARITHMETIC};
use crate::memory::Extent;
use crate::system::System;
use crate::units::{Linear, Physical};

/// What an [`Access`] did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum AccessKind {
    /// Read an instruction.
    Fetch,
    /// Read data, a descriptor or a page-table entry.
    Read,
    /// Wrote. A word that it covers only in part was read first.
    Write,
}

/// An access to consecutive bytes within one page of memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Access {
    /// What it did.
    pub kind: AccessKind,
    /// Its first byte.
    pub physical: Physical,
    /// Where the program sees that byte. Page walks have no such address.
    pub linear: Option<Linear>,
    /// How many bytes.
    pub length: u32,
}

/// What one call of [`Machine::step_traced`](super::Machine::step_traced) used. Reuse it from call to call.
///
/// The register masks err on the safe side: a bit that is not marked as read had no effect, and a bit that is
/// marked as written, and not as read, lost its old value.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Trace {
    /// The steps that had passed before.
    pub step: u64,
    /// The instruction that was fetched, if one was.
    pub instruction: Option<Linear>,
    /// The accesses to memory, in order. The scrubber's are not among them.
    pub accesses: Vec<Access>,
    /// The bits read of each of [`Register::GENERAL`](crate::Register::GENERAL).
    pub registers_read: [u32; 8],
    /// The bits written.
    pub registers_written: [u32; 8],
    /// The bits read of EFLAGS. Those that steer the processor, such as IF, count as read at every step.
    pub flags_read: u32,
    /// The bits written.
    pub flags_written: u32,
    /// Kept only to reuse its buffers.
    factory: Option<InstructionInfoFactory>,
}

impl Trace {
    fn note_registers(&mut self, instruction: &Instruction) {
        let factory = self.factory.get_or_insert_with(InstructionInfoFactory::new);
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
                _ if index == ESP.into() => self.registers_read[index] = u32::MAX,
                OpAccess::Write if writes_for_certain(instruction) => self.registers_written[index] |= bits,
                _ => self.registers_read[index] |= if uses_frame(instruction) { u32::MAX } else { bits },
            }
        }
        self.flags_read |= eflags(instruction.rflags_read());
        if writes_for_certain(instruction) {
            let defined = instruction.rflags_modified() & !instruction.rflags_undefined();
            self.flags_written = eflags(defined) & (ARITHMETIC | flags::DF);
        }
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

impl System {
    pub(super) fn begin_trace(&mut self, Trace { mut accesses, factory, .. }: Trace) {
        // The fast path records nothing, and is not refilled while there is a trace.
        self.tlb.flush();
        accesses.clear();
        let flags_read = flags::CONTROL & !flags::DF;
        self.trace = Some(Trace { step: self.steps, accesses, factory, flags_read, ..Trace::default() });
    }

    pub(crate) fn trace_access(&mut self, kind: AccessKind, Extent { physical, linear, length }: Extent) {
        if let Some(trace) = &mut self.trace {
            trace.accesses.push(Access { kind, physical, linear, length });
            if kind == AccessKind::Fetch {
                trace.instruction = trace.instruction.or(linear);
            }
        }
    }

    pub(crate) fn trace_instruction(&mut self, instruction: &Instruction, retired: bool) {
        match &mut self.trace {
            Some(trace) if retired => trace.note_registers(instruction),
            _ => self.trace_everything_read(),
        }
    }

    /// For interrupts and services, whose use of registers no instruction describes.
    pub(crate) fn trace_everything_read(&mut self) {
        if let Some(trace) = &mut self.trace {
            (trace.registers_read, trace.flags_read) = ([u32::MAX; 8], u32::MAX);
        }
    }
}
