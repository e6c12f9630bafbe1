//! Text files converted to and from a character code.

use std::io::{Read, Write};

use super::{Stream, Summary, pump};
use crate::Status;
use crate::error::{Error, Result};
use crate::representation::Charset;

const BYTE_ORDER_MARKS: [(&[u8], Charset); 3] =
    [(b"\xEF\xBB\xBF", Charset::Utf8), (b"\xFE\xFF", Charset::Utf16Be), (b"\xFF\xFE", Charset::Utf16Le)];

/// Converts text. A byte-order mark that `obeys` accepts is dropped, and overrides `from`.
fn convert(
    (input, mut from): (&mut dyn Read, Charset),
    (output, to): (&mut dyn Write, Charset),
    obeys: impl Fn(Charset) -> bool,
    on_invalid: impl Fn(u64, &str) -> Result<char>,
) -> Result<Summary> {
    pump(input, 1, |piece, summary| {
        let (mut used, mut converted) = (0, Vec::new());
        let mark =
            BYTE_ORDER_MARKS.iter().find(|(mark, charset)| piece.bytes.starts_with(mark) && obeys(*charset));
        if let (0, Some(&(mark, charset))) = (summary.bytes_read, mark) {
            (used, from) = (mark.len(), charset);
        }
        while used + if piece.last { 0 } else { Charset::LONGEST } < piece.bytes.len() {
            let ((len, meaning), offset) =
                (from.read(&piece.bytes[used..]), summary.bytes_read + used as u64);
            let character = meaning.or_else(|reason| {
                summary.record(Status::Detected, offset);
                on_invalid(offset, reason)
            })?;
            to.write(character, &mut converted)
                .map_err(|error| Error::Value(format!("at byte {offset}: {error}")))?;
            used += len;
        }
        summary.write(output, &converted)?;
        Ok(used)
    })
}

/// The plain side is UTF-8. As input it may also be UTF-16 with a byte-order mark.
impl Stream for Charset {
    fn encode_stream(&self, input: &mut dyn Read, output: &mut dyn Write) -> Result<Summary> {
        let refuse = |offset, reason: &str| {
            Err(Error::Value(format!("byte {offset} is not Unicode text ({reason}); save the file as UTF-8")))
        };
        convert((input, Self::Utf8), (output, *self), |_| true, refuse)
    }

    fn decode_stream(&self, input: &mut dyn Read, output: &mut dyn Write) -> Result<Summary> {
        let is_utf16 = |charset| matches!(charset, Self::Utf16Be | Self::Utf16Le);
        let obeys = |marked| marked == *self || is_utf16(marked) && is_utf16(*self);
        convert((input, *self), (output, Self::Utf8), obeys, |_, _| Ok(char::REPLACEMENT_CHARACTER))
    }
}
