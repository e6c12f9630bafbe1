//! What one step read and wrote, from which a campaign learns which faults cannot matter.

use iced_x86::{Instruction, InstructionInfoFactory, InstructionInfoOptions, Mnemonic, OpAccess, RflagsBits};

use crate::cpu::ESP;
use crate::cpu::flags;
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
/// The register masks err on the safe side: a bit that is not marked as read had no effect. Such a bit lost
/// its old value if it is marked as written, and otherwise kept it.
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
    /// Whether the host also looked at bytes that are not among the accesses, as it does to show the screen or
    /// to recognise an endless loop. It sees them as they were written, whatever their damage.
    pub glanced: bool,
    /// Whether a process's map of pages may have changed.
    pub remapped: bool,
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
        let modified = eflags(instruction.rflags_modified());
        if writes_for_certain(instruction) {
            self.flags_written = modified & !eflags(instruction.rflags_undefined());
        }
        self.flags_read |= modified & !self.flags_written;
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

pub(super) struct Before {
    translations: u64,
    uncorrectable: u64,
}

impl System {
    /// Returns what [`Self::end_trace`] compares with.
    pub(super) fn begin_trace(&mut self, Trace { mut accesses, factory, .. }: Trace) -> Before {
        // The fast path records nothing, and is not refilled while there is a trace.
        self.tlb.flush();
        accesses.clear();
        let flags_read = flags::CONTROL & !flags::DF;
        self.trace = Some(Trace { step: self.steps, accesses, factory, flags_read, ..Trace::default() });
        Before { translations: self.tlb.generation, uncorrectable: self.counters.uncorrectable }
    }

    pub(super) fn end_trace(&mut self, before: Before) -> Trace {
        let mut trace = self.trace.take().unwrap_or_default();
        if self.services.process().is_some() {
            trace.remapped = self.tlb.generation != before.translations;
        } else {
            trace.glanced |= self.stop.is_some();
        }
        if self.counters.uncorrectable != before.uncorrectable {
            // The NMI may have come between the check of a write and the write itself.
            let writes = trace.accesses.iter_mut().filter(|access| access.kind == AccessKind::Write);
            writes.for_each(|access| access.kind = AccessKind::Read);
        }
        trace
    }

    pub(crate) fn trace_access(&mut self, kind: AccessKind, Extent { physical, linear, length }: Extent) {
        if self.page_uses.is_some() {
            self.record_page(physical, linear, kind == AccessKind::Fetch);
        }
        if let Some(trace) = &mut self.trace {
            trace.accesses.push(Access { kind, physical, linear, length });
            if kind == AccessKind::Fetch {
                trace.instruction = trace.instruction.or(linear);
            }
        }
    }

    pub(crate) fn trace_instruction(&mut self, instruction: &Instruction, retired: bool) {
        if let Some(trace) = &mut self.trace {
            let idles = instruction.mnemonic() == Mnemonic::Hlt
                || instruction.near_branch_target() == instruction.ip();
            trace.glanced |= idles && !self.cpu.protected();
        }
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
