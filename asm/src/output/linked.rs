//! Linked ELF programs, for Linux or for a Multiboot loader.

use object::elf;
use object::write::elf::ProgramHeader;

use super::Placement;
use super::elf::ElfFile;
use crate::detect::{MULTIBOOT_HEADER, MULTIBOOT_SEARCH, multiboot_headers};
use crate::diagnostics::{Outcome, Problem};
use crate::expr::{Base, Target};
use crate::layout::Linkage;
use crate::limits::{self, OUTPUT_BYTES};
use crate::unit::Unit;
use crate::{Assembly, Kind};

const PAGE: u64 = 0x1000;
/// As with GNU ld, the file's first page lies at 0x08048000 and the code begins on the next.
const LINUX_CODE: u64 = 0x0804_9000;
const KERNEL_CODE: u64 = 0x10_0000;
/// Room for the ELF header and every segment's.
const HEADERS: u64 = 0x200;

/// The addresses that GNU ld names for programs.
#[derive(Clone, Copy)]
pub(super) enum Boundary {
    CodeEnd,
    DataEnd,
    End,
}

pub(super) fn boundary(name: &[u8]) -> Option<Boundary> {
    match name {
        b"etext" | b"_etext" => Some(Boundary::CodeEnd),
        b"edata" | b"_edata" | b"__bss_start" => Some(Boundary::DataEnd),
        b"end" | b"_end" => Some(Boundary::End),
        _ => None,
    }
}

impl Unit<'_> {
    pub(super) fn link_program(&mut self) -> Outcome<Assembly> {
        let header = self.find_multiboot_header();
        let entry = self.entry_point(header.is_some())?;
        for (id, section) in self.sections.iter_mut().enumerate() {
            section.executable |= entry.base == Some(Base::Section(id as u16));
            section.writable |= section.uninitialised;
        }
        let (kind, base) =
            if header.is_some() { (Kind::Multiboot, KERNEL_CODE) } else { (Kind::Linux, LINUX_CODE) };
        let header_end = header.map_or(0, |(_, offset)| (offset + MULTIBOOT_HEADER) as u64);
        let first_offset =
            [PAGE, HEADERS].into_iter().find(|start| start + header_end <= MULTIBOOT_SEARCH as u64);
        let first_offset = first_offset.ok_or_else(|| {
            let problem = Problem::error("the Multiboot header is not within the first 8 KiB").whole_file();
            problem.help("put it at the start of `.text`, or in a section of its own")
        })?;
        let (placements, mut segments) =
            self.place_segments(base, first_offset, header.map(|header| header.0))?;
        let end_of =
            |test: fn(&ProgramHeader) -> Option<u64>| segments.iter().filter_map(test).max().unwrap_or(base);
        let code_end = end_of(|segment| {
            (segment.p_flags & elf::PF_X == elf::PF_X).then_some(segment.p_vaddr + segment.p_memsz)
        });
        let data_end = end_of(|segment| Some(segment.p_vaddr + segment.p_filesz));
        let end = end_of(|segment| Some(segment.p_vaddr + segment.p_memsz));
        self.relocate(&placements, |name| {
            boundary(name).map_or(0, |which| [code_end, data_end, end][which as usize])
        })?;
        let assembly = self.describe(&placements, Some(kind))?;
        if kind == Kind::Linux {
            // Without this, Linux would let the program run its data and its stack.
            segments.push(ProgramHeader {
                p_type: elf::PT_GNU_STACK,
                p_flags: elf::PF_R | elf::PF_W,
                ..segment(0, 0, 16)
            });
        }
        let mut file = ElfFile::new(HEADERS);
        file.add_program_sections(self, &assembly, |id| {
            self.sections[id].allocated.then(|| placements[id].address - base + first_offset)
        });
        file.add_symbols(self, &assembly, &[]);
        file.add_line_numbers(&assembly, false)?;
        let entry_base =
            if let Some(Base::Section(id)) = entry.base { placements[usize::from(id)].address } else { 0 };
        let entry = (entry_base as u32).wrapping_add(entry.offset as u32);
        Ok(Assembly { bytes: file.finish(elf::ET_EXEC, entry, &segments)?, ..assembly })
    }

    /// The header's section, and its offset there.
    fn find_multiboot_header(&mut self) -> Option<(usize, usize)> {
        let sections = self.contents.iter().enumerate();
        let headers = sections
            .flat_map(|(id, contents)| multiboot_headers(&contents.bytes).map(move |header| (id, header)));
        let (id, (offset, valid)) = headers.min_by_key(|(_, (_, valid))| !valid)?;
        if !valid {
            let warning =
                Problem::warning("the Multiboot header's checksum is wrong, so this is not a kernel");
            self.note(warning.help("its third dword must be `-(MAGIC + FLAGS)`").whole_file());
            return None;
        }
        self.sections[id].allocated = true;
        Some((id, offset))
    }

    /// A kernel's linker script may name any entry, so there the first `global` of its code will do.
    fn entry_point(&mut self, is_kernel: bool) -> Outcome<Target> {
        let named = self.label_named("_start").or_else(|| self.label_named("start"));
        let is_code = |target: &Target| matches!(target.base, Some(Base::Section(id)) if self.sections[usize::from(id)].executable);
        let globals = self.symbols.all.iter().filter(|symbol| is_kernel && symbol.linkage == Linkage::Global);
        if let Some(entry) = named.or(globals.map(|symbol| symbol.value).find(is_code)) {
            return Ok(entry);
        }
        self.report_externals()?;
        let help = if self.label_named("main").or_else(|| self.label_named("_main")).is_some() {
            "`main` is called by the C library, which Syndrome does not link; rename it `_start`, \
             and end it with `mov eax, 1` and `int 0x80` in place of `ret`"
        } else {
            "put `_start:` before the first instruction to run"
        };
        Err(Problem::error("the program has no `_start` label").help(help).whole_file())
    }

    /// Gathers sections of equal permissions into segments, each on pages of its own.
    fn place_segments(
        &mut self,
        base: u64,
        first_offset: u64,
        leading: Option<usize>,
    ) -> Outcome<(Vec<Placement>, Vec<ProgramHeader>)> {
        let sections = &self.sections;
        let class = |id: usize| {
            let section = &sections[id];
            let runs = section.executable && !section.uninitialised;
            (leading != Some(id), !runs, section.writable)
        };
        let mut order: Vec<usize> = (0..sections.len()).filter(|&id| sections[id].allocated).collect();
        order.sort_by_key(|&id| (class(id), sections[id].uninitialised));
        let (mut placements, mut segments) = (vec![Placement::default(); sections.len()], Vec::new());
        let mut next = base;
        for members in order.chunk_by(|&a, &b| class(a) == class(b)) {
            let start = next.next_multiple_of(PAGE);
            let mut header = segment(start, start - base + first_offset, first_offset);
            for &id in members {
                let section = &sections[id];
                let address = (start + header.p_memsz).next_multiple_of(section.align.unwrap_or(1));
                placements[id] = Placement { loaded: address, address };
                header.p_memsz = address + section.size - start;
                header.p_filesz = if section.uninitialised { header.p_filesz } else { header.p_memsz };
                header.p_flags |= if section.writable { elf::PF_W } else { elf::PF_R };
                header.p_flags |= if section.executable { elf::PF_X } else { elf::PF_R };
            }
            if header.p_offset + header.p_filesz > OUTPUT_BYTES {
                return Err(limits::output_too_large().whole_file());
            }
            if header.p_memsz > 0 {
                next = start + header.p_memsz;
                segments.push(header);
            }
        }
        Ok((placements, segments))
    }
}

fn segment(address: u64, offset: u64, alignment: u64) -> ProgramHeader {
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
