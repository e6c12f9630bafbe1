//! Puts a program into memory, with the registers and the services that its kind expects.

mod error;
mod linux;
mod multiboot;
mod multiboot2;
mod real_mode;

use error::LoadError;

use crate::config::{Config, MachineError};
use crate::cpu::descriptor::{Access, Descriptor, rpl};
use crate::cpu::segment::{Seg, Segment};
use crate::cpu::{Cpu, cr0};
use crate::program::{Kind, Program};
use crate::system::System;
use crate::units::Linear;

/// 64 MiB, or more for a program that would not fit with room to spare.
pub(crate) fn default_memory(program: &Program) -> u64 {
    const USUAL: u64 = 64 << 20;
    const LARGEST: u64 = 2 << 30;
    let size: u64 = program.segments().iter().map(|segment| u64::from(segment.size)).sum();
    let modules: u64 = program.modules().iter().map(|module| module.bytes.len() as u64).sum();
    (size + modules + USUAL / 2).next_power_of_two().clamp(USUAL, LARGEST)
}

pub(crate) fn load(system: &mut System, program: &Program, config: &Config) -> Result<(), MachineError> {
    match program.kind() {
        kind if kind != Kind::Multiboot && !program.modules().is_empty() => Err(LoadError::NoModules(kind)),
        Kind::Linux => linux::load(system, program, config),
        Kind::Multiboot => multiboot::load(system, program, config),
        Kind::Boot => real_mode::load_boot_sector(system, program, config),
        Kind::Dos => real_mode::load_com(system, program, config),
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
