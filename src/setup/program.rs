//! Finding and reading the program: an executable, assembly source or a built-in example.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use syndrome_asm::{Assembly, Options};
use syndrome_vm::{DebugInfo, Kind, Program, ProgramError};

use super::modules::{self, ModuleSpec};
use super::source::{self, BuiltinFiles, has_source_name};
use crate::host::input;
use crate::setup::builtin;

const MAX_FILE_BYTES: u64 = 1 << 30;
const MAX_SOURCE_BYTES: u64 = 64 << 20;
/// More than the 32 KiB in which a Multiboot header lies, and behind which an ISO image has its mark.
const TELLING_BYTES: usize = 64 << 10;

/// The options that name and build the program.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct ProgramOptions {
    /// Assembly source, an executable, a disk or ISO image, or the name of a built-in example
    #[arg(required_unless_present = "bios")]
    pub program: Option<PathBuf>,

    /// Load it as linux, multiboot, boot or dos [default: detected]
    #[arg(long = "as", value_name = "KIND", value_parser = parse_kind)]
    pub kind: Option<Kind>,

    /// Take symbols and source lines from this ELF file
    #[arg(long, value_name = "ELF")]
    pub symbols: Option<PathBuf>,

    /// Start in this ROM, with no built-in firmware; a PROGRAM becomes the first disk
    #[arg(long, value_name = "ROM", conflicts_with = "kind")]
    pub bios: Option<PathBuf>,

    /// Load a file as a Multiboot module, with TEXT or else its name as its string; may repeat
    #[arg(long = "module", value_name = "FILE[,TEXT]", value_parser = ModuleSpec::parse)]
    modules: Vec<ModuleSpec>,

    /// Assemble and link another source; may repeat
    #[arg(long = "link", value_name = "FILE.asm", conflicts_with = "bios")]
    pub links: Vec<PathBuf>,

    /// Define a macro for the assembler; may repeat
    #[arg(short = 'D', value_name = "NAME[=VALUE]")]
    pub defines: Vec<String>,

    /// Look for includes and source files in this folder too; may repeat
    #[arg(short = 'I', value_name = "DIR")]
    pub include_dirs: Vec<PathBuf>,
}

/// A program, and the disk that comes with it.
pub struct Loaded {
    pub program: Program,
    /// The image to attach before the user's: PROGRAM, under `--bios`.
    pub boot_disk: Option<Vec<u8>>,
    /// The image to attach if the user names none: a built-in program's own.
    pub default_disk: Option<Vec<u8>>,
    /// If the program came from source.
    assembly: Option<Assembly>,
}

impl Loaded {
    fn new(program: Program) -> Self {
        Self { program, boot_disk: None, default_disk: None, assembly: None }
    }

    fn assembled(name: &str, assembly: Assembly, kind: Option<Kind>) -> Result<Self> {
        let loaded = Self::new(source::program(name, &assembly, kind)?);
        Ok(Self { assembly: Some(assembly), ..loaded })
    }

    /// The files that the assembler read.
    fn source_files(&self) -> impl Iterator<Item = PathBuf> {
        self.assembly.iter().flat_map(|assembly| &assembly.files).map(|file| file.name.clone().into())
    }

    /// An ELF file for GDB, if the program came from source so that the user has none.
    pub fn symbol_file(&self) -> Option<Vec<u8>> {
        source::symbol_file(self.assembly.as_ref()?, &self.program)
    }
}

impl ProgramOptions {
    /// Reads the program, and prints the assembler's warnings.
    pub fn load(&self) -> Result<Loaded> {
        let mut loaded = match (&self.bios, &self.program) {
            (Some(rom), disk) => Loaded {
                boot_disk: disk.as_deref().map(|path| self.disk_image(path)).transpose()?,
                ..self.load_file(rom, Some(Kind::Rom))?
            },
            (None, Some(path)) => {
                match path.to_str().and_then(builtin::program).filter(|_| !path.is_file()) {
                    Some(example) => self.load_example(example)?,
                    None if path.try_exists().is_ok_and(|exists| !exists) => return Err(not_found(path)),
                    None => self.load_file(path, self.kind)?,
                }
            }
            (None, None) => bail!("name a program to run; `syndrome examples` lists the built-in ones"),
        };
        if let Some(path) = &self.symbols {
            let names = DebugInfo::from_elf(read_program(path, None)?)
                .with_context(|| format!("--symbols {}", path.display()))?;
            ensure!(
                !names.symbols().is_empty(),
                "{} has no symbols; give --symbols the file as it was before `strip`",
                path.display()
            );
            loaded.program = loaded.program.with_debug_info(names);
            loaded.assembly = None;
        }
        loaded.program = loaded.program.with_modules(modules::read(&self.modules)?);
        Ok(loaded)
    }

    /// All that a run of the program reads, beside its disks: these files, their sources, and standard input.
    pub fn files_read(&self, loaded: &Loaded) -> impl Iterator<Item = PathBuf> {
        let named = [&self.program, &self.symbols, &self.bios].into_iter().flatten();
        let named = named.chain(self.modules.iter().map(|module| &module.path)).cloned();
        // A large line table is slow to read, and most runs never need it.
        let shown = std::iter::once_with(|| self.sources_shown(loaded.program.debug_info())).flatten();
        named.chain(loaded.source_files()).chain(["-".into()]).chain(shown)
    }

    /// The files from which the text of source lines may be taken.
    fn sources_shown(&self, names: &DebugInfo) -> Vec<PathBuf> {
        let files = BTreeSet::from_iter(names.lines().iter().map(|line| &*line.file));
        let tails = files.into_iter().flat_map(|file| source::tails(Path::new(file)));
        let folders = self.source_folders();
        let paths = tails.flat_map(|tail| folders.iter().map(move |folder| folder.join(&tail)));
        paths.filter(|path| path.is_file()).collect()
    }

    /// The bytes of a raw image, or of assembly source as a flat binary.
    pub fn disk_image(&self, path: &Path) -> Result<Vec<u8>> {
        let bytes = read(path)?;
        if !has_source_name(path) {
            return Ok(bytes);
        }
        Ok(assemble(&path.to_string_lossy(), &bytes, &self.assembler(), Some(Kind::Boot))?.bytes)
    }

    /// The folders in which the source files that debugging information names may be read.
    pub fn source_folders(&self) -> Vec<PathBuf> {
        let beside = [&self.symbols, &self.program].into_iter().flatten().filter_map(|path| path.parent());
        beside.map(|folder| Path::new(".").join(folder)).chain(self.include_dirs.iter().cloned()).collect()
    }

    fn assembler(&self) -> Options {
        let defines = self.defines.iter().map(|define| define.split_once('=').unwrap_or((define, "")));
        let options = defines.fold(Options::new(), |options, (name, value)| options.define(name, value));
        self.include_dirs.iter().fold(options, Options::include_dir)
    }

    fn load_example(&self, example: builtin::Program) -> Result<Loaded> {
        ensure!(
            self.links.is_empty(),
            "--link needs a source file; get one with `syndrome examples copy {}`",
            example.name
        );
        let options = self.assembler().files(BuiltinFiles);
        let assembly = assemble(example.path, example.source, &options, self.kind)?;
        let disk = |path| assemble(path, builtin::file(path).unwrap_or_default(), &options, Some(Kind::Boot));
        let default_disk = example.disk.map(disk).transpose()?.map(|image| image.bytes);
        Ok(Loaded { default_disk, ..Loaded::assembled(example.name, assembly, self.kind)? })
    }

    fn load_file(&self, path: &Path, kind: Option<Kind>) -> Result<Loaded> {
        let (name, bytes) = (path.to_string_lossy(), read_program(path, kind)?);
        let unmarked = || kind.is_none() && Kind::detect(&name, &bytes) == Err(ProgramError::Unrecognised);
        // The assembler knows the command that builds C.
        let is_c = path.extension().is_some_and(|extension| extension == "c");
        if has_source_name(path) || is_c || unmarked() && looks_like_text(&bytes) {
            let options = source::with_links(self.assembler(), &self.links)?;
            return Loaded::assembled(&name, assemble(&name, &bytes, &options, kind)?, kind);
        }
        ensure!(self.links.is_empty(), "--link joins assembly sources, and {name} is already built");
        match kind {
            Some(kind) => Program::with_kind(&name, bytes, kind),
            None => Program::new(&name, bytes),
        }
        .map(Loaded::new)
        .context(name.into_owned())
    }
}

fn parse_kind(text: &str) -> Result<Kind> {
    Ok(text.replace([' ', '-', '_'], "").parse()?)
}

fn assemble(name: &str, text: &[u8], options: &Options, kind: Option<Kind>) -> Result<Assembly> {
    let assembly = source::assemble(name, text, options, kind)?;
    anstream::eprint!("{}", assembly.warnings.render(true));
    Ok(assembly)
}

fn looks_like_text(bytes: &[u8]) -> bool {
    let start = syndrome_asm::decode_text(&bytes[..bytes.len().min(4096)]);
    !start
        .chars()
        .any(|character| character.is_ascii_control() && !character.is_whitespace() && character != '\x1A')
}

fn read(path: &Path) -> Result<Vec<u8>> {
    input::read(path, MAX_FILE_BYTES)
}

/// Only an executable or a disk image may be large, so any other file is refused by its start and its size.
fn read_program(path: &Path, kind: Option<Kind>) -> Result<Vec<u8>> {
    let name = path.to_string_lossy();
    match kind.map_or_else(|| Kind::detect(&name, &input::start_of(path, TELLING_BYTES)), Ok) {
        _ if has_source_name(path) => input::read(path, MAX_SOURCE_BYTES),
        Ok(Kind::Linux | Kind::Multiboot | Kind::Boot) => read(path),
        Err(error @ ProgramError::NotRunnable { .. }) => Err(error).context(name.into_owned()),
        _ => input::read(path, MAX_SOURCE_BYTES),
    }
}

fn not_found(path: &Path) -> anyhow::Error {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
    let examples =
        builtin::programs().map(|example| (strsim::damerau_levenshtein(&stem, example.name), example.name));
    let source = path.with_extension("asm");
    let remedy = match examples.min() {
        _ if source.is_file() => format!("did you mean {}?", source.display()),
        Some((distance, name)) if distance <= name.len() / 3 => format!("did you mean the example `{name}`?"),
        _ => "check the path, or see `syndrome examples` for the built-in programs".into(),
    };
    anyhow!("cannot find {}: no such file or built-in example; {remedy}", path.display())
}
