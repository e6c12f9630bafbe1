//! The working of the character codes.

use super::hex;
use crate::bits::whole_bytes;
use crate::error::Result;
use crate::representation::{Charset, Reading, Representation};
use crate::working::{abridged, list, row};
use crate::{Bits, Working};

fn rule(charset: Charset) -> &'static str {
    match charset {
        Charset::Ascii(_) => "The top bit sets the parity of each byte, so half of all bytes are invalid.",
        Charset::Ebcdic => {
            "Each byte is a zone and a digit, as on a punched card. All 256 stand for a character or \
             a control, so no pattern is invalid and no error can be seen."
        }
        Charset::Utf8 => {
            "A first byte starts with 0, or with as many ones as the character has bytes; the others start \
             with 10. The bits after each bar spell the code point. Stray or missing continuation bytes, \
             overlong forms, surrogates and values beyond U+10FFFF are invalid."
        }
        Charset::Utf16Be | Charset::Utf16Le => {
            "A code point below U+10000 is one 16-bit unit. From a higher one, subtract 0x10000 and put ten \
             bits each after 110110 and 110111: a surrogate pair. Half of a pair is invalid."
        }
    }
}

/// The bytes in binary, with a bar between the fields of each unit.
fn fields(charset: Charset, bytes: &[u8]) -> String {
    let barred = |bits: String, at: usize| {
        if (1..bits.len()).contains(&at) { format!("{}|{}", &bits[..at], &bits[at..]) } else { bits }
    };
    let unit_bytes = if matches!(charset, Charset::Utf16Be | Charset::Utf16Le) { 2 } else { 1 };
    let unit = |unit: &[u8]| match (charset, unit) {
        (Charset::Utf16Be, &[high, low]) | (Charset::Utf16Le, &[low, high]) => {
            barred(format!("{high:08b}{low:08b}"), if high & 0xF8 == 0xD8 { 6 } else { 0 })
        }
        (Charset::Ascii(_), _) => barred(format!("{:08b}", unit[0]), 1),
        (Charset::Ebcdic, _) => barred(format!("{:08b}", unit[0]), 4),
        (Charset::Utf8, _) => barred(format!("{:08b}", unit[0]), unit[0].leading_ones() as usize + 1),
        _ => format!("{:08b}", unit[0]),
    };
    list(bytes.chunks(unit_bytes).map(unit), " ")
}

fn characters(charset: Charset, bytes: &[u8]) -> Working {
    // The character comes last, since its width on a screen varies.
    let line = |(bytes, meaning): (&[u8], std::result::Result<char, &str>)| match meaning {
        Ok(character) => {
            row![hex(bytes), fields(charset, bytes), format!("U+{:04X} {character:?}", u32::from(character))]
        }
        Err(reason) => row![hex(bytes), fields(charset, bytes), format!("INVALID: {reason}")],
    };
    let rows: Vec<_> = charset.units(bytes).map(line).collect();
    let mut working = Working::new(charset.name());
    let rows = [row!["bytes", "bits", "character"]].into_iter().chain(abridged(rows.into_iter(), 64));
    working.section("Take one character at a time").say(rule(charset)).table("<", rows);
    working
}

impl Representation for Charset {
    fn encode(&self, value: &str) -> Result<Bits> {
        self.bits_of(value)
    }

    fn decode(&self, bits: &[bool]) -> Result<Reading> {
        self.reading(bits)
    }

    fn explain_encode(&self, text: &str) -> Result<Working> {
        self.explain_decode(&self.encode(text)?)
    }

    fn explain_decode(&self, bits: &[bool]) -> Result<Working> {
        Ok(characters(*self, &whole_bytes(bits, self.name())?))
    }
}
