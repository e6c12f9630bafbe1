//! Single-line macros: `%define` and its expansion.

use std::rc::Rc;

use super::multi::without_braces;
use super::paste::paste;
use super::{Preprocessor, check_length, make_token, number_tokens};
use crate::diagnostics::{Outcome, Problem};
use crate::lex::{Cursor, Token, TokenKind, literal};
use crate::limits::{self, NESTING};
use crate::names::Name;
use crate::sources::Position;
use crate::unit::Unit;

pub(super) struct Single {
    name: Name,
    any_case: bool,
    position: Position,
    /// None if it is used without brackets.
    parameter_count: Option<usize>,
    body: Expansion,
}

#[derive(Clone)]
enum Expansion {
    /// Tokens, each with the number of the parameter that it names, if any.
    Tokens(Rc<[(Token, Option<u32>)]>),
    Line,
    File,
    Bits,
}

impl Single {
    fn answers_to(&self, name: Name) -> bool {
        self.any_case || self.name == name
    }
}

impl Preprocessor {
    pub(super) fn define_dynamic_macros(&mut self, unit: &mut Unit) {
        for (name, body) in [
            ("__?LINE?__", Expansion::Line),
            ("__?FILE?__", Expansion::File),
            ("__?BITS?__", Expansion::Bits),
        ] {
            let (name, position) = (unit.names.intern(name.as_bytes()), Position::default());
            self.file_single(unit, Single { name, any_case: false, position, parameter_count: None, body });
        }
    }

    /// Defines a macro from what follows its name. With `at_once` the body is expanded now, as by `%xdefine`.
    pub(super) fn define(
        &mut self,
        unit: &mut Unit,
        name: Token,
        any_case: bool,
        cursor: &mut Cursor,
        at_once: bool,
    ) -> Outcome<()> {
        let mut parameters = Vec::new();
        let bracketed = cursor.take_if(|token| token.is(b'(') && !token.spaced).is_some();
        while bracketed && !cursor.eat(b')') {
            if !parameters.is_empty() {
                cursor.expect(b',', &unit.names)?;
            }
            parameters.push(cursor.expect_word("a parameter's name", &unit.names)?.name);
        }
        let parameter =
            |token: &Token| parameters.iter().position(|&name| name == token.name).map(|index| index as u32);
        let mut body = cursor.rest().to_vec();
        unit.budget.spend(body.len() * parameters.len())?;
        if at_once {
            body.iter_mut().for_each(|token| token.inert |= parameter(token).is_some());
            self.expand(unit, &mut body)?;
            unit.budget.spend(body.len() * parameters.len())?;
        }
        let body = body.iter().map(|token| (Token { inert: false, ..*token }, parameter(token))).collect();
        self.add_single(unit, name, any_case, bracketed.then_some(parameters.len()), body)
    }

    pub(super) fn define_plain(
        &mut self,
        unit: &mut Unit,
        name: Token,
        any_case: bool,
        body: &[Token],
    ) -> Outcome<()> {
        self.add_single(unit, name, any_case, None, body.iter().map(|&token| (token, None)).collect())
    }

    fn add_single(
        &mut self,
        unit: &mut Unit,
        name: Token,
        any_case: bool,
        parameter_count: Option<usize>,
        body: Rc<[(Token, Option<u32>)]>,
    ) -> Outcome<()> {
        unit.budget.charge_memory(size_of_val(&*body));
        let (position, body) = (name.position, Expansion::Tokens(body));
        self.file_single(unit, Single { name: name.name, any_case, position, parameter_count, body });
        unit.budget.spend(0)
    }

    fn file_single(&mut self, unit: &mut Unit, single: Single) {
        // Each standard `__?NAME?__` is also `__NAME__`.
        if unit.sources.is_standard(single.position)
            && let Some(inner) =
                unit.names.text(single.name).strip_prefix(b"__?").and_then(|rest| rest.strip_suffix(b"?__"))
        {
            let name = unit.names.intern(&[b"__", inner, b"__"].concat());
            self.file_single(unit, Single { name, body: single.body.clone(), ..single });
        }
        let namesakes = self.singles.entry(unit.names.lower_case(single.name)).or_default();
        unit.budget.charge(namesakes.len());
        if namesakes.is_empty() {
            unit.budget.charge_memory(3 * size_of::<Single>());
        }
        namesakes
            .retain(|old| !(old.answers_to(single.name) && old.parameter_count == single.parameter_count));
        namesakes.push(Rc::new(single));
    }

    pub(super) fn undefine(&mut self, unit: &mut Unit, rest: &[Token]) -> Outcome<()> {
        let name = self.macro_name(unit, &mut Cursor::new(rest))?.name;
        if let Some(namesakes) = self.singles.get_mut(&unit.names.lower_case(name)) {
            unit.budget.charge(namesakes.len());
            namesakes.retain(|single| !single.answers_to(name));
        }
        Ok(())
    }

    fn namesakes(&self, unit: &mut Unit, name: Name) -> &[Rc<Single>] {
        let namesakes = self.singles.get(&unit.names.lower_case(name)).map_or(&[][..], Vec::as_slice);
        unit.budget.charge(namesakes.len());
        namesakes
    }

    pub(super) fn is_defined(&self, unit: &mut Unit, name: Name) -> bool {
        self.namesakes(unit, name).iter().any(|single| single.answers_to(name))
    }

    pub(super) fn expanded(&mut self, unit: &mut Unit, tokens: &[Token]) -> Outcome<Vec<Token>> {
        let mut tokens = tokens.to_vec();
        self.expand(unit, &mut tokens).map(|()| tokens)
    }

    /// Expands all single-line macros in `line`.
    pub(super) fn expand(&mut self, unit: &mut Unit, line: &mut Vec<Token>) -> Outcome<()> {
        self.expanding.clear();
        self.expand_nested(unit, line, 0)
    }

    fn expand_nested(&mut self, unit: &mut Unit, line: &mut Vec<Token>, depth: usize) -> Outcome<()> {
        // Pasting may spell another macro's name, which then expands in turn.
        for _ in depth..NESTING {
            let has_work = |token: &Token| match token.kind {
                TokenKind::Word => {
                    !token.inert && self.singles.contains_key(&unit.names.lower_case(token.name))
                }
                kind => matches!(kind, TokenKind::ContextLocal | TokenKind::Paste),
            };
            if !line.iter().any(has_work) {
                return Ok(());
            }
            self.expand_once(unit, line, depth)?;
            if !paste(unit, line, true)? {
                return Ok(());
            }
        }
        Err(limits::too_deep("single-line macros"))
    }

    fn expand_once(&mut self, unit: &mut Unit, line: &mut Vec<Token>, depth: usize) -> Outcome<()> {
        // What is still to be looked at, last token first, so that an expansion is pushed on its end.
        let mut pending: Vec<Token> = line.drain(..).rev().collect();
        while let Some(token) = pending.pop() {
            let mut token = self.localise(unit, token)?;
            check_length(unit, 1, line.len() + pending.len())?;
            if token.kind == TokenKind::EndOfMacro {
                self.expanding.pop();
            } else if !token.is_word()
                || token.inert
                || !self.try_call(unit, &mut token, &mut pending, depth)?
            {
                line.push(token);
            }
        }
        Ok(())
    }

    /// If `token` calls a macro, replaces its arguments in `pending` by the expansion.
    fn try_call(
        &mut self,
        unit: &mut Unit,
        token: &mut Token,
        pending: &mut Vec<Token>,
        depth: usize,
    ) -> Outcome<bool> {
        let name = token.name;
        let namesakes = self.namesakes(unit, name);
        let mut candidates = namesakes.iter().rev().filter(|single| single.answers_to(name));
        let call = candidates
            .clone()
            .any(|single| single.parameter_count.is_some())
            .then(|| bracketed_arguments(unit, pending));
        let (mut arguments, mut length) = call.flatten().unwrap_or_default();
        let takes = |count: usize| {
            count == arguments.len() || (count == 0 && matches!(&arguments[..], [only] if only.is_empty()))
        };
        let with_brackets =
            candidates.clone().find(|single| length > 0 && single.parameter_count.is_some_and(takes));
        let Some(single) =
            with_brackets.or_else(|| candidates.find(|single| single.parameter_count.is_none())).cloned()
        else {
            if length > 0 {
                let message = format!(
                    "macro `{}` does not take {} argument{}",
                    unit.names.show(name),
                    arguments.len(),
                    if arguments.len() == 1 { "" } else { "s" }
                );
                return Err(Problem::error(message).at(token.position));
            }
            return Ok(false);
        };
        unit.budget.charge(self.expanding.len() / 4);
        if self.expanding.iter().any(|open| Rc::ptr_eq(open, &single)) {
            token.inert = true;
            return Ok(false);
        }
        if single.parameter_count.is_none() {
            (arguments, length) = Default::default();
        }
        let ended = pending
            .drain(pending.len() - length..)
            .filter(|token| token.kind == TokenKind::EndOfMacro)
            .count();
        self.expanding.truncate(self.expanding.len() - ended);
        for argument in &mut arguments {
            self.expand_nested(unit, argument, depth + 1)?;
        }
        self.push_expansion(unit, single, *token, &arguments, pending).map(|()| true)
    }

    fn push_expansion(
        &mut self,
        unit: &mut Unit,
        single: Rc<Single>,
        call: Token,
        arguments: &[Vec<Token>],
        pending: &mut Vec<Token>,
    ) -> Outcome<()> {
        if self.expanding.len() >= 10 * NESTING {
            return Err(Problem::fatal(format!("a chain of more than {} macros expands here", 10 * NESTING)));
        }
        if self.expanding.is_empty() && !unit.sources.is_standard(single.position) {
            unit.program.macro_uses.insert(call.position, single.position);
            unit.budget.charge_memory(2 * size_of::<Position>());
        }
        pending.push(Token { kind: TokenKind::EndOfMacro, ..call });
        let start = pending.len();
        match &single.body {
            Expansion::Tokens(body) => {
                for &(token, parameter) in body.iter().rev() {
                    let Some(index) = parameter else {
                        let names_itself = token.kind == TokenKind::Parameter
                            && unit.names.text(token.name).starts_with(b"%?");
                        let own_name = Token { inert: true, spaced: token.spaced, ..call };
                        pending.push(if names_itself {
                            own_name
                        } else {
                            Token { position: call.position, ..token }
                        });
                        continue;
                    };
                    let argument = &arguments[index as usize];
                    pending.extend(argument.iter().rev());
                    if let Some(first) = pending.last_mut().filter(|_| !argument.is_empty()) {
                        first.spaced = token.spaced;
                    }
                    check_length(unit, 1 + argument.len(), pending.len())?;
                }
            }
            dynamic => pending.extend(dynamic_value(unit, dynamic, call.position)),
        }
        // The expansion takes the call's place, with its space; an empty one hands the space on.
        let empty = pending.len() == start;
        if let Some(first) = pending.iter_mut().rev().find(|token| token.kind != TokenKind::EndOfMacro) {
            first.spaced = call.spaced || (empty && first.spaced);
        }
        self.expanding.push(single);
        Ok(())
    }
}

fn dynamic_value(unit: &mut Unit, which: &Expansion, position: Position) -> Vec<Token> {
    let site = unit.call_site(unit.origin);
    let file = unit.sources.file_at(site);
    let number = match which {
        Expansion::Line => file.line_number(site),
        Expansion::Bits => u32::from(unit.mode.size) * 8,
        _ => {
            let text = literal::quote(file.name.as_bytes());
            return vec![make_token(unit, TokenKind::Quoted, &text, position)];
        }
    };
    number_tokens(unit, i64::from(number), position)
}

/// Reads `(a, b)` from the end of `pending`, and tells how many tokens that is.
fn bracketed_arguments(unit: &mut Unit, pending: &[Token]) -> Option<(Vec<Vec<Token>>, usize)> {
    let mut tokens = pending.iter().rev().zip(1..).filter(|(token, _)| token.kind != TokenKind::EndOfMacro);
    tokens.next().filter(|(token, _)| token.is(b'('))?;
    let (mut arguments, mut argument, mut depth) = (Vec::new(), Vec::new(), 0);
    for (&token, length) in tokens {
        unit.budget.charge(limits::TOKEN_WORK + size_of::<Token>() / 2);
        if depth == 0 && (token.is(b',') || token.is(b')')) {
            arguments.push(without_braces(&argument).to_vec());
            argument.clear();
            if token.is(b')') {
                return Some((arguments, length));
            }
        } else {
            depth +=
                i32::from(token.is(b'(') || token.is(b'{')) - i32::from(token.is(b')') || token.is(b'}'));
            argument.push(token);
        }
    }
    None
}
