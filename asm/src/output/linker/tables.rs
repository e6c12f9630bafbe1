//! Joins the units' labels, lines and files into those of the program.

use std::collections::{HashMap, HashSet};

use super::Linker;
use super::placing::Image;
use crate::output::elf::Export;
use crate::output::map::section;
use crate::{Assembly, Diagnostics, Format, Kind, Line, Symbol};

impl Linker<'_> {
    /// Everything about the program but its file, and the sources' global names.
    pub(super) fn describe(&self, image: &Image, kind: Kind) -> (Assembly, Vec<Export>) {
        let (mut symbols, mut lines, mut files, mut exports) = (vec![], vec![], vec![], vec![]);
        let mut listing = self.units[0].options.listing.then(String::new);
        let (mut file_numbers, mut own_names) = (HashMap::new(), HashSet::new());
        let units = self.units.iter().zip(&image.homes).enumerate();
        for (index, (unit, homes)) in units.filter(|(_, (_, homes))| homes.iter().any(Option::is_some)) {
            let placements = image.placements(index);
            let number = |file: crate::SourceFile| {
                *file_numbers.entry(file.name.clone()).or_insert_with(|| {
                    files.push(file);
                    files.len() - 1
                })
            };
            let numbers: Vec<usize> = unit.source_files().into_iter().map(number).collect();
            lines.extend(unit.line_map(&placements).into_iter().filter_map(|line| {
                Some(Line { section: homes[line.section]?.section, file: numbers[line.file], ..line })
            }));
            let labels = unit.symbol_map(&placements).into_iter();
            let labels =
                labels.filter_map(|label| Some(Symbol { section: homes[label.section]?.section, ..label }));
            if index >= self.sources {
                symbols.extend(labels.filter_map(|label| out_of_the_way(label, &own_names)));
                continue;
            }
            symbols.extend(labels.inspect(|label| _ = own_names.insert(label.name.to_lowercase())));
            exports.extend(unit.exports(&placements));
            if let Some(listing) = &mut listing {
                *listing += &unit.listing(&placements, index > 0);
            }
        }
        symbols.sort_by_key(|symbol| symbol.section);
        lines.sort_by_key(|line| line.section);
        let sections = image.sections.iter().zip(&image.addresses);
        let sections = sections.map(|(spec, &address)| section(spec, address)).collect();
        let (format, kind, warnings) = (Format::Exe, Some(kind), Diagnostics::default());
        let bytes = Vec::new();
        (Assembly { bytes, format, kind, symbols, lines, sections, files, warnings, listing }, exports)
    }
}

/// A name that the user types, be it `buffer` or `.loop`, must mean the user's own label.
fn out_of_the_way(label: Symbol, own_names: &HashSet<String>) -> Option<Symbol> {
    let prefix = if own_names.contains(&label.name.to_lowercase()) { "__" } else { "" };
    (!label.name.contains('.')).then(|| Symbol { name: format!("{prefix}{}", label.name), ..label })
}
