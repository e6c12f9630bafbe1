//! A byte as it travels on a serial line, and the receiver that picks bytes out of the bits.

/// The shape of a frame, as bits 0 to 5 of the line control register give it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Format(pub u8);

/// A byte, and what its receiver thought of it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Received {
    pub byte: u8,
    pub parity_error: bool,
    pub framing_error: bool,
    /// The line was low for the whole frame.
    pub is_break: bool,
}

impl Format {
    /// The bits from the start bit to the last stop bit. One and a half stop bits count as two.
    pub fn cells(self) -> u32 {
        self.first_stop_cell() + 1 + u32::from(self.0 & 0x04 != 0)
    }

    /// The frame's bits, with the first on the wire as bit 0.
    pub fn frame(self, byte: u8) -> u16 {
        let data = self.data(byte.into());
        let parity = u16::from(self.parity(data) == Some(true)) << (1 + self.data_bits());
        let stop_bits = (1 << self.cells()) - (1 << self.first_stop_cell());
        u16::from(data) << 1 | parity | stop_bits
    }

    /// Reads a frame. Like real UARTs, it looks at the first stop bit only.
    pub fn unframe(self, frame: u16) -> Received {
        let cell = |cell: u32| frame >> cell & 1 == 1;
        let byte = self.data(frame >> 1);
        Received {
            byte,
            parity_error: self.parity(byte).is_some_and(|parity| parity != cell(1 + self.data_bits())),
            framing_error: !cell(self.first_stop_cell()),
            is_break: frame == 0,
        }
    }

    fn data_bits(self) -> u32 {
        5 + u32::from(self.0 & 3)
    }

    fn data(self, bits: u16) -> u8 {
        (bits & ((1 << self.data_bits()) - 1)) as u8
    }

    fn first_stop_cell(self) -> u32 {
        1 + self.data_bits() + u32::from(self.0 & 0x08 != 0)
    }

    fn parity(self, data: u8) -> Option<bool> {
        let [enabled, even, constant] = [0x08, 0x10, 0x20].map(|bit| self.0 & bit != 0);
        let odd_ones = !constant && data.count_ones() % 2 == 1;
        enabled.then_some(odd_ones == even)
    }
}

/// Takes the first 0 that it sees for a start bit. So it loses its place when a start bit is damaged.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Receiver {
    frame: u16,
    cells: u32,
}

impl Receiver {
    pub fn is_idle(&self) -> bool {
        self.cells == 0
    }

    pub fn sample(&mut self, bit: bool, format: Format) -> Option<Received> {
        if self.is_idle() && bit {
            return None;
        }
        self.frame |= u16::from(bit) << self.cells;
        self.cells += 1;
        (self.cells > format.first_stop_cell()).then(|| format.unframe(std::mem::take(self).frame))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_letter_a_has_its_textbook_frames() {
        assert_eq!(Format(0x03).frame(b'A'), 0b10_1000_0010); // 8N1
        assert_eq!(Format(0x1A).frame(b'A'), 0b10_1000_0010); // 7E1
        assert_eq!(Format(0x0E).frame(b'A'), 0b111_1000_0010); // 7O2
        assert_eq!(Format(0x2B).frame(b'C'), 0b110_1000_0110); // 8, mark parity
    }

    #[test]
    fn every_byte_crosses_in_every_format() {
        for (format, byte) in (0..64).flat_map(|format| (0..=255).map(move |byte| (Format(format), byte))) {
            let mut receiver = Receiver::default();
            let bits = (0..format.cells()).map(|cell| format.frame(byte) >> cell & 1 == 1);
            let received: Vec<_> = bits.filter_map(|bit| receiver.sample(bit, format)).collect();
            assert_eq!(received, [Received { byte: format.data(byte.into()), ..Received::default() }]);
        }
    }
}
