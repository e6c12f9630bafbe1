//! Starts a Multiboot 1 kernel (specification 0.6.96, sections 3.2 and 3.3).

use super::{LoadError, enter_flat};
use crate::cpu::descriptor::{Access, Descriptor};
use crate::cpu::{EAX, EBX, ESP, Table};
use crate::program::Program;
use crate::services::pc::{self, MEGABYTE};
use crate::services::words;
use crate::system::System;
use crate::units::Linear;

const LOADER_MAGIC: u32 = 0x2BAD_B002;
const CODE: u16 = 0x08;
const DATA: u16 = 0x10;

/// What the loader leaves for the kernel: information, memory map, GDT and strings, with a stack below.
/// It lies at the top of low memory, which the memory map marks as reserved.
const INFO: u32 = pc::LOW_MEMORY_END;
const MEMORY_MAP: u32 = INFO + 0x80;
const GDT: u32 = INFO + 0x100;
const LOADER_NAME: u32 = INFO + 0x120;
/// In the ROM area, which has room for a long one.
const COMMAND_LINE: u32 = 0xE_0000;
const MAX_COMMAND_LINE: u32 = 0xFFFF;
/// `ld -Ttext 0x100000` puts the ELF headers in the page before the code.
const RESERVED_END: u32 = MEGABYTE - 0x1000;

pub(super) fn load(system: &mut System, program: &Program, arguments: &[Vec<u8>]) -> Result<(), LoadError> {
    pc::install_tables(system);
    for segment in program.segments() {
        let start = segment.load_address.0;
        let end = u64::from(start) + u64::from(segment.size);
        if start < RESERVED_END && end > INFO.into() {
            return Err(LoadError::ReservedAddress(segment.start));
        }
        if end > system.memory.ram.size().into() {
            return Err(LoadError::TooLittleMemory { needed: end });
        }
        system.poke(Linear(start), &program.bytes()[segment.file.clone()]);
    }
    write_information(system, program, arguments)?;

    let gdt = [Descriptor(0), Descriptor::flat(Access::code(0)), Descriptor::flat(Access::data(0))];
    system.poke(Linear(GDT), gdt.map(|descriptor| descriptor.0.to_le_bytes()).as_flattened());
    let cpu = &mut system.cpu;
    (cpu.gdt, cpu.idt) = (Table { base: GDT, limit: 23 }, Table { base: 0, limit: 0 });
    enter_flat(cpu, CODE, DATA, program.entry());
    cpu.set(EAX, LOADER_MAGIC);
    cpu.set(EBX, INFO);
    cpu.set(ESP, INFO);
    Ok(())
}

fn write_information(system: &mut System, program: &Program, arguments: &[Vec<u8>]) -> Result<(), LoadError> {
    /// Memory sizes, command line, (no) modules, memory map and loader name.
    const PRESENT: u32 = 1 << 0 | 1 << 2 | 1 << 3 | 1 << 6 | 1 << 9;
    let line = [&[program.file_name().into()], arguments].concat().join(&b' ');
    if line.len() > MAX_COMMAND_LINE as usize {
        return Err(LoadError::ArgumentsTooLong { limit: MAX_COMMAND_LINE });
    }
    let entries = pc::memory_map(system);
    let map: Vec<u32> = entries.iter().flat_map(|entry| [&[20][..], entry].concat()).collect();

    let mut info = [0; 17];
    (info[0], info[1], info[2]) = (PRESENT, pc::LOW_MEMORY_END / 1024, pc::high_memory(system) / 1024);
    (info[4], info[11], info[12], info[16]) = (COMMAND_LINE, 4 * map.len() as u32, MEMORY_MAP, LOADER_NAME);
    system.poke(Linear(INFO), &words(&info));
    system.poke(Linear(MEMORY_MAP), &words(&map));
    system.poke(Linear(LOADER_NAME), b"Syndrome");
    system.poke(Linear(COMMAND_LINE), &line);
    Ok(())
}
