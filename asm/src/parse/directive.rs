//! Carries out the assembler's directives.

use crate::Format;
use crate::diagnostics::{LONG_MODE, Outcome, Problem};
use crate::expr::{Base, Target};
use crate::keywords::{Directive, Keyword};
use crate::layout::Linkage;
use crate::lex::{Cursor, Token};
use crate::program::{Action, SectionId};
use crate::unit::Unit;

/// Directives in brackets that steer only NASM's own messages and side files.
const WITHOUT_EFFECT: [&str; 6] = ["warning", "list", "map", "pragma", "debug", "float"];

impl Unit<'_> {
    pub(super) fn bracketed_directive(&mut self, cursor: &mut Cursor) -> Outcome<()> {
        cursor.advance();
        let Some(end) = cursor.rest().iter().position(|token| token.is(b']')) else {
            return Err(Problem::error("this directive lacks its closing `]`"));
        };
        let mut inside = Cursor::new(&cursor.rest()[..end]);
        if let Keyword::Directive(directive) = inside.keyword(&self.names) {
            inside.advance();
            return self.directive(directive, &mut inside);
        }
        if WITHOUT_EFFECT.iter().any(|word| inside.eat_word(word, &self.names)) {
            return Ok(());
        }
        Err(inside.expected("a directive such as `bits`, `org` or `section`", &self.names))
    }

    pub(super) fn directive(&mut self, directive: Directive, cursor: &mut Cursor) -> Outcome<()> {
        match directive {
            Directive::Bits => {
                let bits = self.constant(cursor)?;
                self.set_bits(bits)?;
            }
            Directive::Use(bits) => self.set_bits(i64::from(bits))?,
            Directive::Section => self.section(cursor)?,
            Directive::SectionAlign => self.section_align(cursor)?,
            Directive::Absolute => {
                let address = self.expression(cursor)?;
                self.push(Action::Absolute(address))?;
            }
            Directive::Org => self.org(cursor)?,
            Directive::Global | Directive::Extern | Directive::Common => {
                self.declare_all(directive, cursor)?
            }
            Directive::Cpu => {
                let level =
                    cursor.take_if(|_| true).ok_or_else(|| cursor.expected("a processor", &self.names))?;
                self.mode.before_386 = matches!(self.names.text(level.name), b"8086" | b"186" | b"286");
                return Ok(());
            }
            Directive::Ignored => return Ok(()),
        }
        cursor.expect_end("the end of the line", &self.names)
    }

    fn set_bits(&mut self, bits: i64) -> Outcome<()> {
        self.mode.size = match bits {
            16 => 2,
            32 => 4,
            64 => return Err(Problem::fatal("this is 64-bit code").help(LONG_MODE)),
            _ => return Err(Problem::error(format!("`bits` is 16 or 32, not {bits}"))),
        };
        Ok(())
    }

    fn org(&mut self, cursor: &mut Cursor) -> Outcome<()> {
        let address = self.address_constant(cursor)?;
        if self.mode.org.replace(address).is_some_and(|earlier| earlier != address) {
            return Err(Problem::error("a program has only one `org`")
                .help("to skip ahead, pad with `times OFFSET - ($ - $$) db 0`"));
        }
        if self.format != Format::Bin {
            return Err(
                Problem::error("`org` is for flat binaries").help("assemble with `-f bin`, or remove it")
            );
        }
        Ok(())
    }

    pub(super) fn address_constant(&mut self, cursor: &mut Cursor) -> Outcome<u64> {
        let position = cursor.position();
        let address = u32::try_from(self.constant(cursor)?);
        address
            .map(u64::from)
            .map_err(|_| Problem::error("this is not between 0 and 0xFFFFFFFF").at(position))
    }

    fn declare_all(&mut self, directive: Directive, cursor: &mut Cursor) -> Outcome<()> {
        loop {
            let token = cursor.expect_word("a symbol's name", &self.names)?;
            let linkage = match directive {
                Directive::Extern => Linkage::Extern,
                Directive::Common => self.common(cursor)?,
                _ => Linkage::Global,
            };
            // Of `:function hidden (size)`, only `weak` matters: types and sizes are worked out from the code.
            let mut weak = false;
            if cursor.eat(b':') {
                while let Some(word) = cursor.take_if(|token| !token.is(b',')) {
                    weak |= linkage == Linkage::Global && self.names.lower_text(word.name) == b"weak";
                }
            }
            self.declare(token, if weak { Linkage::Weak } else { linkage });
            if !cursor.eat(b',') || cursor.at_end() {
                return Ok(());
            }
        }
    }

    /// Takes `import printf msvcrt.dll`, if that is the line. `import` is no keyword, so it may be a label.
    pub(super) fn import(&mut self, cursor: &Cursor) -> bool {
        let &[word, function, library] = cursor.rest() else { return false };
        let is_import = self.names.lower_text(word.name) == b"import"
            && function.is_word()
            && self.names.lower_text(library.name).ends_with(b".dll");
        if is_import {
            let name = self.symbol_name(function);
            self.mode.imports.insert(name);
        }
        is_import
    }

    /// `common name size:alignment`
    fn common(&mut self, cursor: &mut Cursor) -> Outcome<Linkage> {
        let size = self.address_constant(cursor)? as u32;
        let align = if cursor.eat(b':') { self.alignment(cursor)? as u32 } else { 1 };
        Ok(Linkage::Common { size, align })
    }

    fn declare(&mut self, token: Token, linkage: Linkage) {
        let name = self.symbol_name(token);
        let symbol = self.symbols.entry(name);
        symbol.linkage = linkage;
        if matches!(linkage, Linkage::Global | Linkage::Weak) {
            return;
        }
        if symbol.defined_at.is_some() {
            symbol.linkage = Linkage::Global;
        } else {
            (symbol.value, symbol.pass) =
                (Target { base: Some(Base::Extern(name)), offset: 0 }, self.layout.pass);
        }
    }

    /// After the last line: drops guesses left from an earlier reading, and names the sections' addresses.
    pub fn finish_declarations(&mut self) -> Outcome<()> {
        for symbol in self.symbols.all.iter_mut().filter(|symbol| symbol.defined_at.is_none()) {
            match symbol.linkage {
                Linkage::Local => symbol.pass = 0,
                // NASM leaves a `global` that is never defined to the linker, as if it were `extern`.
                _ => {
                    (symbol.value, symbol.pass) =
                        (Target { base: Some(Base::Extern(symbol.name)), offset: 0 }, 1)
                }
            }
        }
        if self.format != Format::Bin {
            return Ok(());
        }
        for (section, id) in self.sections.iter().zip(0 as SectionId..) {
            self.budget.spend(section.name.len())?;
            for (suffix, base) in [("start", Base::Loaded(id)), ("vstart", Base::Section(id))] {
                let name = self.names.intern(format!("section.{}.{suffix}", section.name).as_bytes());
                let symbol = self.symbols.entry(name);
                (symbol.value, symbol.pass) = (Target { base: Some(base), offset: 0 }, self.layout.pass);
            }
        }
        Ok(())
    }
}
