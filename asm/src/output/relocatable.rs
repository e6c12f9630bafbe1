//! Relocatable ELF objects, for a linker.

use object::elf;
use rustc_hash::FxHashMap;

use super::Placement;
use super::elf::{ElfFile, section_index};
use crate::Assembly;
use crate::diagnostics::{Outcome, Problem};
use crate::emit::Relocation;
use crate::expr::Base;
use crate::layout::Linkage;
use crate::names::Name;
use crate::unit::Unit;

const ELF_HEADER: u64 = 52;

fn relocation_type(relocation: &Relocation) -> Outcome<elf::RelocationType> {
    Ok(match (relocation.size, relocation.field.relative) {
        (4, false) => elf::R_386_32,
        (4, true) => elf::R_386_PC32,
        (2, false) => elf::R_386_16,
        (2, true) => elf::R_386_PC16,
        (1, false) => elf::R_386_8,
        (1, true) => elf::R_386_PC8,
        _ => {
            return Err(
                Problem::error("an address in an ELF object has at most 32 bits").help("write `dd label, 0`")
            );
        }
    })
}

impl Unit<'_> {
    pub(super) fn write_object(&mut self) -> Outcome<Assembly> {
        // i386 keeps the addend in the field itself, and a linker subtracts the field's own address.
        for contents in &mut self.contents {
            for relocation in &contents.relocations {
                relocation.store(
                    relocation.resolve(|_| 0, u64::from(relocation.offset).wrapping_neg()),
                    &mut contents.bytes,
                );
            }
        }
        let placements = vec![Placement::default(); self.sections.len()];
        let assembly = self.describe(&placements, None)?;
        let externals = self.externals();
        let mut file = ElfFile::new(ELF_HEADER);
        file.add_program_sections(&self.sections, &self.contents, &assembly, |_| None);
        let debug_relocations = file.add_line_numbers(&assembly, true)?;
        let linkage = |name| self.symbols.get(name).map_or(Linkage::Extern, |symbol| symbol.linkage);
        let declared: Vec<_> = externals.iter().map(|&name| (self.names.show(name), linkage(name))).collect();
        let first_external = file.add_symbols(&assembly, &self.exports(&placements), &declared);
        let numbers: FxHashMap<Name, u32> = externals.into_iter().zip(first_external..).collect();
        for (id, contents) in self.contents.iter().enumerate() {
            let mut entries = Vec::new();
            for relocation in &contents.relocations {
                self.origin = relocation.origin;
                let symbol = match relocation.field.target.base {
                    Some(Base::Section(id)) => section_index(usize::from(id)),
                    Some(Base::Extern(name)) => numbers[&name],
                    _ => 0,
                };
                entries.push((relocation.offset, symbol, relocation_type(relocation)?));
            }
            file.add_relocations(section_index(id), &entries);
        }
        for (section, entries) in debug_relocations {
            file.add_relocations(section, &entries);
        }
        Ok(Assembly { bytes: file.finish(elf::ET_REL, 0, &[])?, ..assembly })
    }

    /// The symbols that the linker must supply: those that are used, and all `common` ones.
    fn externals(&self) -> Vec<Name> {
        let used = self.external_uses().map(|(name, _)| name);
        let common =
            self.symbols.all.iter().filter(|symbol| matches!(symbol.linkage, Linkage::Common { .. }));
        let mut names: Vec<Name> = used.chain(common.map(|symbol| symbol.name)).collect();
        names.sort_unstable_by_key(|name| name.index());
        names.dedup();
        names
    }
}
