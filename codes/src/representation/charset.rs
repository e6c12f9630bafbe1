//! Codes for text.

use super::{Reading, ebcdic};
use crate::Bits;
use crate::bits::whole_bytes;
use crate::error::{Result, require};
use crate::parity::Parity;

/// A code for characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Charset {
    /// Seven-bit ASCII with a parity bit on top.
    Ascii(Parity),
    /// EBCDIC, code page 037.
    Ebcdic,
    /// UTF-8.
    Utf8,
    /// UTF-16 with the high byte first.
    Utf16Be,
    /// UTF-16 with the low byte first.
    Utf16Le,
}

/// How many bytes a character took, and the character or the reason that they are invalid.
pub(crate) type Unit = (usize, std::result::Result<char, &'static str>);

impl Charset {
    /// The most bytes that one character takes.
    pub(crate) const LONGEST: usize = 4;

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Ascii(Parity::Even) => "ASCII with even parity",
            Self::Ascii(Parity::Odd) => "ASCII with odd parity",
            Self::Ebcdic => "EBCDIC (code page 037)",
            Self::Utf8 => "UTF-8",
            Self::Utf16Be => "UTF-16, high byte first",
            Self::Utf16Le => "UTF-16, low byte first",
        }
    }

    pub(crate) fn write(self, character: char, bytes: &mut Vec<u8>) -> Result<()> {
        let point = u32::from(character);
        let fits = match self {
            Self::Ascii(_) => point < 128,
            Self::Ebcdic => point < 256,
            _ => true,
        };
        require!(
            fits,
            Value,
            "{} has no {character:?} (U+{point:04X}); UTF-8 has every character",
            self.name()
        );
        match self {
            Self::Ascii(parity) => {
                bytes.push(point as u8 | u8::from(parity.bit(point.count_ones() as usize)) << 7)
            }
            Self::Ebcdic => bytes.push(ebcdic::FROM_LATIN1[point as usize]),
            Self::Utf8 => bytes.extend(character.encode_utf8(&mut [0; 4]).bytes()),
            Self::Utf16Be | Self::Utf16Le => {
                let order = if self == Self::Utf16Be { u16::to_be_bytes } else { u16::to_le_bytes };
                bytes.extend(character.encode_utf16(&mut [0; 2]).iter().flat_map(|&unit| order(unit)));
            }
        }
        Ok(())
    }

    /// Reads the first character of `bytes`, which must not be empty.
    pub(crate) fn read(self, bytes: &[u8]) -> Unit {
        match self {
            Self::Ascii(parity) if Parity::of(bytes[0].count_ones() as usize) != parity => {
                (1, Err("the parity is wrong"))
            }
            Self::Ascii(_) => (1, Ok(char::from(bytes[0] & 0x7F))),
            Self::Ebcdic => (1, Ok(char::from(ebcdic::TO_LATIN1[usize::from(bytes[0])]))),
            Self::Utf8 => read_utf8(bytes),
            Self::Utf16Be => read_utf16(bytes, u16::from_be_bytes),
            Self::Utf16Le => read_utf16(bytes, u16::from_le_bytes),
        }
    }

    /// The bytes of each character, with what they mean.
    pub(crate) fn units(
        self,
        mut bytes: &[u8],
    ) -> impl Iterator<Item = (&[u8], std::result::Result<char, &'static str>)> {
        std::iter::from_fn(move || {
            let (len, meaning) = (!bytes.is_empty()).then(|| self.read(bytes))?;
            Some((bytes.split_off(..len)?, meaning))
        })
    }
}

fn read_utf8(bytes: &[u8]) -> Unit {
    let (len, least) = match bytes[0].leading_ones() {
        0 => return (1, Ok(char::from(bytes[0]))),
        1 => return (1, Err("a continuation byte with no leading byte")),
        2 => (2, 0x80),
        3 => (3, 0x800),
        4 => (4, 0x1_0000),
        _ => return (1, Err("no UTF-8 byte starts with five ones")),
    };
    let present = 1 + bytes[1..].iter().take(len - 1).take_while(|byte| byte.leading_ones() == 1).count();
    if present < len {
        return (present, Err("a continuation byte is missing"));
    }
    let point = bytes[1..len]
        .iter()
        .fold(u32::from(bytes[0] & 0x7F >> len), |point, byte| point << 6 | u32::from(byte & 0x3F));
    let meaning = match point {
        _ if point < least => Err("overlong: the character has a shorter form"),
        0xD800..=0xDFFF => Err("a surrogate, which only UTF-16 may use"),
        _ => char::from_u32(point).ok_or("beyond U+10FFFF"),
    };
    (len, meaning)
}

fn read_utf16(bytes: &[u8], order: fn([u8; 2]) -> u16) -> Unit {
    match char::decode_utf16(bytes.as_chunks().0.iter().map(|&pair| order(pair))).next() {
        Some(Ok(character)) => (2 * character.len_utf16(), Ok(character)),
        Some(Err(_)) => (2, Err("a surrogate without its partner")),
        None => (1, Err("half of a 16-bit unit")),
    }
}

impl Charset {
    pub(crate) fn bits_of(self, text: &str) -> Result<Bits> {
        let mut bytes = Vec::new();
        text.chars().try_for_each(|character| self.write(character, &mut bytes))?;
        Ok(Bits::from_bytes(&bytes))
    }

    pub(crate) fn reading(self, bits: &[bool]) -> Result<Reading> {
        let (mut reading, mut index) = (Reading::default(), 0);
        for (bytes, meaning) in self.units(&whole_bytes(bits, self.name())?) {
            reading.value.push(meaning.unwrap_or(char::REPLACEMENT_CHARACTER));
            reading.invalid.extend(meaning.is_err().then_some(index));
            index += 8 * bytes.len();
        }
        Ok(reading)
    }
}
