//! Multi-line macros: `%macro` and its calls.

use std::ops::RangeInclusive;
use std::rc::Rc;

use super::input::{Lines, Purpose, Reader};
use super::{Preprocessor, spell};
use crate::diagnostics::{Outcome, Problem};
use crate::keywords::{Directive, Keyword};
use crate::lex::{Cursor, Token, TokenKind, literal};
use crate::names::Name;
use crate::program::Call;
use crate::unit::Unit;

pub(super) struct Multi {
    pub name: Token,
    any_case: bool,
    counts: RangeInclusive<usize>,
    /// Whether the last parameter takes the rest of the line, commas and all.
    greedy: bool,
    /// For the parameters after those that are required.
    defaults: Vec<Vec<Token>>,
    /// Whether the body places the call's label itself, with `%00`.
    takes_label: bool,
    pub lines: Lines,
}

pub(super) struct Invocation {
    pub definition: Rc<Multi>,
    /// The name as the call spelled it.
    pub called_as: Token,
    pub label: Option<Token>,
    pub arguments: Vec<Vec<Token>>,
    /// How far `%rotate` has turned the arguments.
    pub rotation: usize,
    pub serial: u32,
}

impl Multi {
    fn answers_to(&self, name: Name) -> bool {
        self.any_case || self.name.name == name
    }

    fn takes(&self, count: usize) -> bool {
        self.counts.contains(&count) || (self.greedy && count >= *self.counts.start())
    }

    fn describe_counts(&self) -> String {
        match (*self.counts.start(), *self.counts.end()) {
            (least, most) if self.greedy || most == usize::MAX => format!("{least} or more"),
            (least, most) if least == most => least.to_string(),
            (least, most) => format!("{least} to {most}"),
        }
    }
}

/// Splits at commas outside braces, into at most `most` parts.
pub(super) fn split_arguments(tokens: &[Token], most: usize) -> Vec<&[Token]> {
    if tokens.is_empty() {
        return Vec::new();
    }
    let mut depth = 0;
    let at_comma = |token: &Token| {
        depth += i32::from(token.is(b'{')) - i32::from(token.is(b'}'));
        depth == 0 && token.is(b',')
    };
    tokens.splitn(most, at_comma).map(without_braces).collect()
}

pub(super) fn without_braces(tokens: &[Token]) -> &[Token] {
    match tokens {
        [open, inside @ .., close] if open.is(b'{') && close.is(b'}') && is_balanced(inside) => inside,
        _ => tokens,
    }
}

fn is_balanced(tokens: &[Token]) -> bool {
    let step = |depth: usize, token: &Token| {
        (depth + usize::from(token.is(b'{'))).checked_sub(usize::from(token.is(b'}')))
    };
    tokens.iter().try_fold(0, step) == Some(0)
}

/// Parses `2`, `1-3` or `1-*`, each with an optional `+` and `.nolist`.
fn parameter_counts(unit: &mut Unit, cursor: &mut Cursor) -> Outcome<(RangeInclusive<usize>, bool)> {
    let count = |unit: &mut Unit, cursor: &mut Cursor| {
        let text = cursor.peek().map_or(Ok(Vec::new()), |token| spell(unit, &[token]))?;
        let digits = text.strip_suffix(b".nolist").unwrap_or(&text);
        let number = literal::integer(digits).ok().filter(|_| digits.first().is_some_and(u8::is_ascii_digit));
        let help = "a macro begins like `%macro name 2`, and calls its parameters `%1` and `%2`";
        let (number, _) =
            number.ok_or_else(|| cursor.expected("the number of parameters", &unit.names).help(help))?;
        cursor.advance();
        Outcome::Ok(number as usize)
    };
    let least = count(unit, cursor)?;
    let most = match cursor.eat(b'-') {
        true if cursor.eat(b'*') => usize::MAX,
        true => count(unit, cursor)?,
        false => least,
    };
    if most < least {
        return Err(Problem::error("the least number of parameters is more than the greatest"));
    }
    let greedy = cursor.eat(b'+');
    cursor.eat_word(".nolist", &unit.names);
    Ok((least..=most, greedy))
}

impl Preprocessor {
    pub(super) fn begin_macro(&mut self, unit: &mut Unit, rest: &[Token], any_case: bool) -> Outcome<()> {
        self.start_recording(Purpose::Macro(None), unit.origin);
        let mut cursor = Cursor::new(rest);
        let name = self.macro_name(unit, &mut cursor)?;
        // The counts may be macros; the defaults expand when they are used.
        let count_length = cursor.rest().iter().skip(1).take_while(|token| !token.spaced).count() + 1;
        let (counts, defaults) = cursor.rest().split_at(count_length.min(cursor.rest().len()));
        let header = [&self.expanded(unit, counts)?, defaults].concat();
        let mut cursor = Cursor::new(&header);
        let (counts, greedy) = parameter_counts(unit, &mut cursor)?;
        unit.budget.charge_memory(size_of::<Multi>() + 3 * size_of_val(cursor.rest()));
        let defaults =
            split_arguments(cursor.rest(), usize::MAX).into_iter().map(<[Token]>::to_vec).collect();
        let definition =
            Multi { name, any_case, counts, greedy, defaults, takes_label: false, lines: Rc::new([]) };
        self.start_recording(Purpose::Macro(Some(definition)), unit.origin);
        Ok(())
    }

    pub(super) fn define_multi(&mut self, unit: &mut Unit, definition: Multi, lines: Lines) -> Outcome<()> {
        let takes_label = lines.iter().flatten().any(|token| unit.names.text(token.name) == b"%00");
        let namesakes = self.multis.entry(unit.names.lower_case(definition.name.name)).or_default();
        unit.macro_names.push(definition.name.name);
        namesakes.push(Rc::new(Multi { takes_label, lines, ..definition }));
        unit.budget.spend(namesakes.len())
    }

    pub(super) fn remove_multi(&mut self, unit: &mut Unit, rest: &[Token]) -> Outcome<()> {
        let mut cursor = Cursor::new(rest);
        let name = self.macro_name(unit, &mut cursor)?.name;
        let (counts, greedy) = parameter_counts(unit, &mut cursor)?;
        if let Some(namesakes) = self.multis.get_mut(&unit.names.lower_case(name)) {
            unit.budget.charge(namesakes.len());
            namesakes.retain(|old| !(old.answers_to(name) && old.counts == counts && old.greedy == greedy));
        }
        Ok(())
    }

    /// For `%ifmacro`: whether a macro of this name takes any of the counts that follow.
    pub(super) fn has_multi(&mut self, unit: &mut Unit, cursor: &mut Cursor) -> Outcome<bool> {
        let name = self.macro_name(unit, cursor)?.name;
        let (counts, greedy) = if cursor.at_end() { (0..=0, true) } else { parameter_counts(unit, cursor)? };
        let overlaps = |old: &&Rc<Multi>| {
            let least = *counts.start().max(old.counts.start());
            old.takes(least) && (greedy || counts.contains(&least))
        };
        // NASM's directives are macros too, and sources test for `org` to learn whether the output is flat.
        let is_directive = match unit.names.keyword(name) {
            Keyword::Directive(Directive::Org) => unit.format == crate::Format::Bin,
            keyword => matches!(keyword, Keyword::Directive(_)),
        };
        Ok(is_directive || self.multis_named(unit, name).iter().any(overlaps))
    }

    /// The newest first.
    fn multis_named(&self, unit: &mut Unit, name: Name) -> Vec<&Rc<Multi>> {
        let Some(namesakes) = self.multis.get(&unit.names.lower_case(name)) else { return Vec::new() };
        unit.budget.charge(namesakes.len() * self.frames.len());
        namesakes.iter().rev().filter(|multi| multi.answers_to(name)).collect()
    }

    /// If the line calls a macro, starts it, and leaves in `line` only the label that comes before it.
    pub(super) fn call_macro(&mut self, unit: &mut Unit, line: &mut Vec<Token>) -> Outcome<()> {
        let Some(&first) = line.first().filter(|token| token.is_word()) else { return Ok(()) };
        let has_colon = line.get(1).is_some_and(|token| token.is(b':'));
        let mut label = None;
        let mut found = if has_colon { None } else { self.matching_macro(unit, line)? };
        if found.is_none() && (has_colon || unit.names.keyword(first.name) == Keyword::None) {
            label = Some(first);
            found = self.matching_macro(unit, &line[1 + usize::from(has_colon)..])?;
        }
        let Some(mut invocation) = found else { return Ok(()) };
        (invocation.label, invocation.serial) = (label, self.next_serial());
        line.clear();
        if let Some(label) = label.filter(|_| !invocation.definition.takes_label) {
            line.extend([label, Token::new(TokenKind::Punctuation, Name::of_byte(b':'), label.position)]);
        }
        let from = crate::program::Origin { position: invocation.called_as.position, ..unit.origin };
        let call =
            Call { name: invocation.definition.name.name, from, outermost: unit.call_site(unit.origin) };
        unit.budget.charge_memory(size_of::<Call>());
        unit.program.calls.push(call);
        self.enter(Reader::Macro(Box::new(invocation)), unit.program.calls.len() as u32)
    }

    /// The call that `tokens` spell, if they do.
    fn matching_macro(&self, unit: &mut Unit, tokens: &[Token]) -> Outcome<Option<Invocation>> {
        let Some((&called_as, rest)) = tokens.split_first() else { return Ok(None) };
        let namesakes = self.multis_named(unit, called_as.name);
        if namesakes.is_empty() {
            return Ok(None);
        }
        let mut arguments = split_arguments(rest, usize::MAX);
        // A comma at the end of the line adds an empty argument only if a macro wants that many.
        if rest.last().is_some_and(|last| last.is(b','))
            && !namesakes.iter().any(|multi| multi.takes(arguments.len()))
        {
            arguments.pop();
        }
        let Some(&definition) =
            namesakes.iter().find(|multi| multi.takes(arguments.len()) && !self.is_running(multi))
        else {
            let next = rest.first().map_or(Keyword::None, |token| unit.names.keyword(token.name));
            let otherwise_valid = matches!(
                unit.names.keyword(called_as.name),
                Keyword::Mnemonic(_) | Keyword::Data(_) | Keyword::Prefix(_) | Keyword::Directive(_)
            ) || next.begins_statement();
            return if otherwise_valid {
                Ok(None)
            } else {
                Err(wrong_call(unit, called_as, &namesakes, arguments.len()))
            };
        };
        if definition.greedy && arguments.len() > *definition.counts.end() {
            arguments = split_arguments(rest, *definition.counts.end());
        }
        let defaults =
            definition.defaults.iter().skip(arguments.len().saturating_sub(*definition.counts.start()));
        let arguments: Vec<Vec<Token>> =
            arguments.into_iter().map(<[Token]>::to_vec).chain(defaults.cloned()).collect();
        unit.budget.spend(arguments.iter().map(|argument| 12 + 6 * argument.len()).sum())?;
        Ok(Some(Invocation {
            definition: definition.clone(),
            called_as,
            label: None,
            arguments,
            rotation: 0,
            serial: 0,
        }))
    }

    /// A macro does not call itself: within it, its name means the instruction of that name.
    fn is_running(&self, multi: &Rc<Multi>) -> bool {
        self.frames
            .iter()
            .any(|frame| matches!(&frame.reader, Reader::Macro(call) if Rc::ptr_eq(&call.definition, multi)))
    }
}

#[cold]
fn wrong_call(unit: &Unit, name: Token, namesakes: &[&Rc<Multi>], count: usize) -> Problem {
    let shown = unit.names.show(name.name);
    let problem = if namesakes.iter().any(|multi| multi.takes(count)) {
        Problem::error(format!("macro `{shown}` calls itself"))
            .help("macros cannot recurse; repeat with `%rep`")
    } else {
        let counts: Vec<String> =
            namesakes.iter().rev().take(8).map(|multi| multi.describe_counts()).collect();
        let plural = if counts == ["1"] { "" } else { "s" };
        Problem::error(format!("macro `{shown}` takes {} argument{plural}, not {count}", counts.join(" or ")))
            .see("it is defined here", namesakes[0].name.position)
    };
    problem.at(name.position)
}
