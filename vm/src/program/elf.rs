//! Checks an ELF executable and finds its segments. Only the headers are read.

use goblin::container::{Container, Ctx, Endian};
use goblin::elf::header::{self, Header};
use goblin::elf::program_header::{PT_GNU_STACK, PT_INTERP, PT_LOAD};
use goblin::elf::{Elf, ProgramHeader, SectionHeader};
use goblin::elf32::header::SIZEOF_EHDR;
use goblin::elf32::program_header::SIZEOF_PHDR;

use super::ProgramError::{self, DamagedElf};
use super::layout::{Layout, Segment, file_range};
use crate::units::{Linear, Physical};

/// Where a position-independent executable is loaded.
const PIE_BASE: u32 = 0x4000_0000;
/// Linux takes one page of program headers.
const MAX_PROGRAM_HEADERS: u16 = 128;

pub(super) fn is_elf(bytes: &[u8]) -> bool {
    bytes.starts_with(header::ELFMAG)
}

pub(super) fn context() -> Ctx {
    Ctx::new(Container::Little, Endian::Little)
}

/// The header of a linked 32-bit x86 file.
pub(super) fn header(bytes: &[u8]) -> Result<Header, ProgramError> {
    if !is_elf(bytes) {
        return Err(ProgramError::NotElf);
    }
    let is_64_bit = bytes.get(header::EI_CLASS) == Some(&header::ELFCLASS64);
    file_range(bytes, 0, if is_64_bit { goblin::elf64::header::SIZEOF_EHDR } else { SIZEOF_EHDR } as u64)?;
    let header = Elf::parse_header(bytes).map_err(|_| DamagedElf("its header cannot be read"))?;
    match (header.e_machine, header.e_type) {
        (header::EM_X86_64, _) => Err(ProgramError::SixtyFourBit),
        (header::EM_386, _) if is_64_bit || bytes[header::EI_DATA] != header::ELFDATA2LSB => {
            Err(DamagedElf("it is marked i386 but not 32-bit little-endian"))
        }
        (header::EM_386, header::ET_EXEC | header::ET_DYN) => Ok(header),
        (header::EM_386, header::ET_REL) => Err(ProgramError::Relocatable),
        (header::EM_386, _) => Err(ProgramError::ForeignFormat("a core dump or another special ELF file")),
        (machine, _) => Err(ProgramError::WrongProcessor(header::machine_to_str(machine).to_owned())),
    }
}

/// What loading adds to each address in the file.
pub(super) fn load_bias(header: &Header) -> u32 {
    if header.e_type == header::ET_DYN { PIE_BASE } else { 0 }
}

pub(super) fn layout(bytes: &[u8]) -> Result<Layout, ProgramError> {
    let header = header(bytes)?;
    let bias = load_bias(&header);
    let mut layout = Layout { entry: Linear(bias).offset(header.e_entry as u32), ..Layout::default() };
    for entry in program_headers(bytes, &header)? {
        match entry.p_type {
            PT_INTERP => return Err(ProgramError::Dynamic),
            PT_GNU_STACK => layout.executable_stack = Some(entry.is_executable()),
            PT_LOAD if entry.p_memsz > 0 => layout.segments.push(segment(bytes, &entry, bias)?),
            _ => {}
        }
    }
    if layout.segments.is_empty() {
        return Err(DamagedElf("it has nothing to load"));
    }
    if header.e_type == header::ET_DYN && header.e_entry == 0 {
        return Err(ProgramError::Dynamic);
    }
    let table = header.e_phoff as usize;
    let holder = layout.segments.iter().find(|segment| segment.file.contains(&table));
    let address = holder.map_or(Linear(0), |holder| holder.start.offset((table - holder.file.start) as u32));
    layout.program_headers = (address, header.e_phnum);
    Ok(layout)
}

fn program_headers(bytes: &[u8], header: &Header) -> Result<Vec<ProgramHeader>, ProgramError> {
    if usize::from(header.e_phentsize) != SIZEOF_PHDR || header.e_phnum > MAX_PROGRAM_HEADERS {
        return Err(DamagedElf("its table of segments has an impossible size"));
    }
    let count = usize::from(header.e_phnum);
    let table = file_range(bytes, header.e_phoff, (count * SIZEOF_PHDR) as u64)?;
    ProgramHeader::parse(bytes, table.start, count, context())
        .map_err(|_| DamagedElf("its table of segments cannot be read"))
}

fn segment(bytes: &[u8], entry: &ProgramHeader, bias: u32) -> Result<Segment, ProgramError> {
    let (start, load_address) = (entry.p_vaddr + u64::from(bias), entry.p_paddr + u64::from(bias));
    if entry.p_filesz > entry.p_memsz {
        return Err(DamagedElf("a segment is larger in the file than in memory"));
    }
    if start.max(load_address) + entry.p_memsz > 1 << 32 {
        return Err(DamagedElf("a segment ends above 4 GiB"));
    }
    Ok(Segment {
        start: Linear(start as u32),
        size: entry.p_memsz as u32,
        writable: entry.is_write(),
        executable: entry.is_executable(),
        load_address: Physical(load_address as u32),
        // Linkers give a segment that is all .bss an offset past the end of the file.
        file: if entry.p_filesz == 0 { 0..0 } else { file_range(bytes, entry.p_offset, entry.p_filesz)? },
    })
}

/// The sections of an ELF file. A program runs without them, so whatever is damaged reads as absent.
pub(crate) struct Sections<'a> {
    bytes: &'a [u8],
    /// The number of the section that holds the names of all.
    pub names: usize,
    pub headers: Vec<SectionHeader>,
    pub bias: u32,
}

impl<'a> Sections<'a> {
    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        let header = header(bytes).ok()?;
        let headers =
            SectionHeader::parse(bytes, header.e_shoff as usize, header.e_shnum.into(), context()).ok()?;
        Some(Self { bytes, names: header.e_shstrndx.into(), headers, bias: load_bias(&header) })
    }

    pub fn content(&self, section: &SectionHeader) -> &'a [u8] {
        file_range(self.bytes, section.sh_offset, section.sh_size).map_or(&[], |range| &self.bytes[range])
    }

    /// The string at `offset` in the string table that is section number `table`.
    pub fn string(&self, table: usize, offset: usize) -> Option<&'a [u8]> {
        const MAX_NAME: usize = 1024;
        let rest = self.content(self.headers.get(table)?).get(offset..)?;
        Some(&rest[..rest.iter().take(MAX_NAME).position(|&byte| byte == 0)?])
    }

    /// The content of the section called `name`; empty if it is missing or compressed.
    pub fn named(&self, name: &str) -> &'a [u8] {
        let compressed = u64::from(goblin::elf::section_header::SHF_COMPRESSED);
        self.headers
            .iter()
            .find(|section| self.string(self.names, section.sh_name) == Some(name.as_bytes()))
            .filter(|section| section.sh_flags & compressed == 0)
            .map_or(&[], |section| self.content(section))
    }
}
