//! `int 0x10` in text mode. What is printed goes both to the screen's memory and to standard output.

use std::ops::Range;
use std::sync::Arc;

use crate::cpu::segment::Seg;
use crate::events::Exec;
use crate::services::Notice;
use crate::services::firmware::call::{AH, AL, AX, BH, BL, BP, CH, CL, CX, Call, DH, DL, DX};
use crate::services::firmware::firmware;
use crate::services::pc::data_area;
use crate::services::screen::{BLANK, CELLS, COLUMNS, MEMORY, ROWS};
use crate::units::Linear;

#[derive(Clone, Copy)]
struct Cursor {
    row: usize,
    column: usize,
}

impl Cursor {
    fn new(row: u8, column: u8) -> Self {
        Self { row: usize::from(row).min(ROWS - 1), column: usize::from(column).min(COLUMNS - 1) }
    }

    fn cell(self) -> usize {
        self.row * COLUMNS + self.column
    }
}

fn cell_address(cell: usize) -> Linear {
    MEMORY.offset(2 * cell as u32)
}

fn cursor(call: &mut Call) -> Exec<Cursor> {
    call.read(data_area::CURSOR).map(|[column, row]| Cursor::new(row, column))
}

fn store_cursor(call: &mut Call, cursor: Cursor) -> Exec {
    call.write(data_area::CURSOR, &[cursor.column as u8, cursor.row as u8])
}

fn move_cursor(call: &mut Call, to: Cursor) -> Exec {
    firmware(call.system).row_changed |= cursor(call)?.row != to.row;
    store_cursor(call, to)
}

fn printed<'a>(call: &'a mut Call) -> &'a mut [u8; CELLS] {
    Arc::make_mut(&mut firmware(call.system).printed)
}

pub fn service(call: &mut Call) -> Exec {
    match call.byte(AH) {
        0x00 => set_mode(call)?,
        0x01 | 0x05 | 0x0B | 0x10..=0x12 => {} // The cursor's shape, the page, colours and fonts.
        0x02 => move_cursor(call, Cursor::new(call.byte(DH), call.byte(DL)))?,
        0x03 => {
            call.read_word(data_area::CURSOR).map(|place| call.set_word(DX, place))?;
            call.set_word(CX, 0x0607);
        }
        function @ (0x06 | 0x07) => {
            let (first, last) =
                (Cursor::new(call.byte(CH), call.byte(CL)), Cursor::new(call.byte(DH), call.byte(DL)));
            let lines = if call.byte(AL) == 0 { ROWS as isize } else { call.byte(AL).into() };
            let distance = if function == 0x06 { lines } else { -lines };
            scroll(call, first.row..last.row + 1, first.column..last.column + 1, distance, call.byte(BH))?;
        }
        0x08 => {
            let cell = cursor(call)?.cell();
            call.read_word(cell_address(cell)).map(|value| call.set_word(AX, value))?;
        }
        function @ (0x09 | 0x0A) => {
            let value = [call.byte(AL), call.byte(BL)];
            for cell in (cursor(call)?.cell()..CELLS).take(call.word(CX).into()) {
                call.write(cell_address(cell), &value[..if function == 0x09 { 2 } else { 1 }])?;
            }
        }
        0x0E => print(call, &[call.byte(AL)])?,
        0x0F => {
            call.read_word(data_area::VIDEO_MODE)
                .map(|mode_and_columns| call.set_word(AX, mode_and_columns))?;
            call.set_byte(BH, 0);
        }
        0x13 => write_string(call)?,
        _ => call.unsupported()?,
    }
    Ok(())
}

/// Every mode is 80 × 25 text. Graphics modes are reported, and their text still prints.
fn set_mode(call: &mut Call) -> Exec {
    let mode = call.byte(AL) & 0x7F;
    if !matches!(mode, 0..=3 | 7) {
        call.system.notify(Notice::UnknownService { vector: call.vector, function: 0 });
    }
    call.write(data_area::VIDEO_MODE, &[mode])?;
    scroll(call, 0..ROWS, 0..COLUMNS, ROWS as isize, BLANK[1])?;
    firmware(call.system).row_changed = true;
    store_cursor(call, Cursor::new(0, 0))
}

/// Moves a window's text up by `distance` rows, or down if that is negative.
fn scroll(call: &mut Call, rows: Range<usize>, columns: Range<usize>, distance: isize, colour: u8) -> Exec {
    let (first, width) = (|row: usize| row * COLUMNS + columns.start, columns.len());
    let mut lines = Vec::new();
    for row in rows.clone() {
        lines.push(
            match row.checked_add_signed(distance).filter(|source| rows.contains(source)).map(first) {
                Some(cell) => (
                    call.system.read_buffer(cell_address(cell), 2 * width)?,
                    printed(call)[cell..][..width].to_vec(),
                ),
                None => ([b' ', colour].repeat(width), vec![b' '; width]),
            },
        );
    }
    for (cell, (shown, characters)) in rows.map(first).zip(lines) {
        call.write(cell_address(cell), &shown)?;
        printed(call)[cell..][..width].copy_from_slice(&characters);
    }
    Ok(())
}

/// Prints as a teletype does.
pub fn print(call: &mut Call, text: &[u8]) -> Exec {
    print_as(call, text, text)
}

/// Prints on the screen alone.
pub fn show(call: &mut Call, text: &[u8]) -> Exec {
    let mut at = cursor(call)?;
    for &character in text {
        at = put(call, at, character)?;
    }
    store_cursor(call, at)
}

/// Prints `text` on standard output, and `shown` in its place on the screen.
pub fn print_as(call: &mut Call, text: &[u8], shown: &[u8]) -> Exec {
    let Some(&last) = text.last() else { return Ok(()) };
    show(call, shown)?;
    let state = firmware(call.system);
    let breaks_line = std::mem::take(&mut state.row_changed) && state.line_is_open;
    state.line_is_open = last != b'\n' && (last != b'\r' || state.line_is_open || text.len() > 1);
    if breaks_line {
        call.system.print(b"\r\n");
    }
    call.system.print(text);
    Ok(())
}

/// Puts one character on the screen, and says where the next one goes.
fn put(call: &mut Call, at: Cursor, character: u8) -> Exec<Cursor> {
    let (row, column) = match character {
        0x07 => (at.row, at.column),
        0x08 => (at.row, at.column.saturating_sub(1)),
        b'\n' => (at.row + 1, at.column),
        b'\r' => (at.row, 0),
        _ => {
            call.write(cell_address(at.cell()), &[character])?;
            printed(call)[at.cell()] = character;
            ((at.cell() + 1) / COLUMNS, (at.cell() + 1) % COLUMNS)
        }
    };
    if row == ROWS {
        scroll(call, 0..ROWS, 0..COLUMNS, 1, BLANK[1])?;
    }
    Ok(Cursor { row: row.min(ROWS - 1), column })
}

/// Bit 0 of AL leaves the cursor behind the text, and bit 1 says that a colour follows each character.
fn write_string(call: &mut Call) -> Exec {
    let stride = if call.byte(AL) & 2 == 0 { 1 } else { 2 };
    let bytes = call.system.read_buffer(call.pointer(Seg::Es, BP), stride * usize::from(call.word(CX)))?;
    let before = cursor(call)?;
    move_cursor(call, Cursor::new(call.byte(DH), call.byte(DL)))?;
    print(call, &bytes.into_iter().step_by(stride).collect::<Vec<_>>())?;
    if call.byte(AL) & 1 == 0 { move_cursor(call, before) } else { Ok(()) }
}
