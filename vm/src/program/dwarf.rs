//! Reads the line tables of DWARF 2 to 5. The files that they name are never opened.

use std::borrow::Cow;
use std::sync::Arc;

use gimli::{
    AttributeValue, DebugLine, DebugLineOffset, EndianSlice, IncompleteLineProgram, LineProgramHeader,
    LittleEndian,
};
use rustc_hash::FxHashMap;

use super::LineRange;
use super::elf::Sections;
use crate::units::Linear;

type Reader<'a> = EndianSlice<'a, LittleEndian>;

const MAX_PATH: usize = 4096;

/// The two sections that a table may keep its names in.
struct Strings<'a> {
    general: &'a [u8],
    paths: &'a [u8],
}

impl<'a> Strings<'a> {
    /// Looks no further than `MAX_PATH`, since every file of a table may point into one huge string.
    fn path(&self, value: AttributeValue<Reader<'a>>) -> Option<Cow<'a, str>> {
        let rest = match value {
            AttributeValue::String(text) => text.slice(),
            AttributeValue::DebugStrRef(offset) => self.general.get(offset.0..)?,
            AttributeValue::DebugLineStrRef(offset) => self.paths.get(offset.0..)?,
            _ => return None,
        };
        rest[..rest.len().min(MAX_PATH)].split(|&byte| byte == 0).next().map(String::from_utf8_lossy)
    }
}

/// Every row that can be read. The tables lie end to end, so `.debug_info` is not needed to find them.
pub(super) fn lines(sections: &Sections) -> Vec<LineRange> {
    let tables = DebugLine::new(sections.named(".debug_line"), LittleEndian);
    let strings = Strings { general: sections.named(".debug_str"), paths: sections.named(".debug_line_str") };
    let mut lines = Vec::new();
    let mut offset = 0;
    while let Ok(table) = tables.program(DebugLineOffset(offset), 4, None, None) {
        offset += table.header().unit_length() + usize::from(table.header().format().initial_length_size());
        read_table(&strings, table, sections.bias, &mut lines);
    }
    lines
}

fn read_table<'a>(
    strings: &Strings<'a>,
    table: IncompleteLineProgram<Reader<'a>>,
    bias: u32,
    lines: &mut Vec<LineRange>,
) {
    let mut files = FxHashMap::default();
    let mut open: Option<LineRange> = None;
    let mut rows = table.rows();
    while let Ok(Some((header, row))) = rows.next_row() {
        let address = Linear(bias).offset(row.address() as u32);
        if let Some(range) = open.take().filter(|range| range.start < address) {
            lines.push(LineRange { size: address.0 - range.start.0, ..range });
        }
        let index = row.file_index();
        let file = files.entry(index).or_insert_with(|| file_name(strings, header, index));
        if let (false, Some(file), Some(line)) = (row.end_sequence(), file, row.line()) {
            open = Some(LineRange::new(address, 0, Arc::clone(file), line.get() as u32));
        }
    }
}

/// The path as the compiler was given it: directory 0, where the compiler ran, is left out.
fn file_name<'a>(
    strings: &Strings<'a>,
    header: &LineProgramHeader<Reader<'a>>,
    index: u64,
) -> Option<Arc<str>> {
    let file = header.file(index)?;
    let name = strings.path(file.path_name())?;
    let in_directory = file.directory_index() != 0 && !name.starts_with('/');
    Some(match file.directory(header).filter(|_| in_directory).and_then(|value| strings.path(value)) {
        Some(directory) => format!("{}/{name}", directory.trim_end_matches('/')).into(),
        None => name.into(),
    })
}
