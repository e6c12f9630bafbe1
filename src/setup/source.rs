//! Assembly source as a program, with its labels and lines at the addresses where it is loaded.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result};
use syndrome_asm::{Assembly, Files, Format, Options};
use syndrome_vm::{DebugInfo, Kind, LineRange, Linear, Program, Symbol};

use crate::host::input;
use crate::setup::builtin;

/// The assembler's own limit.
pub const MAX_SOURCE_BYTES: u64 = 64 << 20;
/// Debugging information can name any path, so only files with these endings are opened.
const SOURCE_EXTENSIONS: [&str; 10] = ["asm", "nasm", "inc", "s", "c", "h", "cc", "cpp", "hpp", "rs"];

/// Where the built-in programs get their includes.
pub struct BuiltinFiles;

impl Files for BuiltinFiles {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        builtin::file(path).map(Vec::from).ok_or(io::ErrorKind::NotFound.into())
    }
}

/// Whether a file's name says that it is assembly source.
pub fn has_source_name(path: &Path) -> bool {
    path.extension().is_some_and(|extension| {
        ["asm", "nasm", "s"].iter().any(|known| extension.eq_ignore_ascii_case(known))
    })
}

/// Where to look for a source that debugging information names: at its path, and then at ever shorter tails of it,
/// since the compiler may have run in another folder.
pub fn tails(path: &Path) -> impl Iterator<Item = PathBuf> {
    let is_source = path
        .extension()
        .is_some_and(|end| SOURCE_EXTENSIONS.iter().any(|known| end.eq_ignore_ascii_case(known)));
    let parts: Vec<_> = path.components().filter(|_| is_source).collect();
    (0..parts.len()).map(move |skipped| parts[skipped..].iter().collect())
}

/// Adds the built-in C library.
pub fn with_library(options: Options) -> Options {
    options.library(builtin::c_library().collect())
}

/// Adds the sources that `--link` names.
pub fn with_links(options: Options, paths: &[PathBuf]) -> Result<Options> {
    paths.iter().try_fold(options, |options, path| {
        Ok(options.link(path.to_string_lossy(), input::read(path, MAX_SOURCE_BYTES)?))
    })
}

/// Assembles a program of this kind, or of the kind that the source shows. An error may be a `Diagnostics`.
pub fn assemble(name: &str, source: &[u8], options: &Options, kind: Option<Kind>) -> Result<Assembly> {
    let options = &with_library(options.clone());
    let with = |format| syndrome_asm::assemble(name, source, &options.clone().format(format));
    Ok(match kind {
        Some(Kind::Linux) => with(Format::Exe),
        Some(Kind::Boot | Kind::Dos | Kind::Rom) => with(Format::Bin),
        _ => syndrome_asm::assemble(name, source, options),
    }?)
}

/// What [`assemble`] made, ready to load.
pub fn program(name: &str, assembly: &Assembly, kind: Option<Kind>) -> Result<Program> {
    let kind = kind.unwrap_or(match assembly.kind {
        Some(syndrome_asm::Kind::Multiboot) => Kind::Multiboot,
        Some(syndrome_asm::Kind::Boot) => Kind::Boot,
        Some(syndrome_asm::Kind::Dos) => Kind::Dos,
        _ => Kind::Linux,
    });
    let program = Program::with_kind(name, assembly.bytes.clone(), kind).context(name.to_owned())?;
    let names = debug_info(assembly, load_offset(assembly, &program));
    Ok(program.with_debug_info(names))
}

/// An ELF file from which GDB can take the labels and source lines.
pub fn symbol_file(assembly: &Assembly, program: &Program) -> Option<Vec<u8>> {
    match assembly.format {
        Format::Bin => assembly.symbol_file(load_offset(assembly, program)),
        _ => Some(assembly.bytes.clone()),
    }
}

/// Real-mode code counts its addresses from the start of its segment.
fn load_offset(assembly: &Assembly, program: &Program) -> u32 {
    let origin =
        assembly.sections.iter().find(|section| section.size > 0).map_or(0, |section| section.address);
    match (program.kind(), program.segments().first()) {
        (Kind::Boot | Kind::Dos | Kind::Rom, Some(segment)) => segment.start.0.wrapping_sub(origin),
        _ => 0,
    }
}

fn debug_info(assembly: &Assembly, offset: u32) -> DebugInfo {
    let linear = |address| Linear(address).offset(offset);
    let files: Vec<Arc<str>> = assembly.files.iter().map(|file| file.name.as_str().into()).collect();
    let symbols =
        assembly.symbols.iter().map(|symbol| Symbol::new(&symbol.name, linear(symbol.address), symbol.size));
    let lines = assembly.lines.iter().map(|line| {
        LineRange::new(linear(line.address), line.size, Arc::clone(&files[line.file]), line.line)
    });
    let names = DebugInfo::new(symbols.collect(), lines.collect());
    assembly.files.iter().fold(names, |names, file| names.with_source(&file.name, file.text.as_str()))
}
