//! Names what a #UD or #GP is for want of: an instruction, a model-specific register or a bit of CR4.

use iced_x86::{CpuidFeature, Instruction, Mnemonic, Register};

use super::ECX;
use super::instructions::{handler, writable_in_cr4};
use super::model::CpuModel;
use super::op::Op;
use crate::events::{Crash, EventKind, Vector};
use crate::system::System;
use crate::units::Linear;

/// A guest that probes every register is told of this many.
const MOST_NOTES: usize = 8;

const CR4_BITS: [&str; 24] = [
    "VME",
    "PVI",
    "TSD",
    "DE",
    "PSE",
    "PAE",
    "MCE",
    "PGE",
    "PCE",
    "OSFXSR",
    "OSXMMEXCPT",
    "UMIP",
    "LA57",
    "VMXE",
    "SMXE",
    "",
    "FSGSBASE",
    "PCIDE",
    "OSXSAVE",
    "KL",
    "SMEP",
    "SMAP",
    "PKE",
    "CET",
];

fn register_name(number: u32) -> &'static str {
    match number {
        0x17 => " (IA32_PLATFORM_ID)",
        0x3A => " (IA32_FEATURE_CONTROL)",
        0x79 | 0x8B => " (microcode updates)",
        0xC1 | 0xC2 | 0x186 | 0x187 => " (performance counters)",
        0xFE | 0x200..=0x26F | 0x2FF => " (memory type ranges, MTRR)",
        0x174 => " (SYSENTER_CS)",
        0x175 => " (SYSENTER_ESP)",
        0x176 => " (SYSENTER_EIP)",
        0x179..=0x17B | 0x400..=0x47F => " (machine checks)",
        0x1A0 => " (IA32_MISC_ENABLE)",
        0x1D9 => " (IA32_DEBUGCTL)",
        0x277 => " (IA32_PAT)",
        0x6E0 => " (IA32_TSC_DEADLINE)",
        0x800..=0x8FF => " (x2APIC)",
        0xC000_0080 => " (EFER, for 64-bit long mode and no-execute pages)",
        0xC000_0081..=0xC000_0084 => " (SYSCALL)",
        0xC000_0100..=0xC000_0102 => " (the bases of FS and GS in long mode)",
        _ => "",
    }
}

fn missing_instruction(instruction: &Instruction) -> Option<String> {
    let is_meant_to_fail = matches!(instruction.mnemonic(), Mnemonic::Ud0 | Mnemonic::Ud1 | Mnemonic::Ud2);
    if instruction.is_invalid() || is_meant_to_fail || handler(instruction, &Op::new(instruction)).is_some() {
        return None;
    }
    let name = format!("{:?}", instruction.mnemonic()).to_lowercase();
    Some(match instruction.cpuid_features().last() {
        Some(CpuidFeature::SEP | CpuidFeature::SYSCALL) => {
            format!("the CPU lacks the instruction `{name}`; make system calls with `int`")
        }
        Some(feature) => format!("the CPU lacks the instruction `{name}` (CPUID feature {feature:?})"),
        None => format!("the CPU lacks the instruction `{name}`"),
    })
}

impl System {
    /// What the instruction at EIP wants, if that is why it raises this exception.
    pub(super) fn lack(&self, vector: Vector) -> Option<String> {
        let is_privileged = vector == Vector::GENERAL_PROTECTION && self.cpu.cpl == 0;
        (is_privileged || vector == Vector::INVALID_OPCODE).then_some(())?;
        let instruction = self.preview(self.cpu.eip).instruction?;
        match instruction.mnemonic() {
            _ if !is_privileged => missing_instruction(&instruction),
            Mnemonic::Rdmsr | Mnemonic::Wrmsr => {
                let number = self.cpu.get(ECX);
                Some(format!("the CPU lacks MSR {number:#x}{}", register_name(number)))
            }
            Mnemonic::Mov if instruction.op0_register() == Register::CR4 => {
                let missing =
                    self.cpu.get(Op::new(&instruction).src.register) & !writable_in_cr4(self.cpu.model);
                let name = |bit: usize| match CR4_BITS.get(bit) {
                    None | Some(&"") => format!("CR4 bit {bit}"),
                    Some(name) => format!("CR4.{name} (bit {bit})"),
                };
                let names: Vec<_> = (0..32).filter(|bit| missing >> bit & 1 == 1).map(name).collect();
                let remedy = if missing & !writable_in_cr4(CpuModel::I686) == 0 {
                    ", which `--cpu i686` has"
                } else {
                    ""
                };
                (missing != 0).then(|| format!("the CPU lacks {}{remedy}", names.join(" and ")))
            }
            _ => None,
        }
    }

    /// Tells of a lack that the guest has a handler for. A crash names its own.
    pub(super) fn note_lack(&mut self, lack: String, instruction: Linear) {
        if self.stop.is_none() && self.noted_lacks.len() < MOST_NOTES && !self.noted_lacks.contains(&lack) {
            self.report_from(instruction, self.steps, EventKind::Notice(lack.clone()));
            self.noted_lacks.push(lack);
        }
    }

    /// The registers are as they were before the instruction.
    pub(crate) fn explain_crash(&self, crash: &mut Crash) {
        if !crash.first.from_device && crash.extension.is_none() {
            crash.lack = self.lack(Vector(crash.first.vector)).or_else(|| self.lack_of_header(crash));
        }
    }

    /// For a process that is linked low and behaves like a kernel.
    fn lack_of_header(&self, crash: &Crash) -> Option<String> {
        const USUAL_LINUX_BASE: u32 = 0x0800_0000;
        self.services.process().filter(|_| self.cpu.eip < USUAL_LINUX_BASE)?;
        let is_privileged = self.preview(self.cpu.eip).instruction?.is_privileged();
        let uses_screen =
            crash.first.address.is_some_and(|address| (0xB_8000..0xC_0000).contains(&address.0));
        let text = "only a kernel may do that, and this file runs as a Linux program, since it has no Multiboot header";
        (is_privileged && crash.first.is(Vector::GENERAL_PROTECTION) || uses_screen).then(|| text.into())
    }
}
