//! Text with `{expressions}` in it, from which a lab's tests draw their random inputs and expected answers.

mod expression;
mod functions;

use std::collections::HashMap;

use anyhow::{Context, Result, bail, ensure};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use expression::Evaluator;

/// The longest text that a template or an expression may make.
const MAX_TEXT_BYTES: usize = 1 << 20;

#[derive(Clone, Debug, PartialEq, Eq)]
enum Value {
    Number(i64),
    Text(Vec<u8>),
}

impl Value {
    fn text(bytes: impl Into<Vec<u8>>) -> Result<Self> {
        let bytes = bytes.into();
        check_length(bytes.len())?;
        Ok(Self::Text(bytes))
    }
}

fn check_length(bytes: usize) -> Result<()> {
    ensure!(bytes <= MAX_TEXT_BYTES, "the text would be longer than {} MiB", MAX_TEXT_BYTES >> 20);
    Ok(())
}

/// The variables and the random numbers of one run of one test.
pub struct Scope {
    variables: HashMap<String, Value>,
    random: ChaCha8Rng,
}

impl Scope {
    /// Each run has its own stream, so that adding a run or a later test changes no other's draws.
    pub fn new(seed: u64, test: u32, run: u32) -> Self {
        let mut key = [0; 32];
        key[..8].copy_from_slice(&seed.to_le_bytes());
        let mut random = ChaCha8Rng::from_seed(key);
        random.set_stream(u64::from(test) << 32 | u64::from(run));
        Self { variables: HashMap::new(), random }
    }

    /// Carries out `name = expression`.
    pub fn assign(&mut self, assignment: &str) -> Result<()> {
        let parts = assignment.split_once('=').map(|(name, expression)| (name.trim(), expression));
        let Some((name, expression)) = parts.filter(|(name, _)| expression::is_name(name)) else {
            bail!("`{assignment}` should have the form `name = expression`");
        };
        let (value, rest) =
            Evaluator::evaluate(expression, self).with_context(|| format!("in `{assignment}`"))?;
        ensure!(rest.is_empty(), "in `{assignment}`: expected an operator before `{rest}`");
        self.variables.insert(name.to_owned(), value);
        Ok(())
    }

    /// Replaces each `{expression}` with its value, and `{{` and `}}` with single braces.
    pub fn fill(&mut self, template: &str) -> Result<Vec<u8>> {
        let mut filled = Vec::new();
        let mut rest = template;
        while let Some(brace) = rest.find(['{', '}']) {
            filled.extend(rest[..brace].bytes());
            rest = &rest[brace..];
            if rest.starts_with("{{") || rest.starts_with('}') {
                filled.push(rest.as_bytes()[0]);
                rest = rest.strip_prefix("{{").or(rest.strip_prefix("}}")).unwrap_or(&rest[1..]);
                continue;
            }
            let place = || format!("in `{}`", rest.lines().next().unwrap_or_default());
            let (value, after) = Evaluator::evaluate(&rest[1..], self).with_context(place)?;
            rest = after
                .strip_prefix('}')
                .context("expected `}`; a plain brace is written `{{`")
                .with_context(place)?;
            match value {
                Value::Number(number) => filled.extend(number.to_string().bytes()),
                Value::Text(text) => filled.extend(text),
            }
            check_length(filled.len())?;
        }
        filled.extend(rest.bytes());
        Ok(filled)
    }

    /// The same, for a template that must give text.
    pub fn fill_text(&mut self, template: &str) -> Result<String> {
        String::from_utf8(self.fill(template)?)
            .with_context(|| format!("`{template}` does not give UTF-8 text"))
    }

    /// A number below `count`. It is written out, so that no library's release can change the draws.
    fn draw(&mut self, count: u128) -> u128 {
        (u128::from(self.random.next_u64()) * count) >> 64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fill(template: &str) -> Result<String> {
        Scope::new(0, 0, 0).fill_text(template)
    }

    #[test]
    fn operators_bind_as_in_c() {
        assert_eq!(fill("{1 + 2 * 3} {(1 + 2) * 3} {7 - 2 - 1} {-7 / 2} {7 % 4}").unwrap(), "7 9 4 -3 3");
        assert_eq!(fill("{1 << 2 + 1} {0x6B & 0xDA} {1 | 6 ^ 0b11 & 2} {~0 & 1_0}").unwrap(), "8 74 5 10");
        assert_eq!(fill("{1 < 2}{2 <= 1}{3 >= 3}{1 + 1 == 2}{'a' != 'a'}{8 >> 1 > 3}").unwrap(), "101101");
    }

    #[test]
    fn functions_give_the_textbook_values() {
        assert_eq!(
            fill("{hex(crc16('123456789'), 4)} {hex(crc32('123456789'), 8)}").unwrap(),
            "31C3 CBF43926"
        );
        assert_eq!(fill("{bin(secded(code('K', 0)) >> 1, 12)} {ones(0x4B)}").unwrap(), "010011010110 4");
        assert_eq!(fill("{dec(146, 5)} {dec(146, 1)} {hex(0xAB, 3)} {char(75)}").unwrap(), "00146 146 0AB K");
        assert_eq!(fill("{slice('abcd', 1, 3)} {replace('aXbX', 'X', '')} {len('abc')}").unwrap(), "bc ab 3");
        assert_eq!(fill("{choose(1, 'no', 'yes')} {repeat('ab', 2)}").unwrap(), "yes abab");
    }

    #[test]
    fn braces_and_quotes_can_be_written() {
        assert_eq!(fill(r#"{{a}} } {'}\n' + "\x41\"\n"}"#).unwrap(), "{a} } }\\nA\"\n");
    }

    #[test]
    fn draws_reach_both_ends_and_no_further() {
        let mut drawn: Vec<char> = fill(&"{random(3, 5)}".repeat(100)).unwrap().chars().collect();
        drawn.sort_unstable();
        drawn.dedup();
        assert_eq!(drawn, ['3', '4', '5']);
    }

    #[test]
    fn mistakes_are_named() {
        let deep = format!("{{{}1}}", "(".repeat(100_000));
        for (template, cause) in [
            ("{x}", "`x` has no value"),
            ("{1 / 0}", "division by zero"),
            ("{1 << 64}", "64 bits"),
            ("{9223372036854775807 + 1}", "64 bits"),
            ("{1 2}", "expected `}`"),
            ("{é}", "expected a value"),
            ("{'a}", "never closed"),
            ("{'a' + 1}", "dec("),
            ("{hex(1)}", "hex(number, digits)"),
            ("{random(2, 1)}", "random(low, high)"),
            ("{slice('a', 0, 2)}", "slice("),
            ("{letters(1 << 40)}", "MiB"),
            ("{replace(repeat('a', 99999), 'a', repeat('b', 99999))}", "MiB"),
            (&deep, "nested"),
        ] {
            let error = format!("{:#}", fill(template).unwrap_err());
            assert!(error.contains(cause), "{error}");
        }
    }
}
