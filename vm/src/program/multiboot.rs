//! The Multiboot 1 header (specification 0.6.96, section 3.1).

use super::ProgramError::{self, BadMultiboot};
use super::layout::{Layout, Segment, file_range};
use super::{elf, multiboot2};
use crate::units::Linear;

const MAGIC: u32 = 0x1BAD_B002;
const SEARCHED_BYTES: usize = 8192;
/// Flags 0 to 15 are demands. Aligned modules, memory information and a video mode (text) are met.
const UNKNOWN_DEMANDS: u32 = 0xFFF8;
const HAS_ADDRESSES: u32 = 1 << 16;

pub(super) fn words<const N: usize>(bytes: &[u8], offset: usize) -> Result<[u32; N], ProgramError> {
    let (words, _) = bytes[file_range(bytes, offset as u64, 4 * N as u64)?].as_chunks();
    Ok(std::array::from_fn(|index| u32::from_le_bytes(words[index])))
}

fn contains(bytes: &[u8], magic: u32) -> bool {
    bytes.as_chunks().0.contains(&magic.to_le_bytes())
}

/// Whether a header of either version seems to be meant, wherever it lies.
pub(super) fn has_magic(bytes: &[u8]) -> bool {
    contains(bytes, MAGIC) || contains(bytes, multiboot2::MAGIC)
}

pub(super) fn has_header(bytes: &[u8]) -> bool {
    find_header(bytes).is_ok() || multiboot2::find_header(bytes).is_ok()
}

/// The header's offset in the file, and its flags.
fn find_header(bytes: &[u8]) -> Result<(usize, u32), ProgramError> {
    let mut error = BadMultiboot(
        "there is no header in its first 8192 bytes; put it at the start of the first section, aligned to 4",
    );
    for offset in (0..bytes.len().min(SEARCHED_BYTES)).step_by(4) {
        if let Ok([MAGIC, flags, checksum]) = words(bytes, offset) {
            if MAGIC.wrapping_add(flags).wrapping_add(checksum) == 0 {
                return Ok((offset, flags));
            }
            error = BadMultiboot("its header's checksum is wrong; it must be -(magic + flags)");
        }
    }
    Err(error)
}

/// A kernel with headers of both versions is started by the first.
pub(super) fn layout(bytes: &[u8]) -> Result<Layout, ProgramError> {
    let (offset, flags) = match find_header(bytes) {
        Err(_) if contains(bytes, multiboot2::MAGIC) => return multiboot2::layout(bytes),
        found => found?,
    };
    if flags & UNKNOWN_DEMANDS != 0 {
        Err(BadMultiboot("its header demands features that are not defined; clear flags 3 to 15"))
    } else if flags & HAS_ADDRESSES != 0 {
        let [addresses @ .., entry] = words::<5>(bytes, offset + 12)?;
        let segments = vec![flat_segment(bytes, offset, addresses)?];
        Ok(Layout { entry: Linear(entry), segments, ..Layout::default() })
    } else if elf::is_elf(bytes) {
        layout_from_elf(bytes)
    } else {
        Err(BadMultiboot("a flat kernel must set flag 16 and give its addresses in the header"))
    }
}

/// Paging is off at entry, so a higher-half kernel starts where its entry point was loaded.
pub(super) fn layout_from_elf(bytes: &[u8]) -> Result<Layout, ProgramError> {
    let mut layout = elf::layout(bytes).map_err(|error| match error {
        ProgramError::SixtyFourBit => ProgramError::NotRunnable {
            what: "a 64-bit Multiboot kernel",
            remedy: "the CPU has no long mode, so build it with `gcc -m32` and `ld -m elf_i386`",
        },
        other => other,
    })?;
    if let Some(segment) = layout.segments.iter().find(|segment| segment.contains(layout.entry)) {
        layout.entry = Linear(segment.load_address.offset(layout.entry.0 - segment.start.0).0);
    }
    Ok(layout)
}

/// What the address fields of the header at `offset` describe.
pub(super) fn flat_segment(
    bytes: &[u8],
    offset: usize,
    [header, load, load_end, bss_end]: [u32; 4],
) -> Result<Segment, ProgramError> {
    let disorder =
        || BadMultiboot("its header's addresses must rise in the order load, header, load end, bss end");
    let before_header = header.checked_sub(load).ok_or_else(disorder)?;
    let first = offset
        .checked_sub(before_header as usize)
        .ok_or(BadMultiboot("its load address lies before the start of the file; check `org`"))?;
    let loaded = match load_end {
        0 => (bytes.len() - first) as u64,
        _ => load_end.checked_sub(load).ok_or_else(disorder)?.into(),
    };
    let end = if bss_end == 0 { u64::from(load) + loaded } else { bss_end.into() };
    if end < u64::from(load) + loaded || end > u32::MAX.into() {
        return Err(disorder());
    }
    Ok(Segment::flat(load, end as u32 - load, file_range(bytes, first as u64, loaded)?))
}
