//! The DAC, which turns each of 256 numbers into a colour, and the colours that a BIOS loads into it.

use std::sync::Arc;

/// Red, green and blue, of six bits each.
pub(crate) type Colour = [u8; 3];

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Dac {
    colours: Arc<[Colour; 256]>,
    read_index: u8,
    write_index: u8,
    /// Which of the three parts of a colour comes next.
    part: usize,
    written: Colour,
    is_reading: bool,
}

impl Dac {
    pub(super) fn new(colours: impl Iterator<Item = Colour>) -> Self {
        let mut all = [[0; 3]; 256];
        all.iter_mut().zip(colours).for_each(|(slot, colour)| *slot = colour);
        Self {
            colours: all.into(),
            read_index: 0,
            write_index: 0,
            part: 0,
            written: [0; 3],
            is_reading: false,
        }
    }

    pub fn colour(&self, index: u8) -> Colour {
        self.colours[usize::from(index)]
    }

    pub fn set_colour(&mut self, index: u8, colour: Colour) {
        Arc::make_mut(&mut self.colours)[usize::from(index)] = colour.map(|part| part & 0x3F);
    }

    /// With eight bits for each part, widened as QEMU does.
    pub(super) fn shown(&self, index: u8) -> [u8; 3] {
        self.colour(index).map(|part| part << 2 | ((part & 1) * 3))
    }

    pub(super) fn read(&mut self, port: u16) -> u8 {
        match port {
            0x3C7 => 3 * u8::from(self.is_reading),
            0x3C8 => self.write_index,
            _ => {
                let value = self.colour(self.read_index)[self.part];
                self.read_index = self.read_index.wrapping_add(self.next_part().into());
                value
            }
        }
    }

    pub(super) fn write(&mut self, port: u16, value: u8) {
        match port {
            0x3C7 => (self.read_index, self.part, self.is_reading) = (value, 0, true),
            0x3C8 => (self.write_index, self.part, self.is_reading) = (value, 0, false),
            _ => {
                self.written[self.part] = value;
                if self.next_part() {
                    self.set_colour(self.write_index, self.written);
                    self.write_index = self.write_index.wrapping_add(1);
                }
            }
        }
    }

    /// Returns whether that completes a colour.
    fn next_part(&mut self) -> bool {
        self.part = (self.part + 1) % 3;
        self.part == 0
    }
}

/// The EGA's number for each of the 16 text colours.
pub(super) const TEXT_COLOURS: [u8; 16] =
    [0, 1, 2, 3, 4, 5, 0x14, 7, 0x38, 0x39, 0x3A, 0x3B, 0x3C, 0x3D, 0x3E, 0x3F];

/// The bits of an EGA colour are `rgbRGB`, where a capital is twice as bright.
fn ega_colour(number: u8) -> Colour {
    [2, 1, 0].map(|bit| 0x2A * (number >> bit & 1) + 0x15 * (number >> (bit + 3) & 1))
}

pub(super) fn for_text() -> impl Iterator<Item = Colour> {
    (0..64).map(ega_colour)
}

/// The text colours, 16 greys, and a wheel of 24 hues at each of three brightnesses and three saturations.
pub(super) fn for_pixels() -> impl Iterator<Item = Colour> {
    const GREYS: [u8; 16] = [0, 5, 8, 11, 14, 17, 20, 24, 28, 32, 36, 40, 45, 50, 56, 63];
    const WHEELS: [[u8; 5]; 9] = [
        [0, 16, 31, 47, 63],
        [31, 39, 47, 55, 63],
        [45, 49, 54, 58, 63],
        [0, 7, 14, 21, 28],
        [14, 17, 21, 24, 28],
        [20, 22, 24, 26, 28],
        [0, 4, 8, 12, 16],
        [8, 10, 12, 14, 16],
        [11, 12, 13, 15, 16],
    ];
    // Round the wheel, red rises for 4 hues, stays for 8, and falls for 4. Green follows 8 later, and blue 16.
    let level = |hue: usize| (hue % 24).min(16usize.saturating_sub(hue % 24)).min(4);
    let wheel =
        move |levels: [u8; 5]| (0..24).map(move |hue| [0, 16, 8].map(|lead| levels[level(hue + lead)]));
    let first = TEXT_COLOURS.map(ega_colour).into_iter().chain(GREYS.map(|grey| [grey; 3]));
    first.chain(WHEELS.into_iter().flat_map(wheel))
}
