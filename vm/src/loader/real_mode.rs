//! Starts a boot sector or a .COM program, on the built-in firmware.

use super::LoadError;
use crate::config::Config;
use crate::cpu::segment::Seg;
use crate::cpu::{EAX, EBP, ECX, EDI, EDX, ESI, ESP};
use crate::devices::DiskImage;
use crate::program::{CdBoot, Layout, Program, Segment};
use crate::services::firmware::{Boot, install, set_up};
use crate::services::pc;
use crate::system::System;
use crate::units::Linear;

fn start(system: &mut System, program: &Program, code: &Segment, segment: u16) {
    system.poke(code.start, &program.bytes()[code.file.clone()]);
    for seg in Seg::ALL {
        system.cpu.load_paragraph(seg, segment);
    }
    // A CD may have its code loaded past the first 64 KiB.
    let offset = code.start.0 - u32::from(segment) * 16;
    system.cpu.load_paragraph(Seg::Cs, segment + (offset >> 16 << 12) as u16);
    system.cpu.eip = offset & 0xFFFF;
}

/// The image becomes disk 0.
pub(super) fn load_boot_sector(
    system: &mut System,
    program: &Program,
    config: &Config,
) -> Result<(), LoadError> {
    install(system, false, None);
    system.board.attach_disk(DiskImage::new(program.bytes().to_vec())?)?;
    let cd = program.layout().cd.filter(|_| !config.first_pc);
    let registers = if config.first_pc {
        [0, 0x80, 0x6F00]
    } else {
        let boot = cd.map_or(Boot::of_image(program.bytes().len()), Boot::Cd);
        set_up(system, boot);
        [0xAA55, boot.drive_number().into(), 0x6F04]
    };
    start(system, program, &cd.map_or(program.segments()[0].clone(), CdBoot::code), 0);
    for (register, value) in [EAX, EDX, ESP].into_iter().zip(registers) {
        system.cpu.set(register, value);
    }
    Ok(())
}

pub(super) fn load_com(system: &mut System, program: &Program, config: &Config) -> Result<(), LoadError> {
    install(system, true, config.guest_files());
    if !config.first_pc {
        set_up(system, Boot::HardDisk);
    }
    system.poke(Linear(u32::from(Layout::DOS_SEGMENT) * 16), &program_segment_prefix(&config.arguments)?);
    start(system, program, &program.segments()[0], Layout::DOS_SEGMENT);
    // As MS-DOS leaves them. The zero on the stack lets RET reach the `int 0x20` at offset 0.
    let segment = Layout::DOS_SEGMENT.into();
    for (register, value) in
        [(ECX, 0xFF), (EDX, segment), (ESI, 0x100), (EDI, 0xFFFE), (EBP, 0x91C), (ESP, 0xFFFE)]
    {
        system.cpu.set(register, value);
    }
    Ok(())
}

fn program_segment_prefix(arguments: &[Vec<u8>]) -> Result<[u8; 256], LoadError> {
    const MAX_TAIL: u32 = 126;
    /// A paragraph of zeros just below the program: an empty environment.
    const ENVIRONMENT: u16 = Layout::DOS_SEGMENT - 2;
    let tail = [&[Vec::new()], arguments].concat().join(&b' ');
    if tail.len() > MAX_TAIL as usize {
        return Err(LoadError::ArgumentsTooLong { limit: MAX_TAIL });
    }
    let mut prefix = [0; 256];
    let mut put = |offset: usize, bytes: &[u8]| prefix[offset..offset + bytes.len()].copy_from_slice(bytes);
    put(0x00, &[0xCD, 0x20]);
    put(0x02, &((pc::LOW_MEMORY_END / 16) as u16).to_le_bytes());
    put(0x2C, &ENVIRONMENT.to_le_bytes());
    put(0x50, &[0xCD, 0x21, 0xCB]);
    put(0x80, &[&[tail.len() as u8], &tail[..], b"\r"].concat());
    Ok(prefix)
}
