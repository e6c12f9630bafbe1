//! The mode, page, font and cursor shape, in the adapter's registers and in the BIOS data area.

use std::sync::Arc;

use super::cells::{self, Window};
use super::{Cursor, PAGES, display, is_first_pc, store_cursor};
use crate::cpu::segment::Seg;
use crate::devices::video::{Mode, PIXEL_MEMORY, TEXT_CELLS, TEXT_MEMORY, Video, crt, font};
use crate::events::Exec;
use crate::services::Notice;
use crate::services::firmware::call::{AL, BH, BP, CX, Call, DL, far_address};
use crate::services::firmware::firmware;
use crate::services::pc::data_area;
use crate::services::screen::BLANK;
use crate::system::System;
use crate::units::{Linear, PAGE_BYTES};

/// Lines 6 and 7 of 8.
pub const CURSOR_SHAPE: u16 = 0x0607;
const FONT_SEGMENT: u16 = 0xC000;
/// Where each font lies in that segment, and its height.
const FONTS: [(u16, usize); 3] = [(0x1000, 8), (0x2000, 14), (0x3000, 16)];
/// Where the IBM PC had the ASCII half of its font, and programs still look for it.
const ASCII_FONT: u32 = 0xF000_FA6E;

/// The BIOS's own record of the mode. It reads back only the cursor from the data area.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Display {
    pub(super) columns: u8,
    pub(super) rows: u8,
    pub(super) page: u8,
    pub(super) has_pixels: bool,
    /// Whether the cursor has been moved up, which no stream of text can show.
    pub is_addressed: bool,
}

impl Default for Display {
    fn default() -> Self {
        Self { columns: 80, rows: 25, page: 0, has_pixels: false, is_addressed: false }
    }
}

impl Display {
    fn page_bytes(self) -> usize {
        (2 * usize::from(self.columns) * usize::from(self.rows)).next_multiple_of(0x800)
    }

    /// The number of a place's cell in the text memory.
    pub(super) fn cell(self, at: Cursor) -> usize {
        let in_page = usize::from(at.row) * usize::from(self.columns) + usize::from(at.column);
        usize::from(at.page) * self.page_bytes() / 2 + in_page
    }

    /// The next place, which may lie below the last row.
    pub(super) fn after(self, at: Cursor) -> Cursor {
        let column = (at.column + 1) % self.columns;
        Cursor { row: at.row + u8::from(column == 0), column, ..at }
    }
}

/// Puts the fonts into the ROM area.
pub fn install(system: &mut System) {
    for (offset, height) in FONTS {
        let shape = |code: u8| match height {
            8 => font::small(code).to_vec(),
            _ => font::large(code)[(16 - height) / 2..][..height]
                .iter()
                .map(|dots| (dots >> 1) as u8)
                .collect(),
        };
        let address = far_address(u32::from(FONT_SEGMENT) << 16 | u32::from(offset));
        system.poke(address, &(0..=u8::MAX).flat_map(shape).collect::<Vec<_>>());
    }
    system.poke(far_address(ASCII_FONT), &(0..0x80).flat_map(font::small).collect::<Vec<_>>());
}

/// A mode that the adapter lacks is reported, and is 80 × 25 text. Bit 7 of AL keeps the screen's memory.
pub fn set_mode(call: &mut Call) -> Exec {
    let (number, keeps_memory) = (call.byte(AL) & 0x7F, call.byte(AL) & 0x80 != 0);
    if !matches!(number, 0..=3 | 7) && (number != 0x13 || is_first_pc(call)) {
        let unknown = Notice::UnknownService { vector: call.vector, function: 0 };
        call.system.notify(if is_first_pc(call) { unknown } else { Notice::VideoMode { number } });
    }
    call.write(data_area::VIDEO_MODE, &[number])?;
    firmware(call.system).row_changed = true;
    if is_first_pc(call) {
        let display = display(call);
        cells::scroll(call, Window::whole(display, 0), display.rows.into(), BLANK[1])?;
        return store_cursor(call, Cursor { page: 0, row: 0, column: 0 });
    }
    let (mode, columns) = match number {
        0 | 1 => (Mode::WideText, 40),
        0x13 => (Mode::Pixels, 40),
        _ => (Mode::Text, 80),
    };
    let has_pixels = mode == Mode::Pixels;
    *call.system.board.video_mut() = Video::in_mode(mode);
    let display = &mut firmware(call.system).display;
    *display = Display { columns, has_pixels, is_addressed: display.is_addressed, ..Display::default() };
    call.write(data_area::COLUMNS, &[columns, 0])?;
    call.write(data_area::PAGE_START, &[0; 2 + 2 * PAGES as usize])?; // With the cursors.
    call.write(data_area::CURSOR_SHAPE, &if has_pixels { 0 } else { CURSOR_SHAPE }.to_le_bytes())?;
    call.write(data_area::PAGE, &[0])?;
    call.write(data_area::VIDEO_CONTROL, &[0x60 | call.byte(AL) & 0x80])?;
    store_size(call, if has_pixels { 8 } else { 16 })?;
    if !keeps_memory {
        clear(call, has_pixels)?;
    }
    call.set_byte(AL, if number > 7 { 0x20 } else { 0x30 });
    Ok(())
}

fn store_size(call: &mut Call, cell_height: u8) -> Exec {
    let display = display(call);
    let page_bytes = if display.has_pixels { 0x2000 } else { display.page_bytes() as u16 };
    call.write(data_area::PAGE_BYTES, &page_bytes.to_le_bytes())?;
    call.write(data_area::LAST_ROW, &[display.rows - 1, cell_height, 0])
}

fn clear(call: &mut Call, has_pixels: bool) -> Exec {
    if has_pixels {
        return call.write(Linear(PIXEL_MEMORY), &vec![0; 0x1_0000]);
    }
    firmware(call.system).printed = Arc::new([b' '; TEXT_CELLS]);
    // Pages that were never used stay untouched, so that they are no targets for faults.
    call.system.trace_glance();
    let blank = BLANK.repeat(PAGE_BYTES as usize / 2);
    for start in (TEXT_MEMORY..).step_by(blank.len()).take(2 * TEXT_CELLS / blank.len()) {
        if start == TEXT_MEMORY || call.system.memory.ram.get(start..start + PAGE_BYTES) != blank {
            call.write(Linear(start), &blank)?;
        }
    }
    Ok(())
}

/// A shape for cells of 8 lines is stretched, since most programs know no others.
pub fn set_cursor_shape(call: &mut Call, shape: u16) -> Exec {
    call.write(data_area::CURSOR_SHAPE, &shape.to_le_bytes())?;
    let [first, last] = (shape & 0x3F1F).to_be_bytes();
    let lines = match display(call).rows {
        25 if last < 8 && first < 0x20 => [2 * first + 1, 2 * last + 1].map(|line| line.min(0x1F)),
        _ => [first, last],
    };
    let lines = if lines != [first, last] && last == first + 1 { [lines[1] - 1, lines[1]] } else { lines };
    call.system.board.video_mut().set_crt(crt::CURSOR_SHAPE, &lines);
    Ok(())
}

pub fn show_page(call: &mut Call, page: u8) -> Exec {
    if page >= PAGES || display(call).has_pixels {
        return Ok(());
    }
    firmware(call.system).display.page = page;
    let start = display(call).cell(Cursor { page, row: 0, column: 0 }) as u16;
    call.system.board.video_mut().set_crt(crt::START, &start.to_be_bytes());
    call.write(data_area::PAGE_START, &(2 * start).to_le_bytes())?;
    call.write(data_area::PAGE, &[page])?;
    let [column, row] = call.read(Cursor::field(page))?;
    store_cursor(call, Cursor { page, row, column })
}

/// The built-in fonts can be chosen and found. One that the program brings has no effect.
pub fn font_service(call: &mut Call) -> Exec {
    match call.byte(AL) {
        function @ (0x11 | 0x12 | 0x14) if !display(call).has_pixels => {
            let height: u8 = [14, 8, 0, 16][usize::from(function - 0x11)];
            firmware(call.system).display.rows = (400 / u16::from(height)) as u8;
            let shape = if height == 8 { [6, 7] } else { [height - 3, height - 2] };
            call.system
                .board
                .video_mut()
                .set_crt(crt::LAST_CELL_LINE, &[0x40 | (height - 1), shape[0], shape[1]]);
            call.write(data_area::CURSOR_SHAPE, &[shape[1], shape[0]])?;
            store_size(call, height)?;
        }
        0x30 => {
            let offset = match call.byte(BH) {
                0 | 4 => FONTS[0].0 + 8 * 0x80,
                1 | 3 => FONTS[0].0,
                2 | 5 => FONTS[1].0,
                _ => FONTS[2].0,
            };
            let [last_row, height] = call.read(data_area::LAST_ROW)?;
            call.system.cpu.load_paragraph(Seg::Es, FONT_SEGMENT);
            call.set_word(BP, offset);
            call.set_word(CX, height.into());
            call.set_byte(DL, last_row);
        }
        _ => {}
    }
    Ok(())
}
