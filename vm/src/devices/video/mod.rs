//! The registers of a VGA in text mode and in mode 13h. The screen itself is plain RAM.

pub(crate) mod font;
mod palette;
mod screen;

use std::ops::Range;

use palette::Dac;
pub use screen::{Cell, Picture, Screen};

use super::STEPS_PER_SECOND;

pub(crate) const TEXT_MEMORY: u32 = 0xB_8000;
/// The cells that the text memory has room for.
pub(crate) const TEXT_CELLS: usize = 0x4000;
pub(crate) const PIXEL_MEMORY: u32 = 0xA_0000;
pub(crate) const PIXEL_COLUMNS: usize = 320;
pub(crate) const PIXEL_ROWS: usize = 200;

const CRT_INDEX: u16 = 0x3D4;
const CRT_DATA: u16 = 0x3D5;
const STATUS: u16 = 0x3DA;

/// Registers of the CRT controller. An address takes two, the high byte first.
pub(crate) mod crt {
    pub const LAST_COLUMN: usize = 0x01;
    pub const OVERFLOW: usize = 0x07;
    pub const LAST_CELL_LINE: usize = 0x09;
    pub const CURSOR_SHAPE: usize = 0x0A;
    pub const START: usize = 0x0C;
    pub const CURSOR: usize = 0x0E;
    pub const PROTECTION: usize = 0x11;
    pub const LAST_LINE: usize = 0x12;
    pub const HALF_STRIDE: usize = 0x13;
}

/// The attribute controller's mode register, which follows the 16 text colours.
pub(crate) const ATTRIBUTE_MODE: usize = 0x10;

const FRAME_STEPS: u64 = STEPS_PER_SECOND / 70;
const LINES: u64 = 449;
const VISIBLE_LINES: u64 = 400;

/// What a BIOS can set the registers up for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Mode {
    Text,
    /// Text in 40 columns.
    WideText,
    Pixels,
}

/// Registers behind one port, of which another port chooses one.
#[derive(Clone, Debug, PartialEq)]
struct Bank {
    index: u8,
    values: [u8; 32],
}

impl Bank {
    fn new(first: &[u8]) -> Self {
        Self { index: 0, values: std::array::from_fn(|index| first.get(index).copied().unwrap_or(0)) }
    }

    fn chosen(&mut self) -> &mut u8 {
        &mut self.values[usize::from(self.index % 32)]
    }

    /// The index is at the even port.
    fn at(&mut self, port: u16) -> &mut u8 {
        if port.is_multiple_of(2) { &mut self.index } else { self.chosen() }
    }
}

/// Which cells of the text memory are shown.
#[derive(Clone, Copy)]
pub(crate) struct Layout {
    pub columns: usize,
    pub rows: usize,
    start: usize,
    stride: usize,
}

impl Layout {
    pub fn row(self, row: usize) -> impl Iterator<Item = usize> + Clone {
        (0..self.columns).map(move |column| (self.start + row * self.stride + column) % TEXT_CELLS)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Video {
    /// The first PC has only these CRT registers, which start as zeros and steer nothing.
    inert: Option<Bank>,
    crt: Bank,
    sequencer: Bank,
    graphics: Bank,
    attributes: Bank,
    /// The attribute controller's one port takes an index and a value in turn.
    awaits_attribute: bool,
    miscellaneous: u8,
    pub dac: Dac,
}

impl Video {
    pub fn new(is_first_pc: bool) -> Self {
        Self { inert: is_first_pc.then(|| Bank::new(&[])), ..Self::in_mode(Mode::Text) }
    }

    pub fn in_mode(mode: Mode) -> Self {
        let crt = match mode {
            Mode::Text => {
                b"\x5F\x4F\x50\x82\x55\x81\xBF\x1F\0\x4F\x0D\x0E\0\0\0\0\x9C\x8E\x8F\x28\x1F\x96\xB9\xA3\xFF"
            }
            Mode::WideText => {
                b"\x2D\x27\x28\x90\x2B\xA0\xBF\x1F\0\x4F\x0D\x0E\0\0\0\0\x9C\x8E\x8F\x14\x1F\x96\xB9\xA3\xFF"
            }
            Mode::Pixels => {
                b"\x5F\x4F\x50\x82\x54\x80\xBF\x1F\0\x41\0\0\0\0\0\0\x9C\x8E\x8F\x28\x40\x96\xB9\xA3\xFF"
            }
        };
        let text = Self {
            inert: None,
            crt: Bank::new(crt),
            sequencer: Bank::new(&[3, if mode == Mode::WideText { 8 } else { 0 }, 3, 0, 2]),
            graphics: Bank::new(&[0, 0, 0, 0, 0, 0x10, 0x0E, 0x0F, 0xFF]),
            attributes: Bank::new(&[&palette::TEXT_COLOURS[..], &[0x0C, 0, 0x0F, 8]].concat()),
            awaits_attribute: false,
            miscellaneous: 0x67,
            dac: Dac::new(palette::for_text()),
        };
        if mode != Mode::Pixels {
            return text;
        }
        Self {
            sequencer: Bank::new(&[3, 1, 0x0F, 0, 0x0E]),
            graphics: Bank::new(&[0, 0, 0, 0, 0, 0x40, 0x05, 0x0F, 0xFF]),
            attributes: Bank::new(&(0..16).chain([0x41, 0, 0x0F]).collect::<Vec<_>>()),
            miscellaneous: 0x63,
            dac: Dac::new(palette::for_pixels()),
            ..text
        }
    }

    pub fn read(&mut self, port: u16, now: u64) -> u8 {
        match (port, &mut self.inert) {
            (STATUS, _) => {
                self.awaits_attribute = false;
                retrace_status(now)
            }
            (0x3CC, _) => self.miscellaneous,
            (CRT_INDEX | CRT_DATA, inert) => *inert.as_mut().unwrap_or(&mut self.crt).at(port),
            (_, Some(_)) => 0,
            (0x3C0 | 0x3C1, _) => *self.attributes.at(port),
            (0x3C4 | 0x3C5, _) => *self.sequencer.at(port),
            (0x3C7..=0x3C9, _) => self.dac.read(port),
            (0x3CE | 0x3CF, _) => *self.graphics.at(port),
            _ => 0,
        }
    }

    pub fn write(&mut self, port: u16, value: u8) {
        let is_protected = self.crt.values[crt::PROTECTION] & 0x80 != 0 && self.crt.index % 32 < 8;
        match (port, &mut self.inert) {
            (CRT_INDEX, Some(inert)) => inert.index = value % 32,
            (CRT_DATA, Some(inert)) => *inert.chosen() = value,
            (_, Some(_)) => {}
            (CRT_DATA, _) if is_protected => {}
            (CRT_INDEX | CRT_DATA, _) => *self.crt.at(port) = value,
            (0x3C0, _) => {
                *self.attributes.at(self.awaits_attribute.into()) = value;
                self.awaits_attribute ^= true;
            }
            (0x3C2, _) => self.miscellaneous = value,
            (0x3C4 | 0x3C5, _) => *self.sequencer.at(port) = value,
            (0x3C7..=0x3C9, _) => self.dac.write(port, value),
            (0x3CE | 0x3CF, _) => *self.graphics.at(port) = value,
            _ => {}
        }
    }

    /// For the BIOS: sets the CRT controller's registers from this one on.
    pub fn set_crt(&mut self, first: usize, values: &[u8]) {
        self.crt.values[first..][..values.len()].copy_from_slice(values);
    }

    /// For the BIOS: a register of the attribute controller.
    pub fn attribute(&mut self, index: usize) -> &mut u8 {
        &mut self.attributes.values[index % 32]
    }

    /// Where the memory lies that is shown.
    pub fn memory(&self) -> Range<u32> {
        match self.text_layout() {
            Some(_) => TEXT_MEMORY..TEXT_MEMORY + 2 * TEXT_CELLS as u32,
            None => PIXEL_MEMORY..PIXEL_MEMORY + (PIXEL_COLUMNS * PIXEL_ROWS) as u32,
        }
    }

    /// `None` in the graphics mode of 256 colours.
    pub fn text_layout(&self) -> Option<Layout> {
        const MOST_COLUMNS: usize = 160;
        const MOST_ROWS: usize = 100;
        let register = |index: usize| usize::from(self.crt.values[index]);
        let lines = 1 + register(crt::LAST_LINE) + (register(crt::OVERFLOW) >> 1 & 1) * 0x100;
        let has_pixels = self.graphics.values[6] & 0x01 != 0 && self.graphics.values[5] & 0x40 != 0;
        (!has_pixels).then(|| Layout {
            columns: (register(crt::LAST_COLUMN) + 1).min(MOST_COLUMNS),
            rows: (lines / (register(crt::LAST_CELL_LINE) % 32 + 1)).clamp(1, MOST_ROWS),
            start: self.address(crt::START),
            stride: 2 * register(crt::HALF_STRIDE),
        })
    }

    fn address(&self, register: usize) -> usize {
        u16::from_be_bytes([self.crt.values[register], self.crt.values[register + 1]]).into()
    }

    /// The cell of the text memory that has the cursor, unless that is switched off.
    fn cursor(&self) -> Option<usize> {
        let [first, last] = [0, 1].map(|index| self.crt.values[crt::CURSOR_SHAPE + index]);
        let is_visible = self.inert.is_none() && first & 0x20 == 0 && first % 32 <= last % 32;
        is_visible.then(|| self.address(crt::CURSOR))
    }

    fn text_colour(&self, colour: usize) -> [u8; 3] {
        self.dac.shown(self.attributes.values[colour] & 0x3F)
    }
}

/// Bit 0 is set while the beam draws nothing, and bit 3 while it returns to the top.
fn retrace_status(now: u64) -> u8 {
    let fifths_of_lines = now % FRAME_STEPS * LINES * 5 / FRAME_STEPS;
    if fifths_of_lines / 5 >= VISIBLE_LINES { 0x09 } else { u8::from(fifths_of_lines % 5 == 4) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cursor_registers_read_back() {
        let mut video = Video::new(false);
        for (port, value) in
            [(CRT_INDEX, 15), (CRT_DATA, 80), (CRT_INDEX, 14), (CRT_DATA, 1), (CRT_INDEX, 15)]
        {
            video.write(port, value);
        }
        assert_eq!(video.read(CRT_DATA, 0), 80);
    }

    #[test]
    fn vertical_retrace_comes_70_times_a_second() {
        let samples: Vec<_> =
            (0..STEPS_PER_SECOND).step_by(10_000).map(|now| retrace_status(now) & 8).collect();
        assert_eq!(samples.windows(2).filter(|pair| pair[0] < pair[1]).count(), 70);
    }
}
