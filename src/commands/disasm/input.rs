//! Finds the code of a program, with its labels and source lines.

use std::collections::BTreeMap;

use anyhow::{Context, Result, bail};
use object::read::elf::ElfFile32;
use object::{
    Architecture, LittleEndian, Object, ObjectKind, ObjectSection, ObjectSymbol, SectionKind, SymbolKind,
};
use syndrome_asm::{Assembly, Format, Options, decode_text};
use syndrome_vm::{DebugInfo, Kind, Program};

use super::Args;
use crate::setup::builtin;
use crate::setup::source::{self, BuiltinFiles, has_source_name};

/// Bytes that lie together in memory.
pub struct Stretch {
    pub name: Option<String>,
    pub address: u32,
    pub bytes: Vec<u8>,
    pub bits: u8,
    pub labels: BTreeMap<u32, Vec<String>>,
}

/// What is known of the bytes from some address on.
pub struct Note {
    /// `file:line`, and the line's text if it is at hand.
    pub source: String,
    pub contents: Contents,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Contents {
    Unknown,
    Code { bits: u8 },
    Data,
}

#[derive(Default)]
pub struct Subject {
    pub stretches: Vec<Stretch>,
    pub notes: BTreeMap<u32, Note>,
    /// The names that operands may show, data included.
    pub names: BTreeMap<u32, String>,
}

pub fn load(args: &Args) -> Result<Subject> {
    let name = args.program.to_string_lossy();
    if let Some(example) = builtin::program(&name).filter(|_| !args.program.is_file()) {
        return of_source(example.path, example.source, &Options::new().files(BuiltinFiles), args);
    }
    let bytes = crate::commands::asm::read(&args.program)?;

    if !args.links.is_empty() && !has_source_name(&args.program) {
        bail!("--link joins assembly sources, and {name} is already built");
    }
    if bytes.starts_with(b"\x7FELF") {
        of_elf(&bytes, args).with_context(|| format!("cannot disassemble {name}"))
    } else if has_source_name(&args.program) {
        of_source(&name, &bytes, &Options::new(), args)
    } else {
        Ok(of_flat(&name, bytes, args))
    }
}

fn of_flat(name: &str, bytes: Vec<u8>, args: &Args) -> Subject {
    let program = Program::new(name, bytes.clone()).ok();
    let (address, bits) = match program.as_ref().map(|program| (program.kind(), program.segments())) {
        Some((Kind::Dos, _)) => (0x100, 16),
        Some((Kind::Boot, _)) => (0x7C00, 16),
        Some((Kind::Multiboot, [first, ..])) => (first.start.0, 32),
        _ => (0, 16),
    };
    let (address, bits) = (args.org.unwrap_or(address), args.bits.unwrap_or(bits));
    let stretch = Stretch { name: None, address, bytes, bits, labels: BTreeMap::new() };
    Subject { stretches: vec![stretch], ..Subject::default() }
}

fn of_elf(bytes: &[u8], args: &Args) -> Result<Subject> {
    if bytes.get(4) == Some(&object::elf::ELFCLASS64.0) {
        bail!("it is a 64-bit program; build it with `gcc -m32` or `nasm -f elf32`");
    }
    let file = ElfFile32::<LittleEndian>::parse(bytes)?;
    if file.architecture() != Architecture::I386 {
        bail!("it is for another processor ({:?})", file.architecture());
    }
    if args.org.is_some() {
        bail!("`--org` is for flat binaries; an ELF file has its own addresses");
    }
    let labels =
        file.symbols().filter(|symbol| !matches!(symbol.kind(), SymbolKind::Section | SymbolKind::File));
    let labels = labels
        .filter_map(|symbol| Some((symbol.section_index()?, symbol.address() as u32, symbol.name().ok()?)));
    let labels: Vec<_> = labels.collect();
    let mut subject = Subject::default();
    let mut room = bytes.len();
    for section in file.sections().filter(|section| section.kind() == SectionKind::Text) {
        room = room.checked_sub(section.data()?.len()).context("its sections overlap")?;
        let (name, address, bytes) =
            (section.name().ok().map(str::to_owned), section.address() as u32, section.data()?.to_vec());
        let mut stretch =
            Stretch { name, address, bytes, bits: args.bits.unwrap_or(32), labels: BTreeMap::new() };
        for &(_, address, name) in labels.iter().filter(|label| label.0 == section.index()) {
            stretch.labels.entry(address).or_default().push(name.to_owned());
        }
        subject.stretches.push(stretch);
    }
    if subject.stretches.is_empty() {
        bail!("it has no section of code");
    }
    // In an object every section starts at 0, so an address alone names nothing.
    if file.kind() != ObjectKind::Relocatable {
        subject.names = labels.iter().map(|&(_, address, name)| (address, name.to_owned())).collect();
        for range in DebugInfo::from_elf(bytes).iter().flat_map(DebugInfo::lines) {
            let source = format!("{}:{}", file_name(&range.file), range.line);
            subject.notes.insert(range.start.0, Note { source, contents: Contents::Unknown });
        }
    }
    Ok(subject)
}

fn of_source(name: &str, source: &[u8], options: &Options, args: &Args) -> Result<Subject> {
    let options = &source::with_library(source::with_links(options.clone(), &args.links)?);
    // A fragment is of no kind, but it still has a flat form.
    let as_flat = |errors| {
        let is_fragment = !decode_text(source).contains("global");
        syndrome_asm::assemble(name, source, &options.clone().format(Format::Bin))
            .ok()
            .filter(|_| is_fragment)
            .ok_or(errors)
    };
    let assembly = syndrome_asm::assemble(name, source, options).or_else(as_flat)?;
    let mut subject = if assembly.format == Format::Exe {
        of_elf(&assembly.bytes, args)?
    } else {
        of_flat_assembly(&assembly)
    };
    let texts: Vec<Vec<&str>> = assembly.files.iter().map(|file| file.text.lines().collect()).collect();
    for line in &assembly.lines {
        let text = texts[line.file].get(line.line as usize - 1).map_or("", |text| text.trim());
        let source = format!("{}:{}  {text}", file_name(&assembly.files[line.file].name), line.line);
        let contents =
            line.bits.map_or(Contents::Data, |bits| Contents::Code { bits: args.bits.unwrap_or(bits) });
        subject.notes.insert(line.address, Note { source, contents });
    }
    Ok(subject)
}

fn of_flat_assembly(assembly: &Assembly) -> Subject {
    let address = assembly.sections[0].address;
    let mut stretch =
        Stretch { name: None, address, bytes: assembly.bytes.clone(), bits: 16, labels: BTreeMap::new() };
    for symbol in &assembly.symbols {
        stretch.labels.entry(symbol.address).or_default().push(symbol.name.clone());
    }
    let names = assembly.symbols.iter().map(|symbol| (symbol.address, symbol.name.clone())).collect();
    Subject { stretches: vec![stretch], names, notes: BTreeMap::new() }
}

fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}
