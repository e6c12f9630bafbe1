//! Reads an ELF symbol table.

use std::collections::BTreeMap;

use goblin::elf::section_header::{SHN_ABS, SHT_SYMTAB};
use goblin::elf::sym::{STT_FUNC, STT_GNU_IFUNC, STT_NOTYPE, STT_OBJECT, Sym, Symtab};
use goblin::elf32::sym::SIZEOF_SYM;

use super::Symbol;
use super::elf::{self, Sections};
use crate::units::Linear;

/// The named addresses of a file. Assemblers give labels no size, so they get one here.
pub(super) fn symbols(sections: &Sections) -> Vec<Symbol> {
    let mut symbols = Vec::new();
    let mut by_section: BTreeMap<usize, Vec<Symbol>> = BTreeMap::new();
    for (name, entry) in entries(sections).unwrap_or_default() {
        let value = entry.st_value as u32;
        if entry.st_shndx == SHN_ABS as usize {
            symbols.push(Symbol::new(name, Linear(value), 0));
        } else {
            let symbol = Symbol::new(name, Linear(sections.bias).offset(value), entry.st_size as u32);
            by_section.entry(entry.st_shndx).or_default().push(symbol);
        }
    }
    for (index, mut members) in by_section {
        if let Some(section) = sections.headers.get(index).filter(|section| section.is_alloc()) {
            let end = Linear(sections.bias).offset((section.sh_addr + section.sh_size) as u32);
            Symbol::infer_sizes(&mut members, end);
            symbols.append(&mut members);
        }
    }
    symbols
}

fn entries(sections: &Sections) -> Option<Vec<(String, Sym)>> {
    let section = sections.headers.iter().find(|section| section.sh_type == SHT_SYMTAB)?;
    let content = sections.content(section);
    let table = Symtab::parse(content, 0, content.len() / SIZEOF_SYM, elf::context()).ok()?;
    let named = |entry: Sym| {
        let name = sections.string(section.sh_link as usize, entry.st_name)?;
        let is_address = matches!(entry.st_type(), STT_NOTYPE | STT_OBJECT | STT_FUNC | STT_GNU_IFUNC);
        (is_address && !name.is_empty()).then(|| (String::from_utf8_lossy(name).into_owned(), entry))
    };
    Some(table.iter().filter_map(named).collect())
}
