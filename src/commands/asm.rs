//! `syndrome asm`: assembles a source file.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, bail};
use syndrome_asm::{Assembly, Diagnostics, Format, Options};

use crate::host::input;
use crate::host::output::{Output, is_standard_stream, refuse_overlap};
use crate::host::text::harmless;
use crate::host::typed;
use crate::setup::source::{self, MAX_SOURCE_BYTES};

#[derive(clap::Args)]
pub struct Args {
    /// The source, in NASM syntax; `-` reads standard input
    file: PathBuf,
    /// The kind of file to write [default: bin, or exe with --link]
    #[arg(short, long, value_parser = typed::variant::<FormatName>())]
    format: Option<FormatName>,
    /// Assemble and link another source; may repeat
    #[arg(long = "link", value_name = "FILE.asm")]
    links: Vec<PathBuf>,
    /// The file to write; `-` is standard output [default: FILE without its extension, or with `.o`]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Define a macro before the first line
    #[arg(short = 'D', short_alias = 'd', long = "define", value_name = "NAME[=VALUE]")]
    defines: Vec<String>,
    /// Look for included files in this folder too
    #[arg(short = 'I', short_alias = 'i', long = "include-dir", value_name = "FOLDER")]
    include_dirs: Vec<PathBuf>,
    /// Write each line with its address and bytes
    #[arg(short, long, value_name = "FILE")]
    listing: Option<PathBuf>,
    /// Write each label with its address and size
    #[arg(long, value_name = "FILE")]
    symbols: Option<PathBuf>,
    /// Accepted from NASM command lines: ELF output always has line numbers
    #[arg(short = 'g', hide = true)]
    _debug: bool,
    #[arg(short = 'F', hide = true)]
    _debug_format: Option<String>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum FormatName {
    /// A flat binary: a .COM file, a boot sector or a disk image
    Bin,
    /// An object for `ld -m elf_i386` or `gcc -m32`
    #[value(alias = "elf")]
    Elf32,
    /// A linked static ELF: a Linux program or a Multiboot kernel
    Exe,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let format =
        match args.format.unwrap_or(if args.links.is_empty() { FormatName::Bin } else { FormatName::Exe }) {
            FormatName::Bin => Format::Bin,
            FormatName::Elf32 => Format::Elf32,
            FormatName::Exe => Format::Exe,
        };
    let options = source::with_library(Options::new().format(format).listing(args.listing.is_some()));
    let mut options = source::with_links(options, &args.links)?;
    for define in &args.defines {
        let (name, value) = define.split_once('=').unwrap_or((define, ""));
        options = options.define(name, value);
    }
    options = args.include_dirs.iter().fold(options, Options::include_dir);
    let assembly = match syndrome_asm::assemble(&args.file.to_string_lossy(), &read(&args.file)?, &options) {
        Ok(assembly) => assembly,
        Err(errors) => {
            show(&errors);
            return Ok(ExitCode::from(crate::BAD_INPUT));
        }
    };
    show(&assembly.warnings);
    if format == Format::Bin
        && assembly.kind.is_none()
        && assembly.symbols.iter().any(|symbol| symbol.name == "_start" || symbol.name == "main")
    {
        let _ = writeln!(io::stderr(), "note: this is a flat binary; for a Linux program add `-f exe`");
    }
    write_outputs(&args, &assembly)?;
    Ok(ExitCode::SUCCESS)
}

pub fn show(diagnostics: &Diagnostics) {
    let _ = write!(anstream::stderr(), "{}", diagnostics.render(true));
}

/// Reads a file, or standard input for `-`.
pub fn read(path: &Path) -> Result<Vec<u8>> {
    if is_standard_stream(path) {
        return input::read_stream(io::stdin(), 0, MAX_SOURCE_BYTES).context("cannot read standard input");
    }
    input::read(path, MAX_SOURCE_BYTES)
}

fn default_output(source: &Path, format: Format) -> Result<PathBuf> {
    if is_standard_stream(source) || source.extension().is_none() {
        bail!("name the output file with `-o OUT`");
    }
    Ok(source.with_extension(if format == Format::Elf32 { "o" } else { "" }))
}

fn symbol_table(assembly: &Assembly) -> String {
    let rows = assembly.symbols.iter().map(|symbol| {
        let section = &assembly.sections[symbol.section].name;
        format!("{:08X} {:8} {section:8} {}\n", symbol.address, symbol.size, symbol.name)
    });
    rows.collect()
}

/// No file is replaced until all are written, so that a failure leaves all the old ones as they were.
fn write_outputs(args: &Args, assembly: &Assembly) -> Result<()> {
    let program = args.output.clone().map_or_else(|| default_output(&args.file, assembly.format), Ok)?;
    let symbols = args.symbols.as_ref().map(|_| symbol_table(assembly));
    let texts =
        [args.listing.as_ref().zip(assembly.listing.as_ref()), args.symbols.as_ref().zip(symbols.as_ref())];
    let texts: Vec<_> = texts.into_iter().flatten().collect();
    let sources = assembly.files.iter().map(|file| &file.name);
    refuse_overlap(sources, [&program].into_iter().chain(texts.iter().map(|&(path, _)| path)))?;

    let mut outputs = vec![Output::holding(&program, &assembly.bytes)?];
    if assembly.format == Format::Exe {
        outputs[0].make_executable();
    }
    for (path, text) in texts {
        let text = if is_standard_stream(path) { &harmless(text) } else { text };
        outputs.push(Output::holding(path, text.as_bytes())?);
    }
    outputs.into_iter().try_for_each(Output::finish)
}
