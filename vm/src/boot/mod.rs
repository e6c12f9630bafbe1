//! Loading programs, and the services that stand in for their operating system or firmware.

mod error;
mod firmware;
mod host;
mod linux;
mod multiboot;
mod notice;
mod pc;
mod screen;

use error::LoadError;
use firmware::Firmware;
pub(crate) use firmware::{firmware_call, halts_for_good, spins_for_good};
pub(crate) use linux::{Process, system_call};
pub(crate) use notice::Notice;

use crate::cpu::descriptor::{Access, Descriptor, rpl};
use crate::cpu::segment::{Seg, Segment};
use crate::cpu::{Cpu, cr0};
use crate::machine::{Config, MachineError};
use crate::program::{Kind, Program};
use crate::system::System;
use crate::units::Linear;

/// What the host does for the guest. It is part of the machine's state.
#[derive(Clone, Default, PartialEq)]
pub(crate) enum Services {
    /// A kernel or ROM has the machine to itself.
    #[default]
    None,
    Linux(Process),
    Firmware(Firmware),
}

impl Services {
    #[inline]
    pub fn process(&self) -> Option<&Process> {
        if let Self::Linux(process) = self { Some(process) } else { None }
    }

    fn firmware(&self) -> Option<&Firmware> {
        if let Self::Firmware(firmware) = self { Some(firmware) } else { None }
    }
}

/// 64 MiB, or more for a program that would not fit with room to spare.
pub(crate) fn default_memory(program: &Program) -> u64 {
    const USUAL: u64 = 64 << 20;
    const LARGEST: u64 = 2 << 30;
    let size: u64 = program.segments().iter().map(|segment| u64::from(segment.size)).sum();
    (size + USUAL / 2).next_power_of_two().clamp(USUAL, LARGEST)
}

pub(crate) fn load(system: &mut System, program: &Program, config: &Config) -> Result<(), MachineError> {
    match program.kind() {
        Kind::Linux => linux::load(system, program, &config.arguments, config.seed),
        Kind::Multiboot => multiboot::load(system, program, &config.arguments),
        Kind::Boot => firmware::load_boot_sector(system, program),
        Kind::Dos => firmware::load_com(system, program, &config.arguments),
        Kind::Rom => {
            system.poke(program.segments()[0].start, program.bytes());
            Ok(())
        }
    }
    .map_err(|error| MachineError::Load(error.to_string()))
}

/// Enters protected mode with segments that span all 4 GiB, at the privilege level of the selectors.
fn enter_flat(cpu: &mut Cpu, code: u16, data: u16, entry: Linear) {
    cpu.cr0 |= cr0::PROTECTED;
    cpu.segments = Seg::ALL.map(|_| Segment::load(data, Descriptor::flat(Access::data(rpl(data)))));
    cpu.enter(Segment::load(code, Descriptor::flat(Access::code(rpl(code)))), entry.0);
}

fn words(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}
