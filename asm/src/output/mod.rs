//! Gives the sections their addresses and writes the output file.

mod dwarf;
mod elf;
mod flat;
mod linked;
mod listing;
mod map;
mod relocatable;
mod symbol_file;

use crate::diagnostics::{Outcome, Problem};
use crate::expr::{Base, Target};
use crate::names::Name;
use crate::unit::Unit;
use crate::{Assembly, Diagnostics, Format, Kind};

/// Functions that students reach for first, so that their absence can be explained.
const C_LIBRARY: [&str; 14] = [
    "printf", "scanf", "puts", "putchar", "getchar", "gets", "fgets", "exit", "malloc", "free", "strlen",
    "atoi", "fflush", "rand",
];

/// Where a section is loaded, and the address that its code is assembled for. They seldom differ.
#[derive(Clone, Copy, Default)]
struct Placement {
    loaded: u64,
    address: u64,
}

impl Unit<'_> {
    pub fn link(&mut self) -> Result<Assembly, Diagnostics> {
        if self.report.has_errors() {
            // Undefined externals are errors of the source too, and are best seen with the others.
            if self.format != Format::Elf32
                && let Err(problem) = self.report_externals()
            {
                self.note(problem);
            }
            return Err(self.diagnostics());
        }
        let result = match self.format {
            Format::Bin => self.link_flat(),
            Format::Exe => self.link_program(),
            Format::Elf32 => self.write_object(),
        };
        match result {
            Ok(assembly) if !self.report.has_errors() => {
                return Ok(Assembly { warnings: self.diagnostics(), ..assembly });
            }
            Ok(_) => {}
            Err(problem) => self.note(problem),
        }
        Err(self.diagnostics())
    }

    /// The value of the symbol `name`, if the source defines it.
    pub fn label_named(&mut self, name: &str) -> Option<Target> {
        let symbol = self.symbols.get(self.names.intern(name.as_bytes()))?;
        symbol.defined_at.map(|_| symbol.value)
    }

    /// Reports the first use of each symbol that only a linker could supply.
    fn report_externals(&mut self) -> Outcome<()> {
        let mut seen = rustc_hash::FxHashSet::default();
        let relocations = self.contents.iter().flat_map(|contents| &contents.relocations);
        let uses = relocations.filter_map(|relocation| match relocation.field.target.base {
            Some(Base::Extern(name)) if seen.insert(name) => Some((name, relocation.origin)),
            _ => None,
        });
        for (name, origin) in uses.collect::<Vec<_>>() {
            if self.format == Format::Bin || linked::boundary(self.names.text(name)).is_none() {
                self.origin = origin;
                self.recover(self.external(name))?;
            }
        }
        Ok(())
    }

    fn external(&self, name: Name) -> Problem {
        let name = self.names.show(name);
        let bare = name.trim_start_matches('_');
        if C_LIBRARY.contains(&bare) {
            return Problem::error(format!("`{name}` is in the C library, which Syndrome does not link"))
                .help(
                    "use system calls (`int 0x80`), or link it yourself and run the result: \
                 `syndrome asm FILE -f elf32 -o x.o && gcc -m32 -static x.o -o x`",
                );
        }
        Problem::error(format!("`{name}` is declared, but this program does not define it")).help(
            "`%include` the file that does, or assemble each file with `-f elf32` and link them with `ld -m elf_i386`",
        )
    }

    /// Fills in the fields that waited for addresses. `external` gives the value of what the source lacks.
    fn relocate(&mut self, placements: &[Placement], external: impl Fn(&[u8]) -> u64) -> Outcome<()> {
        self.report_externals()?;
        let mut contents = std::mem::take(&mut self.contents);
        for (section, placement) in contents.iter_mut().zip(placements) {
            for relocation in &section.relocations {
                let base_address = |base| match base {
                    Base::Section(id) => placements[usize::from(id)].address,
                    Base::Loaded(id) => placements[usize::from(id)].loaded,
                    Base::Extern(name) => external(self.names.text(name)),
                    Base::Register(_) => 0,
                };
                let value = relocation.resolve(base_address, placement.address);
                self.origin = relocation.origin;
                self.check_fit(value, relocation.size);
                relocation.store(value, &mut section.bytes);
            }
        }
        self.contents = contents;
        Ok(())
    }

    /// Everything about the program but its file.
    fn describe(&mut self, placements: &[Placement], kind: Option<Kind>) -> Outcome<Assembly> {
        for (section, placement) in self.sections.iter().zip(placements) {
            if placement.address.max(placement.loaded) + section.size > 1 << 32 {
                self.origin = section.origin;
                return Err(Problem::error(format!("section `{}` ends beyond 4 GiB", section.name)));
            }
        }
        Ok(Assembly {
            bytes: Vec::new(),
            format: self.format,
            kind,
            symbols: self.symbol_map(placements),
            lines: self.line_map(placements),
            sections: self.section_map(placements),
            files: self.source_files(),
            warnings: Diagnostics::default(),
            listing: self.options.listing.then(|| self.listing(placements)),
        })
    }
}
