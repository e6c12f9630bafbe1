//! Parses `db` and its kin, `resb` and `incbin`.

use crate::diagnostics::{Outcome, Problem};
use crate::keywords::Keyword;
use crate::lex::{Cursor, Token, TokenKind};
use crate::limits::{self, Budget, NESTING};
use crate::program::Body;
use crate::text::readable;
use crate::unit::Unit;

fn is_quoted(token: &Token) -> bool {
    token.kind == TokenKind::Quoted
}

fn ends_item(cursor: &Cursor) -> bool {
    cursor.at_end() || cursor.sees(0, b',') || cursor.sees(0, b')')
}

/// For `__utf16le__` and its kin: the size of a code unit, and whether it is big-endian.
fn string_function(word: &[u8]) -> Option<(usize, bool)> {
    let inner = word.strip_prefix(b"__")?.strip_suffix(b"__")?;
    match inner.strip_prefix(b"?").and_then(|rest| rest.strip_suffix(b"?")).unwrap_or(inner) {
        b"utf16" | b"utf16le" => Some((2, false)),
        b"utf16be" => Some((2, true)),
        b"utf32" | b"utf32le" => Some((4, false)),
        b"utf32be" => Some((4, true)),
        _ => None,
    }
}

fn widen(text: &str, unit: usize, big_endian: bool) -> Vec<u8> {
    let units: Vec<u32> = if unit == 2 {
        text.encode_utf16().map(u32::from).collect()
    } else {
        text.chars().map(u32::from).collect()
    };
    let mut bytes: Vec<u8> =
        units.iter().flat_map(|value| value.to_le_bytes().into_iter().take(unit)).collect();
    if big_endian {
        bytes.chunks_mut(unit).for_each(<[u8]>::reverse);
    }
    bytes
}

impl Unit<'_> {
    pub(super) fn data(&mut self, cursor: &mut Cursor, size: u8) -> Outcome<Body> {
        cursor.advance();
        if cursor.at_end() {
            self.note(Problem::warning("this line declares no data"));
        }
        self.data_list(cursor, size, 0)
    }

    fn data_list(&mut self, cursor: &mut Cursor, size: u8, depth: usize) -> Outcome<Body> {
        let mut items = Vec::new();
        while !cursor.at_end() {
            items.push(self.data_item(cursor, size, depth)?);
            if !cursor.eat(b',') {
                break;
            }
        }
        self.budget.charge_memory(size_of_val(items.as_slice()));
        Ok(if items.len() == 1 { items.remove(0) } else { Body::List(items.into()) })
    }

    fn data_item(&mut self, cursor: &mut Cursor, mut size: u8, depth: usize) -> Outcome<Body> {
        if depth > NESTING {
            return Err(limits::too_deep("data lists"));
        }
        // A bracket alone begins an expression. After a size, `%` or `dup` it begins a list.
        let mut list_may_follow = depth > 0 && cursor.sees(0, b'(') && opens_list(cursor, &mut self.budget);
        if let Keyword::Size(given) = cursor.keyword(&self.names) {
            cursor.advance();
            (size, list_may_follow) = (given, true);
        }
        if (cursor.eat(b'%') || list_may_follow) && cursor.eat(b'(') {
            let list = self.data_list(cursor, size, depth + 1)?;
            return cursor.expect(b')', &self.names).map(|()| list);
        }
        if cursor.eat(b'?') {
            return Ok(Body::Space(size));
        }
        if let Some(mut bytes) = self.string_item(cursor)? {
            bytes.resize(bytes.len().next_multiple_of(usize::from(size)), 0);
            return Ok(self.program.constant(&bytes));
        }
        if let Some(bits) = self.float(cursor, size)? {
            return Ok(self.program.constant(&bits.to_le_bytes()[..usize::from(size)]));
        }
        let expr = self.expression(cursor)?;
        if cursor.eat_word("dup", &self.names) {
            return Ok(Body::Repeat(expr, Box::new(self.data_item(cursor, size, depth + 1)?)));
        }
        Ok(Body::Value(expr, size))
    }

    /// Takes a string that stands alone. One within an expression is a number.
    fn string_item(&mut self, cursor: &mut Cursor) -> Outcome<Option<Vec<u8>>> {
        let mut ahead = *cursor;
        let function = ahead.peek().and_then(|token| string_function(self.names.lower_text(token.name)));
        if function.is_some() {
            ahead.advance();
        }
        let bracketed = function.is_some() && ahead.eat(b'(');
        let Some(token) = ahead.take_if(is_quoted) else { return Ok(None) };
        if (bracketed && !ahead.eat(b')')) || !ends_item(&ahead) {
            return Ok(None);
        }
        *cursor = ahead;
        let bytes = self.string(token)?;
        let Some((unit, big_endian)) = function else { return Ok(Some(bytes)) };
        self.budget.charge_memory(bytes.len() * unit);
        Ok(Some(widen(&readable(&bytes), unit, big_endian)))
    }

    pub(super) fn reserve(&mut self, cursor: &mut Cursor, size: u8) -> Outcome<Body> {
        cursor.advance();
        Ok(Body::Repeat(self.expression(cursor)?, Box::new(Body::Space(size))))
    }

    /// `incbin "file", skipped, most`
    pub(super) fn incbin(&mut self, cursor: &mut Cursor) -> Outcome<Body> {
        cursor.advance();
        let token =
            cursor.take_if(is_quoted).ok_or_else(|| cursor.expected("a file name in quotes", &self.names))?;
        let name = self.string(token)?;
        let mut range = [0, usize::MAX];
        for bound in &mut range {
            if cursor.eat(b',') {
                let number = usize::try_from(self.constant(cursor)?);
                *bound = number
                    .map_err(|_| Problem::error("`incbin` cannot skip or take a negative number of bytes"))?;
            }
        }
        cursor.expect_end("the end of the line", &self.names)?;
        let (_, file) = self.find_file(&name).map_err(|problem| problem.at(token.position))?;
        let rest = file.get(range[0]..).unwrap_or_default();
        let bytes = &rest[..rest.len().min(range[1])];
        self.budget.spend(bytes.len())?;
        Ok(self.program.constant(bytes))
    }
}

/// Whether the bracket at the cursor closes at the end of an item, unlike that of `(1 + 2) * 3`.
fn opens_list(cursor: &Cursor, budget: &mut Budget) -> bool {
    let (mut ahead, mut depth) = (*cursor, 0);
    while let Some(token) = ahead.take_if(|_| true) {
        budget.charge(1);
        depth += i32::from(token.is(b'(')) - i32::from(token.is(b')'));
        if depth == 0 {
            break;
        }
    }
    ends_item(&ahead)
}
