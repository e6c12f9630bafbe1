//! `int 0x10`, in text modes and in mode 13h. What is printed goes both to the screen and to standard output.

mod cells;
mod modes;
mod palette;

use cells::{Colour, Window};
pub use modes::{Display, install};

use crate::cpu::segment::Seg;
use crate::devices::video::{PIXEL_COLUMNS, PIXEL_MEMORY, PIXEL_ROWS, crt};
use crate::events::Exec;
use crate::services::ScreenOutput;
use crate::services::firmware::call::{AH, AL, AX, BH, BL, BP, BX, CH, CL, CX, Call, DH, DL, DX};
use crate::services::firmware::firmware;
use crate::services::pc::data_area;
use crate::services::screen::BLANK;
use crate::units::Linear;

const PAGES: u8 = 8;

/// A place on one of the pages.
#[derive(Clone, Copy)]
struct Cursor {
    page: u8,
    row: u8,
    column: u8,
}

impl Cursor {
    fn field(page: u8) -> Linear {
        data_area::CURSOR.offset(2 * u32::from(page))
    }

    /// The nearest place on the screen. Programs hide the cursor by moving it past the edge.
    fn within(self, display: Display) -> Self {
        Self { row: self.row.min(display.rows - 1), column: self.column.min(display.columns - 1), ..self }
    }
}

fn display(call: &mut Call) -> Display {
    firmware(call.system).display
}

fn is_first_pc(call: &Call) -> bool {
    call.system.board.is_first_pc()
}

/// The page that BH names, if there is one. The first PC and mode 13h have a single page.
fn named_page(call: &mut Call) -> Option<u8> {
    if is_first_pc(call) || display(call).has_pixels {
        Some(0)
    } else {
        Some(call.byte(BH)).filter(|&page| page < PAGES)
    }
}

fn cursor(call: &mut Call, page: u8) -> Exec<Cursor> {
    let [column, row] = call.read(Cursor::field(page))?;
    Ok(Cursor { page, row, column }.within(display(call)))
}

fn store_cursor(call: &mut Call, cursor: Cursor) -> Exec {
    let display = display(call);
    let cursor = if is_first_pc(call) { cursor.within(display) } else { cursor };
    call.write(Cursor::field(cursor.page), &[cursor.column, cursor.row])?;
    if cursor.page == display.page && !is_first_pc(call) {
        call.system.board.video_mut().set_crt(crt::CURSOR, &(display.cell(cursor) as u16).to_be_bytes());
    }
    Ok(())
}

fn move_cursor(call: &mut Call, to: Cursor) -> Exec {
    let (from, to_row) = (cursor(call, to.page)?.row, to.within(display(call)).row);
    let goes_up = to_row < from && !is_first_pc(call);
    let state = firmware(call.system);
    state.row_changed |= from != to_row;
    state.display.is_addressed |= goes_up;
    store_cursor(call, to)
}

pub fn service(call: &mut Call) -> Exec {
    let has_pixels = display(call).has_pixels;
    match (call.byte(AH), named_page(call)) {
        (0x00, _) => modes::set_mode(call)?,
        (0x02, Some(page)) => move_cursor(call, Cursor { page, row: call.byte(DH), column: call.byte(DL) })?,
        (0x03, page) => {
            let place = page.map_or(Ok(0), |page| call.read_word(Cursor::field(page)))?;
            let shape = if is_first_pc(call) {
                modes::CURSOR_SHAPE
            } else {
                call.read_word(data_area::CURSOR_SHAPE)?
            };
            call.set_word(DX, place);
            call.set_word(CX, shape);
        }
        (function @ (0x06 | 0x07), _) => scroll(call, if function == 0x06 { 1 } else { -1 })?,
        (0x08, Some(page)) => {
            let at = cursor(call, page)?;
            cells::read(call, at).map(|value| call.set_word(AX, value))?;
        }
        (0x09 | 0x0A, Some(page)) => repeat_character(call, page)?,
        (0x02 | 0x08..=0x0A, None) => {}
        (0x0C | 0x0D, _) if has_pixels => pixel(call)?,
        (0x0E, _) => {
            let (page, character) = (display(call).page, call.byte(AL));
            show_on(call, page, [(character, Colour::OfPixels(call.byte(BL)))])?;
            output(call, &[character]);
        }
        (0x0F, _) => {
            let (mode_and_columns, page) = (call.read_word(data_area::VIDEO_MODE)?, display(call).page);
            call.set_word(AX, mode_and_columns);
            call.set_byte(BH, page);
        }
        (0x13, page) => write_string(call, page.unwrap_or(0))?,
        (0x01 | 0x05 | 0x0B | 0x10..=0x12, _) if is_first_pc(call) => {}
        (0x01, _) => modes::set_cursor_shape(call, call.word(CX))?,
        (0x05, _) => modes::show_page(call, call.byte(AL))?,
        (0x10, _) => palette::service(call)?,
        (0x11, _) => modes::font_service(call)?,
        (0x12, _) if call.byte(BL) == 0x10 => {
            call.set_word(BX, 0x0003); // Colour, with 256 KiB.
            call.set_word(CX, 0x0009);
        }
        (0x0B | 0x12, _) => {} // The border, and switches of the adapter.
        (0x1A, _) if !is_first_pc(call) => {
            call.set_byte(AL, 0x1A);
            call.set_word(BX, 0x0008); // A VGA with a colour monitor.
        }
        _ => call.unsupported()?,
    }
    Ok(())
}

/// AL is the number of rows, or 0 for all.
fn scroll(call: &mut Call, direction: isize) -> Exec {
    let display = display(call);
    let corner = |row, column| Cursor { page: display.page, row: call.byte(row), column: call.byte(column) };
    let window = Window { first: corner(CH, CL).within(display), last: corner(DH, DL).within(display) };
    let rows = if call.byte(AL) == 0 { display.rows } else { call.byte(AL) };
    cells::scroll(call, window, direction * isize::from(rows), call.byte(BH))
}

fn repeat_character(call: &mut Call, page: u8) -> Exec {
    let (display, mut at) = (display(call), cursor(call, page)?);
    let colour =
        if call.byte(AH) == 0x09 { Colour::Given(call.byte(BL)) } else { Colour::OfPixels(call.byte(BL)) };
    for _ in 0..call.word(CX) {
        cells::write(call, at, call.byte(AL), colour)?;
        at = display.after(at);
        if at.row == display.rows {
            break;
        }
    }
    Ok(())
}

/// Writes or reads the pixel in column CX and line DX.
fn pixel(call: &mut Call) -> Exec {
    let offset = usize::from(call.word(DX)) * PIXEL_COLUMNS + usize::from(call.word(CX));
    let address = Linear(PIXEL_MEMORY).offset(offset as u32);
    match call.byte(AH) {
        _ if offset >= PIXEL_COLUMNS * PIXEL_ROWS => Ok(()),
        0x0C => call.write(address, &[call.byte(AL)]),
        _ => call.read(address).map(|[colour]| call.set_byte(AL, colour)),
    }
}

/// Prints as a teletype does.
pub fn print(call: &mut Call, text: &[u8]) -> Exec {
    print_as(call, text, text)
}

/// Prints `text` on standard output, and `shown` in its place on the screen.
pub fn print_as(call: &mut Call, text: &[u8], shown: &[u8]) -> Exec {
    if text.is_empty() { Ok(()) } else { show(call, shown).map(|()| output(call, text)) }
}

/// Prints on the screen alone.
pub fn show(call: &mut Call, text: &[u8]) -> Exec {
    let page = display(call).page;
    show_on(call, page, text.iter().map(|&character| (character, Colour::OfPixels(BLANK[1]))))
}

fn show_on(call: &mut Call, page: u8, text: impl IntoIterator<Item = (u8, Colour)>) -> Exec {
    let mut at = cursor(call, page)?;
    for (character, colour) in text {
        at = put(call, at, character, colour)?;
    }
    store_cursor(call, at)
}

/// Prints on standard output alone. A cursor that was moved to another row begins a new line there.
fn output(call: &mut Call, text: &[u8]) {
    let Some(&last) = text.last() else { return };
    let state = firmware(call.system);
    let breaks_line = std::mem::take(&mut state.row_changed) && state.line_is_open;
    state.line_is_open = last != b'\n' && (last != b'\r' || state.line_is_open || text.len() > 1);
    let is_wanted = call.system.screen_output != ScreenOutput::Nothing;
    if breaks_line {
        call.system.print_from_screen(b"\r\n", is_wanted);
    }
    call.system.print_from_screen(text, is_wanted);
}

/// Puts one character on the screen, and says where the next one goes.
fn put(call: &mut Call, at: Cursor, character: u8, colour: Colour) -> Exec<Cursor> {
    let display = display(call);
    let next = match character {
        0x07 => at,
        0x08 => Cursor { column: at.column.saturating_sub(1), ..at },
        b'\n' => Cursor { row: at.row + 1, ..at },
        b'\r' => Cursor { column: 0, ..at },
        _ => {
            cells::write(call, at, character, colour)?;
            cells::mark_printed(call, at, character);
            display.after(at)
        }
    };
    if next.row == display.rows {
        call.system.keep_top_row();
        cells::scroll(
            call,
            Window::whole(display, at.page),
            1,
            if display.has_pixels { 0 } else { BLANK[1] },
        )?;
    }
    Ok(next.within(display))
}

/// Bit 0 of AL leaves the cursor behind the text, and bit 1 says that a colour follows each character.
fn write_string(call: &mut Call, page: u8) -> Exec {
    let stride = if call.byte(AL) & 2 == 0 { 1 } else { 2 };
    let bytes = call.system.read_buffer(call.pointer(Seg::Es, BP), stride * usize::from(call.word(CX)))?;
    let colour = if is_first_pc(call) { Colour::OfPixels } else { Colour::Given };
    let coloured = |item: &[u8]| (item[0], colour(item.get(1).copied().unwrap_or(call.byte(BL))));
    let text: Vec<_> = bytes.chunks(stride).map(coloured).collect();
    let before = cursor(call, page)?;
    move_cursor(call, Cursor { page, row: call.byte(DH), column: call.byte(DL) })?;
    if !text.is_empty() {
        show_on(call, page, text)?;
        output(call, &bytes.into_iter().step_by(stride).collect::<Vec<_>>());
    }
    if call.byte(AL) & 1 == 0 { move_cursor(call, before) } else { Ok(()) }
}
