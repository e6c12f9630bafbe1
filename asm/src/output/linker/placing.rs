//! Gathers the parts of all units into sections and segments, and gives them their addresses.

use object::elf;
use object::write::elf::ProgramHeader;

use super::{Definition, Linker, Part};
use crate::detect::{MULTIBOOT_HEADER, MULTIBOOT_SEARCH};
use crate::diagnostics::{Outcome, Problem};
use crate::emit::Contents;
use crate::limits::{self, OUTPUT_BYTES, SECTIONS};
use crate::output::Placement;
use crate::program::SectionSpec;

const PAGE: u64 = 0x1000;
/// As with GNU ld, the file's first page lies at 0x08048000 and the code begins on the next.
const LINUX_CODE: u64 = 0x0804_9000;
const KERNEL_CODE: u64 = 0x10_0000;
/// Room for the ELF header and every segment's.
pub(super) const HEADERS: u64 = 0x200;
/// Begins the names of the library's writable sections. They get pages before the program's own, since a
/// beginner's last buffer is often too small, and with other linkers that seldom does harm.
const LIBRARY_VARIABLES: &str = ".library";
const NOP: u8 = 0x90;

/// The addresses that GNU ld names for programs.
#[derive(Clone, Copy)]
pub(super) enum Boundary {
    CodeEnd,
    DataEnd,
    End,
}

impl Boundary {
    pub fn named(name: &[u8]) -> Option<Self> {
        match name {
            b"etext" | b"_etext" => Some(Self::CodeEnd),
            b"edata" | b"_edata" | b"__bss_start" => Some(Self::DataEnd),
            b"end" | b"_end" => Some(Self::End),
            _ => None,
        }
    }
}

/// Where a part lies: in which section of the image, and at what offset.
#[derive(Clone, Copy)]
pub(super) struct Home {
    pub section: usize,
    offset: u64,
}

/// The program as it will lie in memory.
#[derive(Default)]
pub(super) struct Image {
    pub sections: Vec<SectionSpec>,
    pub contents: Vec<Contents>,
    pub addresses: Vec<u64>,
    pub segments: Vec<ProgramHeader>,
    /// By unit and section; `None` for what is left out.
    pub homes: Vec<Vec<Option<Home>>>,
    /// The lowest address, and its offset in the file.
    base: u64,
    first_offset: u64,
}

impl Linker<'_> {
    /// `header` is where a kernel's Multiboot header lies.
    pub(super) fn place(&self, used: &[Vec<bool>], header: Option<(Part, usize)>) -> Outcome<Image> {
        let mut image = Image { base: header.map_or(LINUX_CODE, |_| KERNEL_CODE), ..Image::default() };
        for (index, (unit, used)) in self.units.iter().zip(used).enumerate() {
            let parts = unit.sections.iter().zip(used);
            let homes =
                parts.map(|(part, used)| used.then(|| image.add(part, index >= self.sources))).collect();
            image.homes.push(homes);
            if image.sections.len() > SECTIONS {
                return Err(Problem::error(format!("the program has more than {SECTIONS} sections")));
            }
        }
        let header = header.and_then(|(part, offset)| Some((image.home(part)?, offset)));
        let header_end = header.map_or(0, |(home, offset)| home.offset + (offset + MULTIBOOT_HEADER) as u64);
        let first_offset =
            [PAGE, HEADERS].into_iter().find(|start| start + header_end <= MULTIBOOT_SEARCH as u64);
        image.first_offset = first_offset.ok_or_else(|| {
            Problem::error("the Multiboot header is not within the first 8 KiB")
                .help("put it at the start of `.text`, or in a section of its own")
        })?;
        image.place_segments(header.map(|(home, _)| home.section))?;
        image.make_room()?;
        Ok(image)
    }
}

impl Image {
    /// Appends a part to the section of the same name and attributes.
    fn add(&mut self, part: &SectionSpec, of_library: bool) -> Home {
        // The library has a section for each routine, such as `.text.puts`, so that each can be left out.
        let name = if of_library { SectionSpec::family(&part.name) } else { &part.name };
        let SectionSpec { uninitialised, allocated, executable, .. } = *part;
        let writable = part.writable || uninitialised;
        let name = &*format!("{}{name}", if of_library && writable { LIBRARY_VARIABLES } else { "" });
        let is_like = |other: &SectionSpec| {
            (&*other.name, other.uninitialised, other.allocated, other.writable, other.executable)
                == (name, uninitialised, allocated, writable, executable)
        };
        let id = self.sections.iter().position(is_like).unwrap_or_else(|| {
            let name = name.to_owned();
            let section =
                SectionSpec { name, uninitialised, allocated, writable, executable, ..Default::default() };
            self.sections.push(section);
            self.sections.len() - 1
        });
        let section = &mut self.sections[id];
        let offset = section.size.next_multiple_of(part.align.unwrap_or(1));
        (section.size, section.align) = (offset + part.size, section.align.max(part.align));
        Home { section: id, offset }
    }

    /// Gathers sections of equal permissions into segments, each on pages of its own.
    fn place_segments(&mut self, leading: Option<usize>) -> Outcome<()> {
        let sections = &self.sections;
        let class = |id: usize| {
            let section = &sections[id];
            let runs = section.executable && !section.uninitialised;
            (leading != Some(id), !runs, section.writable, !section.name.starts_with(LIBRARY_VARIABLES))
        };
        let mut order: Vec<usize> = (0..sections.len()).filter(|&id| sections[id].allocated).collect();
        order.sort_by_key(|&id| (class(id), sections[id].uninitialised));
        self.addresses = vec![0; sections.len()];
        let mut next = self.base;
        for members in order.chunk_by(|&a, &b| class(a) == class(b)) {
            let start = next.next_multiple_of(PAGE);
            let mut header = segment(start, start - self.base + self.first_offset, self.first_offset);
            for &id in members {
                let section = &sections[id];
                let address = (start + header.p_memsz).next_multiple_of(section.align.unwrap_or(1));
                self.addresses[id] = address;
                header.p_memsz = address + section.size - start;
                header.p_filesz = if section.uninitialised { header.p_filesz } else { header.p_memsz };
                header.p_flags |= if section.writable { elf::PF_W } else { elf::PF_R };
                header.p_flags |= if section.executable { elf::PF_X } else { elf::PF_R };
            }
            if header.p_offset + header.p_filesz > OUTPUT_BYTES {
                return Err(limits::output_too_large());
            }
            if header.p_memsz > 0 {
                next = start + header.p_memsz;
                self.segments.push(header);
            }
        }
        Ok(())
    }

    /// Gives each section its bytes. What alignment leaves between the parts of code does nothing.
    fn make_room(&mut self) -> Outcome<()> {
        let mut room = OUTPUT_BYTES;
        for (section, address) in self.sections.iter().zip(&self.addresses) {
            if address + section.size > 1 << 32 {
                return Err(Problem::error(format!("section `{}` ends beyond 4 GiB", section.name)));
            }
            let size = if section.uninitialised { 0 } else { section.size };
            room = room.checked_sub(size).ok_or_else(limits::output_too_large)?;
            let bytes = vec![if section.executable { NOP } else { 0 }; size as usize];
            self.contents.push(Contents { bytes, relocations: Vec::new() });
        }
        Ok(())
    }

    fn home(&self, part: Part) -> Option<Home> {
        self.homes[part.unit][part.section]
    }

    fn address(&self, home: Option<Home>) -> u64 {
        home.map_or(0, |home| self.addresses[home.section] + home.offset)
    }

    pub fn store(&mut self, part: Part, bytes: &[u8]) {
        if let Some(home) = self.home(part).filter(|_| !bytes.is_empty()) {
            self.contents[home.section].bytes[home.offset as usize..][..bytes.len()].copy_from_slice(bytes);
        }
    }

    /// Where each section of a unit lies.
    pub fn placements(&self, unit: usize) -> Vec<Placement> {
        let addresses = self.homes[unit].iter().map(|&home| self.address(home));
        addresses.map(|address| Placement { loaded: address, address }).collect()
    }

    pub fn address_of(&self, definition: Definition) -> u64 {
        let base = self.address(definition.part().and_then(|part| self.home(part)));
        base.wrapping_add(definition.value.offset as u64)
    }

    pub fn boundary(&self, boundary: Boundary) -> u64 {
        let ends = self.segments.iter().filter_map(|segment| match boundary {
            Boundary::CodeEnd if segment.p_flags & elf::PF_X != elf::PF_X => None,
            Boundary::DataEnd => Some(segment.p_vaddr + segment.p_filesz),
            _ => Some(segment.p_vaddr + segment.p_memsz),
        });
        ends.max().unwrap_or(self.base)
    }

    pub fn file_offset(&self, section: usize) -> Option<u64> {
        self.sections[section].allocated.then(|| self.addresses[section] - self.base + self.first_offset)
    }
}

pub(super) fn segment(address: u64, offset: u64, alignment: u64) -> ProgramHeader {
    ProgramHeader {
        p_type: elf::PT_LOAD,
        p_flags: elf::PF_R,
        p_offset: offset,
        p_vaddr: address,
        p_paddr: address,
        p_filesz: 0,
        p_memsz: 0,
        p_align: alignment,
    }
}
