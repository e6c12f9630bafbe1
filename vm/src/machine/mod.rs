//! The computer as its user sees it.

mod damage;
mod debug;
mod drift;
#[cfg(test)]
mod engine_tests;
mod files;
mod follow;
mod idle;
#[cfg(test)]
mod memory_tests;
mod pages;
mod peripherals;
mod registers;
mod report;
mod run;
mod screen;
mod snapshot;
mod trace;

pub use debug::Disassembly;
pub use drift::Drift;
pub(crate) use idle::Pace;
pub use registers::extended_to_f64;
pub use snapshot::{Likeness, Snapshot};
use syndrome_codes::memory::Scheme;

use crate::config::{Config, MachineError};
use crate::cpu::model::CpuModel;
use crate::engine::{CodeCache, Engine, KnownInstructions};
use crate::events::Stop;
use crate::loader;
use crate::memory::Memory;
use crate::program::Program;
use crate::system::System;
use crate::units::{Linear, Physical};

/// An x86 computer with a program loaded.
///
/// Time is counted in *steps*: one for each retired instruction, and for each iteration of a REP instruction.
/// The same program, configuration, input and damage always give the same run.
pub struct Machine {
    pub(crate) system: Box<System>,
    code: CodeCache,
    /// What the code cache is to a traced step.
    traced_code: KnownInstructions,
    engine: Engine,
}

impl Machine {
    /// Builds a computer and loads the program, ready for its first instruction.
    pub fn new(program: &Program, config: &Config) -> Result<Self, MachineError> {
        let mut machine = Self::bare(config.memory(loader::default_memory(program))?, config.engine);
        machine.system.cpu.model = config.cpu.unwrap_or_default();
        machine.system.board.set_serial_speed(config.serial_speed);
        if config.first_pc {
            machine.system.board.become_first_pc();
            machine.system.board.share_disk_registers();
            machine.system.cpu.debug.are_inert = true;
        }
        loader::load(&mut machine.system, program, config)?;
        if !config.basic_services {
            machine.system.services.configure_files(&config.withheld_folders, config.output_is_file);
        }
        Ok(machine)
    }

    /// A computer as it is after reset, with nothing in its memory.
    pub(crate) fn bare(memory: Memory, engine: Engine) -> Self {
        Self {
            system: System::new(memory),
            code: CodeCache::new(),
            traced_code: KnownInstructions::default(),
            engine,
        }
    }

    /// The steps that have passed.
    pub fn steps(&self) -> u64 {
        self.system.steps
    }

    /// Why the run ended, once it has.
    pub fn stop(&self) -> Option<&Stop> {
        self.system.stop.as_ref()
    }

    /// Whether the processor is waiting for an interrupt.
    pub fn is_halted(&self) -> bool {
        self.system.cpu.halted
    }

    /// The memory's code.
    pub fn scheme(&self) -> Scheme {
        self.system.memory.scheme
    }

    /// The processor.
    pub fn cpu(&self) -> CpuModel {
        self.system.cpu.model
    }

    /// The size of memory. Physical addresses run from 0 to this.
    pub fn memory_bytes(&self) -> u32 {
        self.system.memory.ram.size()
    }

    /// Where the next instruction is: EIP plus the base of CS.
    pub fn next_instruction(&self) -> Linear {
        self.system.cpu.code_address(self.system.cpu.eip)
    }

    /// Where a linear address is mapped now, if that is in memory.
    pub fn translate(&self, address: Linear) -> Option<Physical> {
        self.system.look_up(address).filter(|&physical| self.system.in_ram(physical))
    }

    /// Where the program sees a byte of memory, if it is a process's or is mapped at its own address.
    pub fn linear_address(&self, address: Physical) -> Option<Linear> {
        match self.system.services.process() {
            Some(process) => process.linear_address(address),
            None => Some(Linear(address.0)).filter(|&linear| self.translate(linear) == Some(address)),
        }
    }

    /// Fills `buffer` with what reads would deliver, without correcting or raising anything.
    /// Returns how many bytes were mapped.
    pub fn peek(&self, address: Linear, buffer: &mut [u8]) -> usize {
        self.system.peek(address, buffer)
    }

    /// Writes fresh codewords, whatever the page permissions. Returns how many bytes were mapped.
    pub fn poke(&mut self, address: Linear, bytes: &[u8]) -> usize {
        self.system.poke(address, bytes)
    }
}
