//! The `section` directive and its attributes.

use crate::Format;
use crate::diagnostics::{Outcome, Problem};
use crate::lex::Cursor;
use crate::limits::SECTIONS;
use crate::program::{Action, SectionId, SectionSpec};
use crate::unit::Unit;

const ATTRIBUTES: &str = "the attributes are `progbits`, `nobits`, `align=`, for ELF `alloc`, `exec`, `write` and \
    their `no` forms, and for flat binaries `start=`, `vstart=`, `follows=`, `vfollows=` and `valign=`";

impl Unit<'_> {
    pub(super) fn section(&mut self, cursor: &mut Cursor) -> Outcome<()> {
        let name = self.section_name(cursor)?;
        let id = self.section_named(&name)?;
        self.push(Action::Section(id))?;
        while !cursor.at_end() {
            self.section_attribute(usize::from(id), cursor)?;
        }
        Ok(())
    }

    /// A section's name runs to the next space, as in `.note.GNU-stack`.
    fn section_name(&mut self, cursor: &mut Cursor) -> Outcome<String> {
        let first =
            cursor.take_if(|_| true).ok_or_else(|| cursor.expected("a section's name", &self.names))?;
        let mut name = self.names.show(first.name);
        while let Some(token) = cursor.take_if(|token| !token.spaced) {
            name += &self.names.show(token.name);
            self.budget.spend(name.len())?;
        }
        Ok(name)
    }

    /// Finds a section, or makes it with the attributes that its name implies.
    pub fn section_named(&mut self, name: &str) -> Outcome<SectionId> {
        self.budget.spend((1 + self.sections.len()) * (1 + name.len() / 16))?;
        if let Some(id) = self.sections.iter().position(|section| section.name == name) {
            return Ok(id as SectionId);
        }
        if self.sections.len() == SECTIONS {
            return Err(Problem::fatal(format!("the program has more than {SECTIONS} sections")));
        }
        let family = if self.format == Format::Exe { SectionSpec::family(name) } else { name };
        let flat = self.format == Format::Bin;
        let align = match family {
            _ if flat => None,
            ".text" => Some(16),
            ".data" | ".rodata" | ".bss" => Some(4),
            _ => None,
        };
        self.sections.push(SectionSpec {
            name: name.to_owned(),
            origin: self.origin,
            uninitialised: family == ".bss",
            allocated: flat || family != ".comment",
            writable: flat || matches!(family, ".data" | ".bss"),
            executable: family == ".text" || (flat && !matches!(family, ".data" | ".rodata" | ".bss")),
            align,
            ..SectionSpec::default()
        });
        Ok((self.sections.len() - 1) as SectionId)
    }

    fn section_attribute(&mut self, id: usize, cursor: &mut Cursor) -> Outcome<()> {
        let token = cursor.take_if(|_| true).ok_or_else(|| cursor.expected("an attribute", &self.names))?;
        let word = self.names.show(self.names.lower_case(token.name));
        let has_value = cursor.eat(b'=');
        match (word.as_str(), has_value) {
            ("align", true) => self.sections[id].align = Some(self.alignment(cursor)?),
            ("valign", true) => self.sections[id].virtual_align = Some(self.alignment(cursor)?),
            ("start", true) => self.sections[id].start = Some(self.address_constant(cursor)?),
            ("vstart", true) => self.sections[id].virtual_start = Some(self.address_constant(cursor)?),
            ("follows", true) => self.sections[id].follows = Some(self.section_name(cursor)?),
            ("vfollows", true) => self.sections[id].virtual_follows = Some(self.section_name(cursor)?),
            ("progbits" | "nobits", false) => self.sections[id].uninitialised = word == "nobits",
            ("alloc" | "noalloc", false) => self.sections[id].allocated = word == "alloc",
            ("exec" | "noexec", false) => self.sections[id].executable = word == "exec",
            ("write" | "nowrite", false) => self.sections[id].writable = word == "write",
            // As written for `nasm -f obj`, where the class tells code from data.
            ("use32" | "public", false) if self.format == Format::Exe => {}
            ("class", true) if self.format == Format::Exe => {
                let is_code = self.section_name(cursor)?.to_lowercase().contains("code");
                let section = &mut self.sections[id];
                *(if is_code { &mut section.executable } else { &mut section.writable }) = true;
            }
            _ => {
                if has_value {
                    cursor.advance();
                }
                let warning =
                    Problem::warning(format!("`{word}` is not a section attribute, and is ignored"));
                self.note(warning.at(token.position).help(ATTRIBUTES));
            }
        }
        Ok(())
    }

    pub(super) fn alignment(&mut self, cursor: &mut Cursor) -> Outcome<u64> {
        let position = cursor.position();
        let alignment = self.address_constant(cursor)?;
        if !alignment.is_power_of_two() {
            return Err(Problem::error(format!("an alignment is a power of two, which {alignment} is not"))
                .at(position));
        }
        Ok(alignment)
    }

    /// `sectalign on`, `off`, a number, or `auto` and a number, which is what `align` asks for.
    pub(super) fn section_align(&mut self, cursor: &mut Cursor) -> Outcome<()> {
        for (word, setting) in [("on", true), ("off", false)] {
            if cursor.eat_word(word, &self.names) {
                self.mode.aligns_section = setting;
                return Ok(());
            }
        }
        let wanted = !cursor.eat_word("auto", &self.names) || self.mode.aligns_section;
        let alignment = self.alignment(cursor)?;
        if let Some(id) = self.layout.section.filter(|_| wanted) {
            let align = &mut self.sections[usize::from(id)].align;
            *align = (*align).max(Some(alignment));
        }
        Ok(())
    }
}
