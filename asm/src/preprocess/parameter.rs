//! Replaces `%1`, `%%label` and `%[...]` before a line is looked at.

use super::input::Reader;
use super::multi::Invocation;
use super::paste::paste;
use super::{Preprocessor, after_percent, check_length, make_token, number_tokens, unique_label};
use crate::diagnostics::{Outcome, Problem};
use crate::lex::{Token, TokenKind};
use crate::limits::{self, NESTING};
use crate::names::Name;
use crate::unit::Unit;
use crate::x86::condition_code;

impl Preprocessor {
    fn invocation(&mut self) -> Option<&mut Invocation> {
        self.frames.iter_mut().rev().find_map(|frame| match &mut frame.reader {
            Reader::Macro(invocation) => Some(&mut **invocation),
            _ => None,
        })
    }

    pub(super) fn rotate(&mut self, unit: &mut Unit, rest: &[Token]) -> Outcome<()> {
        let turns = self.number(unit, rest)?;
        let invocation =
            self.invocation().ok_or_else(|| Problem::error("`%rotate` is outside any `%macro`"))?;
        let count = invocation.arguments.len().max(1);
        invocation.rotation = (invocation.rotation + turns.rem_euclid(count as i64) as usize) % count;
        Ok(())
    }

    pub(super) fn substitute(&mut self, unit: &mut Unit, line: &mut Vec<Token>) -> Outcome<()> {
        if line.iter().any(|token| token.kind == TokenKind::Parameter) {
            self.replace_parameters(unit, line)?;
            paste(unit, line, false)?;
        }
        for _ in 0..=10 * NESTING {
            // The last `%[` holds no other.
            let Some(open) = line.iter().rposition(|token| token.kind == TokenKind::Indirection) else {
                return Ok(());
            };
            self.replace_indirection(unit, line, open)?;
        }
        Err(limits::too_deep("`%[` brackets"))
    }

    fn replace_parameters(&mut self, unit: &mut Unit, line: &mut Vec<Token>) -> Outcome<()> {
        let invocation = self.invocation();
        let mut owed_space = false;
        for token in std::mem::replace(line, Vec::with_capacity(line.len() + 4)) {
            let start = line.len();
            match (token.kind, &invocation) {
                (TokenKind::Parameter, Some(invocation)) => {
                    invocation.replace(unit, token, line).map_err(|problem| problem.at(token.position))?;
                    check_length(unit, 1 + line.len() - start, line.len())?;
                }
                (TokenKind::Parameter, None) if !unit.names.text(token.name).starts_with(b"%?") => {
                    let message =
                        format!("`{}` means something only inside a `%macro`", unit.names.show(token.name));
                    return Err(Problem::error(message)
                        .at(token.position)
                        .help("for a remainder, put a space after `%`"));
                }
                _ => line.push(token),
            }
            owed_space |= token.spaced;
            if let Some(first) = line.get_mut(start) {
                first.spaced = std::mem::take(&mut owed_space);
            }
        }
        Ok(())
    }

    fn replace_indirection(&mut self, unit: &mut Unit, line: &mut Vec<Token>, open: usize) -> Outcome<()> {
        let mut depth = 1;
        let closes = |token: &Token| {
            depth += i32::from(token.is(b'[')) - i32::from(token.is(b']'));
            depth == 0
        };
        let unclosed = || Problem::error("this `%[` has no `]`").at(line[open].position);
        let close = open + line[open..].iter().position(closes).ok_or_else(unclosed)?;
        let mut inside = self.expanded(unit, &line[open + 1..close])?;
        if let Some(first) = inside.first_mut() {
            first.spaced = line[open].spaced;
        }
        line.splice(open..=close, inside);
        check_length(unit, line.len(), line.len())?;
        paste(unit, line, false).map(drop)
    }
}

impl Invocation {
    /// Argument `number`, counted from 1. One that was not given is empty.
    fn argument(&self, number: usize) -> &[Token] {
        let count = self.arguments.len();
        if (1..=count).contains(&number) {
            &self.arguments[(number - 1 + self.rotation) % count]
        } else {
            &[]
        }
    }

    fn replace(&self, unit: &mut Unit, token: Token, line: &mut Vec<Token>) -> Outcome<()> {
        let text = after_percent(unit.names.text(token.name));
        unit.budget.charge(text.len());
        let invalid = || Problem::error("this is not a macro parameter");
        match text {
            b"00" => line.extend(self.label),
            b"0" => line.extend(number_tokens(unit, self.arguments.len() as i64, token.position)),
            b"?" => line.push(Token { position: token.position, ..self.called_as }),
            b"??" => line.push(Token { position: token.position, ..self.definition.name }),
            [b'%', label @ ..] => line.push(unique_label(unit, self.serial, &Vec::from(label), token)),
            _ if text.contains(&b':') => {
                let bounds = str::from_utf8(text).ok().and_then(|text| text.split_once(':'));
                let bounds = bounds.and_then(|(first, last)| Some([first.parse().ok()?, last.parse().ok()?]));
                self.push_range(bounds.ok_or_else(invalid)?, token, line)?;
            }
            [sign @ (b'+' | b'-'), digits @ ..] => {
                let code = match self.argument(decimal(digits).ok_or_else(invalid)?) {
                    [only] => condition_code(unit.names.lower_text(only.name), *sign == b'-'),
                    _ => None,
                };
                let code =
                    code.ok_or_else(|| Problem::error("this argument must be a condition, such as `ne`"))?;
                line.push(make_token(unit, TokenKind::Word, code.as_bytes(), token.position));
            }
            _ => match decimal(text) {
                Some(number) => line.extend_from_slice(self.argument(number)),
                // `%{name}` is just `name`, set off from what follows.
                None => line.push(make_token(unit, TokenKind::Word, &Vec::from(text), token.position)),
            },
        }
        Ok(())
    }

    /// `%{first:last}`, in either direction. Negative numbers count from the last argument.
    fn push_range(&self, bounds: [i32; 2], token: Token, line: &mut Vec<Token>) -> Outcome<()> {
        let count = self.arguments.len() as i32;
        let [first, last] = bounds.map(|bound| if bound < 0 { count + 1 + bound } else { bound });
        if !(1..=count).contains(&first) || !(1..=count).contains(&last) {
            return Err(Problem::error(format!(
                "this range is not within the {count} argument{}",
                if count == 1 { "" } else { "s" }
            )));
        }
        for step in 0..=(last - first).abs() {
            if step > 0 {
                line.push(Token::new(TokenKind::Punctuation, Name::of_byte(b','), token.position));
            }
            line.extend_from_slice(self.argument((first + step * (last - first).signum()) as usize));
        }
        Ok(())
    }
}

fn decimal(digits: &[u8]) -> Option<usize> {
    str::from_utf8(digits).ok()?.parse().ok()
}
