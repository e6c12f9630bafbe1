//! Names for addresses: symbols and source lines.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, OnceLock};

use super::elf::{self, Sections};
use super::{ProgramError, dwarf, symtab};
use crate::units::Linear;

/// A named place in a program.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Symbol {
    /// Its name; an assembler's local label is `parent.local`.
    pub name: String,
    /// Its first byte.
    pub address: Linear,
    /// Its length in bytes. A constant has 0: it is found by name, but names no address.
    pub size: u32,
}

impl Symbol {
    /// A symbol of `size` bytes.
    pub fn new(name: impl Into<String>, address: Linear, size: u32) -> Self {
        Self { name: name.into(), address, size }
    }

    /// Sorts the labels of one section, which ends at `end`, and gives a size to each that has none:
    /// up to the next label that is not one of its own local labels.
    pub fn infer_sizes(labels: &mut [Self], end: Linear) {
        /// Keeps a file of many twins from taking quadratic time.
        const MAX_LOCAL_LABELS: usize = 1000;
        labels.sort_by_key(|label| label.address);
        for index in 0..labels.len() {
            let label = &labels[index];
            let later = &labels[labels.partition_point(|other| other.address <= label.address)..];
            if label.size == 0 {
                let next = later.get(
                    later.iter().take(MAX_LOCAL_LABELS).take_while(|other| other.is_local_to(label)).count(),
                );
                labels[index].size = next.map_or(end, |next| next.address).0.saturating_sub(label.address.0);
            }
        }
    }

    fn is_local_to(&self, parent: &Self) -> bool {
        self.name.strip_prefix(&parent.name).is_some_and(|rest| rest.starts_with('.'))
    }
}

/// The bytes that one line of source produced.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LineRange {
    /// The first byte.
    pub start: Linear,
    /// How many bytes.
    pub size: u32,
    /// The source file's name.
    pub file: Arc<str>,
    /// The line's number, from 1.
    pub line: u32,
}

impl LineRange {
    /// The `size` bytes at `start` came from `line` of `file`.
    pub fn new(start: Linear, size: u32, file: impl Into<Arc<str>>, line: u32) -> Self {
        Self { start, size, file: file.into(), line }
    }
}

/// A line of source. It displays as `file:line`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SourceLine<'a> {
    /// The source file's name.
    pub file: &'a str,
    /// The line's number, from 1.
    pub line: u32,
    /// What the line says, if the file's text was supplied.
    pub text: Option<&'a str>,
}

impl fmt::Display for SourceLine<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
}

/// Why a name gives no symbol.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SymbolError {
    /// The program has no symbols at all.
    #[error(
        "cannot find `{0}`: the program has no symbols; give an address, or an unstripped ELF file with `--symbols`"
    )]
    NoSymbols(String),
    /// No symbol has the name.
    #[error("the program has no symbol `{name}`; the nearest is `{nearest}`")]
    Unknown {
        /// The name asked for.
        name: String,
        /// The symbol that is spelled most like it.
        nearest: String,
    },
    /// Several places have the name.
    #[error("`{name}` could mean {}; give the exact name or the address", .candidates.join(" or "))]
    Ambiguous {
        /// The name asked for.
        name: String,
        /// The first few places, each as its name and address.
        candidates: Vec<String>,
    },
}

/// A program's symbols and source lines. Clones share them, and an ELF file's are read on first use.
///
/// ```
/// use syndrome_vm::{DebugInfo, Linear, LineRange, Symbol};
///
/// let symbols = vec![Symbol::new("total", Linear(0x7C10), 4)];
/// let lines = vec![LineRange::new(Linear(0x7C10), 4, "sum.asm", 2)];
/// let info = DebugInfo::new(symbols, lines).with_source("sum.asm", "; the sum\ntotal: dd 0\n");
/// assert_eq!(info.symbol("TOTAL")?.address, Linear(0x7C10));
/// assert_eq!(info.place_name(Linear(0x7C12)).as_deref(), Some("total+2"));
/// assert_eq!(info.line_at(Linear(0x7C12)).and_then(|line| line.text), Some("total: dd 0"));
/// # Ok::<(), syndrome_vm::SymbolError>(())
/// ```
#[derive(Clone, Default)]
pub struct DebugInfo {
    tables: Arc<Tables>,
    sources: Arc<BTreeMap<String, Arc<str>>>,
}

/// Both tables are sorted by address.
#[derive(Default)]
struct Tables {
    elf: Arc<Vec<u8>>,
    symbols: OnceLock<Vec<Symbol>>,
    lines: OnceLock<Vec<LineRange>>,
}

impl DebugInfo {
    /// From plain lists, in any order.
    pub fn new(symbols: Vec<Symbol>, lines: Vec<LineRange>) -> Self {
        let (symbols, lines) = (sorted_symbols(symbols).into(), sorted_lines(lines).into());
        Self { tables: Arc::new(Tables { symbols, lines, ..Tables::default() }), ..Self::default() }
    }

    /// From the symbol table and DWARF line tables of a linked i386 ELF file.
    pub fn from_elf(bytes: impl Into<Vec<u8>>) -> Result<Self, ProgramError> {
        let bytes = bytes.into();
        elf::header(&bytes)?;
        Ok(Self::lazy(Arc::new(bytes)))
    }

    pub(super) fn lazy(elf: Arc<Vec<u8>>) -> Self {
        Self { tables: Arc::new(Tables { elf, ..Tables::default() }), ..Self::default() }
    }

    /// Supplies the text of the source file that the line table calls `file`.
    #[must_use]
    pub fn with_source(mut self, file: impl Into<String>, text: impl Into<Arc<str>>) -> Self {
        Arc::make_mut(&mut self.sources).insert(file.into(), text.into());
        self
    }

    /// Every symbol, by address.
    pub fn symbols(&self) -> &[Symbol] {
        self.tables.symbols.get_or_init(|| sorted_symbols(self.read(symtab::symbols)))
    }

    /// The line table, by address.
    pub fn lines(&self) -> &[LineRange] {
        self.tables.lines.get_or_init(|| sorted_lines(self.read(dwarf::lines)))
    }

    /// The name and text of each source file that was supplied.
    pub fn sources(&self) -> impl Iterator<Item = (&str, &str)> {
        self.sources.iter().map(|(file, text)| (file.as_str(), &**text))
    }

    fn read<T>(&self, table: fn(&Sections) -> Vec<T>) -> Vec<T> {
        Sections::parse(&self.tables.elf).map_or_else(Vec::new, |sections| table(&sections))
    }

    /// The symbol called `name`. Failing that, the only one that differs just in letter case, or
    /// the only local label that `.name` can mean.
    pub fn symbol(&self, name: &str) -> Result<&Symbol, SymbolError> {
        let rules: [fn(&str, &str) -> bool; 3] = [
            |own, name| own == name,
            |own, name| own.eq_ignore_ascii_case(name),
            |own, name| name.starts_with('.') && own.ends_with(name),
        ];
        for rule in rules {
            let found: Vec<_> = self.symbols().iter().filter(|symbol| rule(&symbol.name, name)).collect();
            let Some(&first) = found.first() else { continue };
            if found.iter().all(|symbol| symbol.address == first.address) {
                return Ok(first);
            }
            let describe = |symbol: &&Symbol| format!("`{}` at {}", symbol.name, symbol.address);
            let candidates = found.iter().take(8).map(describe).collect();
            return Err(SymbolError::Ambiguous { name: name.to_owned(), candidates });
        }
        Err(match self.nearest(name) {
            Some(nearest) => SymbolError::Unknown { name: name.to_owned(), nearest: nearest.name.clone() },
            None => SymbolError::NoSymbols(name.to_owned()),
        })
    }

    fn nearest(&self, name: &str) -> Option<&Symbol> {
        let name = name.to_lowercase();
        let likeness = |symbol: &Symbol| strsim::jaro_winkler(&name, &symbol.name.to_lowercase());
        let scored = self.symbols().iter().map(|symbol| (likeness(symbol), symbol));
        scored.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, symbol)| symbol)
    }

    /// The innermost symbol that holds `address`, and the address's offset in it.
    pub fn symbol_at(&self, address: Linear) -> Option<(&Symbol, u32)> {
        /// Bounds the search for an enclosing symbol, so that tracing stays fast between symbols.
        const MAX_NESTED: usize = 256;
        let symbols = self.symbols();
        let before = &symbols[..symbols.partition_point(|symbol| symbol.address <= address)];
        let mut offsets =
            before.iter().rev().take(MAX_NESTED).map(|symbol| (symbol, address.0 - symbol.address.0));
        offsets.find(|&(symbol, offset)| offset < symbol.size)
    }

    /// `address` as `symbol` or `symbol+offset`, which a fault specification accepts.
    pub fn place_name(&self, address: Linear) -> Option<String> {
        self.symbol_at(address).map(|(symbol, offset)| match offset {
            0 => symbol.name.clone(),
            _ => format!("{}+{offset}", symbol.name),
        })
    }

    /// The line of source that produced the byte at `address`.
    pub fn line_at(&self, address: Linear) -> Option<SourceLine<'_>> {
        let lines = self.lines();
        let range = lines[..lines.partition_point(|range| range.start <= address)].last()?;
        (address.0 - range.start.0 < range.size).then(|| {
            let index = (range.line as usize).wrapping_sub(1);
            let text = self.sources.get(&*range.file).and_then(|source| source.lines().nth(index));
            SourceLine { file: &range.file, line: range.line, text }
        })
    }
}

impl fmt::Debug for DebugInfo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DebugInfo").finish_non_exhaustive()
    }
}

/// Of several names for one address the plainest sorts last, where `symbol_at` looks first:
/// `printf` rather than `_IO_printf`, and a variable rather than the linker's `__bss_start`.
fn sorted_symbols(mut symbols: Vec<Symbol>) -> Vec<Symbol> {
    let obscurity = |name: &str| (name.len() - name.trim_start_matches('_').len(), name.contains('.'));
    symbols.sort_by_cached_key(|symbol| (symbol.address, Reverse(obscurity(&symbol.name))));
    symbols
}

fn sorted_lines(mut lines: Vec<LineRange>) -> Vec<LineRange> {
    lines.retain(|range| range.size > 0);
    lines.sort_by_key(|range| range.start);
    lines
}
