//! The tables that lead from addresses back to the source.

use super::Placement;
use super::elf::Export;
use crate::expr::Base;
use crate::layout::{self, Linkage};
use crate::program::{Action, Origin, SectionSpec, Statement};
use crate::sources::MAIN_FILE;
use crate::text::readable;
use crate::unit::Unit;
use crate::{Line, Section, SourceFile, Symbol};

pub(super) fn section(spec: &SectionSpec, address: u64) -> Section {
    let SectionSpec { writable, executable, .. } = *spec;
    Section { name: spec.name.clone(), address: address as u32, size: spec.size as u32, writable, executable }
}

impl Unit<'_> {
    /// Each statement, with the section that it is in, if any.
    pub(super) fn statements_in_sections(&self) -> impl Iterator<Item = (&Statement, Option<usize>)> {
        self.program.statements.iter().scan(Some(0), |section, statement| {
            match statement.action {
                Action::Section(id) => *section = Some(usize::from(id)),
                Action::Absolute(_) => *section = None,
                _ => {}
            }
            Some((statement, *section))
        })
    }

    pub(super) fn symbol_map(&self, placements: &[Placement]) -> Vec<Symbol> {
        let mut found = Vec::new();
        for statement in &self.program.statements {
            let (name, local) = match statement.action {
                Action::Label(name, local) => (name, Some(local)),
                Action::Equ(name, _) => (name, None),
                _ => continue,
            };
            // Labels that macros make up would only hide the routine that they are in.
            if let Some(symbol) =
                self.symbols.get(name).filter(|_| !self.names.text(name).starts_with(b"..@"))
                && let Some(Base::Section(section)) = symbol.value.base
            {
                found.push((usize::from(section), symbol.value.offset, name, local));
            }
        }
        found.sort_by_key(|&(section, offset, ..)| (section, offset));
        let mut symbols = Vec::with_capacity(found.len());
        for labels in found.chunk_by(|a, b| a.0 == b.0) {
            let first = symbols.len();
            let mut next_label = self.sections[labels[0].0].size as i64;
            let mut next_parent = next_label;
            for &(section, offset, name, local) in labels.iter().rev() {
                let end = match local {
                    Some(true) => std::mem::replace(&mut next_label, offset),
                    Some(false) => {
                        next_label = offset;
                        std::mem::replace(&mut next_parent, offset)
                    }
                    None => offset,
                };
                let address = (placements[section].address as u32).wrapping_add(offset as u32);
                let size = u32::try_from(end.saturating_sub(offset)).unwrap_or(0);
                symbols.push(Symbol { name: self.names.show(name), address, size, section });
            }
            symbols[first..].reverse();
        }
        symbols
    }

    pub(super) fn line_map(&self, placements: &[Placement]) -> Vec<Line> {
        let mut lines: Vec<Line> = Vec::with_capacity(self.program.statements.len());
        for (statement, section) in self.statements_in_sections().filter(|(statement, _)| statement.size > 0)
        {
            let site = self.call_site(statement.origin);
            let index = self.sources.index_of(site);
            let (Some(section), Some(file)) = (section, index.checked_sub(MAIN_FILE)) else { continue };
            let line = self.sources.files[index].line_number(site);
            let address = placements[section].address as u32 + statement.offset;
            match lines.last_mut() {
                Some(last)
                    if (last.section, last.file, last.line, last.bits)
                        == (section, file, line, statement.bits) =>
                {
                    last.size += statement.size
                }
                _ => lines.push(Line {
                    address,
                    size: statement.size,
                    section,
                    file,
                    line,
                    bits: statement.bits,
                }),
            }
        }
        lines.sort_by_key(|line| line.section);
        lines
    }

    pub(super) fn section_map(&self, placements: &[Placement]) -> Vec<Section> {
        self.sections
            .iter()
            .zip(placements)
            .map(|(spec, placement)| section(spec, placement.address))
            .collect()
    }

    /// The symbols that other sources may use, and where each is defined.
    pub(super) fn exported_symbols(&self) -> impl Iterator<Item = (&layout::Symbol, Origin)> {
        let exported = self.symbols.all.iter().filter(|symbol| {
            symbol.linkage != Linkage::Local && matches!(symbol.value.base, None | Some(Base::Section(_)))
        });
        exported.filter_map(|symbol| Some((symbol, symbol.defined_at?)))
    }

    pub(super) fn exports(&self, placements: &[Placement]) -> Vec<Export> {
        let exports = self.exported_symbols().map(|(symbol, _)| {
            let base = match symbol.value.base {
                Some(Base::Section(id)) => placements[usize::from(id)].address,
                _ => 0,
            };
            Export {
                name: self.names.show(symbol.name),
                value: (base as u32).wrapping_add(symbol.value.offset as u32),
                is_constant: symbol.value.base.is_none(),
                weak: symbol.linkage == Linkage::Weak,
            }
        });
        exports.collect()
    }

    pub(super) fn source_files(&self) -> Vec<SourceFile> {
        let files = self.sources.files[MAIN_FILE..].iter();
        files.map(|file| SourceFile { name: file.name.clone(), text: readable(&file.text) }).collect()
    }
}
