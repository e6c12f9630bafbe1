//! The kinds of program, and how a file's kind is recognised.

use std::fmt;
use std::str::FromStr;

use super::layout::has_boot_signature;
use super::{ProgramError, el_torito, elf, foreign, multiboot};
use crate::units::Linear;

/// How a program is loaded, and what it talks through.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// A static i386 ELF executable that calls `int 0x80`.
    Linux,
    /// A Multiboot 1 or 2 kernel, entered in protected mode.
    Multiboot,
    /// The image of a hard disk, a floppy or a CD, whose boot code runs at 0000:7C00 with BIOS calls.
    Boot,
    /// A .COM file, run at 1000:0100, with DOS and BIOS calls.
    Dos,
    /// A ROM that ends at 1 MiB and starts at F000:FFF0, with no services.
    Rom,
}

/// A name that is not one of the [`Kind`]s.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{0}` is not a kind of program; choose linux, multiboot, boot, dos or rom")]
pub struct UnknownKind(String);

impl Kind {
    const ALL: [Self; 5] = [Self::Linux, Self::Multiboot, Self::Boot, Self::Dos, Self::Rom];

    /// The kind's name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Linux => "linux",
            Self::Multiboot => "multiboot",
            Self::Boot => "boot",
            Self::Dos => "dos",
            Self::Rom => "rom",
        }
    }

    /// Recognises a file. A ROM has no mark, so it is never detected.
    pub fn detect(name: &str, bytes: &[u8]) -> Result<Self, ProgramError> {
        if bytes.is_empty() {
            Err(ProgramError::Empty)
        } else if elf::is_elf(bytes) {
            Ok(if is_kernel(bytes) { Self::Multiboot } else { Self::Linux })
        } else if let Some(error) = foreign::executable(bytes) {
            Err(error)
        } else if name.to_ascii_lowercase().ends_with(".com") {
            Ok(Self::Dos)
        } else if el_torito::is_iso(bytes) {
            Ok(Self::Boot)
        } else if has_boot_signature(bytes) {
            // Before Multiboot, because the kernel behind a boot sector may carry that header too.
            foreign::disk_without_code(bytes).map_or(Ok(Self::Boot), Err)
        } else if let Some(error) = foreign::data(bytes) {
            // A kernel in an archive is no kernel, though its header shows.
            Err(error)
        } else if multiboot::has_magic(bytes) {
            Ok(Self::Multiboot)
        } else {
            Err(ProgramError::Unrecognised)
        }
    }
}

/// A file linked low with a faulty header counts as a kernel, so that the error names the fault.
fn is_kernel(bytes: &[u8]) -> bool {
    const USUAL_LINUX_BASE: Linear = Linear(0x0800_0000);
    let linked_low = || elf::layout(bytes).is_ok_and(|layout| layout.entry < USUAL_LINUX_BASE);
    multiboot::has_header(bytes) || (linked_low() && multiboot::has_magic(bytes))
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Kind {
    type Err = UnknownKind;

    fn from_str(name: &str) -> Result<Self, UnknownKind> {
        let found = Self::ALL.into_iter().find(|kind| kind.name().eq_ignore_ascii_case(name));
        found.ok_or_else(|| UnknownKind(name.to_owned()))
    }
}
