//! A reading position in a line's tokens.

use super::Token;
use crate::diagnostics::{Outcome, Problem};
use crate::keywords::Keyword;
use crate::names::Names;
use crate::sources::Position;

#[derive(Clone, Copy)]
pub(crate) struct Cursor<'a> {
    tokens: &'a [Token],
    index: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(tokens: &'a [Token]) -> Self {
        Self { tokens, index: 0 }
    }

    pub fn peek(&self) -> Option<Token> {
        self.ahead(0)
    }

    pub fn ahead(&self, distance: usize) -> Option<Token> {
        self.tokens.get(self.index + distance).copied()
    }

    /// Whether the token at `distance` is the single character `byte`.
    pub fn sees(&self, distance: usize, byte: u8) -> bool {
        self.ahead(distance).is_some_and(|token| token.is(byte))
    }

    pub fn keyword(&self, names: &Names) -> Keyword {
        self.peek().map_or(Keyword::None, |token| names.keyword(token.name))
    }

    pub fn advance(&mut self) {
        self.index = self.tokens.len().min(self.index + 1);
    }

    pub fn take_if(&mut self, test: impl FnOnce(&Token) -> bool) -> Option<Token> {
        let token = self.peek().filter(test)?;
        self.index += 1;
        Some(token)
    }

    pub fn eat(&mut self, byte: u8) -> bool {
        self.take_if(|token| token.is(byte)).is_some()
    }

    /// Takes `word`, given in lower case, in any case.
    pub fn eat_word(&mut self, word: &str, names: &Names) -> bool {
        self.take_if(|token| names.lower_text(token.name) == word.as_bytes()).is_some()
    }

    pub fn rest(&self) -> &'a [Token] {
        &self.tokens[self.index..]
    }

    pub fn at_end(&self) -> bool {
        self.index == self.tokens.len()
    }

    /// The position of the next token, or else of the last.
    pub fn position(&self) -> Option<Position> {
        self.rest().first().or(self.tokens.last()).map(|token| token.position)
    }

    pub fn expect(&mut self, byte: u8, names: &Names) -> Outcome<()> {
        if self.eat(byte) { Ok(()) } else { Err(self.expected(&format!("`{}`", char::from(byte)), names)) }
    }

    pub fn expect_word(&mut self, what: &str, names: &Names) -> Outcome<Token> {
        self.take_if(Token::is_word).ok_or_else(|| self.expected(what, names))
    }

    pub fn expect_end(&self, what: &str, names: &Names) -> Outcome<()> {
        if self.at_end() { Ok(()) } else { Err(self.expected(what, names)) }
    }

    /// The error for finding something other than `what` here.
    #[cold]
    pub fn expected(&self, what: &str, names: &Names) -> Problem {
        let message = match self.peek() {
            Some(token) => format!("expected {what}, found `{}`", names.show(token.name)),
            None => format!("expected {what} before the end of the line"),
        };
        Problem::error(message).at(self.position())
    }
}
