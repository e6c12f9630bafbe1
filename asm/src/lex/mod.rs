//! Splits a line into tokens.

mod cursor;
pub(crate) mod float;
pub(crate) mod literal;

pub(crate) use cursor::Cursor;

use crate::names::{Name, Names};
use crate::sources::Position;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TokenKind {
    Word,
    Integer,
    Float,
    /// A string with its quotes. The closing one may be missing.
    Quoted,
    Punctuation,
    /// `%define`
    Directive,
    /// `%1`, `%-1`, `%{1:3}`, `%%label`, `%?`: what a macro call replaces.
    Parameter,
    /// `%$label`
    ContextLocal,
    /// `%+`
    Paste,
    /// `%[`
    Indirection,
    /// Not source: marks where a single-line macro's expansion ends.
    EndOfMacro,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Token {
    pub kind: TokenKind,
    /// Whether white space comes before it.
    pub spaced: bool,
    /// Whether it named a macro within that macro's own expansion, and so must never expand.
    pub inert: bool,
    pub name: Name,
    pub position: Position,
}

impl Token {
    pub fn new(kind: TokenKind, name: Name, position: Position) -> Self {
        Self { kind, spaced: true, inert: false, name, position }
    }

    pub fn is(&self, byte: u8) -> bool {
        self.name == Name::of_byte(byte)
    }

    pub fn is_word(&self) -> bool {
        self.kind == TokenKind::Word
    }
}

const OPERATORS: [&[u8]; 16] = [
    b"<<<", b">>>", b"<=>", b"<<", b">>", b"<=", b">=", b"<>", b"==", b"!=", b"&&", b"||", b"^^", b"//",
    b"%%", b"$$",
];

const fn starts_word(byte: u8) -> bool {
    byte.is_ascii_alphabetic() || matches!(byte, b'_' | b'.' | b'?' | b'@' | 0x80..)
}

static IN_WORD: [bool; 256] = {
    let mut table = [false; 256];
    let mut index = 0;
    while index < 256 {
        let byte = index as u8;
        table[index] = starts_word(byte) || byte.is_ascii_digit() || matches!(byte, b'$' | b'#' | b'~');
        index += 1;
    }
    table
};

/// Appends the tokens of `line`, which starts at `start`. Any bytes are tokens; the parser judges them.
pub(crate) fn tokenise(line: &[u8], start: Position, names: &mut Names, tokens: &mut Vec<Token>) {
    let (mut offset, mut spaced) = (0, false);
    while offset < line.len() && line[offset] != b';' && tokens.len() <= crate::limits::LINE_TOKENS {
        let rest = &line[offset..];
        let space = space_length(rest);
        if space > 0 {
            (offset, spaced) = (offset + space, true);
            continue;
        }
        let (kind, length) = first_token(rest);
        let position = Position(start.0 + offset as u32);
        tokens.push(Token { kind, spaced, inert: false, name: names.intern(&rest[..length]), position });
        (offset, spaced) = (offset + length, false);
    }
}

/// Code copied from web pages brings no-break spaces, and joined files bring byte-order marks.
fn space_length(text: &[u8]) -> usize {
    match text {
        [b' ' | b'\t' | b'\n' | 0x0B | 0x0C | 0xA0, ..] => 1,
        [0xC2, 0xA0, ..] => 2,
        [0xEF, 0xBB, 0xBF, ..] | [0xE2, 0x80, 0x80..=0x8B | 0xAF, ..] | [0xE3, 0x80, 0x80, ..] => 3,
        _ => 0,
    }
}

/// The kind and length of the token that begins `text`, which is not empty.
pub(crate) fn first_token(text: &[u8]) -> (TokenKind, usize) {
    match *text {
        [b'?'] => (TokenKind::Punctuation, 1),
        [b'?', next, ..] if !IN_WORD[usize::from(next)] => (TokenKind::Punctuation, 1),
        [first, ..] if starts_word(first) => (TokenKind::Word, word_end(text, 0).max(1)),
        [b'0'..=b'9', ..] | [b'$', b'0'..=b'9', ..] => number(text),
        [b'$', next, ..] if starts_word(next) => (TokenKind::Word, word_end(text, 1)),
        [b'"' | b'\'' | b'`', ..] => (TokenKind::Quoted, literal::quoted_length(text).unwrap_or(text.len())),
        [b'%', ..] => percent(text),
        [b',' | b'[' | b']' | b':' | b'+' | b'-', ..] => (TokenKind::Punctuation, 1),
        _ => operator(text),
    }
}

fn operator(text: &[u8]) -> (TokenKind, usize) {
    let known = OPERATORS.iter().find(|operator| text.starts_with(operator));
    (TokenKind::Punctuation, known.map_or(1, |operator| operator.len()))
}

fn word_end(text: &[u8], mut end: usize) -> usize {
    while let Some(&byte) = text.get(end).filter(|&&byte| IN_WORD[usize::from(byte)]) {
        // A0 after another high byte is the tail of a UTF-8 letter, not a no-break space.
        let may_be_space = byte >= 0xC0 || (byte == 0xA0 && text[end.saturating_sub(1)].is_ascii());
        if may_be_space && space_length(&text[end..]) > 0 {
            break;
        }
        end += 1;
    }
    end
}

fn number(text: &[u8]) -> (TokenKind, usize) {
    let (mut hex, mut float, mut exponent) = (text[0] == b'$', false, false);
    let mut end = 1;
    while let Some(byte) = text.get(end) {
        let signed = matches!(text.get(end + 1), Some(b'+' | b'-'));
        match byte.to_ascii_lowercase() {
            b'e' if !hex => (exponent, float, end) = (true, float || signed, end + usize::from(signed)),
            b'p' => (float, end) = (true, end + usize::from(signed)),
            b'h' | b'x' => hex = true,
            b'.' => float = true,
            b'0'..=b'9' | b'a'..=b'z' | b'_' => {}
            _ => break,
        }
        end += 1;
    }
    (if float || (exponent && !hex) { TokenKind::Float } else { TokenKind::Integer }, end)
}

fn percent(text: &[u8]) -> (TokenKind, usize) {
    let run =
        |from: usize, test: fn(&u8) -> bool| from + text[from..].iter().copied().take_while(test).count();
    match text[1..] {
        [b'0'..=b'9', ..] | [b'+' | b'-', b'0'..=b'9', ..] => {
            (TokenKind::Parameter, run(2, u8::is_ascii_digit))
        }
        [b'+', ..] => (TokenKind::Paste, 2),
        [b'[', ..] => (TokenKind::Indirection, 2),
        [b'{', ..] => {
            let kind =
                if text.get(2) == Some(&b'$') { TokenKind::ContextLocal } else { TokenKind::Parameter };
            (kind, text.len().min(run(2, |&byte| byte != b'}') + 1))
        }
        [b'?', b'?', ..] => (TokenKind::Parameter, 3),
        [b'?', ..] => (TokenKind::Parameter, 2),
        [b'%', next, ..] if IN_WORD[usize::from(next)] => (TokenKind::Parameter, word_end(text, 2)),
        [b'$', ..] => (TokenKind::ContextLocal, word_end(text, 1)),
        [next, ..] if starts_word(next) || next == b'!' => (TokenKind::Directive, word_end(text, 2)),
        _ => operator(text),
    }
}

/// The text of `tokens`, with one space wherever there was any.
pub(crate) fn spell(tokens: &[Token], names: &Names) -> Vec<u8> {
    let mut text = Vec::new();
    for token in tokens {
        if token.spaced && !text.is_empty() {
            text.push(b' ');
        }
        text.extend_from_slice(names.text(token.name));
    }
    text
}
