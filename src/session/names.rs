//! Symbols and source lines for the addresses in a report.

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};

use syndrome_asm::{Files, FolderFiles, decode_text};
use syndrome_vm::{DebugInfo, Linear, Machine, MemoryEvent, Physical, Word};

use crate::host::text::is_steering;
use crate::setup::source;

const PAGE_BYTES: u32 = 4096;
const MAX_TEXT_CHARS: usize = 160;

pub struct Names {
    pub info: DebugInfo,
    folders: Vec<PathBuf>,
    /// The lines of the files that were looked for; none for one that was not found.
    files: RefCell<HashMap<String, Vec<String>>>,
}

/// A line of source.
pub struct Source {
    pub file: String,
    pub line: u32,
    pub text: Option<String>,
}

/// A byte of memory by each of its names.
pub struct Location {
    pub physical: Physical,
    pub linear: Option<Linear>,
    pub symbol: Option<String>,
}

impl std::fmt::Display for Location {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match (&self.symbol, self.linear) {
            (Some(symbol), Some(linear)) => write!(f, "{symbol} ({linear})"),
            (_, Some(linear)) => write!(f, "{linear}"),
            (_, None) => write!(f, "physical {}", self.physical),
        }
    }
}

impl Names {
    /// Source text that `info` lacks is read from below `folders`, and nowhere else.
    pub fn new(info: DebugInfo, folders: Vec<PathBuf>) -> Self {
        Self { info, folders, files: RefCell::default() }
    }

    /// `total+4`
    pub fn symbol(&self, address: Linear) -> Option<String> {
        self.info.place_name(address).map(|name| printable(&name))
    }

    /// `total+4 (0x804a02c)`, or the address alone.
    pub fn address(&self, address: Linear) -> String {
        self.symbol(address).map_or_else(|| address.to_string(), |symbol| format!("{symbol} ({address})"))
    }

    pub fn source(&self, address: Linear) -> Option<Source> {
        let found = self.info.line_at(address)?;
        let text = found.text.map(printable).or_else(|| {
            let mut files = self.files.borrow_mut();
            let lines =
                files.entry(found.file.into()).or_insert_with(|| self.read_lines(Path::new(found.file)));
            lines.get((found.line as usize).checked_sub(1)?).map(|line| printable(line))
        });
        Some(Source { file: printable(found.file), line: found.line, text })
    }

    fn read_lines(&self, path: &Path) -> Vec<String> {
        let read =
            |tail: PathBuf| self.folders.iter().find_map(|folder| FolderFiles::new(folder).read(&tail).ok());
        source::tails(path)
            .find_map(read)
            .map_or_else(Vec::new, |bytes| decode_text(&bytes).lines().map(String::from).collect())
    }

    /// The damaged byte that an event is about.
    pub fn of_event(&self, event: &MemoryEvent, machine: &Machine) -> Location {
        self.of_word(&event.word, event.linear, machine)
    }

    /// The first byte of a word that has a wrong data bit. A wide word may hold several variables.
    pub fn of_word(&self, word: &Word, linear: Option<Linear>, machine: &Machine) -> Location {
        let scheme = machine.scheme();
        let offset =
            (0..8 * scheme.word_bytes()).find(|&bit| word.error.get(scheme.data_cell(bit))).unwrap_or(0) / 8;
        let physical = word.address.offset(offset);
        let linear = linear.map(|linear| linear.offset(offset));
        let linear = linear
            .or_else(|| self.named_alias(physical, machine))
            .or_else(|| machine.linear_address(physical));
        Location { physical, linear, symbol: linear.and_then(|linear| self.symbol(linear)) }
    }

    /// An address among the symbols that is mapped to this byte, as a kernel's in the upper half is.
    fn named_alias(&self, physical: Physical, machine: &Machine) -> Option<Linear> {
        // Symbols come in order of address, and many share a page, which is tried once.
        let mut untried_page = 0;
        for symbol in self.info.symbols().iter().filter(|symbol| symbol.size > 0) {
            let first_page = untried_page.max(symbol.address.0 / PAGE_BYTES);
            let last_page = symbol.address.0.saturating_add(symbol.size - 1) / PAGE_BYTES;
            for page in first_page..=last_page {
                let alias = Linear(page * PAGE_BYTES + physical.0 % PAGE_BYTES);
                if machine.translate(alias) == Some(physical) {
                    return Some(alias);
                }
            }
            untried_page = untried_page.max(last_page + 1);
        }
        None
    }
}

/// One short line that cannot steer a terminal.
pub fn printable(text: &str) -> String {
    let words: Vec<&str> = text.split_whitespace().collect();
    let safe = |character: char| if is_steering(character) { char::REPLACEMENT_CHARACTER } else { character };
    words.join(" ").chars().map(safe).take(MAX_TEXT_CHARS).collect()
}
