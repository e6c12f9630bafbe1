//! What ELF objects and programs share: sections, symbols and the file's headers.

use object::LittleEndian;
use object::elf;
use object::write::elf::{Encoder, FileHeader, FileHeaderLayout, ProgramHeader, Rel, SectionHeader, Sym};
use rustc_hash::FxHashMap;

use super::dwarf;
use crate::Assembly;
use crate::diagnostics::{Outcome, Problem};
use crate::emit::Contents;
use crate::layout::Linkage;
use crate::program::SectionSpec;

/// An offset, a symbol's number and what to do with it.
pub(super) type RelocationEntry = (u32, u32, elf::RelocationType);

/// The ELF number of the program's section `id`. It is also the number of that section's symbol.
pub(super) fn section_index(id: usize) -> u32 {
    id as u32 + 1
}

/// A symbol that is `global`.
pub(super) struct Export {
    pub name: String,
    pub value: u32,
    pub is_constant: bool,
    pub weak: bool,
}

pub(super) struct ElfFile {
    encoder: Encoder<LittleEndian>,
    bytes: Vec<u8>,
    /// All but the null section.
    sections: Vec<(String, SectionHeader)>,
    symbol_table: u32,
}

/// Appends a name to a string table, and returns its offset.
pub(super) fn add_string(table: &mut Vec<u8>, name: &str) -> u32 {
    let offset = table.len() as u32;
    table.extend(name.bytes().chain([0]));
    offset
}

impl ElfFile {
    /// Begins a file with `headers` bytes of room for its headers.
    pub fn new(headers: u64) -> Self {
        let encoder = Encoder::new(LittleEndian, false, elf::EM_386);
        Self { encoder, bytes: vec![0; headers as usize], sections: Vec::new(), symbol_table: 0 }
    }

    /// Appends a section to the file, and returns its number.
    fn add(&mut self, name: &str, header: SectionHeader, contents: &[u8]) -> u32 {
        self.bytes.resize(self.bytes.len().next_multiple_of(4), 0);
        let header =
            SectionHeader { sh_offset: self.bytes.len() as u64, sh_size: contents.len() as u64, ..header };
        self.bytes.extend_from_slice(contents);
        self.sections.push((name.to_owned(), header));
        self.sections.len() as u32
    }

    /// Appends a section that has no contents in the file.
    pub fn add_header(&mut self, name: &str, header: SectionHeader) {
        self.sections.push((name.to_owned(), header));
    }

    /// Adds the source's sections, each at `offset_of` it, or else after all those.
    pub fn add_program_sections(
        &mut self,
        specs: &[SectionSpec],
        contents: &[Contents],
        assembly: &Assembly,
        offset_of: impl Fn(usize) -> Option<u64>,
    ) {
        let stored = contents.iter().enumerate().filter(|(id, _)| !specs[*id].uninitialised);
        let ends = stored.filter_map(|(id, contents)| Some(offset_of(id)? as usize + contents.bytes.len()));
        self.bytes.resize(ends.fold(self.bytes.len(), usize::max), 0);
        for (id, (spec, contents)) in specs.iter().zip(contents).enumerate() {
            let flags = [
                (spec.allocated, elf::SHF_ALLOC),
                (spec.writable, elf::SHF_WRITE),
                (spec.executable, elf::SHF_EXECINSTR),
            ];
            let header = SectionHeader {
                sh_type: if spec.uninitialised { elf::SHT_NOBITS } else { elf::SHT_PROGBITS },
                sh_flags: flags
                    .into_iter()
                    .filter(|flag| flag.0)
                    .fold(Default::default(), |all, flag| all | flag.1),
                sh_addr: u64::from(assembly.sections[id].address),
                sh_addralign: spec.align.unwrap_or(1),
                ..SectionHeader::default()
            };
            let offset = offset_of(id);
            self.add(&spec.name, header, if offset.is_some() { &[] } else { &contents.bytes });
            let header = &mut self.sections[id].1;
            header.sh_size = spec.size;
            if let Some(offset) = offset.filter(|_| !spec.uninitialised) {
                header.sh_offset = offset;
                self.bytes[offset as usize..][..contents.bytes.len()].copy_from_slice(&contents.bytes);
            }
        }
    }

    /// Adds DWARF line numbers. For an object, returns what must be relocated in each new section.
    pub fn add_line_numbers(
        &mut self,
        assembly: &Assembly,
        relocatable: bool,
    ) -> Outcome<Vec<(u32, Vec<RelocationEntry>)>> {
        let failed = |error| Problem::error(format!("cannot write the line numbers: {error}")).whole_file();
        let first = self.sections.len();
        let sections = dwarf::sections(assembly, first, relocatable).map_err(failed)?;
        let added = sections.into_iter().map(|section| {
            let header =
                SectionHeader { sh_type: elf::SHT_PROGBITS, sh_addralign: 1, ..SectionHeader::default() };
            let entries =
                section.relocations.iter().map(|&(offset, id)| (offset, section_index(id), elf::R_386_32));
            (self.add(section.name, header, &section.bytes), entries.collect())
        });
        Ok(added.collect())
    }

    /// Adds the symbol table, and returns the number of the first of `externals`, which end it.
    pub fn add_symbols(
        &mut self,
        assembly: &Assembly,
        exports: &[Export],
        externals: &[(String, Linkage)],
    ) -> u32 {
        let mut names = vec![0];
        let mut symbol = |name: &str, binding, kind, section: Option<u32>, value: u32, size: u32| Sym {
            section,
            st_name: if name.is_empty() { 0 } else { add_string(&mut names, name) },
            st_info: elf::SymbolInfo::new(binding, kind),
            st_other: Default::default(),
            st_shndx: elf::SHN_UNDEF,
            st_value: u64::from(value),
            st_size: u64::from(size),
        };
        let (mut locals, mut globals) = (Vec::new(), Vec::new());
        if assembly.format == crate::Format::Elf32 {
            let numbers = 1..=self.sections.len() as u32;
            locals.extend(
                numbers.map(|number| symbol("", elf::STB_LOCAL, elf::STT_SECTION, Some(number), 0, 0)),
            );
        }
        let binding_of = |export: &Export| if export.weak { elf::STB_WEAK } else { elf::STB_GLOBAL };
        // Another source may have a local label of the same name.
        let bindings: FxHashMap<_, _> =
            exports.iter().map(|export| ((&export.name, export.value), binding_of(export))).collect();
        for label in &assembly.symbols {
            let kind =
                if assembly.sections[label.section].executable { elf::STT_NOTYPE } else { elf::STT_OBJECT };
            let binding = bindings.get(&(&label.name, label.address)).copied();
            let section = Some(section_index(label.section));
            let entry = symbol(
                &label.name,
                binding.unwrap_or(elf::STB_LOCAL),
                kind,
                section,
                label.address,
                label.size,
            );
            if binding.is_some() { globals.push(entry) } else { locals.push(entry) }
        }
        for constant in exports.iter().filter(|export| export.is_constant) {
            globals.push(Sym {
                st_shndx: elf::SHN_ABS,
                ..symbol(&constant.name, binding_of(constant), elf::STT_NOTYPE, None, constant.value, 0)
            });
        }
        let first_external = (1 + locals.len() + globals.len()) as u32;
        for (name, linkage) in externals {
            let (st_shndx, value, size) = match *linkage {
                Linkage::Common { size, align } => (elf::SHN_COMMON, align, size),
                _ => (elf::SHN_UNDEF, 0, 0),
            };
            globals
                .push(Sym { st_shndx, ..symbol(name, elf::STB_GLOBAL, elf::STT_NOTYPE, None, value, size) });
        }
        self.write_symbols(&locals, &globals, &names);
        first_external
    }

    pub fn write_symbols(&mut self, locals: &[Sym], globals: &[Sym], names: &[u8]) {
        let mut table = Vec::new();
        self.encoder.null_symbol(&mut table);
        for symbol in locals.iter().chain(globals) {
            self.encoder.symbol(&mut table, symbol);
        }
        let strings = self.add(".strtab", self.encoder.strtab_section_header(), names);
        self.symbol_table =
            self.add(".symtab", self.encoder.symtab_section_header(strings, 1 + locals.len() as u32), &table);
    }

    pub fn add_relocations(&mut self, section: u32, entries: &[RelocationEntry]) {
        if entries.is_empty() {
            return;
        }
        let mut table = Vec::new();
        for &(offset, r_sym, r_type) in entries {
            self.encoder.relocation(
                &mut table,
                false,
                &Rel { r_offset: u64::from(offset), r_sym, r_type, r_addend: 0 },
            );
        }
        let header = SectionHeader {
            sh_link: self.symbol_table,
            sh_info: section,
            ..self.encoder.relocation_section_header(false)
        };
        self.add(&format!(".rel{}", self.sections[section as usize - 1].0), header, &table);
    }

    pub fn finish(
        mut self,
        e_type: elf::FileType,
        entry: u32,
        segments: &[ProgramHeader],
    ) -> Outcome<Vec<u8>> {
        let mut names = b"\0.shstrtab\0".to_vec();
        for (name, header) in &mut self.sections {
            header.sh_name = add_string(&mut names, name);
        }
        let shstrtab_index =
            self.add("", SectionHeader { sh_name: 1, ..self.encoder.strtab_section_header() }, &names);
        self.bytes.resize(self.bytes.len().next_multiple_of(4), 0);
        let layout = FileHeaderLayout {
            e_phoff: if segments.is_empty() { 0 } else { self.encoder.file_header_size() },
            segment_num: segments.len() as u32,
            e_shoff: self.bytes.len() as u64,
            section_num: shstrtab_index + 1,
            shstrtab_index,
        };
        self.encoder.null_section_header(&mut self.bytes, &layout);
        for (_, header) in &self.sections {
            self.encoder.section_header(&mut self.bytes, header);
        }
        let header =
            FileHeader { e_type, e_machine: elf::EM_386, e_entry: u64::from(entry), ..FileHeader::default() };
        let mut front = Vec::new();
        let written = self.encoder.file_header(&mut front, &header, &layout);
        written
            .map_err(|error| Problem::error(format!("cannot write the ELF header: {error}")).whole_file())?;
        segments.iter().for_each(|segment| self.encoder.program_header(&mut front, segment));
        self.bytes[..front.len()].copy_from_slice(&front);
        Ok(self.bytes)
    }
}
