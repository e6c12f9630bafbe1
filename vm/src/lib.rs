//! An i686 computer with ECC memory, exact to the instruction.
//!
//! A [`Machine`] runs a [`Program`] up to any step. There its memory, registers and devices can be damaged,
//! looked at, saved and restored. This crate draws no faults itself; `syndrome-faults` does that.
//!
//! ```
//! use syndrome_vm::{Cells, Config, Machine, Physical, Program, Stop};
//!
//! // mov ax, [code]; int 0x21; code: exit with 7
//! let program = Program::new("exit.com", vec![0xA1, 0x05, 0x01, 0xCD, 0x21, 7, 0x4C])?;
//! let mut machine = Machine::new(&program, &Config::default())?;
//! let power_on = machine.snapshot();
//!
//! // SECDED corrects one flipped cell of `code`, and stops the program at two.
//! machine.flip_cells(Physical(0x10105), Cells::from_iter([3]));
//! machine.run(100);
//! assert_eq!(machine.stop(), Some(&Stop::Exit(7)));
//!
//! machine.restore(&power_on);
//! machine.flip_cells(Physical(0x10105), Cells::from_iter([3, 5]));
//! machine.run(100);
//! assert_eq!(machine.stop(), Some(&Stop::Nmi));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bus;
mod config;
mod cpu;
pub mod devices;
mod engine;
mod events;
mod loader;
mod machine;
mod memory;
mod mmu;
mod probes;
mod program;
mod services;
mod system;
mod units;

pub use config::{Config, MachineError};
pub use cpu::model::{CpuModel, UnknownCpuModel};
pub use cpu::register::Register;
pub use cpu::results::{Pass, Results};
pub use engine::{Engine, use_host_mmu};
pub use events::{
    Access, AccessKind, Cause, Counters, Crash, Event, EventKind, Exception, MemoryEvent, Pause, Stop,
    Verdict, Word,
};
pub use machine::{Disassembly, Drift, Likeness, Machine, Snapshot, extended_to_f64};
pub use probes::{PageUse, Trace, Watch};
pub use program::{
    DebugInfo, Kind, LineRange, Module, Program, ProgramError, Segment, SourceLine, Symbol, SymbolError,
    UnknownKind,
};
pub use services::ScreenOutput;
pub use services::files::{FileError, Files};
pub use syndrome_codes::memory::{Cells, Scheme};
pub use units::{Linear, Physical};
