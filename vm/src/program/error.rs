//! Why a file cannot be run, each with its remedy.

use super::Kind;

/// Why a file is not a program that the machine can load. The message follows the file's name.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ProgramError {
    /// The file has no bytes.
    #[error("the file is empty; build it again")]
    Empty,
    /// Nothing marks the file as one of the kinds.
    #[error(
        "not a program that Syndrome recognises: it is not ELF, has no Multiboot header, no 55 AA at \
         offset 510 and no .com name; for a flat binary, choose `--as boot` or `--as dos`"
    )]
    Unrecognised,
    /// An executable in a format, named here, that the machine does not load.
    #[error(
        "this is {0}, which Syndrome does not run; build a static i386 ELF (`gcc -m32 -static`) or a \
         .COM file (`org 0x100`)"
    )]
    ForeignFormat(&'static str),
    /// A file of a known sort that is no program for this machine.
    #[error("this is {what}, which Syndrome does not run; {remedy}")]
    #[non_exhaustive]
    NotRunnable {
        /// What the file is.
        what: &'static str,
        /// What to do.
        remedy: &'static str,
    },
    /// The image of a CD that cannot be booted, as described.
    #[error("this is an ISO image that cannot be booted: {0}")]
    BadIso(&'static str),
    /// An ELF file was needed.
    #[error("not an ELF file; link one with `gcc -m32 -static`, `ld -m elf_i386` or `syndrome asm -f exe`")]
    NotElf,
    /// The file ends before its headers say that it does.
    #[error("the file is truncated: it has {size} bytes and needs {needed}; copy or build it again")]
    Truncated {
        /// The file's length.
        size: u64,
        /// The least length that its headers call for.
        needed: u64,
    },
    /// An x86-64 program.
    #[error(
        "this is a 64-bit program, and the machine is a 32-bit i686; rebuild it with `gcc -m32 -static`, \
         or with `nasm -f elf32` and `ld -m elf_i386`"
    )]
    SixtyFourBit,
    /// A program for the processor named here.
    #[error(
        "this program is for {0}, not x86; rebuild it with an i686 compiler (`i686-linux-gnu-gcc -static`)"
    )]
    WrongProcessor(String),
    /// A program that needs shared libraries, or is one.
    #[error("this file is dynamically linked, and the guest has no shared libraries; link it with `-static`")]
    Dynamic,
    /// An object file that has not been linked.
    #[error("this is an object file, not yet a program; link it with `ld -m elf_i386` or `gcc -m32 -static`")]
    Relocatable,
    /// ELF headers that contradict themselves, as described.
    #[error("the ELF file is damaged: {0}; build it again")]
    DamagedElf(&'static str),
    /// A missing or faulty Multiboot header, as described.
    #[error("not a valid Multiboot kernel: {0}")]
    BadMultiboot(&'static str),
    /// A flat binary that does not fit where its kind is loaded.
    #[error(
        "the file has {size} bytes, and a `{kind}` program holds at most {limit}; shorten it or choose another kind"
    )]
    TooLarge {
        /// The kind that it was to be loaded as.
        kind: Kind,
        /// The file's length.
        size: u64,
        /// The greatest length of that kind.
        limit: u64,
    },
}
