//! Evaluates one expression, with C's operators, as it reads it.

use anyhow::{Context, Result, bail, ensure};

use super::{Scope, Value, functions};

const MAX_DEPTH: u32 = 100;

/// The binary operators and how tightly they bind. One that begins another comes after it.
const OPERATORS: [(&str, u8); 16] = [
    ("<<", 6),
    (">>", 6),
    ("<=", 5),
    (">=", 5),
    ("==", 4),
    ("!=", 4),
    ("*", 8),
    ("/", 8),
    ("%", 8),
    ("+", 7),
    ("-", 7),
    ("<", 5),
    (">", 5),
    ("&", 3),
    ("^", 2),
    ("|", 1),
];
const UNARY: u8 = 9;

fn is_name_character(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_'
}

pub fn is_name(text: &str) -> bool {
    text.starts_with(|first: char| !first.is_ascii_digit()) && text.chars().all(is_name_character)
}

pub struct Evaluator<'text, 'scope> {
    rest: &'text str,
    scope: &'scope mut Scope,
    depth: u32,
}

impl<'text, 'scope> Evaluator<'text, 'scope> {
    /// The value of the expression that `text` begins with, and what follows it.
    pub(super) fn evaluate(text: &'text str, scope: &'scope mut Scope) -> Result<(Value, &'text str)> {
        let mut evaluator = Self { rest: text, scope, depth: 0 };
        Ok((evaluator.expression(0)?, evaluator.rest))
    }

    /// Reads as far as the operators bind more tightly than `above`.
    fn expression(&mut self, above: u8) -> Result<Value> {
        self.depth += 1;
        ensure!(self.depth <= MAX_DEPTH, "the expression is nested more than {MAX_DEPTH} deep");
        let mut value = self.operand()?;
        while let Some((operator, strength)) = self.next_operator().filter(|&(_, strength)| strength > above)
        {
            self.eat(operator);
            value = apply(operator, value, self.expression(strength)?)?;
        }
        self.depth -= 1;
        Ok(value)
    }

    fn next_operator(&mut self) -> Option<(&'static str, u8)> {
        self.rest = self.rest.trim_start();
        OPERATORS.into_iter().find(|(operator, _)| self.rest.starts_with(operator))
    }

    fn eat(&mut self, token: &str) -> bool {
        self.rest.trim_start().strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn operand(&mut self) -> Result<Value> {
        if self.eat("-") {
            apply("-", Value::Number(0), self.expression(UNARY)?)
        } else if self.eat("~") {
            apply("^", Value::Number(-1), self.expression(UNARY)?)
        } else if self.eat("(") {
            let value = self.expression(0)?;
            ensure!(self.eat(")"), "expected `)`");
            Ok(value)
        } else if self.eat("'") {
            self.quoted(b'\'')
        } else if self.eat("\"") {
            self.quoted(b'"')
        } else {
            self.word()
        }
    }

    /// A number, a variable or a call.
    fn word(&mut self) -> Result<Value> {
        let text = self.rest.trim_start();
        let word;
        (word, self.rest) = text.split_at(text.find(|c| !is_name_character(c)).unwrap_or(text.len()));
        ensure!(!word.is_empty(), "expected a value");
        if !is_name(word) {
            return number(word);
        }
        if !self.eat("(") {
            let value = self.scope.variables.get(word).cloned();
            return value.with_context(|| format!("`{word}` has no value; give it one in `let`"));
        }
        let mut arguments = vec![self.expression(0)?];
        while self.eat(",") {
            arguments.push(self.expression(0)?);
        }
        ensure!(self.eat(")"), "expected `)` after the arguments of `{word}`");
        functions::call(word, &arguments, self.scope)
    }

    /// The rest of a text. Only one in double quotes has escapes.
    fn quoted(&mut self, quote: u8) -> Result<Value> {
        let mut text = Vec::new();
        let mut bytes = self.rest.bytes();
        loop {
            match bytes.next().context("a quote is never closed")? {
                byte if byte == quote => break,
                b'\\' if quote == b'"' => text.push(escape(&mut bytes).context("unknown escape after `\\`")?),
                byte => text.push(byte),
            }
        }
        self.rest = &self.rest[self.rest.len() - bytes.len()..];
        Value::text(text)
    }
}

fn escape(bytes: &mut impl Iterator<Item = u8>) -> Option<u8> {
    match bytes.next()? {
        b'n' => Some(b'\n'),
        b'r' => Some(b'\r'),
        b't' => Some(b'\t'),
        b'x' => u8::from_str_radix(str::from_utf8(&[bytes.next()?, bytes.next()?]).ok()?, 16).ok(),
        byte @ (b'\\' | b'"') => Some(byte),
        _ => None,
    }
}

fn number(word: &str) -> Result<Value> {
    let digits = word.to_ascii_lowercase().replace('_', "");
    let parsed = match digits.split_at_checked(2) {
        Some(("0x", hex)) => i64::from_str_radix(hex, 16),
        Some(("0b", binary)) => i64::from_str_radix(binary, 2),
        _ => digits.parse(),
    };
    Ok(Value::Number(parsed.ok().with_context(|| format!("`{word}` is not a number of up to 64 bits"))?))
}

fn apply(operator: &str, left: Value, right: Value) -> Result<Value> {
    match (operator, left, right) {
        (_, Value::Number(left), Value::Number(right)) => {
            arithmetic(operator, left, right).map(Value::Number)
        }
        ("+", Value::Text(left), Value::Text(right)) => Value::text([left, right].concat()),
        ("==" | "!=", Value::Text(left), Value::Text(right)) => {
            Ok(Value::Number(((left == right) == (operator == "==")).into()))
        }
        ("+", ..) => bail!("`+` cannot join a text and a number; dec(number, 1) makes a text of it"),
        _ => bail!("`{operator}` needs numbers"),
    }
}

fn arithmetic(operator: &str, left: i64, right: i64) -> Result<i64> {
    ensure!(right != 0 || !matches!(operator, "/" | "%"), "division by zero");
    let places = u32::try_from(right).ok();
    let result = match operator {
        "+" => left.checked_add(right),
        "-" => left.checked_sub(right),
        "*" => left.checked_mul(right),
        "/" => left.checked_div(right),
        "%" => left.checked_rem(right),
        "<<" => places.and_then(|places| left.checked_mul(2_i64.checked_pow(places)?)),
        ">>" => places.and_then(|places| left.checked_shr(places)),
        "&" => Some(left & right),
        "^" => Some(left ^ right),
        "|" => Some(left | right),
        "<" => Some((left < right).into()),
        ">" => Some((left > right).into()),
        "<=" => Some((left <= right).into()),
        ">=" => Some((left >= right).into()),
        "==" => Some((left == right).into()),
        _ => Some((left != right).into()),
    };
    result.with_context(|| format!("{left} {operator} {right} does not fit in 64 bits"))
}
