//! Joins sources, and what they use of the library, into an ELF program for Linux or a Multiboot loader.

mod entry;
mod missing;
mod names;
mod placing;
mod tables;

use object::elf;
use object::write::elf::ProgramHeader;

use self::names::Bindings;
use self::placing::{HEADERS, Image};
use super::elf::ElfFile;
use crate::diagnostics::{Outcome, Problem};
use crate::expr::{Base, Target};
use crate::limits::{self, OUTPUT_BYTES, SOURCES};
use crate::unit::Unit;
use crate::{Assembly, Diagnostics, Format, Kind};

struct Linker<'a> {
    /// The user's sources, then the members of the library once a name is wanted of it.
    units: Vec<Unit<'a>>,
    /// How many of `units` are the user's.
    sources: usize,
}

/// The value of a symbol, in terms of its own unit's sections.
#[derive(Clone, Copy)]
struct Definition {
    unit: usize,
    value: Target,
}

/// One section of one unit.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Part {
    unit: usize,
    section: usize,
}

impl Definition {
    fn part(self) -> Option<Part> {
        let Some(Base::Section(id)) = self.value.base else { return None };
        Some(Part { unit: self.unit, section: usize::from(id) })
    }
}

pub(super) fn link(main: Unit) -> Result<Assembly, Diagnostics> {
    let mut linker = Linker { units: vec![main], sources: 1 };
    let result = linker.add_sources().and_then(|()| linker.program());
    let assembly = result.unwrap_or_else(|problem| {
        linker.units[0].note(problem.whole_file());
        None
    });
    let diagnostics = Diagnostics::of_units(&linker.units);
    match assembly {
        Some(assembly) if !linker.has_errors() => Ok(Assembly { warnings: diagnostics, ..assembly }),
        _ => Err(diagnostics),
    }
}

impl Linker<'_> {
    fn has_errors(&self) -> bool {
        self.units.iter().any(|unit| unit.report.has_errors())
    }

    /// Assembles the other sources. The limits hold for all of them together.
    fn add_sources(&mut self) -> Outcome<()> {
        let options = self.units[0].options;
        if options.links.len() >= SOURCES {
            return Err(Problem::error(format!("a program has at most {SOURCES} sources")));
        }
        for (name, source) in &options.links {
            let unit = self.units[self.sources - 1].successor().assemble(name, source);
            self.units.push(unit);
            self.sources += 1;
            let contents = self.units.iter().flat_map(|unit| &unit.contents);
            if contents.map(|contents| contents.bytes.len() as u64).sum::<u64>() > OUTPUT_BYTES {
                return Err(limits::output_too_large());
            }
        }
        Ok(())
    }

    fn add_library(&mut self) {
        let Some(library) = &self.units[0].options.library else { return };
        let build = |(name, source): &(String, Vec<u8>)| Unit::build(name, source, library, Format::Exe);
        self.units.extend(library.links.iter().map(build));
    }

    /// `None` if the sources have errors.
    fn program(&mut self) -> Outcome<Option<Assembly>> {
        // A source that was not read to its end would seem to lack names.
        if self.units.iter().any(|unit| unit.contents.is_empty()) {
            return Ok(None);
        }
        let header = self.find_multiboot_header();
        let entry = self.find_entry(header.is_some());
        let bindings = self.bind_names(entry, header.is_none());
        if self.has_errors() {
            return Ok(None);
        }
        let start = bindings.start.ok_or_else(|| self.no_entry(header.is_some()))?;
        for part in entry.iter().filter_map(|entry| entry.definition.part()) {
            self.units[part.unit].sections[part.section].executable = true;
        }
        let mut image = self.place(&bindings.used, header)?;
        self.relocate(&bindings, &mut image);
        let kind = if header.is_some() { Kind::Multiboot } else { Kind::Linux };
        let (assembly, exports) = self.describe(&image, kind);
        if kind == Kind::Linux {
            // Without this, Linux would let the program run its data and its stack.
            image.segments.push(ProgramHeader {
                p_type: elf::PT_GNU_STACK,
                p_flags: elf::PF_R | elf::PF_W,
                ..placing::segment(0, 0, 16)
            });
        }
        let mut file = ElfFile::new(HEADERS);
        file.add_program_sections(&image.sections, &image.contents, &assembly, |id| image.file_offset(id));
        file.add_symbols(&assembly, &exports, &[]);
        file.add_line_numbers(&assembly, false)?;
        let bytes = file.finish(elf::ET_EXEC, image.address_of(start) as u32, &image.segments)?;
        Ok(Some(Assembly { bytes, ..assembly }))
    }

    /// Fills in every address, and copies each part that is used into the image.
    fn relocate(&mut self, bindings: &Bindings, image: &mut Image) {
        for (index, unit) in self.units.iter_mut().enumerate() {
            let external = |name| bindings.address_of(index, name, image);
            unit.relocate(&image.placements(index), external);
            for (section, contents) in unit.contents.iter().enumerate() {
                image.store(Part { unit: index, section }, &contents.bytes);
            }
        }
    }
}
