//! Tells from a source what kind of program it is, and so which format it needs.

use crate::layout::Linkage;
use crate::unit::Unit;
use crate::{Assembly, Diagnostics, Format, Kind, Options};

const DOS_ORIGIN: u64 = 0x100;
const BOOT_ORIGIN: u64 = 0x7C00;
const BOOT_SIGNATURE: [u8; 2] = [0x55, 0xAA];
const MULTIBOOT_MAGIC: u32 = 0x1BAD_B002;
const MULTIBOOT_2_MAGIC: u32 = 0xE852_50D6;
/// A loader finds the header only if it ends within this many bytes of the file's start.
pub(crate) const MULTIBOOT_SEARCH: usize = 8192;
pub(crate) const MULTIBOOT_HEADER: usize = 12;

const KINDS: &str = "begin a DOS program with `org 0x100` and a boot sector with `org 0x7c00`; give a Linux \
    program a `_start:` label, or `main:` and `global main`, and a kernel a Multiboot header";

pub(crate) fn assemble_any_kind(
    name: &str,
    source: &[u8],
    options: &Options,
) -> Result<Assembly, Diagnostics> {
    if !options.links.is_empty() {
        return Unit::build(name, source, options, Format::Exe).link();
    }
    // The format changes how the source is read, so a wrong guess means reading it again.
    let is_sign = |word: &[u8]| word == b"_start" || word == b"extern";
    let guess = if source.windows(6).any(is_sign) { Format::Exe } else { Format::Bin };
    let mut unit = Unit::build(name, source, options, guess);
    let format = unit.format_wanted();
    if format != guess {
        drop(unit);
        unit = Unit::build(name, source, options, format);
    }
    let (sixteen_bit, org, is_empty) =
        (unit.mode.size == 2, unit.mode.org, unit.text().trim_ascii().is_empty());
    let assembly = unit.link()?;
    if assembly.kind.is_some_and(|kind| kind != Kind::Linux || !sixteen_bit) {
        return Ok(assembly);
    }
    let message = match org {
        _ if is_empty => "this file is empty".to_owned(),
        Some(org) => format!("no kind of program is loaded at `org {org:#x}`"),
        None => "cannot tell what kind of program this is".to_owned(),
    };
    Err(assembly.warnings.with_error(name, message, KINDS.to_owned()))
}

/// The offsets of the headers of Multiboot 1 and 2 in `bytes`, each with whether its checksum is right.
pub(crate) fn multiboot_headers(bytes: &[u8]) -> impl Iterator<Item = (usize, bool)> {
    let (word, words) = (|bytes: &[u8; 4]| u32::from_le_bytes(*bytes), bytes.as_chunks().0);
    words.windows(3).enumerate().filter_map(move |(index, first)| {
        let header = match (word(&first[0]), word(&first[1])) {
            (MULTIBOOT_MAGIC, _) => first,
            (MULTIBOOT_2_MAGIC, 0) => words.get(index..index + 4)?,
            _ => return None,
        };
        Some((4 * index, header.iter().map(word).fold(0, u32::wrapping_add) == 0))
    })
}

fn has_boot_signature(bytes: &[u8]) -> bool {
    bytes.get(510..512) == Some(&BOOT_SIGNATURE)
}

pub(crate) fn kind_of_flat(bytes: &[u8], org: Option<u64>) -> Option<Kind> {
    let searched = &bytes[..bytes.len().min(MULTIBOOT_SEARCH)];
    match org {
        Some(DOS_ORIGIN) => Some(Kind::Dos),
        Some(BOOT_ORIGIN) => Some(Kind::Boot),
        _ if has_boot_signature(bytes) => Some(Kind::Boot),
        _ => multiboot_headers(searched).any(|(_, valid)| valid).then_some(Kind::Multiboot),
    }
}

impl Unit<'_> {
    fn format_wanted(&mut self) -> Format {
        let sections = || self.contents.iter().map(|contents| contents.bytes.as_slice());
        // Read as 32-bit code, a boot sector may overflow, but it still ends in its signature.
        let is_boot_sector = sections().find(|bytes| !bytes.is_empty()).is_some_and(|bytes| {
            has_boot_signature(bytes) || (self.report.has_errors() && bytes.ends_with(&BOOT_SIGNATURE))
        });
        if self.mode.org.is_some() || is_boot_sector {
            return Format::Bin;
        }
        let is_kernel = sections().any(|bytes| multiboot_headers(bytes).next().is_some());
        let expects_linker = self.symbols.all.iter().any(|symbol| symbol.linkage != Linkage::Local);
        if is_kernel || expects_linker || self.label_named("_start").is_some() {
            Format::Exe
        } else {
            Format::Bin
        }
    }
}
