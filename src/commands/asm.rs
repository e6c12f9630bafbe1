//! `syndrome asm`: assembles a source file.

use std::fs;
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, bail};
use syndrome_asm::{Assembly, Diagnostics, Format, Options};

const MOST_READ: u64 = 64 << 20;
const STANDARD_STREAM: &str = "-";

#[derive(clap::Args)]
pub struct Args {
    /// The source, in NASM syntax; `-` reads standard input
    file: PathBuf,
    /// The kind of file to write
    #[arg(short, long, value_enum, ignore_case = true, default_value = "bin")]
    format: FormatName,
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
    let format = match args.format {
        FormatName::Bin => Format::Bin,
        FormatName::Elf32 => Format::Elf32,
        FormatName::Exe => Format::Exe,
    };
    let mut options = Options::new().format(format).listing(args.listing.is_some());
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
        && assembly.symbols.iter().any(|symbol| symbol.name == "_start")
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
    let mut source = Vec::new();
    let result = if path == STANDARD_STREAM {
        io::stdin().take(MOST_READ + 1).read_to_end(&mut source)
    } else {
        fs::File::open(path).and_then(|file| file.take(MOST_READ + 1).read_to_end(&mut source))
    };
    result.with_context(|| format!("cannot read {}", path.display()))?;
    if source.len() as u64 > MOST_READ {
        bail!("{} is larger than the limit of {} MiB", path.display(), MOST_READ >> 20);
    }
    Ok(source)
}

fn default_output(source: &Path, format: Format) -> Result<PathBuf> {
    if source == STANDARD_STREAM || source.extension().is_none() {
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

/// Writes every file under a temporary name first, so that a failure leaves all the old ones as they were.
fn write_outputs(args: &Args, assembly: &Assembly) -> Result<()> {
    let program = args.output.clone().map_or_else(|| default_output(&args.file, assembly.format), Ok)?;
    let symbols = args.symbols.as_ref().map(|_| symbol_table(assembly));
    let texts =
        [args.listing.as_ref().zip(assembly.listing.as_ref()), args.symbols.as_ref().zip(symbols.as_ref())];
    let mut outputs = vec![(&program, assembly.bytes.as_slice(), assembly.format == Format::Exe)];
    outputs.extend(texts.into_iter().flatten().map(|(path, text)| (path, text.as_bytes(), false)));
    let sources: Vec<PathBuf> =
        assembly.files.iter().filter_map(|file| fs::canonicalize(&file.name).ok()).collect();
    let mut staged = Vec::new();
    for (path, bytes, executable) in outputs {
        // Links are followed, not replaced.
        let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        if sources.contains(&target) {
            bail!("{} is a source file, and would be overwritten; choose another name", path.display());
        }
        if staged.iter().any(|(_, other)| *other == target) {
            bail!("{} is named for two outputs; give each its own name", path.display());
        }
        let file = stage(path, &target, bytes, executable)
            .with_context(|| format!("cannot write {}", path.display()))?;
        staged.extend(file.map(|file| (file, target)));
    }
    for (file, target) in staged {
        file.persist(&target).with_context(|| format!("cannot write {}", target.display()))?;
    }
    Ok(())
}

/// Writes a file beside `target`. A stream or device cannot be replaced, so it is written at once.
fn stage(
    path: &Path,
    target: &Path,
    bytes: &[u8],
    executable: bool,
) -> io::Result<Option<tempfile::NamedTempFile>> {
    if path == STANDARD_STREAM {
        return match io::stdout().write_all(bytes) {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error),
            _ => Ok(None),
        };
    }
    if fs::metadata(path).is_ok_and(|metadata| !metadata.is_file()) {
        return fs::write(path, bytes).map(|()| None);
    }
    let folder = target.parent().unwrap_or(target);
    fs::metadata(folder)?;
    let mut file = file_builder(executable).tempfile_in(folder)?;
    file.write_all(bytes).map(|()| Some(file))
}

#[cfg(unix)]
fn file_builder(executable: bool) -> tempfile::Builder<'static, 'static> {
    use std::os::unix::fs::PermissionsExt;
    let mut builder = tempfile::Builder::new();
    builder.permissions(fs::Permissions::from_mode(if executable { 0o777 } else { 0o666 }));
    builder
}

#[cfg(not(unix))]
fn file_builder(_executable: bool) -> tempfile::Builder<'static, 'static> {
    tempfile::Builder::new()
}
