//! The registers of a VGA in text mode. The screen itself is plain RAM at 0xB8000.

use super::STEPS_PER_SECOND;

const CRT_INDEX: u16 = 0x3D4;
const CRT_DATA: u16 = 0x3D5;
const STATUS: u16 = 0x3DA;
const MISCELLANEOUS: u16 = 0x3CC;

const FRAME_STEPS: u64 = STEPS_PER_SECOND / 70;
const LINES: u64 = 449;
const VISIBLE_LINES: u64 = 400;

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Video {
    index: u8,
    /// The CRT controller's registers, among them the cursor's place (14 and 15).
    registers: [u8; 32],
}

impl Video {
    pub fn read(&self, port: u16, now: u64) -> u8 {
        match port {
            CRT_INDEX => self.index,
            CRT_DATA => self.registers[usize::from(self.index)],
            STATUS => retrace_status(now),
            MISCELLANEOUS => 0x67, // Colour, with the CRT controller at 0x3D4.
            _ => 0,
        }
    }

    /// Palettes, fonts and graphics modes are accepted and have no effect.
    pub fn write(&mut self, port: u16, value: u8) {
        match port {
            CRT_INDEX => self.index = value % 32,
            CRT_DATA => self.registers[usize::from(self.index)] = value,
            _ => {}
        }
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
        let mut video = Video::default();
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
