//! Starts a process: maps its segments, and builds the stack that the i386 System V ABI describes.

use super::{LoadError, enter_flat};
use crate::config::Config;
use crate::cpu::segment::{self, Seg};
use crate::cpu::{ESP, flags};
use crate::program::{Program, Segment};
use crate::services::linux::{
    PAGE, PROT_EXEC, PROT_READ, PROT_WRITE, Process, TICKS_PER_SECOND, USER_CODE, USER_DATA, map, pages_of,
};
use crate::services::{Services, words};
use crate::system::System;
use crate::units::Linear;

const STACK_TOP: u32 = 0xC000_0000;
/// The stack gets this much, or a quarter of a small memory.
const MAX_STACK: u32 = 8 << 20;
/// The bytes that AT_RANDOM points at.
const RANDOM_BYTES: usize = 16;
/// The linker puts this in the header of a program that picks routines as it starts, as glibc does.
const EI_OSABI: usize = 7;
const ELFOSABI_GNU: u8 = 3;

pub(super) fn load(system: &mut System, program: &Program, config: &Config) -> Result<(), LoadError> {
    let layout = program.layout();
    let ram_frames = system.memory.ram.size() / PAGE;
    let stack_size = (ram_frames / 4 * PAGE).min(MAX_STACK);
    let stack = (STACK_TOP - stack_size) / PAGE..STACK_TOP / PAGE;
    let mut regions = Vec::new();
    for segment in &layout.segments {
        let pages = pages_of(segment.start, segment.size)
            .filter(|pages| pages.end <= stack.start || stack.end <= pages.start)
            .ok_or(LoadError::ReservedAddress(segment.start))?;
        regions.push((pages, protection(segment)));
    }
    let heap = regions.iter().map(|(pages, _)| pages.end * PAGE).max().unwrap_or_default();
    let stack_code = if layout.executable_stack == Some(true) { PROT_EXEC } else { 0 };
    regions.push((stack, PROT_READ | PROT_WRITE | stack_code));

    let runs_data = layout.executable_stack.is_none();
    let mut process =
        Process::new(ram_frames, heap, stack_size, runs_data, config.seed, config.guest_files());
    process.glibc_is_starting = program.bytes().get(EI_OSABI) == Some(&ELFOSABI_GNU);
    let random = process.random_bytes(RANDOM_BYTES);
    system.services = Services::Linux(process);
    // A larger memory has a larger stack, so the advice allows for the largest.
    let needed = regions.iter().map(|(pages, _)| pages.len() as u64 * u64::from(PAGE)).sum::<u64>();
    let needed = needed + u64::from(MAX_STACK - stack_size);
    for (pages, bits) in regions {
        map(system, pages, bits).map_err(|_| LoadError::TooLittleMemory { needed })?;
    }
    for segment in &layout.segments {
        system.poke(segment.start, &program.bytes()[segment.file.clone()]);
    }
    let stack_pointer = build_stack(system, program, &config.arguments, random, stack_size / 4)?;
    enter_flat(&mut system.cpu, USER_CODE, USER_DATA, program.entry());
    system.cpu.segments[Seg::Fs as usize..].fill(segment::Segment::null(0));
    system.cpu.set(ESP, stack_pointer);
    system.cpu.flags.control |= flags::IF;
    Ok(())
}

fn protection(segment: &Segment) -> u32 {
    PROT_READ + u32::from(segment.writable) * PROT_WRITE + u32::from(segment.executable) * PROT_EXEC
}

/// From the top: the strings, then the auxiliary vector, an empty environment, `argv` and `argc`.
fn build_stack(
    system: &mut System,
    program: &Program,
    arguments: &[Vec<u8>],
    random: Vec<u8>,
    limit: u32,
) -> Result<u32, LoadError> {
    let mut strings = random;
    let mut offsets = Vec::new();
    for argument in [&[program.file_name().into()], arguments].concat() {
        offsets.push(strings.len() as u32);
        strings.extend(argument.into_iter().chain([0]));
    }
    if strings.len() + 4 * offsets.len() > limit as usize {
        return Err(LoadError::ArgumentsTooLong { limit });
    }
    // Rounded, so that the length of the program's name seldom moves the stack.
    let strings_at = STACK_TOP - (strings.len() as u32).next_multiple_of(1024);

    let mut table = vec![offsets.len() as u32];
    table.extend(offsets.iter().map(|offset| strings_at + offset));
    table.extend([0, 0]);
    table.extend(auxiliary_vector(program, strings_at).as_flattened());
    let table_at = (strings_at - 4 * table.len() as u32) & !15;
    system.poke(Linear(strings_at), &strings);
    system.poke(Linear(table_at), &words(&table));
    Ok(table_at)
}

fn auxiliary_vector(program: &Program, random_bytes: u32) -> [[u32; 2]; 9] {
    let (headers, count) = program.layout().program_headers;
    [
        [3, headers.0],         // AT_PHDR
        [4, 32],                // AT_PHENT
        [5, count.into()],      // AT_PHNUM
        [6, PAGE],              // AT_PAGESZ
        [9, program.entry().0], // AT_ENTRY
        [17, TICKS_PER_SECOND], // AT_CLKTCK
        [23, 0],                // AT_SECURE
        [25, random_bytes],     // AT_RANDOM
        [0, 0],                 // AT_NULL
    ]
}
