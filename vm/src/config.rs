//! What a machine is built from.

use std::num::NonZeroU64;

use syndrome_codes::memory::Scheme;

use crate::cpu::model::CpuModel;
use crate::devices::SerialSpeed;
use crate::engine::Engine;
use crate::memory::{Memory, Scrubber};
use crate::services::files::Files;
use crate::units::PAGE_BYTES;

/// Real mode can address this much.
const LEAST_MEMORY: u64 = 1 << 20;
/// The addresses above belong to devices.
const MOST_MEMORY: u64 = 3 << 30;

/// The choices for a [`Machine`](crate::Machine). Start from `Config::default()` and set what differs.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Config {
    /// The memory's code.
    pub ecc: Scheme,
    /// The size of memory, from 1 MiB to 3 GiB in whole 4 KiB pages. `None` suits the kind of program.
    pub memory_bytes: Option<u64>,
    /// The steps in which the scrubber passes over all memory. `None` is no scrubber.
    pub scrub_period: Option<NonZeroU64>,
    /// The program's arguments, after its name.
    pub arguments: Vec<Vec<u8>>,
    /// What the random bytes that a program asks for are made from.
    pub seed: u64,
    /// How guest code is run.
    pub engine: Engine,
    /// The processor. `None` suits the kind of program.
    pub cpu: Option<CpuModel>,
    /// How fast COM1 is.
    pub serial_speed: SerialSpeed,
    /// What a Linux or DOS guest starts with. It changes only its own copy.
    pub files: Files,
    /// Those folders of `files` that lack what the host's hold. A guest that lists one draws a notice.
    pub withheld_folders: Vec<Vec<u8>>,
    /// Whether a Linux or DOS guest takes its standard output for a file, and not for a terminal.
    pub output_is_file: bool,
    /// Gives a Linux or DOS guest only the services of release 0.1.0: no files, and no signal handlers.
    /// The campaigns which that release stored keep their outcomes so.
    pub basic_services: bool,
    /// Builds the PC of releases 0.1.0 and 0.1.1: their BIOS, their devices, and the state that their loaders left.
    /// The campaigns which those releases stored keep their outcomes so. A Linux program sees none of it.
    pub first_pc: bool,
}

impl Config {
    pub(crate) fn guest_files(&self) -> Option<&Files> {
        (!self.basic_services).then_some(&self.files)
    }

    pub(crate) fn memory(&self, default_bytes: u64) -> Result<Memory, MachineError> {
        let bytes = self.memory_bytes.unwrap_or(default_bytes);
        if !(LEAST_MEMORY..=MOST_MEMORY).contains(&bytes) || !bytes.is_multiple_of(PAGE_BYTES.into()) {
            return Err(MachineError::MemorySize(bytes));
        }
        let scrubber = self.scrub_period.map(|period| Scrubber::new(period, bytes as u32));
        Ok(Memory::new(self.ecc, bytes as u32, scrubber))
    }
}

/// Why a machine cannot be built.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum MachineError {
    /// The size of memory is not allowed.
    #[error("memory cannot be {0} bytes: choose a multiple of 4K from 1M to 3G, such as 64M")]
    MemorySize(u64),
    /// The program cannot be loaded. The text gives the cause and the remedy.
    #[error("{0}")]
    Load(String),
}
