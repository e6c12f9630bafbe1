//! The information for a Multiboot 2 kernel (specification 2.0, section 3.6).

use goblin::elf::section_header::{SHF_ALLOC, SHT_NOBITS};

use super::multiboot::{LOADER_NAME, Placed, Room};
use crate::program::{Program, Sections};
use crate::services::{pc, words};
use crate::system::System;
use crate::units::Linear;

pub(super) const LOADER_MAGIC: u32 = 0x36D7_6289;
/// In the ROM area, below the BIOS. The limits on texts and on sections keep it within that.
const INFO: u32 = 0xC_4000;
const MOST_SECTIONS: usize = 256;

const END: u32 = 0;
const COMMAND_LINE: u32 = 1;
const NAME: u32 = 2;
const MODULE: u32 = 3;
const MEMORY_SIZES: u32 = 4;
const BOOT_DEVICE: u32 = 5;
const MEMORY_MAP: u32 = 6;
const FRAMEBUFFER: u32 = 8;
const ELF_SECTIONS: u32 = 9;

/// Returns its address.
pub(super) fn write_information(
    system: &mut System,
    program: &Program,
    line: &[u8],
    modules: &[Placed],
    room: Room,
) -> u32 {
    /// Its address, the bytes in a row, 80 × 25 cells of 16 bits, and the type "text".
    const TEXT_SCREEN: [u32; 6] = [0xB_8000, 0, 160, 80, 25, 16 | 2 << 8];
    let mut tags = Vec::new();
    let mut add = |kind: u32, parts: &[&[u8]]| {
        let content = parts.concat();
        tags.extend(words(&[kind, 8 + content.len() as u32]));
        tags.extend(content);
        tags.resize(tags.len().next_multiple_of(8), 0);
    };
    add(COMMAND_LINE, &[line, &[0]]);
    add(NAME, &[LOADER_NAME]);
    for module in modules {
        add(MODULE, &[&words(&[module.start, module.end]), module.text.as_bytes(), &[0]]);
    }
    add(MEMORY_SIZES, &[&words(&[pc::LOW_MEMORY_END / 1024, pc::high_memory(system) / 1024])]);
    add(BOOT_DEVICE, &[&words(&[0x80, u32::MAX, u32::MAX])]);
    let map: Vec<u32> = pc::memory_map(system).iter().flat_map(|entry| [&entry[..], &[0]].concat()).collect();
    add(MEMORY_MAP, &[&words(&[24, 0]), &words(&map)]);
    add(FRAMEBUFFER, &[&words(&TEXT_SCREEN)]);
    let sections = Sections::parse(program.bytes());
    if let Some(sections) = sections.filter(|all| (1..=MOST_SECTIONS).contains(&all.headers.len())) {
        add(ELF_SECTIONS, &[&words(&load_sections(system, &sections, room))]);
    }
    add(END, &[]);
    system.poke(Linear(INFO), &[words(&[8 + tags.len() as u32, 0]), tags].concat());
    INFO
}

/// Loads the sections that no segment holds, such as the symbols, and returns the table of all.
/// A kernel runs without them, so one that does not fit keeps the address 0.
fn load_sections(system: &mut System, sections: &Sections, mut room: Room) -> Vec<u32> {
    const HEADER_BYTES: u32 = 40;
    let mut table = vec![sections.headers.len() as u32, HEADER_BYTES, sections.names as u32];
    for header in &sections.headers {
        let is_loaded = header.sh_flags & u64::from(SHF_ALLOC) != 0;
        let address = match is_loaded || header.sh_size == 0 || header.sh_type == SHT_NOBITS {
            true => header.sh_addr as u32,
            false => room.place(system, sections.content(header)).unwrap_or(0),
        };
        table.extend([header.sh_name as u32, header.sh_type, header.sh_flags as u32, address]);
        table.extend([header.sh_offset as u32, header.sh_size as u32, header.sh_link, header.sh_info]);
        table.extend([header.sh_addralign as u32, header.sh_entsize as u32]);
    }
    table
}
