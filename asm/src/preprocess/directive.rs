//! Dispatches the preprocessor's directives, other than the `%if` family.

use super::input::{Purpose, Reader};
use super::{Preprocessor, number_tokens, spell, strings};
use crate::diagnostics::{Outcome, Problem};
use crate::lex::{Cursor, Token, TokenKind};
use crate::limits::REPETITIONS;
use crate::text::readable;
use crate::unit::Unit;

/// The directives that define a single-line macro. With an `i` before it, the name matches in any case.
const DEFINITIONS: [&str; 8] =
    ["define", "xdefine", "assign", "defstr", "deftok", "strlen", "strcat", "substr"];

impl Preprocessor {
    pub(super) fn directive(&mut self, unit: &mut Unit, line: &[Token]) -> Outcome<()> {
        let word = unit.names.show(unit.names.lower_case(line[0].name));
        unit.budget.charge(word.len());
        let (word, rest) = (&word[1..], &line[1..]);
        let stem = word.strip_prefix('i').unwrap_or(word);
        let any_case = stem.len() < word.len();
        let outside = |block: &str| Problem::error(format!("`%{word}` is outside any `%{block}`"));
        match word {
            _ if DEFINITIONS.contains(&stem) => self.definition(unit, stem, any_case, rest)?,
            "undef" => self.undefine(unit, rest)?,
            "macro" | "imacro" | "rmacro" | "irmacro" => self.begin_macro(unit, rest, any_case)?,
            "unmacro" | "unimacro" => self.remove_multi(unit, rest)?,
            "rotate" => self.rotate(unit, rest)?,
            "rep" => self.begin_repeat(unit, rest)?,
            "exitrep" if self.leave(|reader| matches!(reader, Reader::Repeat { .. })) => {}
            "exitmacro" if self.leave(|reader| matches!(reader, Reader::Macro(_))) => {}
            "exitrep" | "endrep" => return Err(outside("rep")),
            "exitmacro" | "endmacro" | "endm" => return Err(outside("macro")),
            "include" => self.include(unit, rest)?,
            "push" => self.push_context(unit, rest),
            "pop" => self.pop_context(unit, rest)?,
            "repl" => self.rename_context(unit, rest)?,
            "stacksize" => self.set_stack_size(unit, rest)?,
            "arg" | "local" => self.name_stack_slots(unit, rest, word == "local")?,
            "error" => return Err(Problem::error(self.message(unit, rest)?)),
            "fatal" => return Err(Problem::fatal(self.message(unit, rest)?)),
            "warning" => return Err(Problem::warning(self.message(unit, rest)?)),
            "line" | "pragma" | "depend" => {}
            "use" => {
                let problem = Problem::error("NASM's `%use` packages are not available");
                return Err(problem.help("remove the line; `align` pads with plain `nop`s"));
            }
            _ => return Err(unit.unknown_directive(line[0])),
        }
        Ok(())
    }

    fn definition(&mut self, unit: &mut Unit, kind: &str, any_case: bool, rest: &[Token]) -> Outcome<()> {
        let mut cursor = Cursor::new(rest);
        let name = self.macro_name(unit, &mut cursor)?;
        if kind.ends_with("define") {
            return self.define(unit, name, any_case, &mut cursor, kind == "xdefine");
        }
        let body = if kind == "assign" {
            let value = self.number(unit, cursor.rest())?;
            number_tokens(unit, value, name.position)
        } else {
            let operands = self.expanded(unit, cursor.rest())?;
            strings::compute(unit, kind, &operands, name.position)?
        };
        self.define_plain(unit, name, any_case, &body)
    }

    /// Takes the name that a directive defines or asks about.
    pub(super) fn macro_name(&mut self, unit: &mut Unit, cursor: &mut Cursor) -> Outcome<Token> {
        // A name in several pieces, such as `%$item%$count`, is expanded and pasted first.
        let is_piece = |token: &&Token| {
            matches!(token.kind, TokenKind::Word | TokenKind::ContextLocal | TokenKind::Integer)
        };
        let rest = cursor.rest();
        let pieces = 1 + rest.iter().skip(1).take_while(|token| is_piece(token) && !token.spaced).count();
        if pieces > 1 {
            (0..pieces).for_each(|_| cursor.advance());
            return Cursor::new(&self.expanded(unit, &rest[..pieces])?)
                .expect_word("a macro's name", &unit.names);
        }
        match cursor.take_if(|token| token.kind == TokenKind::ContextLocal) {
            Some(token) => self.localise(unit, token),
            None => cursor.expect_word("a macro's name", &unit.names),
        }
    }

    /// Expands and evaluates an expression.
    pub(super) fn number(&mut self, unit: &mut Unit, tokens: &[Token]) -> Outcome<i64> {
        let tokens = self.expanded(unit, tokens)?;
        let mut cursor = Cursor::new(&tokens);
        let nodes = unit.program.nodes.len();
        let value = unit.constant(&mut cursor).inspect_err(|_| unit.program.nodes.truncate(nodes))?;
        if !cursor.at_end() {
            unit.note(Problem::warning("the rest of this line is ignored").at(cursor.position()));
        }
        Ok(value)
    }

    fn begin_repeat(&mut self, unit: &mut Unit, rest: &[Token]) -> Outcome<()> {
        let rounds = self.number(unit, rest).and_then(|rounds| match rounds {
            ..0 => Err(Problem::warning(format!("this count is negative: {rounds}"))),
            0..=REPETITIONS => Ok(rounds as u64),
            _ => Err(Problem::error(format!("{rounds} rounds pass the limit of {REPETITIONS} for `%rep`"))),
        });
        self.start_recording(Purpose::Repeat(*rounds.as_ref().unwrap_or(&0)), unit.origin);
        rounds.map(drop)
    }

    fn include(&mut self, unit: &mut Unit, rest: &[Token]) -> Outcome<()> {
        let tokens = self.expanded(unit, rest)?;
        let Some(&token) = tokens.first().filter(|token| token.kind == TokenKind::Quoted) else {
            return Err(Cursor::new(&tokens).expected("a file name in quotes", &unit.names));
        };
        let name = unit.string(token)?;
        // Without the file, most later errors would be false ones.
        let file = unit.include(&name).map_err(|problem| problem.at(token.position).made_fatal())?;
        self.enter(Reader::File(file), 0)
    }

    fn message(&mut self, unit: &mut Unit, rest: &[Token]) -> Outcome<String> {
        let text = match self.expanded(unit, rest)?[..] {
            [only] if only.kind == TokenKind::Quoted => unit.string(only)?,
            ref tokens => spell(unit, tokens)?,
        };
        Ok(readable(&text))
    }
}
