//! Finds what a BIOS boots from an ISO 9660 image (El Torito 1.0, sections 2.0 to 2.5).

use std::ops::Range;

use super::ProgramError::{self, BadIso};
use super::layout::{Layout, Segment, file_range};
use crate::units::Linear;

const BLOCK_BYTES: usize = 2048;
const FIRST_DESCRIPTOR: usize = 16 * BLOCK_BYTES;
const ENTRY_BYTES: usize = 32;
const BOOTABLE: u8 = 0x88;
const BIOS_PLATFORM: u8 = 0;
/// Between the BIOS's two data areas.
const FREE_MEMORY: Range<usize> = 0x500..0x9_FC00;

/// The entry of the boot catalogue that a BIOS follows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct CdBoot {
    /// 0 for plain code, or 1 to 3 for the image of a floppy of 1.2, 1.44 or 2.88 MB.
    pub emulation: u8,
    /// Where it is loaded.
    pub segment: u16,
    /// How many sectors of 512 bytes are loaded.
    pub sectors: u16,
    /// Where on the CD they begin.
    pub block: u32,
}

impl CdBoot {
    pub fn code(self) -> Segment {
        let (start, size) = (self.block as usize * BLOCK_BYTES, usize::from(self.sectors) * 512);
        Segment::flat(u32::from(self.segment) * 16, size as u32, start..start + size)
    }
}

pub(super) fn is_iso(bytes: &[u8]) -> bool {
    bytes.get(FIRST_DESCRIPTOR + 1..).is_some_and(|rest| rest.starts_with(b"CD001"))
}

/// The primary volume descriptor counts the image's blocks (ECMA-119, 8.4.8).
pub(super) fn check_length(bytes: &[u8]) -> Result<(), ProgramError> {
    let primary = &bytes[file_range(bytes, FIRST_DESCRIPTOR as u64, BLOCK_BYTES as u64)?];
    let blocks = if primary[0] == 1 {
        u32::from_le_bytes(std::array::from_fn(|index| primary[80 + index]))
    } else {
        0
    };
    file_range(bytes, 0, u64::from(blocks) * BLOCK_BYTES as u64).map(drop)
}

pub(super) fn layout(bytes: &[u8]) -> Result<Layout, ProgramError> {
    let entry = bios_entry(catalogue(bytes)?)?;
    let word = |at: usize| u16::from_le_bytes([entry[at], entry[at + 1]]);
    let boot = CdBoot {
        emulation: entry[1] & 0x0F,
        segment: if word(2) == 0 { (Layout::BOOT_SECTOR / 16) as u16 } else { word(2) },
        sectors: word(6).max(1),
        block: u32::from(word(10)) << 16 | u32::from(word(8)),
    };
    if boot.emulation > 3 {
        return Err(BadIso("it boots as an emulated hard disk; run that disk's image itself"));
    }
    let (start, size) = (usize::from(boot.segment) * 16, usize::from(boot.sectors) * 512);
    if start < FREE_MEMORY.start || start + size > FREE_MEMORY.end {
        return Err(BadIso("its boot image does not fit in low memory; make it with `-boot-load-size 4`"));
    }
    file_range(bytes, u64::from(boot.block) * BLOCK_BYTES as u64, size as u64)?;
    Ok(Layout {
        entry: Linear(start as u32),
        segments: vec![boot.code()],
        cd: Some(boot),
        ..Layout::default()
    })
}

/// The first block of the boot catalogue, to which a volume descriptor of type 0 points.
fn catalogue(bytes: &[u8]) -> Result<&[[u8; ENTRY_BYTES]], ProgramError> {
    let (blocks, _) = bytes[FIRST_DESCRIPTOR..].as_chunks::<BLOCK_BYTES>();
    let record = blocks
        .iter()
        .take_while(|block| block[1..].starts_with(b"CD001"))
        .find(|block| block.starts_with(b"\0CD001\x01EL TORITO SPECIFICATION"))
        .ok_or(BadIso(
            "it has no El Torito boot record; make it with `grub-mkrescue`, or `genisoimage -b`",
        ))?;
    let block = u32::from_le_bytes(std::array::from_fn(|index| record[0x47 + index]));
    let range = file_range(bytes, u64::from(block) * BLOCK_BYTES as u64, BLOCK_BYTES as u64)?;
    let (entries, _) = bytes[range].as_chunks::<ENTRY_BYTES>();
    let is_valid = matches!(entries[0], [1, .., 0x55, 0xAA]);
    is_valid.then_some(entries).ok_or(BadIso("its boot catalogue is damaged; make or copy it again"))
}

/// The validation entry and each section header name the platform of the entries behind them.
fn bios_entry(catalogue: &[[u8; ENTRY_BYTES]]) -> Result<&[u8; ENTRY_BYTES], ProgramError> {
    let (mut platform, mut error) = (BIOS_PLATFORM, BadIso("its boot catalogue marks nothing as bootable"));
    for entry in catalogue {
        match entry[0] {
            0x01 | 0x90 | 0x91 => platform = entry[1],
            BOOTABLE if platform == BIOS_PLATFORM => return Ok(entry),
            BOOTABLE => {
                error = BadIso(
                    "it boots only by UEFI, and the machine has a BIOS; \
                     `grub-mkrescue` needs GRUB's i386-pc files, which Debian's grub-pc-bin has",
                );
            }
            _ => {}
        }
    }
    Err(error)
}
