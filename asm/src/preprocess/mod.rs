//! NASM's preprocessor. It hands the parser one line of tokens at a time.

mod condition;
mod context;
mod directive;
mod input;
mod multi;
mod parameter;
mod paste;
mod single;
mod strings;

use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::diagnostics::{Outcome, Problem};
use crate::lex::{Token, TokenKind};
use crate::limits::{LINE_TOKENS, LINE_WORK, TOKEN_WORK};
use crate::names::Name;
use crate::sources::{MAIN_FILE, Position};
use crate::unit::Unit;

pub(crate) const STANDARD_MACROS: &str = include_str!("standard.mac");

/// Macros are filed under their names in lower case, since some match in any case.
type Table<T> = FxHashMap<Name, Vec<Rc<T>>>;

#[derive(Default)]
pub(crate) struct Preprocessor {
    frames: Vec<input::Frame>,
    /// The `%macro` or `%rep` whose lines are being collected.
    recording: Option<input::Recording>,
    conditions: Vec<condition::Condition>,
    singles: Table<single::Single>,
    /// The single-line macros being expanded, which must not expand again.
    expanding: Vec<Rc<single::Single>>,
    multis: Table<multi::Multi>,
    contexts: Vec<context::Context>,
    stack_frame: context::StackFrame,
    /// The last number that went into a `..@N.label`.
    serial: u32,
}

impl Preprocessor {
    pub fn new(unit: &mut Unit) -> Self {
        let mut preprocessor = Self::default();
        unit.macro_names.clear();
        preprocessor.define_dynamic_macros(unit);
        preprocessor.frames.extend((0..=MAIN_FILE).rev().map(|file| input::Frame::of_file(file, 0, 0)));
        preprocessor
    }

    /// Puts the next line for the parser in `line`, or tells that the source has ended.
    pub fn next_line(&mut self, unit: &mut Unit, line: &mut Vec<Token>) -> Outcome<bool> {
        while self.read_line(unit, line)? {
            unit.budget.charge(LINE_WORK);
            check_length(unit, line.len(), line.len())?;
            let Some(first) = line.first() else { continue };
            unit.origin.position = first.position;
            match self.process(unit, line) {
                Ok(true) => return Ok(true),
                Ok(false) => {}
                Err(problem) => unit.recover(problem)?,
            }
        }
        Ok(false)
    }

    /// Tells whether anything is left of the line for the parser.
    fn process(&mut self, unit: &mut Unit, line: &mut Vec<Token>) -> Outcome<bool> {
        if self.recording.is_some() {
            return self.record(unit, line).map(|()| false);
        }
        if (line[0].kind == TokenKind::Directive && self.conditional(unit, line)?) || !self.is_assembling() {
            return Ok(false);
        }
        self.substitute(unit, line)?;
        if line.first().is_some_and(|token| token.kind == TokenKind::Directive) {
            return self.directive(unit, line).map(|()| false);
        }
        self.expand(unit, line)?;
        self.call_macro(unit, line)?;
        Ok(!line.is_empty())
    }

    fn next_serial(&mut self) -> u32 {
        self.serial += 1;
        self.serial
    }
}

/// Pays for `added` tokens and for new names, and checks the length of the line that they went into.
#[inline]
fn check_length(unit: &mut Unit, added: usize, length: usize) -> Outcome<()> {
    if length > LINE_TOKENS {
        return Err(Problem::fatal(format!("this line grows past {LINE_TOKENS} tokens")));
    }
    unit.budget.charge_memory(unit.names.take_growth());
    unit.budget.spend(TOKEN_WORK * added)
}

fn make_token(unit: &mut Unit, kind: TokenKind, text: &[u8], position: Position) -> Token {
    unit.budget.charge(text.len());
    Token::new(kind, unit.names.intern(text), position)
}

/// The tokens of `number` in decimal.
fn number_tokens(unit: &mut Unit, number: i64, position: Position) -> Vec<Token> {
    let digits = make_token(unit, TokenKind::Integer, number.unsigned_abs().to_string().as_bytes(), position);
    if number >= 0 {
        return vec![digits];
    }
    vec![Token::new(TokenKind::Punctuation, Name::of_byte(b'-'), position), Token { spaced: false, ..digits }]
}

/// `..@N.label`: a name that no other call or context shares, and that leaves local labels alone.
fn unique_label(unit: &mut Unit, serial: u32, label: &[u8], token: Token) -> Token {
    let text = [format!("..@{serial}.").as_bytes(), label].concat();
    Token { spaced: token.spaced, ..make_token(unit, TokenKind::Word, &text, token.position) }
}

/// What follows the `%` of a token, without any braces.
fn after_percent(text: &[u8]) -> &[u8] {
    let braced = text.strip_prefix(b"%{").map(|rest| rest.strip_suffix(b"}").unwrap_or(rest));
    braced.unwrap_or(&text[1..])
}

/// The text of a line's tokens, which must be paid for first: a few tokens can be very long.
fn spell(unit: &mut Unit, tokens: &[Token]) -> Outcome<Vec<u8>> {
    unit.budget.spend(tokens.iter().map(|token| unit.names.text(token.name).len()).sum())?;
    Ok(crate::lex::spell(tokens, &unit.names))
}
