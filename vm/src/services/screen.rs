//! The text screen at 0xB8000, which is shown when a run ends if the guest wrote straight to it.

use std::ops::RangeInclusive;

use super::pc::data_area;
use crate::events::{Cause, Extent};
use crate::system::System;
use crate::units::{Linear, Physical};

pub(super) const MEMORY: Linear = Linear(0xB_8000);
pub(super) const COLUMNS: usize = 80;
pub(super) const ROWS: usize = 25;
pub(super) const CELLS: usize = COLUMNS * ROWS;
/// A space, in grey on black.
pub(super) const BLANK: [u8; 2] = [b' ', 0x07];

/// The glyphs of code page 437 outside ASCII.
const CONTROL_GLYPHS: &str = " ☺☻♥♦♣♠•◘○◙♂♀♪♫☼►◄↕‼¶§▬↨↑↓→←∟↔▲▼";
const HIGH_GLYPHS: &str = "⌂ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐\
    └┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■ ";

fn glyph(byte: u8) -> char {
    let glyph = match byte {
        ..0x20 => CONTROL_GLYPHS.chars().nth(byte.into()),
        0x7F.. => HIGH_GLYPHS.chars().nth(usize::from(byte - 0x7F)),
        _ => None,
    };
    glyph.unwrap_or(byte.into())
}

impl System {
    /// For each row, whether the guest put text there that has not gone to standard output.
    /// A guest that uses the serial port is taken to send all its text there.
    fn unprinted_rows(&self) -> [bool; ROWS] {
        /// In these CGA modes the same memory holds pixels.
        const GRAPHICS_MODES: RangeInclusive<u8> = 4..=6;
        let mode = self.memory.ram.plain()[data_area::VIDEO_MODE.0 as usize];
        let has_pixels = self.services.firmware().is_some() && GRAPHICS_MODES.contains(&mode);
        if has_pixels || self.services.process().is_some() || self.board.has_used_serial() {
            return [false; ROWS];
        }
        let printed = self.services.firmware().map_or(&[b' '; CELLS], |firmware| &firmware.printed);
        let (cells, _) = self.memory.ram.get(MEMORY.0..MEMORY.0 + 2 * CELLS as u32).as_chunks::<2>();
        let is_unprinted =
            |cell: usize| !matches!(cells[cell][0], 0 | b' ') && cells[cell][0] != printed[cell];
        std::array::from_fn(|row| (row * COLUMNS..(row + 1) * COLUMNS).any(is_unprinted))
    }

    pub(crate) fn unprinted_text(&self) -> String {
        let mut text = String::new();
        for (row, shown) in self.unprinted_rows().into_iter().enumerate() {
            if shown {
                let mut cells = [0; 2 * COLUMNS];
                self.memory.peek(row_extent(row).physical, &mut cells);
                text += cells.into_iter().step_by(2).map(glyph).collect::<String>().trim_end();
            }
            text.push('\n');
        }
        let line_is_open = self.services.firmware().is_some_and(|firmware| firmware.line_is_open);
        match text.trim_matches('\n') {
            "" => String::new(),
            text => format!("{}{text}\n", if line_is_open { "\n" } else { "" }),
        }
    }

    /// Prints the screen at the end of a run. The rows count as read, since a fault in them shows.
    pub(crate) fn show_screen(&mut self) {
        let text = self.unprinted_text();
        for (row, _) in self.unprinted_rows().into_iter().enumerate().filter(|&(_, shown)| shown) {
            // The run is over, so an uncorrectable word is reported but raises nothing.
            let _ = self.read_physical(row_extent(row), &mut [0; 2 * COLUMNS], Cause::Read);
        }
        self.print(text.as_bytes());
    }
}

fn row_extent(row: usize) -> Extent {
    let start = MEMORY.offset((2 * COLUMNS * row) as u32);
    Extent { physical: Physical(start.0), linear: Some(start), length: 2 * COLUMNS as u32 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn glyphs_are_those_of_code_page_437() {
        assert_eq!(
            [0, 1, 0x1F, b'A', 0x80, 0xB3, 0xDB, 0xE1, 0xFE, 0xFF].map(glyph),
            ['\u{20}', '☺', '▼', 'A', 'Ç', '│', '█', 'ß', '■', ' ']
        );
    }
}
