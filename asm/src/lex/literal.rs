//! The values of integers and strings.

use crate::diagnostics::{Outcome, Problem};
use crate::text::readable;

pub(super) fn radix_of(letter: u8) -> u32 {
    match letter.to_ascii_lowercase() {
        b'b' | b'y' => 2,
        b'o' | b'q' => 8,
        b'd' | b't' => 10,
        b'h' | b'x' => 16,
        _ => 0,
    }
}

/// An integer's low 64 bits, and whether it had more.
pub(crate) fn integer(text: &[u8]) -> Outcome<(i64, bool)> {
    let (prefix, after_prefix) = match text {
        [b'$', rest @ ..] => (16, rest),
        [b'0', letter, rest @ ..] if !rest.is_empty() => (radix_of(*letter), rest),
        _ => (0, text),
    };
    let (suffix, before_suffix) = text.split_last().map_or((0, text), |(&last, rest)| (radix_of(last), rest));
    // In `0b1h` and `0x1b` both ends name a radix: the larger one counts, and the other is a digit.
    let (radix, digits) = match prefix.cmp(&suffix) {
        std::cmp::Ordering::Greater => (prefix, after_prefix),
        std::cmp::Ordering::Less => (suffix, before_suffix),
        std::cmp::Ordering::Equal => (10, text),
    };
    let (mut value, mut overflowed) = (0_u64, false);
    for &byte in digits.iter().filter(|&&byte| byte != b'_') {
        let digit = char::from(byte).to_digit(radix).ok_or_else(|| bad_digit(text, byte, radix))?;
        let wide = u128::from(value) * u128::from(radix) + u128::from(digit);
        (value, overflowed) = (wide as u64, overflowed || wide >> 64 != 0);
    }
    Ok((value as i64, overflowed))
}

#[cold]
fn bad_digit(text: &[u8], byte: u8, radix: u32) -> Problem {
    let shown = readable(text);
    let problem = Problem::error(format!(
        "`{shown}` is not a number: base {radix} has no digit `{}`",
        char::from(byte)
    ));
    if text.iter().all(u8::is_ascii_hexdigit) {
        problem.help(format!("hexadecimal is written `0x{shown}`"))
    } else {
        problem
    }
}

/// The length of the string that begins `text`, with its quotes, if it is closed.
pub(super) fn quoted_length(text: &[u8]) -> Option<usize> {
    let mut end = 1;
    while *text.get(end)? != text[0] {
        end += if text[0] == b'`' && text[end] == b'\\' { 2 } else { 1 };
    }
    Some(end + 1)
}

/// The bytes of a quoted string. Only backquotes know escapes.
pub(crate) fn unquote(text: &[u8]) -> Outcome<Vec<u8>> {
    let Some(length) = quoted_length(text) else {
        let help = format!("end it with {} on the same line", char::from(text[0]));
        return Err(Problem::error("this string is not closed").help(help));
    };
    let mut rest = &text[1..length - 1];
    if text[0] != b'`' {
        return Ok(rest.to_vec());
    }
    let mut bytes = Vec::new();
    while let Some((&byte, tail)) = rest.split_first() {
        rest = tail;
        if byte == b'\\' { escape(&mut rest, &mut bytes) } else { bytes.push(byte) }
    }
    Ok(bytes)
}

/// Decodes what follows a backslash.
fn escape(rest: &mut &[u8], bytes: &mut Vec<u8>) {
    if let Some(value) = take_digits(rest, 8, 3) {
        return bytes.push(value as u8);
    }
    let Some(&letter) = rest.split_off_first() else { return };
    let most_digits = match letter {
        b'x' | b'X' => 2,
        b'u' => 4,
        b'U' => 8,
        _ => 0,
    };
    match take_digits(rest, 16, most_digits) {
        Some(value) if most_digits == 2 => bytes.push(value as u8),
        Some(value) => {
            let character = char::from_u32(value).unwrap_or(char::REPLACEMENT_CHARACTER);
            bytes.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
        }
        None => {
            let control = b"abtnvfre".iter().position(|&known| known == letter);
            bytes.push(control.map_or(letter, |index| b"\x07\x08\t\n\x0B\x0C\r\x1B"[index]));
        }
    }
}

fn take_digits(rest: &mut &[u8], radix: u32, most: usize) -> Option<u32> {
    let digits = rest.iter().take(most).map_while(|&byte| char::from(byte).to_digit(radix));
    let (count, value) = digits.fold((0, 0), |(count, value), digit| (count + 1, value * radix + digit));
    *rest = &rest[count..];
    (count > 0).then_some(value)
}

/// A string token's text for `bytes`.
pub(crate) fn quote(bytes: &[u8]) -> Vec<u8> {
    if !bytes.contains(&b'\'') {
        return [b"'", bytes, b"'"].concat();
    }
    let mut text = vec![b'`'];
    for &byte in bytes {
        if matches!(byte, b'`' | b'\\') {
            text.push(b'\\');
        }
        text.push(byte);
    }
    text.push(b'`');
    text
}
