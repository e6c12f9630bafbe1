//! Characters in the screen's memory: two bytes in a text mode, and 8 × 8 pixels in mode 13h.

use std::sync::Arc;

use super::{Cursor, Display, display};
use crate::devices::video::{PIXEL_COLUMNS, PIXEL_MEMORY, TEXT_CELLS, TEXT_MEMORY, font};
use crate::events::Exec;
use crate::services::firmware::call::Call;
use crate::services::firmware::firmware;
use crate::units::Linear;

#[derive(Clone, Copy)]
pub enum Colour {
    Given(u8),
    /// A cell of text keeps the colour that it has.
    OfPixels(u8),
}

/// Two corners, which both belong to it.
#[derive(Clone, Copy)]
pub struct Window {
    pub first: Cursor,
    pub last: Cursor,
}

impl Window {
    pub fn whole(display: Display, page: u8) -> Self {
        let last = Cursor { page, row: display.rows - 1, column: display.columns - 1 };
        Self { first: Cursor { page, row: 0, column: 0 }, last }
    }
}

/// Where the character at a place begins, on each of its lines of pixels or in the text memory.
fn addresses(display: Display, at: Cursor) -> impl Iterator<Item = Linear> {
    let (first, lines) = match display.has_pixels {
        true => {
            (PIXEL_MEMORY as usize + 8 * (usize::from(at.row) * PIXEL_COLUMNS + usize::from(at.column)), 8)
        }
        false => (TEXT_MEMORY as usize + 2 * display.cell(at), 1),
    };
    (0..lines).map(move |line| Linear((first + line * PIXEL_COLUMNS) as u32))
}

/// The record of what has gone to standard output, for so many cells. Pixels and absent pages have none.
fn printed<'a>(call: &'a mut Call, at: Cursor, cells: usize) -> &'a mut [u8] {
    let display = display(call);
    let first = if display.has_pixels { TEXT_CELLS } else { display.cell(at) };
    Arc::make_mut(&mut firmware(call.system).printed).get_mut(first..first + cells).unwrap_or_default()
}

pub fn mark_printed(call: &mut Call, at: Cursor, character: u8) {
    printed(call, at, 1).fill(character);
}

/// Where the bytes of a row of cells lie one behind the other, returns them for each line.
fn read_lines(call: &mut Call, at: Cursor, cells: usize) -> Exec<Vec<Vec<u8>>> {
    let display = display(call);
    let length = cells * if display.has_pixels { 8 } else { 2 };
    addresses(display, at).map(|address| call.system.read_buffer(address, length)).collect()
}

/// The colour above the character.
pub fn read(call: &mut Call, at: Cursor) -> Exec<u16> {
    let lines = read_lines(call, at, 1)?;
    Ok(u16::from_le_bytes(match display(call).has_pixels {
        true => font::recognise(lines.iter().map(Vec::as_slice)).unwrap_or_default().into(),
        false => [lines[0][0], lines[0][1]],
    }))
}

pub fn write(call: &mut Call, at: Cursor, character: u8, colour: Colour) -> Exec {
    let display = display(call);
    for (line, address) in addresses(display, at).enumerate() {
        match colour {
            Colour::Given(colour) | Colour::OfPixels(colour) if display.has_pixels => {
                let dots = font::small(character)[line];
                call.write(address, &[7, 6, 5, 4, 3, 2, 1, 0].map(|bit| colour * (dots >> bit & 1)))?;
            }
            Colour::Given(colour) => call.write(address, &[character, colour])?,
            Colour::OfPixels(_) => call.write(address, &[character])?,
        }
    }
    Ok(())
}

/// Moves a window's text up by `distance` rows, or down if that is negative.
pub fn scroll(call: &mut Call, Window { first, last }: Window, distance: isize, colour: u8) -> Exec {
    let (display, rows, width) = (display(call), first.row..=last.row, (first.column..=last.column).len());
    let blank = if display.has_pixels { vec![colour; 8 * width] } else { [b' ', colour].repeat(width) };
    let mut moved = Vec::new();
    for row in rows.clone() {
        let source = u8::try_from(isize::from(row) + distance).ok().filter(|source| rows.contains(source));
        moved.push(match source.map(|row| Cursor { row, ..first }) {
            Some(at) => (read_lines(call, at, width)?, printed(call, at, width).to_vec()),
            None => Default::default(),
        });
    }
    for (at, (lines, characters)) in rows.map(|row| Cursor { row, ..first }).zip(moved) {
        for (line, address) in addresses(display, at).enumerate() {
            call.write(address, lines.get(line).unwrap_or(&blank))?;
        }
        match printed(call, at, width) {
            record if record.len() == characters.len() => record.copy_from_slice(&characters),
            record => record.fill(b' '),
        }
    }
    Ok(())
}
