//! Gives the sections their addresses and writes the output file.

mod dwarf;
mod elf;
mod flat;
mod linker;
mod listing;
mod map;
mod relocatable;
mod symbol_file;

use crate::diagnostics::{Outcome, Problem};
use crate::expr::{Base, Target};
use crate::limits::MESSAGES;
use crate::names::Name;
use crate::program::Origin;
use crate::unit::Unit;
use crate::{Assembly, Diagnostics, Format, Kind};

/// Where a section is loaded, and the address that its code is assembled for. They seldom differ.
#[derive(Clone, Copy, Default)]
struct Placement {
    loaded: u64,
    address: u64,
}

impl Unit<'_> {
    pub fn link(mut self) -> Result<Assembly, Diagnostics> {
        if self.format == Format::Exe {
            return linker::link(self);
        }
        if !self.options.links.is_empty() {
            let problem =
                Problem::error("only a Linux program or a kernel can be linked from several sources");
            self.note(
                problem.help("add `-f exe`; a flat binary takes other sources with `%include`").whole_file(),
            );
        } else if self.format == Format::Bin {
            self.report_externals();
        }
        if self.report.has_errors() {
            return Err(Diagnostics::of_units(&[self]));
        }
        let result = if self.format == Format::Bin { self.link_flat() } else { self.write_object() };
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

    /// The first use of each symbol that only a linker can supply.
    fn external_uses(&self) -> impl Iterator<Item = (Name, Origin)> {
        let mut seen = rustc_hash::FxHashSet::default();
        let relocations = self.contents.iter().flat_map(|contents| &contents.relocations);
        relocations.filter_map(move |relocation| match relocation.field.target.base {
            Some(Base::Extern(name)) if seen.insert(name) => Some((name, relocation.origin)),
            _ => None,
        })
    }

    fn report_externals(&mut self) {
        let help = "a flat binary is not linked, so `%include` the file that does; \
            for a Linux program, which may call the C library, add `-f exe`";
        let problems = self.external_uses().take(MESSAGES).map(|(name, origin)| {
            let message =
                format!("`{}` is declared, but this program does not define it", self.names.show(name));
            (origin, Problem::error(message).help(help))
        });
        self.note_all(problems.collect());
    }

    /// Fills in the fields that waited for addresses. `external` gives the value of what the source lacks.
    fn relocate(&mut self, placements: &[Placement], external: impl Fn(Name) -> u64) {
        let mut contents = std::mem::take(&mut self.contents);
        for (section, placement) in contents.iter_mut().zip(placements) {
            for relocation in &section.relocations {
                let base_address = |base| match base {
                    Base::Section(id) => placements[usize::from(id)].address,
                    Base::Loaded(id) => placements[usize::from(id)].loaded,
                    Base::Extern(name) => external(name),
                    Base::Register(_) => 0,
                };
                let value = relocation.resolve(base_address, placement.address);
                self.origin = relocation.origin;
                self.check_fit(value, relocation.size);
                relocation.store(value, &mut section.bytes);
            }
        }
        self.contents = contents;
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
            listing: self.options.listing.then(|| self.listing(placements, false)),
        })
    }
}
