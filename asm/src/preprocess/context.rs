//! The context stack, and the stack-frame directives that rest on it.

use super::{Preprocessor, after_percent, make_token, number_tokens, unique_label};
use crate::diagnostics::{Outcome, Problem};
use crate::keywords::Keyword;
use crate::lex::{Cursor, Token, TokenKind};
use crate::names::Name;
use crate::unit::Unit;

pub(super) struct Context {
    /// In lower case.
    pub name: Option<Name>,
    serial: u32,
}

/// Where `%arg` and `%local` put the next variable.
pub(super) struct StackFrame {
    pointer: &'static [u8],
    slot: i64,
    next_argument: i64,
    locals: i64,
}

impl Default for StackFrame {
    fn default() -> Self {
        Self { pointer: b"ebp", slot: 4, next_argument: 8, locals: 0 }
    }
}

fn no_context() -> Problem {
    Problem::error("the context stack is not that deep here").help("`%push` opens a context")
}

impl Preprocessor {
    pub(super) fn push_context(&mut self, unit: &mut Unit, rest: &[Token]) {
        let (name, serial) =
            (rest.first().map(|token| unit.names.lower_case(token.name)), self.next_serial());
        self.contexts.push(Context { name, serial });
    }

    pub(super) fn pop_context(&mut self, unit: &Unit, rest: &[Token]) -> Outcome<()> {
        let context = self.contexts.pop().ok_or_else(no_context)?;
        match rest.first() {
            Some(token) if Some(unit.names.lower_case(token.name)) != context.name => {
                Err(Problem::error("the innermost context has another name").at(token.position))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn rename_context(&mut self, unit: &Unit, rest: &[Token]) -> Outcome<()> {
        let context = self.contexts.last_mut().ok_or_else(no_context)?;
        context.name = rest.first().map(|token| unit.names.lower_case(token.name));
        Ok(())
    }

    /// Turns `%$name` into a word of the innermost context, `%$$name` into one of the next, and so on.
    pub(super) fn localise(&self, unit: &mut Unit, token: Token) -> Outcome<Token> {
        if token.kind != TokenKind::ContextLocal {
            return Ok(token);
        }
        let text = after_percent(unit.names.text(token.name)).to_vec();
        let depth = text.iter().take_while(|&&byte| byte == b'$').count();
        let context = self.contexts.len().checked_sub(depth).and_then(|index| self.contexts.get(index));
        let serial = context.ok_or_else(|| no_context().at(token.position))?.serial;
        Ok(unique_label(unit, serial, &text[depth..], token))
    }

    pub(super) fn set_stack_size(&mut self, unit: &Unit, rest: &[Token]) -> Outcome<()> {
        let narrow = |next_argument| StackFrame { pointer: b"bp", slot: 2, next_argument, locals: 0 };
        self.stack_frame = match rest.first().map(|token| unit.names.lower_text(token.name)) {
            Some(b"flat") => StackFrame::default(),
            Some(b"large") => narrow(4),
            Some(b"small") => narrow(6),
            _ => return Err(Cursor::new(rest).expected("`flat`, `large` or `small`", &unit.names)),
        };
        Ok(())
    }

    /// `%arg a:dword, b:word`, or the same after `%local`.
    pub(super) fn name_stack_slots(&mut self, unit: &mut Unit, rest: &[Token], local: bool) -> Outcome<()> {
        let mut cursor = Cursor::new(rest);
        let (position, locals_before) = (unit.origin.position, self.stack_frame.locals);
        while !cursor.at_end() {
            let name = self.macro_name(unit, &mut cursor)?;
            cursor.expect(b':', &unit.names)?;
            let Keyword::Size(size) = cursor.keyword(&unit.names) else {
                return Err(cursor.expected("a size such as `dword`", &unit.names));
            };
            cursor.advance();
            cursor.eat(b',');
            let frame = &mut self.stack_frame;
            let size = (i64::from(size) + frame.slot - 1) / frame.slot * frame.slot;
            let offset = if local { -frame.locals - size } else { frame.next_argument };
            *(if local { &mut frame.locals } else { &mut frame.next_argument }) += size;
            let mark = |byte| Token::new(TokenKind::Punctuation, Name::of_byte(byte), position);
            let mut body =
                vec![mark(b'('), make_token(unit, TokenKind::Word, frame.pointer, position), mark(b'+')];
            body.extend(number_tokens(unit, offset, position));
            body.push(mark(b')'));
            self.define_plain(unit, name, false, &body)?;
        }
        if local {
            let total = make_token(unit, TokenKind::ContextLocal, b"%$localsize", position);
            let size = self.number(unit, &[total])?.wrapping_add(self.stack_frame.locals - locals_before);
            let (name, body) = (self.localise(unit, total)?, number_tokens(unit, size, position));
            self.define_plain(unit, name, false, &body)?;
        }
        Ok(())
    }
}
