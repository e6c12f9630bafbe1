//! Code page 437: the character that each byte stands for, and its shape.

use std::sync::LazyLock;

use ibm437::{CHARS_PER_ROW, IBM437_8X8_BOLD_DATA, IBM437_9X14_REGULAR_DATA, char_offset_impl};
use rustc_hash::FxHashMap;

/// The glyphs outside ASCII.
const CONTROL_GLYPHS: &str = " ☺☻♥♦♣♠•◘○◙♂♀♪♫☼►◄↕‼¶§▬↨↑↓→←∟↔▲▼";
const HIGH_GLYPHS: &str = "⌂ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐\
    └┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■ ";

pub(crate) fn glyph(code: u8) -> char {
    static GLYPHS: LazyLock<Vec<char>> =
        LazyLock::new(|| CONTROL_GLYPHS.chars().chain(' '..='~').chain(HIGH_GLYPHS.chars()).collect());
    GLYPHS[usize::from(code)]
}

/// The lines of each character in a sheet of 16 × 16, with the leftmost dot in the highest of `width` bits.
fn shapes<const HEIGHT: usize>(sheet: &[u8], width: usize) -> [[u16; HEIGHT]; 256] {
    let dot = |index: usize| u16::from(sheet[index / 8] >> (7 - index % 8) & 1);
    std::array::from_fn(|code| {
        let glyph = glyph(code as u8);
        let place = char_offset_impl(if glyph.is_whitespace() { ' ' } else { glyph });
        std::array::from_fn(|line| {
            let start =
                ((place / CHARS_PER_ROW * HEIGHT + line) * CHARS_PER_ROW + place % CHARS_PER_ROW) * width;
            (start..start + width).fold(0, |dots, index| dots << 1 | dot(index))
        })
    })
}

/// 8 × 8 dots, a byte for each line.
pub(crate) fn small(code: u8) -> [u8; 8] {
    static SHAPES: LazyLock<[[u16; 8]; 256]> = LazyLock::new(|| shapes(IBM437_8X8_BOLD_DATA, 8));
    SHAPES[usize::from(code)].map(|dots| dots as u8)
}

/// 9 × 16 dots. The first and last of the font's 14 lines are doubled, so that frames join.
pub(crate) fn large(code: u8) -> [u16; 16] {
    static SHAPES: LazyLock<[[u16; 14]; 256]> = LazyLock::new(|| shapes(IBM437_9X14_REGULAR_DATA, 9));
    std::array::from_fn(|line| SHAPES[usize::from(code)][line.clamp(1, 14) - 1])
}

/// The character that these 8 lines of 8 pixels show in one colour on colour 0, and that colour.
pub(crate) fn recognise<'a>(lines: impl Iterator<Item = &'a [u8]>) -> Option<(u8, u8)> {
    static CODES: LazyLock<FxHashMap<[u8; 8], u8>> = LazyLock::new(|| {
        // Where two look alike, ASCII wins. A full block is far more often a part of a picture.
        let codes = (0..0x20).chain(0x7F..=0xFF).chain(0x20..0x7F);
        codes.map(|code| (small(code), code)).filter(|&(shape, _)| shape != [0xFF; 8]).collect()
    });
    let (mut shape, mut colour) = ([0; 8], 0);
    for (dots, line) in shape.iter_mut().zip(lines) {
        for &pixel in line {
            if pixel != 0 && colour != 0 && pixel != colour {
                return None;
            }
            (*dots, colour) = (*dots << 1 | u8::from(pixel != 0), colour.max(pixel));
        }
    }
    CODES.get(&shape).map(|&code| (code, colour))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn glyphs_are_those_of_code_page_437() {
        assert_eq!(
            [0, 1, 0x1F, b'A', 0x7F, 0x80, 0xB3, 0xDB, 0xE1, 0xFE].map(glyph),
            [' ', '☺', '▼', 'A', '⌂', 'Ç', '│', '█', 'ß', '■']
        );
    }

    #[test]
    fn each_character_has_a_shape_of_its_own() {
        for code in (1..0xFF).filter(|&code| code != 0xDB) {
            let lines = small(code).map(|dots| [7, 6, 5, 4, 3, 2, 1, 0].map(|bit| 9 * (dots >> bit & 1)));
            assert_eq!(recognise(lines.iter().map(|line| &line[..])).map(|(code, _)| code), Some(code));
        }
    }
}
