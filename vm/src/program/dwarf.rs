//! Reads the line tables of DWARF 2 to 5. The files that they name are never opened.

use std::sync::Arc;

use gimli::{DebugLineOffset, EndianSlice, IncompleteLineProgram, LineProgramHeader, LittleEndian};
use rustc_hash::FxHashMap;

use super::LineRange;
use super::elf::Sections;
use crate::units::Linear;

type Reader<'a> = EndianSlice<'a, LittleEndian>;
type Dwarf<'a> = gimli::Dwarf<Reader<'a>>;

const MAX_PATH: usize = 4096;

/// Every row that can be read. The tables lie end to end, so `.debug_info` is not needed to find them.
pub(super) fn lines(sections: &Sections) -> Vec<LineRange> {
    let load = |id: gimli::SectionId| Ok(Reader::new(sections.named(id.name()), LittleEndian));
    let Ok::<_, std::convert::Infallible>(dwarf) = Dwarf::load(load);
    let mut lines = Vec::new();
    let mut offset = 0;
    while let Ok(table) = dwarf.debug_line.program(DebugLineOffset(offset), 4, None, None) {
        offset += table.header().unit_length() + usize::from(table.header().format().initial_length_size());
        read_table(&dwarf, table, sections.bias, &mut lines);
    }
    lines
}

fn read_table(dwarf: &Dwarf, table: IncompleteLineProgram<Reader>, bias: u32, lines: &mut Vec<LineRange>) {
    let mut files = FxHashMap::default();
    let mut open: Option<LineRange> = None;
    let mut rows = table.rows();
    while let Ok(Some((header, row))) = rows.next_row() {
        let address = Linear(bias).offset(row.address() as u32);
        if let Some(range) = open.take().filter(|range| range.start < address) {
            lines.push(LineRange { size: address.0 - range.start.0, ..range });
        }
        let index = row.file_index();
        let file = files.entry(index).or_insert_with(|| file_name(dwarf, header, index));
        if let (false, Some(file), Some(line)) = (row.end_sequence(), file, row.line()) {
            open = Some(LineRange::new(address, 0, Arc::clone(file), line.get() as u32));
        }
    }
}

/// The path as the compiler was given it: directory 0, where the compiler ran, is left out.
fn file_name(dwarf: &Dwarf, header: &LineProgramHeader<Reader>, index: u64) -> Option<Arc<str>> {
    let text = |value| {
        let text = dwarf.attr_line_string(value).ok().filter(|text| text.len() <= MAX_PATH)?;
        Some(text.to_string_lossy())
    };
    let file = header.file(index)?;
    let name = text(file.path_name())?;
    let in_directory = file.directory_index() != 0 && !name.starts_with('/');
    Some(match file.directory(header).filter(|_| in_directory).and_then(text) {
        Some(directory) => format!("{}/{name}", directory.trim_end_matches('/')).into(),
        None => name.into(),
    })
}
