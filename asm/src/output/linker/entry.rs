//! Where a program begins: at its own first instruction, or at a `main` that the library calls.

use super::{Definition, Linker, Part};
use crate::detect::multiboot_headers;
use crate::diagnostics::Problem;
use crate::layout::Linkage;

/// Windows and macOS put an underscore before C's names. `asm_main` is that of Paul Carter's textbook.
const MAINS: [&str; 4] = ["main", "_main", "asm_main", "_asm_main"];

#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub name: &'static str,
    pub definition: Definition,
}

impl Entry {
    pub fn is_main(&self) -> bool {
        MAINS.contains(&self.name)
    }

    /// Whether the program spells C's names with an underscore.
    pub fn has_underscores(&self) -> bool {
        self.is_main() && self.name.starts_with('_')
    }
}

impl Linker<'_> {
    /// The header's section, and its offset there.
    pub(super) fn find_multiboot_header(&mut self) -> Option<(Part, usize)> {
        let headers = self.units.iter().enumerate().flat_map(|(unit, source)| {
            source.contents.iter().enumerate().flat_map(move |(section, contents)| {
                multiboot_headers(&contents.bytes).map(move |header| (Part { unit, section }, header))
            })
        });
        let (part, (offset, valid)) = headers.min_by_key(|(_, (_, valid))| !valid)?;
        let unit = &mut self.units[part.unit];
        if !valid {
            let warning =
                Problem::warning("the Multiboot header's checksum is wrong, so this is not a kernel");
            let help = "its third dword must be `-(MAGIC + FLAGS)`, or in Multiboot 2 its fourth `-(MAGIC + LENGTH)`";
            unit.note(warning.help(help).whole_file());
            return None;
        }
        unit.sections[part.section].allocated = true;
        Some((part, offset))
    }

    pub(super) fn find_entry(&mut self, is_kernel: bool) -> Option<Entry> {
        let mains = if is_kernel { &[][..] } else { &MAINS };
        let others = || ["start"].iter().chain(mains);
        let first_start = self.start_is_only_an_entry().then_some(("start", false));
        let candidates = [("_start", true), ("_start", false)].into_iter().chain(first_start);
        let mut candidates =
            candidates.chain(others().map(|&name| (name, true))).chain(others().map(|&name| (name, false)));
        let named = candidates.find_map(|(name, global)| {
            Some(Entry { name, definition: self.label_in_sources(name.as_bytes(), global)? })
        });
        named
            .or_else(|| Some(Entry { name: "", definition: self.first_global_code().filter(|_| is_kernel)? }))
    }

    /// `start` is also a common name for a loop. Where it may be one, it yields to a global `main`.
    fn start_is_only_an_entry(&mut self) -> bool {
        self.units[..self.sources].iter_mut().all(|unit| {
            let start = unit.names.intern(b"start");
            unit.mentions_of(start).next().is_none()
                && unit.symbols.all.iter().all(|symbol| symbol.linkage != Linkage::Extern)
        })
    }

    pub(super) fn label_in_sources(&mut self, name: &[u8], global: bool) -> Option<Definition> {
        self.units[..self.sources].iter_mut().enumerate().find_map(|(index, unit)| {
            let symbol = unit.symbols.get(unit.names.intern(name))?;
            let fits = symbol.defined_at.is_some() && global == (symbol.linkage != Linkage::Local);
            fits.then_some(Definition { unit: index, value: symbol.value })
        })
    }

    /// A kernel's linker script may name any entry, so there the first `global` of its code will do.
    fn first_global_code(&self) -> Option<Definition> {
        self.units.iter().enumerate().find_map(|(index, unit)| {
            let globals = unit.symbols.all.iter().filter(|symbol| symbol.linkage == Linkage::Global);
            globals.map(|symbol| Definition { unit: index, value: symbol.value }).find(|definition| {
                definition.part().is_some_and(|part| unit.sections[part.section].executable)
            })
        })
    }

    pub(super) fn no_entry(&self, is_kernel: bool) -> Problem {
        let help = "put `_start:` before the first instruction to run";
        if is_kernel || self.units[0].options.library.is_none() {
            return Problem::error("the program has no `_start` label").help(help);
        }
        Problem::error("the program has no `_start` label and no `main`")
            .help(format!("{help}, or add the source that has one with `--link FILE.asm`"))
    }
}
