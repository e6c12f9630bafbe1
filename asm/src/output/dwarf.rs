//! DWARF line numbers, so that GDB and fault reports can show the source.

use gimli::write::{
    Address, AttributeValue, DwarfUnit, EndianVec, Error, LineProgram, LineString, Range, RangeList,
    RelocateWriter, Relocation, RelocationTarget, Sections,
};
use gimli::{Encoding, LineEncoding, LittleEndian};

use crate::Assembly;

const ENCODING: Encoding = Encoding { address_size: 4, format: gimli::Format::Dwarf32, version: 4 };

pub(super) struct DebugSection {
    pub name: &'static str,
    pub bytes: Vec<u8>,
    /// Offsets of dwords to which a linker adds the address of a section, and that section.
    pub relocations: Vec<(u32, usize)>,
}

#[derive(Clone)]
struct Recorder {
    bytes: EndianVec<LittleEndian>,
    relocations: Vec<Relocation>,
}

impl RelocateWriter for Recorder {
    type Writer = EndianVec<LittleEndian>;

    fn writer(&self) -> &Self::Writer {
        &self.bytes
    }

    fn writer_mut(&mut self) -> &mut Self::Writer {
        &mut self.bytes
    }

    fn relocate(&mut self, relocation: Relocation) {
        self.relocations.push(relocation);
    }
}

/// The debug sections, which will follow the `first` sections of the program.
pub(super) fn sections(
    assembly: &Assembly,
    first: usize,
    relocatable: bool,
) -> Result<Vec<DebugSection>, Error> {
    let mut recorders =
        Sections::new(Recorder { bytes: EndianVec::new(LittleEndian), relocations: Vec::new() });
    compilation_unit(assembly, relocatable).write(&mut recorders)?;
    let mut written = Vec::new();
    recorders.for_each(|id, recorder| {
        written.extend((!recorder.bytes.slice().is_empty()).then_some((id, recorder)));
        Ok::<(), Error>(())
    })?;
    let sections = written.iter().map(|(id, recorder)| {
        let mut section =
            DebugSection { name: id.name(), bytes: recorder.bytes.slice().to_vec(), relocations: Vec::new() };
        for relocation in &recorder.relocations {
            section.bytes[relocation.offset..][..4]
                .copy_from_slice(&(relocation.addend as u32).to_le_bytes());
            let target = match relocation.target {
                RelocationTarget::Symbol(program_section) => Some(program_section),
                RelocationTarget::Section(id) => {
                    written.iter().position(|other| other.0 == id).map(|index| first + index)
                }
            };
            section.relocations.extend(target.map(|target| (relocation.offset as u32, target)));
        }
        section
    });
    Ok(sections.collect())
}

/// DWARF strings end at a zero byte, and cannot be empty.
fn file_name(name: &str) -> Vec<u8> {
    if name.is_empty() { b"-".to_vec() } else { name.replace('\0', "").into_bytes() }
}

fn compilation_unit(assembly: &Assembly, relocatable: bool) -> DwarfUnit {
    let string = |name: &str| LineString::String(file_name(name));
    let main = &assembly.files[0].name;
    let mut program =
        LineProgram::new(ENCODING, LineEncoding::default(), string("."), None, string(main), None);
    let folder = program.default_directory();
    let files: Vec<_> =
        assembly.files.iter().map(|file| program.add_file(string(&file.name), folder, None)).collect();
    let mut ranges = Vec::new();
    for lines in assembly.lines.chunk_by(|a, b| a.section == b.section) {
        let section = &assembly.sections[lines[0].section];
        let begin = match relocatable {
            true => Address::Symbol { symbol: lines[0].section, addend: 0 },
            false => Address::Constant(u64::from(section.address)),
        };
        program.begin_sequence(Some(begin));
        for line in lines {
            let row = program.row();
            (row.address_offset, row.file, row.line) =
                (u64::from(line.address - section.address), files[line.file], u64::from(line.line));
            // A debugger must not put breakpoints in data.
            row.is_statement = line.bits.is_some();
            program.generate_row();
        }
        program.end_sequence(u64::from(section.size));
        ranges.push(Range::StartLength { begin, length: u64::from(section.size) });
    }
    let mut dwarf = DwarfUnit::new(ENCODING);
    dwarf.unit.line_program = program;
    let ranges = dwarf.unit.ranges.add(RangeList(ranges));
    let root = dwarf.unit.get_mut(dwarf.unit.root());
    root.set(gimli::DW_AT_name, AttributeValue::String(file_name(main)));
    root.set(gimli::DW_AT_comp_dir, AttributeValue::String(b".".to_vec()));
    root.set(gimli::DW_AT_producer, AttributeValue::String(b"Syndrome".to_vec()));
    root.set(gimli::DW_AT_language, AttributeValue::Language(gimli::DW_LANG_Mips_Assembler));
    root.set(gimli::DW_AT_low_pc, AttributeValue::Address(Address::Constant(0)));
    root.set(gimli::DW_AT_ranges, AttributeValue::RangeListRef(ranges));
    dwarf
}
