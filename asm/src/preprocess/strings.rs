//! `%defstr`, `%deftok`, `%strlen`, `%strcat` and `%substr`.

use super::{make_token, number_tokens, spell};
use crate::diagnostics::Outcome;
use crate::lex::{Cursor, Token, TokenKind, literal, tokenise};
use crate::sources::Position;
use crate::unit::Unit;

/// The body that the directive `kind` gives its macro.
pub(super) fn compute(
    unit: &mut Unit,
    kind: &str,
    operands: &[Token],
    position: Position,
) -> Outcome<Vec<Token>> {
    let mut cursor = Cursor::new(operands);
    let text = match kind {
        "defstr" => spell(unit, operands)?,
        "strlen" => {
            let length = take_string(unit, &mut cursor)?.len();
            return Ok(number_tokens(unit, length as i64, position));
        }
        "deftok" => {
            let (text, mut tokens) = (take_string(unit, &mut cursor)?, Vec::new());
            tokenise(&text, Position::default(), &mut unit.names, &mut tokens);
            return Ok(tokens);
        }
        "strcat" => {
            let mut text = Vec::new();
            while !cursor.at_end() {
                text.extend(take_string(unit, &mut cursor)?);
            }
            text
        }
        _ => substring(unit, &mut cursor)?,
    };
    Ok(vec![make_token(unit, TokenKind::Quoted, &literal::quote(&text), position)])
}

/// Takes a string and any comma after it.
fn take_string(unit: &mut Unit, cursor: &mut Cursor) -> Outcome<Vec<u8>> {
    let token = cursor.take_if(|token| token.kind == TokenKind::Quoted);
    let token = token.ok_or_else(|| cursor.expected("a string in quotes", &unit.names))?;
    cursor.eat(b',');
    unit.string(token)
}

/// `"text" first, length`: characters count from 1, and a length of -1 reaches to the end.
fn substring(unit: &mut Unit, cursor: &mut Cursor) -> Outcome<Vec<u8>> {
    let text = take_string(unit, cursor)?;
    let size = text.len() as i64;
    let start = unit.constant(cursor)?.saturating_sub(1).clamp(0, size);
    let length = if cursor.eat(b',') { unit.constant(cursor)? } else { 1 };
    let end = if length < 0 { size + length + 1 } else { start.saturating_add(length) };
    Ok(text[start as usize..end.clamp(start, size) as usize].to_vec())
}
