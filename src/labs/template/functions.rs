//! The functions that a lab's expressions can call.

use anyhow::{Result, bail};
use syndrome_codes::crc::Preset;
use syndrome_codes::memory::Scheme;

use super::Value::{self, Number, Text};
use super::{Scope, check_length};

const USAGES: [&str; 16] = [
    "random(low, high)",
    "letters(count)",
    "choose(index, first, second, ...)",
    "dec(number, digits)",
    "hex(number, digits)",
    "bin(number, digits)",
    "char(byte)",
    "code(text, index)",
    "len(text)",
    "slice(text, start, end)",
    "repeat(text, count)",
    "replace(text, old, new)",
    "ones(number)",
    "secded(byte)",
    "crc16(text)",
    "crc32(text)",
];

pub(super) fn call(name: &str, arguments: &[Value], scope: &mut Scope) -> Result<Value> {
    let Some(usage) = USAGES.iter().find(|usage| usage.split('(').next() == Some(name)) else {
        bail!("there is no function `{name}`; there are {}", USAGES.join(", "));
    };
    let within = |index: i64, count: usize| usize::try_from(index).is_ok_and(|index| index < count);
    Ok(match (name, arguments) {
        ("random", &[Number(low), Number(high)]) if low <= high => {
            Number(low.wrapping_add(scope.draw(u128::from(high.abs_diff(low)) + 1) as i64))
        }
        ("letters", &[Number(count @ 0..)]) => {
            Text((0..length(count, 1)?).map(|_| b'a' + scope.draw(26) as u8).collect())
        }
        ("choose", [Number(index), choices @ ..]) if within(*index, choices.len()) => {
            choices[*index as usize].clone()
        }
        ("dec", &[Number(n), Number(digits @ 0..=64)]) => {
            Value::text(format!("{n:0w$}", w = digits as usize))?
        }
        ("hex", &[Number(n), Number(digits @ 0..=64)]) => {
            Value::text(format!("{n:0w$X}", w = digits as usize))?
        }
        ("bin", &[Number(n), Number(digits @ 0..=64)]) => {
            Value::text(format!("{n:0w$b}", w = digits as usize))?
        }
        ("char", &[Number(byte @ 0..=255)]) => Text(vec![byte as u8]),
        ("code", [Text(text), Number(index)]) if within(*index, text.len()) => {
            Number(text[*index as usize].into())
        }
        ("len", [Text(text)]) => Number(text.len() as i64),
        ("slice", [Text(text), Number(start @ 0..), Number(end)])
            if start <= end && within(*end, text.len() + 1) =>
        {
            Text(text[*start as usize..*end as usize].to_vec())
        }
        ("repeat", [Text(text), Number(count @ 0..)]) => Text(text.repeat(length(*count, text.len())?)),
        ("replace", [Text(text), Text(old), Text(new)]) if !old.is_empty() => replace(text, old, new)?,
        ("ones", &[Number(number)]) => Number(number.count_ones().into()),
        ("secded", &[Number(byte @ 0..=255)]) => Number(secded(byte as u8)),
        ("crc16", [Text(text)]) => Number(Preset::named("CRC-16/XMODEM")?.crc().of(text) as i64),
        ("crc32", [Text(text)]) => Number(Preset::named("CRC-32")?.crc().of(text) as i64),
        _ => bail!("the arguments of {usage} are of the wrong kind or number, or out of range"),
    })
}

/// `count`, once it is known that so many pieces fit in a text.
fn length(count: i64, piece_bytes: usize) -> Result<usize> {
    let count = usize::try_from(count).unwrap_or(usize::MAX);
    check_length(count.saturating_mul(piece_bytes))?;
    Ok(count)
}

fn replace(mut text: &[u8], old: &[u8], new: &[u8]) -> Result<Value> {
    let mut replaced = Vec::new();
    while let Some(start) = text.windows(old.len()).position(|window| window == old) {
        replaced.extend([&text[..start], new].concat());
        check_length(replaced.len())?;
        text = &text[start + old.len()..];
    }
    replaced.extend(text);
    Value::text(replaced)
}

/// The memory's 13-bit word, with position p in bit p.
fn secded(byte: u8) -> i64 {
    let cells = Scheme::Secded.encode(byte.into());
    Scheme::Secded.cells().map(|cell| i64::from(cells.get(cell)) << cell).sum()
}
