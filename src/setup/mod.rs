//! From the command line to a program and a machine, for every subcommand that runs one.

pub mod builtin;
mod disks;
mod faults;
mod files;
mod machine;
mod modules;
mod program;
pub mod source;

pub use disks::{DiskOptions, Disks};
pub use faults::FaultOptions;
pub use files::FileOptions;
pub use machine::MachineOptions;
pub use program::{Loaded, ProgramOptions};
pub use source::has_source_name;
