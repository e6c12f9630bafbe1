//! What the assembler hands back.

use crate::{Diagnostics, Format};

/// An assembled program, and the map from its addresses back to its source.
///
/// Addresses are those that the code was assembled for: a DOS program starts at 0x100, in whatever segment
/// it is loaded. In an [`Format::Elf32`] object they count from the start of their section.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Assembly {
    /// The output file.
    pub bytes: Vec<u8>,
    /// The format of `bytes`.
    pub format: Format,
    /// The kind of program. It is always known when the format was left to the assembler.
    pub kind: Option<Kind>,
    /// The labels, by section and then by address. Constants are not among them.
    pub symbols: Vec<Symbol>,
    /// The source line of every instruction and every piece of data, by section and then by address.
    pub lines: Vec<Line>,
    /// The sections, in the order in which the source names them, after `.text`.
    pub sections: Vec<Section>,
    /// The main source file, then those that it includes.
    pub files: Vec<SourceFile>,
    /// What deserves a look, though it assembled.
    pub warnings: Diagnostics,
    /// Addresses and bytes beside the source, if [`Options::listing`](crate::Options::listing) asked for it.
    pub listing: Option<String>,
}

/// What a program expects to run on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// A Linux process: the source has a `_start` label.
    Linux,
    /// A kernel with a Multiboot 1 header. It is an ELF file, unless the source has an `org`.
    Multiboot,
    /// A boot sector: the source has `org 0x7c00`, or its first sector ends in 55 AA.
    Boot,
    /// A DOS .COM program: the source has `org 0x100`.
    Dos,
}

/// A label.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Symbol {
    /// Its full name: `parent.local` for a local label.
    pub name: String,
    /// Its address.
    pub address: u32,
    /// The bytes up to the next label or the section's end. A label's own local labels do not end it.
    pub size: u32,
    /// An index into [`Assembly::sections`].
    pub section: usize,
}

/// The bytes that one source line produced. A macro's bytes belong to the line that calls it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Line {
    /// The address of the first byte.
    pub address: u32,
    /// The number of bytes.
    pub size: u32,
    /// An index into [`Assembly::sections`].
    pub section: usize,
    /// An index into [`Assembly::files`].
    pub file: usize,
    /// The line's number, from 1.
    pub line: u32,
    /// 16 or 32 for instructions, and `None` for data.
    pub bits: Option<u8>,
}

/// The extent of a section.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Section {
    /// Its name, such as `.text`.
    pub name: String,
    /// The address of its first byte.
    pub address: u32,
    /// Its size in memory, which may be 0.
    pub size: u32,
    /// Whether it is meant to be written.
    pub writable: bool,
    /// Whether it is meant to be run.
    pub executable: bool,
}

/// A file that the assembler read as source.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SourceFile {
    /// The path by which it was found.
    pub name: String,
    /// Its text, as [`decode_text`](crate::decode_text) gives it.
    pub text: String,
}
