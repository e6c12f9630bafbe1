//! An ELF file that holds only labels and line numbers, which is what GDB needs to debug a flat binary.

use object::elf;
use object::write::elf::{SectionHeader, Sym};

use super::elf::{ElfFile, add_string, section_index};
use crate::Assembly;

const HEADER_BYTES: u64 = 52;

impl Assembly {
    /// The labels and source lines as an ELF file for a debugger, with `offset` added to every address.
    /// `None` if they are more than ELF can hold.
    pub fn symbol_file(&self, offset: u32) -> Option<Vec<u8>> {
        let mut moved = self.clone();
        let addresses = moved.sections.iter_mut().map(|section| &mut section.address);
        let addresses = addresses.chain(moved.lines.iter_mut().map(|line| &mut line.address));
        for address in addresses.chain(moved.symbols.iter_mut().map(|symbol| &mut symbol.address)) {
            *address = address.wrapping_add(offset);
        }
        let mut file = ElfFile::new(HEADER_BYTES);
        for section in &moved.sections {
            let header = SectionHeader {
                sh_type: elf::SHT_NOBITS,
                sh_flags: elf::SHF_ALLOC
                    | if section.executable { elf::SHF_EXECINSTR } else { elf::SHF_WRITE },
                sh_addr: section.address.into(),
                sh_size: section.size.into(),
                ..SectionHeader::default()
            };
            file.add_header(&section.name, header);
        }
        let mut names = vec![0];
        let symbols = moved.symbols.iter().map(|label| Sym {
            section: Some(section_index(label.section)),
            st_name: add_string(&mut names, &label.name),
            st_info: elf::SymbolInfo::new(elf::STB_LOCAL, elf::STT_NOTYPE),
            st_other: Default::default(),
            st_shndx: elf::SHN_UNDEF,
            st_value: label.address.into(),
            st_size: label.size.into(),
        });
        file.write_symbols(&symbols.collect::<Vec<_>>(), &[], &names);
        file.add_line_numbers(&moved, false).ok()?;
        file.finish(elf::ET_EXEC, 0, &[]).ok()
    }
}
