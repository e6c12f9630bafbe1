//! A NASM-compatible assembler for 16- and 32-bit x86.
//!
//! [`assemble`] turns source text into a flat binary, an ELF object or a linked ELF program, and tells
//! where each label and source line ended up. A program may be linked from several sources and a library.
//! It keeps no state between calls, reads files only through
//! [`Files`], and stays within fixed limits of work and memory whatever the source holds.
//!
//! ```
//! use syndrome_asm::{Kind, Options, assemble};
//!
//! let source = "org 0x100\nstart: mov ax, 0x4C00\n       int 0x21\n";
//! let assembly = assemble("exit.asm", source.as_bytes(), &Options::new())?;
//! assert_eq!(assembly.kind, Some(Kind::Dos));
//! assert_eq!(assembly.bytes, [0xB8, 0x00, 0x4C, 0xCD, 0x21]);
//! assert_eq!((assembly.symbols[0].address, assembly.symbols[0].size), (0x100, 5));
//!
//! let errors = assemble("typo.asm", b"org 0x100\nmvo ax, 1\n", &Options::new()).unwrap_err();
//! assert!(errors.to_string().contains("did you mean `mov`?"));
//! # Ok::<(), syndrome_asm::Diagnostics>(())
//! ```

// Source flows through these in order: text, lex, preprocess, parse, layout, emit, output.
mod assembly;
mod detect;
mod diagnostics;
mod emit;
mod expr;
mod files;
mod keywords;
mod layout;
mod lex;
mod limits;
mod names;
mod options;
mod output;
mod parse;
mod preprocess;
mod program;
mod sources;
mod text;
mod unit;
mod x86;

pub use assembly::{Assembly, Kind, Line, Section, SourceFile, Symbol};
pub use diagnostics::Diagnostics;
pub use files::{DiskFiles, Files, FolderFiles, MemoryFiles};
pub use options::{Format, Options};
pub use text::decode_text;

/// Assembles `source`. Messages call it `name`, and includes are also looked for in that name's folder.
///
/// # Errors
///
/// Every error of the source, with its warnings, in one [`Diagnostics`].
pub fn assemble(name: &str, source: &[u8], options: &Options) -> Result<Assembly, Diagnostics> {
    match options.format {
        Some(format) => unit::Unit::build(name, source, options, format).link(),
        None => detect::assemble_any_kind(name, source, options),
    }
}
