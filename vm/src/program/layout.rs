//! Where a program's bytes go in memory.

use std::ops::Range;

use super::{CdBoot, Kind, ProgramError, el_torito, elf, foreign, multiboot};
use crate::units::{Linear, Physical};

/// A stretch of memory that loading a program fills.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Segment {
    /// Its first address.
    pub start: Linear,
    /// Its length in bytes, with the zeroed part that the file leaves out.
    pub size: u32,
    /// Whether it holds variables.
    pub writable: bool,
    /// Whether it holds code.
    pub executable: bool,
    /// Where a bare-metal loader puts it, which differs from `start` in a higher-half kernel.
    pub(crate) load_address: Physical,
    /// The part of the file that fills its beginning.
    pub(crate) file: Range<usize>,
}

impl Segment {
    /// Whether `address` lies in the segment.
    pub fn contains(&self, address: Linear) -> bool {
        address.0.wrapping_sub(self.start.0) < self.size
    }

    pub(super) fn flat(start: u32, size: u32, file: Range<usize>) -> Self {
        let load_address = Physical(start);
        Self { start: Linear(start), size, writable: true, executable: true, load_address, file }
    }
}

/// What a loader needs to know of a file. Every range in it has been checked.
#[derive(Clone, Debug, Default)]
pub(crate) struct Layout {
    pub entry: Linear,
    pub segments: Vec<Segment>,
    /// Where the ELF program headers are once loaded, and how many there are.
    pub program_headers: (Linear, u16),
    /// What PT_GNU_STACK asks for, if the file has that header.
    pub executable_stack: Option<bool>,
    pub is_multiboot_2: bool,
    /// What to boot, if the file is the image of a CD.
    pub cd: Option<CdBoot>,
}

impl Layout {
    pub const BOOT_SECTOR: u32 = 0x7C00;
    pub const DOS_SEGMENT: u16 = 0x1000;
    const SECTOR: usize = 512;
    /// One segment, less the program segment prefix and the word on the stack.
    const MAX_COM: usize = 0x1_0000 - 0x100 - 2;
    /// From the end of video memory to 1 MiB.
    const MAX_ROM: usize = 0x4_0000;

    pub(super) fn of(kind: Kind, bytes: &[u8]) -> Result<Self, ProgramError> {
        let size = bytes.len();
        let too_large =
            |limit: usize| ProgramError::TooLarge { kind, size: size as u64, limit: limit as u64 };
        match kind {
            _ if size == 0 => Err(ProgramError::Empty),
            Kind::Linux => elf::layout(bytes),
            Kind::Multiboot => multiboot::layout(bytes),
            Kind::Boot => Self::of_image(bytes),
            Kind::Dos if size > Self::MAX_COM => Err(too_large(Self::MAX_COM)),
            Kind::Dos => Ok(Self::flat(u32::from(Self::DOS_SEGMENT) * 16 + 0x100, size)),
            Kind::Rom if size > Self::MAX_ROM => Err(too_large(Self::MAX_ROM)),
            Kind::Rom if size < 16 => Err(ProgramError::Truncated { size: size as u64, needed: 16 }),
            Kind::Rom => Ok(Self { entry: Linear(0xF_FFF0), ..Self::flat(0x10_0000 - size as u32, size) }),
        }
    }

    fn of_image(bytes: &[u8]) -> Result<Self, ProgramError> {
        let disk = Self::flat(Self::BOOT_SECTOR, bytes.len().min(Self::SECTOR));
        if !el_torito::is_iso(bytes) {
            return Ok(disk);
        }
        el_torito::check_length(bytes)?;
        // A hybrid image is a hard disk's as well, and that is how the first PC boots it.
        let is_hybrid = has_boot_signature(bytes) && foreign::disk_without_code(bytes).is_none();
        match el_torito::layout(bytes) {
            layout if is_hybrid => Ok(Self { cd: layout.ok().and_then(|layout| layout.cd), ..disk }),
            layout => layout,
        }
    }

    fn flat(start: u32, size: usize) -> Self {
        let segments = vec![Segment::flat(start, size as u32, 0..size)];
        Self { entry: Linear(start), segments, ..Self::default() }
    }
}

pub(super) fn has_boot_signature(bytes: &[u8]) -> bool {
    bytes.get(510..512) == Some(&[0x55, 0xAA])
}

/// The `size` bytes at `offset` as a range of the file, if the file is that long.
pub(super) fn file_range(bytes: &[u8], offset: u64, size: u64) -> Result<Range<usize>, ProgramError> {
    let needed = offset.saturating_add(size);
    if needed > bytes.len() as u64 {
        return Err(ProgramError::Truncated { size: bytes.len() as u64, needed });
    }
    Ok(offset as usize..needed as usize)
}
