//! Joins tokens that substitution has brought together, and those on either side of `%+`.

use super::spell;
use crate::diagnostics::Outcome;
use crate::lex::{Token, TokenKind, tokenise};
use crate::sources::Position;
use crate::unit::Unit;

fn is_alphanumeric(token: &Token) -> bool {
    matches!(token.kind, TokenKind::Word | TokenKind::Integer | TokenKind::Float)
}

/// Whether the two would be one token had they been written side by side.
fn touch(unit: &Unit, left: &Token, right: &Token) -> bool {
    let open_ended = || left.kind == TokenKind::ContextLocal && !unit.names.text(left.name).ends_with(b"}");
    !right.spaced && is_alphanumeric(right) && (is_alphanumeric(left) || left.is(b'$') || open_ended())
}

/// Pastes within `line`, across `%+` only if `explicit`, and tells whether anything changed.
pub(super) fn paste(unit: &mut Unit, line: &mut Vec<Token>, explicit: bool) -> Outcome<bool> {
    let is_operator = |token: &Token| explicit && token.kind == TokenKind::Paste;
    if !line.iter().any(is_operator) && !line.windows(2).any(|pair| touch(unit, &pair[0], &pair[1])) {
        return Ok(false);
    }
    let mut run: Vec<Token> = Vec::new();
    let mut after_operator = false;
    for token in std::mem::take(line) {
        if is_operator(&token) {
            after_operator = true;
        } else if run.last().is_some_and(|last| after_operator || touch(unit, last, &token)) {
            run.push(Token { spaced: false, ..token });
            after_operator = false;
        } else {
            join(unit, &run, line)?;
            run.clear();
            run.push(token);
            after_operator = false;
        }
    }
    join(unit, &run, line)?;
    Ok(true)
}

fn join(unit: &mut Unit, run: &[Token], line: &mut Vec<Token>) -> Outcome<()> {
    let [first, _, ..] = run else {
        line.extend_from_slice(run);
        return Ok(());
    };
    let (text, start) = (spell(unit, run)?, line.len());
    tokenise(&text, Position::default(), &mut unit.names, line);
    for (index, token) in line[start..].iter_mut().enumerate() {
        token.position = first.position;
        token.spaced |= index == 0 && first.spaced;
    }
    Ok(())
}
