//! Errors for names that no source defines.

use super::Linker;
use super::names::Scopes;
use crate::diagnostics::{Problem, nearest, toolchain};
use crate::limits::MESSAGES;
use crate::names::Name;

impl Linker<'_> {
    /// Reports the first use of each missing name in a unit.
    pub(super) fn report_missing(&mut self, unit: usize, scopes: &Scopes, is_missing: impl Fn(Name) -> bool) {
        let uses = self.units[unit].external_uses().filter(|&(name, _)| is_missing(name));
        let uses: Vec<_> = uses.take(MESSAGES).collect();
        let problems = uses.into_iter().map(|(name, origin)| {
            let source = &self.units[unit];
            let mention = source.mentions_of(name).find(|&at| source.on_one_line(at, origin.position));
            (origin, self.missing(unit, name, scopes).at(mention))
        });
        let problems = problems.collect();
        self.units[unit].note_all(problems);
    }

    fn missing(&mut self, unit: usize, name: Name, scopes: &Scopes) -> Problem {
        let (text, name) = (self.units[unit].names.text(name).to_vec(), self.units[unit].names.show(name));
        if let Some(local) = self.label_in_sources(&text, false) {
            let file = self.units[local.unit].name();
            return Problem::error(format!("`{name}` is defined in {file}, but only for that source"))
                .help(format!("add `global {name}` to {file}"));
        }
        let known =
            scopes.sources.keys().chain(scopes.library.keys().filter(|name| !name.starts_with(b"__")));
        let guess = nearest(&text, known.map(Vec::as_slice));
        let guess = guess.map_or(String::new(), |near| format!("did you mean `{near}`? If not, "));
        let help =
            format!("{guess}add the source that defines it with `--link FILE.asm`, or `%include` the file");
        if scopes.library.is_empty() {
            return Problem::error(format!("`{name}` is declared, but this program does not define it"))
                .help(help);
        }
        let command = toolchain::with_c_library(&self.units[0], &self.renamings(scopes));
        Problem::error(format!("`{name}` is not in this program, nor in Syndrome's C library"))
            .help_in_full(format!("{help}. For the whole C library: `{command}`"))
    }

    /// The names that GCC's linker would want spelled otherwise, each with that spelling.
    fn renamings(&self, scopes: &Scopes) -> Vec<(String, String)> {
        let Some(entry) = scopes.entry.filter(|entry| entry.name != "main") else { return Vec::new() };
        let mut renamings = vec![(entry.name.to_owned(), "main".to_owned())];
        for unit in self.units[..self.sources].iter().filter(|_| entry.has_underscores()) {
            let foreign =
                unit.external_uses().filter(|use_| !scopes.sources.contains_key(unit.names.text(use_.0)));
            let names = foreign.take(MESSAGES).map(|(name, _)| unit.names.show(name));
            renamings
                .extend(names.filter_map(|name| Some((name.clone(), name.strip_prefix('_')?.to_owned()))));
        }
        renamings
    }
}
