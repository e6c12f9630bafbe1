//! Tests of detection, refusal and debug information, on ELF files built here.

use gimli::write::{Address, DebugLine, EndianVec, LineProgram, LineString, LineStringTable, StringTable};
use proptest::prelude::*;

use super::*;

const BASE: u32 = 0x0804_8000;
/// Where `elf` puts the code: behind the file header and one program header.
const CODE: u32 = BASE + 52 + 32;

fn words(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

/// A Linux executable of one segment that may be read, written and run.
fn elf(code: &[u8]) -> Vec<u8> {
    let size = CODE - BASE + code.len() as u32;
    let header = [0x464C_457F, 0x01_0101, 0, 0, 0x3_0002, 1, CODE, 52, 0, 0, 0x20_0034, 0x28_0001, 0];
    [&words(&header), &words(&[1, 0, BASE, BASE, size, size, 7, 0x1000]), code].concat()
}

fn line_table(version: u16) -> Vec<u8> {
    let encoding = gimli::Encoding { format: gimli::Format::Dwarf32, version, address_size: 4 };
    let text = |text: &str| LineString::String(text.into());
    let mut table = LineProgram::new(encoding, Default::default(), text("/build"), None, text("a.c"), None);
    let directory = table.add_directory(text("lib"));
    let file = table.add_file(text("sum.c"), directory, None);
    table.begin_sequence(Some(Address::Constant(CODE.into())));
    for (offset, line) in [(0, 7), (5, 9)] {
        let row = table.row();
        (row.address_offset, row.file, row.line) = (offset, file, line);
        table.generate_row();
    }
    table.end_sequence(8);
    let mut section = DebugLine(EndianVec::new(gimli::LittleEndian));
    table
        .write(&mut section, encoding, &mut LineStringTable::default(), &mut StringTable::default())
        .unwrap();
    section.0.into_vec()
}

/// Sixteen bytes of code with the labels `main`, `main.loop` and `total`, and a line table.
fn elf_with_debug_info(dwarf_version: u16) -> Vec<u8> {
    let mut file = elf(&[0x90; 16]);
    let strings = b"\0.debug_line\0main\0main.loop\0total\0".to_vec();
    let symbols =
        words(&[0, 0, 0, 0, 13, CODE, 0, 1 << 16, 18, CODE + 5, 0, 1 << 16, 28, CODE + 8, 0, 1 << 16]);
    let mut table = [words(&[0; 10]), words(&[0, 1, 6, CODE, CODE - BASE, 16, 0, 0, 1, 0])].concat();
    for (name, kind, content) in [(0, 3, strings), (0, 2, symbols), (1, 1, line_table(dwarf_version))] {
        table.extend(words(&[name, kind, 0, 0, file.len() as u32, content.len() as u32, 2, 0, 1, 0]));
        file.extend(content);
    }
    let table_offset = file.len() as u32;
    file[32..36].copy_from_slice(&table_offset.to_le_bytes());
    file[48..52].copy_from_slice(&[5, 0, 2, 0]);
    [file, table].concat()
}

/// A flat Multiboot kernel at 1 MiB with a page of .bss.
fn flat_kernel(code: &[u8]) -> Vec<u8> {
    let (load, end) = (0x10_0000, 0x10_0020 + code.len() as u32);
    [&words(&[0x1BAD_B002, 0x1_0000, 0xE451_4FFE, load, load, end, end + 0x1000, load + 32]), code].concat()
}

fn patched(mut file: Vec<u8>, offset: usize, bytes: &[u8]) -> Vec<u8> {
    file[offset..offset + bytes.len()].copy_from_slice(bytes);
    file
}

#[test]
fn each_kind_is_detected() {
    let kind = |name, bytes: Vec<u8>| Program::new(name, bytes).map(|program| program.kind());
    let header = words(&[0x1BAD_B002, 0, 0xE452_4FFE]);
    let sector = patched(vec![0; 512], 510, &[0x55, 0xAA]);
    assert_eq!(kind("a", elf(&[0x90])), Ok(Kind::Linux));
    assert_eq!(kind("a", elf(&header)), Ok(Kind::Multiboot));
    assert_eq!(kind("a", flat_kernel(&[0xF4])), Ok(Kind::Multiboot));
    assert_eq!(kind("a", [sector, header].concat()), Ok(Kind::Boot));
    assert_eq!(kind("A.COM", vec![0xC3]), Ok(Kind::Dos));
    assert_eq!(kind("a", vec![0xC3]), Err(ProgramError::Unrecognised));
    assert_eq!("DOS".parse(), Ok(Kind::Dos));
}

#[test]
fn refusals_name_the_cause() {
    let file = || elf(&[0x90; 32]);
    for (bytes, cause) in [
        (vec![], "empty"),
        (file()[..20].to_vec(), "truncated"),
        (file()[..100].to_vec(), "it has 100 bytes and needs 116"),
        (patched(patched(file(), 4, &[2]), 18, &[62]), "64-bit"),
        (patched(file(), 18, &[40]), "for ARM"),
        (patched(file(), 16, &[1]), "object file"),
        (patched(file(), 52, &[3]), "dynamically linked"),
        (patched(file(), 72, &[0xFF; 4]), "above 4 GiB"),
        (patched(flat_kernel(&[]), 8, &[0]), "checksum"),
        ([vec![0; 8192], flat_kernel(&[])].concat(), "first 8192 bytes"),
        (b"MZ\x90\0".to_vec(), ".EXE"),
    ] {
        let message = Program::new("a", bytes).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
    assert!(Program::new("a.com", vec![0; 0xFEFF]).is_err());
}

#[test]
fn every_dwarf_version_gives_lines() {
    for version in 2..=5 {
        let program = Program::new("a", elf_with_debug_info(version)).unwrap();
        let line = |offset| program.debug_info().line_at(Linear(CODE + offset)).map(|line| line.to_string());
        assert_eq!([4, 5, 8].map(line), [Some("lib/sum.c:7".into()), Some("lib/sum.c:9".into()), None]);
    }
}

#[test]
fn labels_reach_to_the_next_label_that_is_not_their_own() {
    let info = DebugInfo::from_elf(elf_with_debug_info(4)).unwrap();
    assert_eq!(["main", ".loop", "Total"].map(|name| info.symbol(name).unwrap().size), [8, 3, 8]);
    assert_eq!(info.place_name(Linear(CODE + 6)).unwrap(), "main.loop+1");
    assert_eq!(info.place_name(Linear(CODE + 16)), None);
    assert!(info.symbol("totl").unwrap_err().to_string().ends_with("the nearest is `total`"));
}

#[test]
fn letter_case_matters_only_between_twins() {
    let info =
        DebugInfo::new(vec![Symbol::new("sum", Linear(1), 1), Symbol::new("SUM", Linear(2), 1)], vec![]);
    assert_eq!(info.symbol("SUM").unwrap().address, Linear(2));
    assert!(matches!(info.symbol("Sum"), Err(SymbolError::Ambiguous { .. })));
}

proptest! {
    #[test]
    fn damaged_files_are_refused_or_stay_in_bounds(
        original in 0..6u16,
        edits in prop::collection::vec((any::<usize>(), prop_oneof![Just(0), Just(0xFF), any::<u8>()], 1..10usize), 1..6),
    ) {
        let mut file = if original < 2 { flat_kernel(&[0xF4; 8]) } else { elf_with_debug_info(original) };
        for (position, byte, count) in edits {
            let start = position % file.len();
            file.iter_mut().skip(start).take(count).for_each(|place| *place = byte);
        }
        if let Ok(program) = Program::new("a", file) {
            for segment in program.segments() {
                prop_assert!(program.bytes()[segment.file.clone()].len() <= segment.size as usize);
            }
            let config = crate::Config { memory_bytes: Some(2 << 20), ..Default::default() };
            if let Ok(mut machine) = crate::Machine::new(&program, &config) {
                machine.run(10);
                prop_assert!(machine.steps() <= 10);
            }
            let info = program.debug_info();
            prop_assert!(info.lines().is_sorted_by_key(|range| range.start));
            prop_assert!(info.symbols().is_sorted_by_key(|symbol| symbol.address));
        }
    }
}
