//! An i686 computer with ECC memory, exact to the instruction.
//!
//! A [`Machine`] runs a [`Program`] up to any step. There its memory, registers and devices can be damaged,
//! looked at, saved and restored. This crate draws no faults itself; `syndrome-faults` does that.

mod boot;
mod bus;
mod cpu;
pub mod devices;
mod engine;
mod jit;
mod machine;
mod memory;
mod mmu;
mod program;
mod system;
mod units;

pub use cpu::exception::Exception;
pub use cpu::register::Register;
pub use engine::Engine;
pub use machine::{
    Access, AccessKind, Config, Counters, Crash, Disassembly, Drift, Event, EventKind, Likeness, Machine,
    MachineError, PageUse, Pause, Snapshot, Stop, Trace, Watch,
};
pub use memory::{Cause, MemoryEvent, Verdict, Word};
pub use program::{
    DebugInfo, Kind, LineRange, Program, ProgramError, Segment, SourceLine, Symbol, SymbolError, UnknownKind,
};
pub use syndrome_codes::memory::{Cells, Scheme};
pub use units::{Linear, Physical};
