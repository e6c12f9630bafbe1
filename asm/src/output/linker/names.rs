//! Finds what each `extern` name stands for, and so which parts of the library a program uses.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use super::entry::Entry;
use super::placing::{Boundary, Image};
use super::{Definition, Linker, Part};
use crate::diagnostics::Problem;
use crate::expr::{Base, Target};
use crate::layout::Linkage;
use crate::names::Name;
use crate::program::{Action, Origin, SectionId, SectionSpec, Statement};
use crate::unit::Unit;

/// As on Windows, the name of the pointer through which an imported function is called.
const IMPORT_PREFIX: &[u8] = b"__imp_";

#[derive(Clone, Copy)]
pub(super) struct Global {
    definition: Definition,
    weak: bool,
    origin: Origin,
}

pub(super) type Globals = BTreeMap<Vec<u8>, Global>;

/// The global names, in two scopes.
pub(super) struct Scopes {
    pub sources: Globals,
    pub library: Globals,
    pub entry: Option<Entry>,
}

#[derive(Clone, Copy)]
enum Binding {
    Symbol(Definition),
    Boundary(Boundary),
}

pub(super) struct Bindings {
    /// By unit and name. `None` for a name that is missing.
    externals: HashMap<(usize, Name), Option<Binding>>,
    /// By unit and section: whether it goes into the program.
    pub used: Vec<Vec<bool>>,
    /// The first instruction to run.
    pub start: Option<Definition>,
}

impl Bindings {
    pub fn address_of(&self, unit: usize, name: Name, image: &Image) -> u64 {
        match self.externals.get(&(unit, name)) {
            Some(&Some(Binding::Symbol(definition))) => image.address_of(definition),
            Some(&Some(Binding::Boundary(boundary))) => image.boundary(boundary),
            _ => 0,
        }
    }
}

impl Scopes {
    fn for_source(&self, name: &[u8], imported: bool) -> Option<Binding> {
        let bare = name.strip_prefix(b"_").unwrap_or(name);
        // Among names with underscores, `_exit` is C's `exit`.
        let spellings =
            if self.entry.is_some_and(|entry| entry.has_underscores()) { [bare, name] } else { [name, bare] };
        let prefix = if imported { IMPORT_PREFIX } else { b"" };
        let in_library = || spellings.iter().find_map(|name| self.library.get(&[prefix, name].concat()));
        let global = self.sources.get(name).or_else(in_library);
        global
            .map(|global| Binding::Symbol(global.definition))
            .or(Boundary::named(name).map(Binding::Boundary))
    }

    /// A program's own `strlen` may take its argument anywhere, so the library yields only where it is weak.
    fn for_library(&self, name: &[u8]) -> Option<Binding> {
        let definition = match self.library.get(name) {
            Some(own) => self.sources.get(name).filter(|_| own.weak).unwrap_or(own).definition,
            None => self.entry.filter(|entry| name == b"main" && entry.is_main())?.definition,
        };
        Some(Binding::Symbol(definition))
    }
}

impl Linker<'_> {
    /// Follows every reference from the sources. Names that are missing or doubled are reported.
    pub(super) fn bind_names(&mut self, entry: Option<Entry>, may_use_library: bool) -> Bindings {
        self.allocate_commons();
        let mut scopes = Scopes { sources: self.globals(0..self.sources), library: Globals::new(), entry };
        let lacks_a_name = self.units.iter().any(|unit| {
            unit.external_uses().any(|(name, _)| scopes.for_source(unit.names.text(name), false).is_none())
        });
        if may_use_library && (lacks_a_name || entry.is_some_and(|entry| entry.is_main())) {
            self.add_library();
            scopes.library = self.globals(self.sources..self.units.len());
        }
        let start = entry.and_then(|entry| match entry.is_main() {
            true => scopes.library.get(&b"_start"[..]).map(|global| global.definition),
            false => Some(entry.definition),
        });
        let used: Vec<_> = self.units.iter().map(|unit| vec![false; unit.contents.len()]).collect();
        let roots = used[..self.sources].iter().enumerate();
        let roots = roots.flat_map(|(unit, all)| (0..all.len()).map(move |section| Part { unit, section }));
        let mut waiting: Vec<Part> = roots.chain(start.and_then(Definition::part)).collect();
        let mut bindings = Bindings { externals: HashMap::new(), used, start };
        while let Some(part) = waiting.pop() {
            let is_used = bindings.used[part.unit].get_mut(part.section);
            if is_used.is_some_and(|is_used| !std::mem::replace(is_used, true)) {
                waiting.extend(self.references(part, &scopes, &mut bindings));
            }
        }
        for unit in 0..self.units.len() {
            self.report_missing(unit, &scopes, |name| {
                matches!(bindings.externals.get(&(unit, name)), Some(None))
            });
        }
        bindings
    }

    /// Binds the names that `part` uses, and returns the parts that it refers to.
    fn references(&self, part: Part, scopes: &Scopes, bindings: &mut Bindings) -> Vec<Part> {
        let unit = &self.units[part.unit];
        let look_up = |name| match part.unit < self.sources {
            true => scopes.for_source(unit.names.text(name), unit.mode.imports.contains(&name)),
            false => scopes.for_library(unit.names.text(name)),
        };
        let targets =
            unit.contents[part.section].relocations.iter().map(|relocation| relocation.field.target);
        let parts = targets.filter_map(|value| match value.base? {
            Base::Extern(name) => {
                match (*bindings.externals.entry((part.unit, name)).or_insert_with(|| look_up(name)))? {
                    Binding::Symbol(definition) => definition.part(),
                    Binding::Boundary(_) => None,
                }
            }
            _ => Definition { unit: part.unit, value }.part(),
        });
        parts.collect()
    }

    fn globals(&mut self, units: Range<usize>) -> Globals {
        let mut globals = Globals::new();
        for index in units {
            let unit = &self.units[index];
            let mut doubled = Vec::new();
            for (symbol, origin) in unit.exported_symbols() {
                let definition = Definition { unit: index, value: symbol.value };
                let global = Global { definition, weak: symbol.linkage == Linkage::Weak, origin };
                let name = unit.names.text(symbol.name);
                match globals.get(name) {
                    Some(_) if global.weak => {}
                    Some(first) if !first.weak => {
                        doubled.push((origin, self.doubled(unit, symbol.name, first)))
                    }
                    _ => drop(globals.insert(name.to_vec(), global)),
                }
            }
            self.units[index].note_all(doubled);
        }
        globals
    }

    fn doubled(&self, unit: &Unit, name: Name, first: &Global) -> Problem {
        Problem::error(format!("two sources define `{}` as global", unit.names.show(name)))
            .see_in("it was first defined here", &self.units[first.definition.unit], first.origin)
            .help("keep one, and declare it `extern` in the other source; without `global`, each has its own")
    }

    /// Gives each `common` name that no source defines its largest size and alignment, in `.bss`.
    fn allocate_commons(&mut self) {
        let mut commons: BTreeMap<Vec<u8>, (usize, Name, u32, u32)> = BTreeMap::new();
        for (index, unit) in self.units.iter().enumerate() {
            for symbol in unit.symbols.all.iter().filter(|symbol| symbol.defined_at.is_none()) {
                if let Linkage::Common { size, align } = symbol.linkage {
                    let name = unit.names.text(symbol.name).to_vec();
                    let common = commons.entry(name).or_insert((index, symbol.name, size, align));
                    (common.2, common.3) = (common.2.max(size), common.3.max(align));
                }
            }
        }
        let first_added: Vec<usize> = self.units.iter().map(|unit| unit.sections.len()).collect();
        for (text, (unit, name, size, align)) in commons {
            if self.label_in_sources(&text, true).is_none() {
                self.units[unit].add_common(first_added[unit], name, size, align);
            }
        }
    }
}

impl Unit<'_> {
    /// Defines `name` at the end of the uninitialised section `id`, which is made if it is the next.
    fn add_common(&mut self, id: usize, name: Name, size: u32, align: u32) {
        if id == self.sections.len() {
            let (uninitialised, allocated, writable) = (true, true, true);
            let name = ".bss".to_owned();
            self.sections.push(SectionSpec {
                name,
                uninitialised,
                allocated,
                writable,
                ..Default::default()
            });
            self.contents.push(Default::default());
        }
        let section = &mut self.sections[id];
        let offset = section.size.next_multiple_of(u64::from(align));
        (section.size, section.align) = (offset + u64::from(size), section.align.max(Some(u64::from(align))));
        let origin = self.origin;
        let symbol = self.symbols.entry(name);
        symbol.value = Target { base: Some(Base::Section(id as SectionId)), offset: offset as i64 };
        (symbol.defined_at, symbol.linkage) = (Some(origin), Linkage::Global);
        let action = Action::Label(name, false);
        let label = Statement { action, origin, offset: 0, size: 0, size_varies: false, bits: None };
        self.program.statements.push(label);
    }
}
