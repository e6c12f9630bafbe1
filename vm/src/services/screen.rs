//! The screen as the host sees it: at any moment, for a script, and as text when a run ends.

use std::ops::RangeInclusive;

use super::pc::data_area;
use crate::devices::video::{Layout, TEXT_MEMORY, font};
use crate::devices::{Look, Screen};
use crate::events::{Cause, Extent};
use crate::system::System;
use crate::units::{Linear, Physical};

/// A space, in grey on black.
pub(super) const BLANK: [u8; 2] = [b' ', 0x07];

/// Which text of the screen is also the guest's output. A host that shows the screen itself wants less of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ScreenOutput {
    /// What the BIOS and DOS print, and at a stop, what the guest has put there itself.
    #[default]
    All,
    /// Only what the BIOS and DOS print.
    Printed,
    /// None that is still on the screen: only the rows that scroll off its top.
    Nothing,
}

impl System {
    /// As reads would deliver it.
    pub(crate) fn screen(&self) -> Option<Screen> {
        self.services.process().is_none().then(|| {
            let span = self.board.video().memory();
            let mut memory = vec![0; span.len()];
            self.memory.peek(Physical(span.start), &mut memory);
            Screen::new(self.board.video(), &memory)
        })
    }

    /// Whether the screen has more than the BIOS's output as it would come on a terminal.
    pub(crate) fn has_drawn(&self) -> bool {
        let Some(layout) = self.board.video().text_layout() else { return true };
        let is_drawn = |cell: usize| self.is_unprinted(cell) || !matches!(self.text_cell(cell)[1], 0 | 0x07);
        self.has_text_screen()
            && (self.services.firmware().is_some_and(|firmware| firmware.display.is_addressed)
                || (0..layout.rows).flat_map(|row| layout.row(row)).any(is_drawn))
    }

    /// Lets the script see the screen, if it waits for that. Returns whether it has gone on.
    ///
    /// This is no read by the guest, so it sees the memory as it was written.
    pub(crate) fn look_at_screen(&mut self, look: Look) -> bool {
        if self.board.console().awaited_on_screen().is_none() || self.services.process().is_some() {
            return false;
        }
        self.trace_glance();
        let video = self.board.video();
        let screen = Screen::without_picture(video, self.memory.ram.get(video.memory()));
        let goes_on = self.board.show_to_script(&screen, look, self.steps);
        self.hear_from_board();
        goes_on
    }

    pub(super) fn trace_glance(&mut self) {
        if let Some(trace) = &mut self.trace {
            trace.glanced = true;
        }
    }

    /// Prints text that is on the screen too. The script hears it, even if the host does not want it.
    pub(super) fn print_from_screen(&mut self, text: &[u8], is_wanted: bool) {
        let length = self.device_log.output.len();
        self.board.print(text, self.steps, &mut self.device_log);
        if !is_wanted {
            self.device_log.output.truncate(length);
        }
        self.hear_from_board();
    }

    /// Call this before the screen scrolls. A host that shows it would lose the row.
    pub(super) fn keep_top_row(&mut self) {
        if let Some(layout) =
            self.board.video().text_layout().filter(|_| self.screen_output == ScreenOutput::Nothing)
        {
            let row: String = layout.row(0).map(|cell| font::glyph(self.text_cell(cell)[0])).collect();
            self.device_log.output.extend(row.trim_end().bytes().chain(*b"\r\n"));
        }
    }

    fn has_text_screen(&self) -> bool {
        /// In these CGA modes the same memory holds pixels.
        const GRAPHICS_MODES: RangeInclusive<u8> = 4..=6;
        let mode = self.memory.ram.plain()[data_area::VIDEO_MODE.0 as usize];
        let has_pixels = self.services.firmware().is_some() && GRAPHICS_MODES.contains(&mode);
        !has_pixels && self.services.process().is_none()
    }

    fn text_cell(&self, cell: usize) -> &[u8] {
        &self.memory.ram.plain()[TEXT_MEMORY as usize + 2 * cell..][..2]
    }

    /// Whether the guest put a character there that has not gone to standard output.
    fn is_unprinted(&self, cell: usize) -> bool {
        let printed = self.services.firmware().map_or(b' ', |firmware| firmware.printed[cell]);
        ![0, b' ', printed].contains(&self.text_cell(cell)[0])
    }

    /// For each row that has such a character, its memory. A guest that uses the serial port is taken to send all
    /// its text there.
    fn unprinted_rows(&self) -> Vec<Option<Extent>> {
        let is_shown = self.has_text_screen() && !self.board.has_used_serial();
        let Some(layout) = self.board.video().text_layout().filter(|_| is_shown) else { return Vec::new() };
        let has_text = |row: usize| layout.row(row).any(|cell| self.is_unprinted(cell));
        (0..layout.rows).map(|row| has_text(row).then(|| row_extent(layout, row))).collect()
    }

    pub(crate) fn unprinted_text(&self) -> String {
        let mut text = String::new();
        for row in self.unprinted_rows() {
            if let Some(extent) = row {
                let mut cells = vec![0; extent.length as usize];
                self.memory.peek(extent.physical, &mut cells);
                text += cells.into_iter().step_by(2).map(font::glyph).collect::<String>().trim_end();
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
        self.look_at_screen(Look::Last);
        let text = self.unprinted_text();
        for extent in self.unprinted_rows().into_iter().flatten() {
            // The run is over, so an uncorrectable word is reported but raises nothing.
            let _ = self.read_physical(extent, &mut vec![0; extent.length as usize], Cause::Read);
        }
        self.print_from_screen(text.as_bytes(), self.screen_output == ScreenOutput::All);
    }
}

/// A row that runs past the end of the text memory is cut there.
fn row_extent(layout: Layout, row: usize) -> Extent {
    let first = layout.row(row).next().unwrap_or(0);
    let (start, cells) =
        (TEXT_MEMORY + 2 * first as u32, layout.row(row).filter(|&cell| cell >= first).count());
    Extent { physical: Physical(start), linear: Some(Linear(start)), length: 2 * cells as u32 }
}
