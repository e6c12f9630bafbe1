//! Text files as editors really save them.

const CTRL_Z: u8 = 0x1A;

/// What Windows-1252 has at 0x80 to 0x9F. Its other bytes are their own code points.
const WINDOWS_1252: [char; 32] = [
    '€', '\u{81}', '‚', 'ƒ', '„', '…', '†', '‡', 'ˆ', '‰', 'Š', '‹', 'Œ', '\u{8D}', 'Ž', '\u{8F}', '\u{90}',
    '‘', '’', '“', '”', '•', '–', '—', '˜', '™', 'š', '›', 'œ', '\u{9D}', 'ž', 'Ÿ',
];

/// Decodes a text file however it was saved.
///
/// UTF-8, UTF-16 and UTF-32 are recognised with or without a byte-order mark, and anything else is read as
/// Windows-1252. Lines end in `\n`, and a Ctrl-Z ends the text.
///
/// ```
/// assert_eq!(syndrome_asm::decode_text(b"caf\xE9\r\n\x1A"), "café\n");
/// assert_eq!(syndrome_asm::decode_text(b"\xFF\xFEh\0i\0"), "hi");
/// ```
pub fn decode_text(bytes: &[u8]) -> String {
    readable(&normalise(bytes))
}

/// Like [`decode_text`], but the bytes of an 8-bit file stay as they are: they may be a program's strings.
pub(crate) fn normalise(bytes: &[u8]) -> Vec<u8> {
    let wide = decode_wide(bytes);
    let mut text = wide.as_ref().map_or(bytes, |text| text.as_bytes());
    while let Some(rest) = text.strip_prefix("\u{FEFF}".as_bytes()) {
        text = rest;
    }
    if text.contains(&CTRL_Z) {
        text = text.split(|&byte| byte == CTRL_Z).next().unwrap_or_default();
    }
    if !text.contains(&b'\r') {
        return text.to_vec();
    }
    let mut clean = Vec::with_capacity(text.len());
    for (index, piece) in text.split(|&byte| byte == b'\r').enumerate() {
        if index > 0 && !piece.starts_with(b"\n") {
            clean.push(b'\n');
        }
        clean.extend_from_slice(piece);
    }
    clean
}

/// Normalised text as a string.
pub(crate) fn readable(text: &[u8]) -> String {
    let legacy = |&byte: &u8| match byte {
        0x80..=0x9F => WINDOWS_1252[usize::from(byte - 0x80)],
        _ => char::from(byte),
    };
    str::from_utf8(text).map_or_else(|_| text.iter().map(legacy).collect(), str::to_owned)
}

/// Decodes UTF-16 or UTF-32. Without a mark, the zero bytes of the first ASCII characters give them away.
fn decode_wide(bytes: &[u8]) -> Option<String> {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let units = bytes.as_chunks().0.iter().map(|&pair| unit(pair));
        char::decode_utf16(units).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
    };
    let utf32 = |unit: fn([u8; 4]) -> u32| {
        let units = bytes.as_chunks().0.iter().map(|&quad| unit(quad));
        units.map(|unit| char::from_u32(unit).unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
    };
    match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [1..=255, 0, 0, 0, ..] => Some(utf32(u32::from_le_bytes)),
        [0, 0, 0xFE, 0xFF, ..] | [0, 0, 0, 1..=255, ..] => Some(utf32(u32::from_be_bytes)),
        [0xFF, 0xFE, ..] | [1..=255, 0, ..] => Some(utf16(u16::from_le_bytes)),
        [0xFE, 0xFF, ..] | [0, 1..=255, ..] => Some(utf16(u16::from_be_bytes)),
        _ => None,
    }
}
