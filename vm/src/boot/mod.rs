//! Loading programs, and the services that stand in for their operating system or firmware.

use crate::cpu::descriptor::Descriptor;
use crate::cpu::exception::{Abort, Exec};
use crate::machine::{Config, MachineError};
use crate::mmu::Intent;
use crate::program::Program;
use crate::system::System;
use crate::units::{Linear, Physical};

/// What the host does for the guest. It is part of the machine's state.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Services {}

/// A Linux process, which runs in ring 3 with no page tables, GDT or IDT in memory.
pub(crate) enum Process {}

impl Services {
    pub fn process(&self) -> Option<&Process> {
        None
    }
}

impl Process {
    /// After any change to the mapping, call `System::flush_translations`.
    pub fn translate(&self, _: Linear, _: Intent) -> Option<Physical> {
        None
    }

    pub fn descriptor(&self, _selector: u16) -> Option<Descriptor> {
        None
    }
}

pub(crate) fn default_memory(_: &Program) -> u64 {
    64 << 20
}

pub(crate) fn load(_: &mut System, program: &Program, _: &Config) -> Result<(), MachineError> {
    Err(MachineError::Load(format!("there is no loader for {} programs", program.kind())))
}

/// `int 0x80` in a process.
pub(crate) fn system_call(_: &mut System) -> Exec {
    Err(Abort::PROTECTION)
}

/// UD2, anywhere: a call if `System::instruction` lies in the firmware's stubs.
pub(crate) fn firmware_call(_: &mut System) -> Exec {
    Err(Abort::INVALID_OPCODE)
}
