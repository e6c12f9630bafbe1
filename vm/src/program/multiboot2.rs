//! The Multiboot 2 header (specification 2.0, section 3.1).

use super::ProgramError::{self, BadMultiboot};
use super::elf;
use super::layout::Layout;
use super::multiboot::{flat_segment, layout_from_elf, words};
use crate::units::Linear;

pub(super) const MAGIC: u32 = 0xE852_50D6;
const SEARCHED_BYTES: usize = 32768;

const END: u16 = 0;
const REQUESTS: u16 = 1;
const ADDRESSES: u16 = 2;
const ENTRY: u16 = 3;
/// The tags up to this one ask for a console, a video mode or aligned modules, or allow UEFI or relocation.
const LAST_TAG: u16 = 10;
/// A kernel may request any information that is defined, and gets what the machine has.
const LAST_INFORMATION: u32 = 21;

/// The header's offset in the file.
pub(super) fn find_header(bytes: &[u8]) -> Result<usize, ProgramError> {
    let mut error = BadMultiboot(
        "there is no Multiboot 2 header in its first 32768 bytes; put it at the start of the first section, aligned to 8",
    );
    for offset in (0..bytes.len().min(SEARCHED_BYTES)).step_by(8) {
        if let Ok(header @ [MAGIC, _, _, _]) = words(bytes, offset) {
            if header.into_iter().fold(0, u32::wrapping_add) == 0 {
                return Ok(offset);
            }
            error = BadMultiboot(
                "its Multiboot 2 header's checksum is wrong; it must be -(magic + architecture + length)",
            );
        }
    }
    Err(error)
}

pub(super) fn layout(bytes: &[u8]) -> Result<Layout, ProgramError> {
    let header = find_header(bytes)?;
    if words(bytes, header + 4)? != [0] {
        return Err(BadMultiboot("its Multiboot 2 header is not for the i386; its architecture must be 0"));
    }
    let (mut segment, mut entry, mut offset) = (None, None, header + 16);
    loop {
        let [kind_and_flags, size] = words(bytes, offset)?;
        let (kind, is_optional, size) = (kind_and_flags as u16, kind_and_flags >> 16 & 1 == 1, size as usize);
        match kind {
            END => break,
            _ if size < 8 || size > SEARCHED_BYTES.saturating_sub(offset) => {
                return Err(BadMultiboot(
                    "a tag of its Multiboot 2 header has an impossible size; align each to 8, and end with `dd 0, 8`",
                ));
            }
            ADDRESSES => {
                let [at, load, load_end, bss_end] = words(bytes, offset + 8)?;
                // All ones stands for the start of the file.
                let load = if load == u32::MAX { at.wrapping_sub(header as u32) } else { load };
                segment = Some(flat_segment(bytes, header, [at, load, load_end, bss_end])?);
            }
            ENTRY => entry = Some(Linear(words::<1>(bytes, offset + 8)?[0])),
            _ if is_optional => {}
            REQUESTS => {
                let is_defined = |at| words(bytes, at).is_ok_and(|[kind]| kind <= LAST_INFORMATION);
                if !(offset + 8..offset + size).step_by(4).all(is_defined) {
                    return Err(BadMultiboot(
                        "its Multiboot 2 header requests information that is not defined",
                    ));
                }
            }
            _ if kind <= LAST_TAG => {}
            _ => {
                return Err(BadMultiboot(
                    "its Multiboot 2 header has a tag that is not defined; align each to 8, and end with `dd 0, 8`",
                ));
            }
        }
        offset += size.next_multiple_of(8);
    }
    let layout = match (segment, entry) {
        (Some(segment), Some(_)) => Layout { segments: vec![segment], ..Layout::default() },
        (None, _) if elf::is_elf(bytes) => layout_from_elf(bytes)?,
        _ => {
            return Err(BadMultiboot(
                "a flat Multiboot 2 kernel needs an address tag and an entry address tag",
            ));
        }
    };
    Ok(Layout { entry: entry.unwrap_or(layout.entry), is_multiboot_2: true, ..layout })
}
