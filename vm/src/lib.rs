//! An i686 computer with ECC memory, exact to the instruction.

pub mod devices;
mod program;
mod units;

pub use program::{
    DebugInfo, Kind, LineRange, Program, ProgramError, Segment, SourceLine, Symbol, SymbolError, UnknownKind,
};
pub use units::{Linear, Physical};
