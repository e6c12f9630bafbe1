//! Why a valid program cannot be loaded into a particular machine.

use crate::devices::DiskError;
use crate::program::Kind;
use crate::units::Linear;

/// Why a program does not fit the machine. The message follows the program's name.
#[derive(Debug, thiserror::Error)]
pub(super) enum LoadError {
    /// The machine's memory is too small.
    #[error("the program does not fit in memory; run it with `--mem {}M` or more", .needed.div_ceil(1 << 20))]
    TooLittleMemory { needed: u64 },
    /// A segment, which starts at this address, lies where no program of its kind may be.
    #[error(
        "the segment at {0} lies in reserved memory, or is so large that it reaches there; \
         link a Linux program at the usual 0x8048000, and a Multiboot kernel at 0x100000 with its header in the first 8192 bytes"
    )]
    ReservedAddress(Linear),
    /// The command line does not fit.
    #[error("the arguments take more than {limit} bytes; give the data on standard input instead")]
    ArgumentsTooLong { limit: u32 },
    /// The list of modules does not fit.
    #[error(
        "the modules' texts take more than {limit} bytes, with 17 more for each; give fewer or shorter ones"
    )]
    ModuleTextsTooLong { limit: u32 },
    /// Modules were given to another kind of program.
    #[error("--module is for Multiboot kernels, and this is a `{0}` program; {remedy}", remedy = module_remedy(*.0))]
    NoModules(Kind),
    /// The boot image cannot be attached as a disk.
    #[error(transparent)]
    Disk(#[from] DiskError),
}

fn module_remedy(kind: Kind) -> &'static str {
    match kind {
        Kind::Linux | Kind::Dos => "give it files with --file",
        _ => "put the module on its image, for its own boot loader to load",
    }
}
