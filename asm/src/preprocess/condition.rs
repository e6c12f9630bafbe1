//! The `%if` family.

use super::Preprocessor;
use super::multi::split_arguments;
use crate::diagnostics::{Outcome, Problem};
use crate::lex::{Cursor, Token, TokenKind};
use crate::program::Origin;
use crate::unit::Unit;

pub(super) struct Condition {
    state: State,
    seen_else: bool,
    pub origin: Origin,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// In the branch that is assembled.
    Taken,
    /// No branch was true yet.
    Searching,
    /// A branch was taken, or the whole `%if` lies in a branch that was not.
    Done,
}

#[derive(Clone, Copy)]
enum Test {
    Value,
    Defined,
    Macro,
    Context,
    Identical {
        any_case: bool,
    },
    Kind(TokenKind),
    TokenCount(usize),
    /// The environment is never read, and there are no `%use` packages.
    Never,
}

/// The test that follows `%if` or `%elif` in a directive's name, and whether it is negated.
fn test_named(suffix: &[u8]) -> Option<(Test, bool)> {
    let plain = |suffix: &[u8]| {
        Some(match suffix {
            b"" => Test::Value,
            b"def" => Test::Defined,
            b"macro" => Test::Macro,
            b"ctx" => Test::Context,
            b"idn" => Test::Identical { any_case: false },
            b"idni" => Test::Identical { any_case: true },
            b"id" => Test::Kind(TokenKind::Word),
            b"num" => Test::Kind(TokenKind::Integer),
            b"str" => Test::Kind(TokenKind::Quoted),
            b"empty" => Test::TokenCount(0),
            b"token" => Test::TokenCount(1),
            b"env" | b"usable" | b"using" | b"defalias" => Test::Never,
            _ => return None,
        })
    };
    plain(suffix).map(|test| (test, false)).or_else(|| Some((plain(suffix.strip_prefix(b"n")?)?, true)))
}

impl Preprocessor {
    pub(super) fn is_assembling(&self) -> bool {
        self.conditions.last().is_none_or(|condition| condition.state == State::Taken)
    }

    /// Carries out the line if it is of the `%if` family, and tells whether it was.
    pub(super) fn conditional(&mut self, unit: &mut Unit, line: &mut Vec<Token>) -> Outcome<bool> {
        let word = unit.names.lower_text(line[0].name);
        let test = if let Some(suffix) = word.strip_prefix(b"%if") {
            let state = if self.is_assembling() { State::Searching } else { State::Done };
            unit.budget.charge_memory(size_of::<Condition>());
            self.conditions.push(Condition { state, seen_else: false, origin: unit.origin });
            test_named(suffix)
        } else if let Some(suffix) = word.strip_prefix(b"%elif") {
            self.next_branch(false)?;
            test_named(suffix)
        } else if word == b"%else" {
            let condition = self.next_branch(true)?;
            if condition.state == State::Searching {
                condition.state = State::Taken;
            }
            return Ok(true);
        } else if word == b"%endif" {
            self.innermost()?;
            self.conditions.pop();
            return Ok(true);
        } else {
            return Ok(false);
        };
        if self.innermost()?.state == State::Searching {
            // If the test is wrong, no branch is taken.
            self.innermost()?.state = State::Done;
            let (test, negated) = test.ok_or_else(|| unit.unknown_directive(line[0]))?;
            line.remove(0);
            let holds = self.holds(unit, test, line)? != negated;
            self.innermost()?.state = if holds { State::Taken } else { State::Searching };
        }
        Ok(true)
    }

    fn innermost(&mut self) -> Outcome<&mut Condition> {
        let outer = self.frames.last().map_or(0, |frame| frame.outer_conditions);
        let open = self.conditions.get_mut(outer..).and_then(<[Condition]>::last_mut);
        open.ok_or_else(|| Problem::error("there is no `%if` for this to belong to"))
    }

    fn next_branch(&mut self, is_else: bool) -> Outcome<&mut Condition> {
        let condition = self.innermost()?;
        if condition.state == State::Taken {
            condition.state = State::Done;
        }
        if std::mem::replace(&mut condition.seen_else, is_else) {
            return Err(Problem::warning("this `%if` has already had its `%else`"));
        }
        Ok(condition)
    }

    fn holds(&mut self, unit: &mut Unit, test: Test, line: &mut Vec<Token>) -> Outcome<bool> {
        self.substitute(unit, line)?;
        if matches!(test, Test::Identical { .. } | Test::Kind(_) | Test::TokenCount(_)) {
            self.expand(unit, line)?;
        }
        let mut cursor = Cursor::new(line);
        Ok(match test {
            Test::Value => self.number(unit, line)? != 0,
            Test::Defined => {
                let mut any = false;
                while {
                    let name = self.macro_name(unit, &mut cursor)?;
                    any |= self.is_defined(unit, name.name);
                    !cursor.at_end()
                } {
                    // `%ifdef A || B` is not NASM, but means what `%ifdef A B` does.
                    cursor.eat_word("||", &unit.names);
                }
                any
            }
            Test::Macro => self.has_multi(unit, &mut cursor)?,
            Test::Context => {
                let top = self.contexts.last().and_then(|context| context.name);
                line.iter().any(|token| Some(unit.names.lower_case(token.name)) == top)
            }
            Test::Identical { any_case } => identical(unit, line, any_case)?,
            Test::Kind(kind) => {
                while kind == TokenKind::Integer && (cursor.eat(b'-') || cursor.eat(b'+')) {}
                cursor.peek().is_some_and(|token| token.kind == kind)
            }
            Test::TokenCount(count) => line.len() == count,
            Test::Never => false,
        })
    }
}

fn identical(unit: &mut Unit, line: &[Token], any_case: bool) -> Outcome<bool> {
    let [left, right] = split_arguments(line, 2)[..] else {
        return Err(Problem::error("`%ifidn` compares two things, with a comma between them"));
    };
    let mut same = left.len() == right.len();
    for (&left, &right) in left.iter().zip(right) {
        same &= if left.kind == TokenKind::Quoted && right.kind == TokenKind::Quoted {
            let (left, right) = (unit.string(left)?, unit.string(right)?);
            left == right || (any_case && left.eq_ignore_ascii_case(&right))
        } else {
            let (left, right) = (unit.names.text(left.name), unit.names.text(right.name));
            unit.budget.spend(left.len() / 4)?;
            left == right || (any_case && left.eq_ignore_ascii_case(right))
        };
    }
    Ok(same)
}
