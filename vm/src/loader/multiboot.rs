//! Starts a Multiboot kernel, and writes the information of version 1 (specification 0.6.96, sections 3.2 and 3.3).

use super::{LoadError, enter_flat, multiboot2};
use crate::config::Config;
use crate::cpu::descriptor::{Access, Descriptor};
use crate::cpu::flags::IF;
use crate::cpu::{EAX, EBX, ESP, Table};
use crate::program::{Module, Program};
use crate::services::firmware::{self, Boot};
use crate::services::pc::{self, MEGABYTE};
use crate::services::words;
use crate::system::System;
use crate::units::{Linear, PAGE_BYTES};

const LOADER_MAGIC: u32 = 0x2BAD_B002;
pub(super) const LOADER_NAME: &[u8] = b"Syndrome\0";
const CODE: u16 = 0x08;
const DATA: u16 = 0x10;

/// What the loader leaves for the kernel: information, memory map, GDT and strings, with a stack below.
/// It lies at the top of low memory, which the memory map marks as reserved.
const INFO: u32 = pc::LOW_MEMORY_END;
const MEMORY_MAP: u32 = INFO + 0x80;
const GDT: u32 = INFO + 0x100;
const NAME: u32 = INFO + 0x120;
/// In the ROM area, which has room for long ones.
const MODULE_LIST: u32 = 0xD_0000;
const COMMAND_LINE: u32 = 0xE_0000;
const MOST_TEXT: u32 = 0xFFFF;
const MODULE_ENTRY_BYTES: usize = 16;
/// `ld -Ttext 0x100000` puts the ELF headers in the page before the code.
const RESERVED_END: u32 = MEGABYTE - 0x1000;

/// A module in memory.
pub(super) struct Placed<'a> {
    pub start: u32,
    pub end: u32,
    pub text: &'a str,
}

/// The free memory behind the kernel.
pub(super) struct Room {
    next: u64,
}

impl Room {
    /// Copies bytes to the next page that is free, and says where that is.
    pub fn place(&mut self, system: &mut System, bytes: &[u8]) -> Result<u32, LoadError> {
        let start = self.next.next_multiple_of(PAGE_BYTES.into());
        self.next = start + bytes.len() as u64;
        require_memory(system, self.next)?;
        system.poke(Linear(start as u32), bytes);
        Ok(start as u32)
    }
}

fn require_memory(system: &System, needed: u64) -> Result<(), LoadError> {
    if needed > system.memory.ram.size().into() { Err(LoadError::TooLittleMemory { needed }) } else { Ok(()) }
}

pub(super) fn load(system: &mut System, program: &Program, config: &Config) -> Result<(), LoadError> {
    if config.first_pc {
        pc::install_tables(system);
    } else {
        firmware::install(system, false, None);
        firmware::set_up(system, Boot::Kernel);
        // The kernel finds the BIOS's devices and variables, but neither its vectors nor the pointer to its extended
        // data area. A run's record shows the words that faults hit, and these have been blank in every release.
        system.poke(Linear(0), &[0; 0x400]);
        system.poke(Linear(0x40E), &[0; 2]);
    }
    let mut room = load_segments(system, program)?;
    let modules = load_modules(system, program, &mut room)?;
    let (magic, information) = if program.layout().is_multiboot_2 {
        let line = command_line(&config.arguments)?;
        (multiboot2::LOADER_MAGIC, multiboot2::write_information(system, program, &line, &modules, room))
    } else {
        let line = command_line(&[&[program.file_name().into()], &config.arguments[..]].concat())?;
        write_information(system, &line, &modules, config);
        (LOADER_MAGIC, INFO)
    };

    let gdt = [Descriptor(0), Descriptor::flat(Access::code(0)), Descriptor::flat(Access::data(0))];
    system.poke(Linear(GDT), gdt.map(|descriptor| descriptor.0.to_le_bytes()).as_flattened());
    let cpu = &mut system.cpu;
    (cpu.gdt, cpu.idt) = (Table { base: GDT, limit: 23 }, Table { base: 0, limit: 0 });
    enter_flat(cpu, CODE, DATA, program.entry());
    cpu.flags.control &= !IF;
    cpu.set(EAX, magic);
    cpu.set(EBX, information);
    cpu.set(ESP, INFO);
    Ok(())
}

fn load_segments(system: &mut System, program: &Program) -> Result<Room, LoadError> {
    let mut kernel_end = MEGABYTE.into();
    for segment in program.segments() {
        let start = segment.load_address.0;
        let end = u64::from(start) + u64::from(segment.size);
        if start < RESERVED_END && end > INFO.into() {
            return Err(LoadError::ReservedAddress(segment.start));
        }
        require_memory(system, end)?;
        system.poke(Linear(start), &program.bytes()[segment.file.clone()]);
        kernel_end = end.max(kernel_end);
    }
    // QEMU too keeps a page between the kernel and its modules.
    Ok(Room { next: kernel_end + u64::from(PAGE_BYTES) })
}

fn load_modules<'a>(
    system: &mut System,
    program: &'a Program,
    room: &mut Room,
) -> Result<Vec<Placed<'a>>, LoadError> {
    let modules = program.modules();
    if modules.iter().map(|module| MODULE_ENTRY_BYTES + module.text.len() + 1).sum::<usize>()
        > MOST_TEXT as usize
    {
        return Err(LoadError::ModuleTextsTooLong { limit: MOST_TEXT });
    }
    // The error names the memory that all of them need.
    let end = |end: u64, module: &Module| end.next_multiple_of(PAGE_BYTES.into()) + module.bytes.len() as u64;
    if !modules.is_empty() {
        require_memory(system, modules.iter().fold(room.next, end))?;
    }
    let place = |module: &'a Module| {
        let start = room.place(system, &module.bytes)?;
        Ok(Placed { start, end: start + module.bytes.len() as u32, text: &module.text })
    };
    modules.iter().map(place).collect()
}

fn command_line(words: &[Vec<u8>]) -> Result<Vec<u8>, LoadError> {
    Some(words.join(&b' '))
        .filter(|line| line.len() <= MOST_TEXT as usize)
        .ok_or(LoadError::ArgumentsTooLong { limit: MOST_TEXT })
}

fn write_information(system: &mut System, line: &[u8], modules: &[Placed], config: &Config) {
    /// Memory sizes, command line, modules, memory map and loader name.
    const PRESENT: u32 = 1 << 0 | 1 << 2 | 1 << 3 | 1 << 6 | 1 << 9;
    const HAS_BOOT_DEVICE: u32 = 1 << 1;
    /// The first partition of the first hard disk, which is what QEMU claims.
    const BOOT_DEVICE: u32 = 0x8000_FFFF;
    let entries = pc::memory_map(system);
    let map: Vec<u32> = entries.iter().flat_map(|entry| [&[20][..], entry].concat()).collect();

    let mut info = [0; 17];
    (info[0], info[1], info[2]) = (PRESENT, pc::LOW_MEMORY_END / 1024, pc::high_memory(system) / 1024);
    (info[4], info[11], info[12], info[16]) = (COMMAND_LINE, 4 * map.len() as u32, MEMORY_MAP, NAME);
    if !config.first_pc {
        (info[0], info[3]) = (PRESENT | HAS_BOOT_DEVICE, BOOT_DEVICE);
    }
    if !modules.is_empty() {
        (info[5], info[6]) = (modules.len() as u32, MODULE_LIST);
    }
    system.poke(Linear(INFO), &words(&info));
    system.poke(Linear(MEMORY_MAP), &words(&map));
    system.poke(Linear(NAME), LOADER_NAME);
    system.poke(Linear(COMMAND_LINE), line);

    let mut text = MODULE_LIST + (modules.len() * MODULE_ENTRY_BYTES) as u32;
    for (entry, module) in (MODULE_LIST..).step_by(MODULE_ENTRY_BYTES).zip(modules) {
        system.poke(Linear(entry), &words(&[module.start, module.end, text, 0]));
        system.poke(Linear(text), module.text.as_bytes());
        text += module.text.len() as u32 + 1;
    }
}
