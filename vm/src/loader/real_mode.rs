//! Starts a boot sector or a .COM program, on the built-in firmware.

use super::LoadError;
use crate::config::Config;
use crate::cpu::segment::Seg;
use crate::cpu::{EBP, ECX, EDI, EDX, ESI, ESP};
use crate::devices::DiskImage;
use crate::program::{Layout, Program};
use crate::services::firmware::install;
use crate::services::pc;
use crate::system::System;
use crate::units::Linear;

fn start(system: &mut System, program: &Program, segment: u16) {
    let code = &program.segments()[0];
    system.poke(code.start, &program.bytes()[code.file.clone()]);
    for seg in Seg::ALL {
        system.cpu.load_paragraph(seg, segment);
    }
    system.cpu.eip = code.start.0 - u32::from(segment) * 16;
}

/// The image becomes the first hard disk.
pub(super) fn load_boot_sector(system: &mut System, program: &Program) -> Result<(), LoadError> {
    install(system, false, None);
    let drive = system.board.attach_disk(DiskImage::new(program.bytes().to_vec())?)?;
    start(system, program, 0);
    system.cpu.set(EDX, 0x80 + drive as u32);
    system.cpu.set(ESP, 0x6F00);
    Ok(())
}

pub(super) fn load_com(system: &mut System, program: &Program, config: &Config) -> Result<(), LoadError> {
    install(system, true, config.guest_files());
    system.poke(Linear(u32::from(Layout::DOS_SEGMENT) * 16), &program_segment_prefix(&config.arguments)?);
    start(system, program, Layout::DOS_SEGMENT);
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
