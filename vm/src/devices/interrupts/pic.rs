//! One Intel 8259A programmable interrupt controller.

/// What the next write to the data port means.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Expecting {
    #[default]
    Mask,
    VectorBase,
    Wiring,
    Mode,
}

/// Each `u8` register has one bit for each of the eight inputs.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Pic {
    inputs: u8,
    requested: u8,
    in_service: u8,
    mask: u8,
    /// The chipset's edge/level control register.
    pub level_triggered: u8,
    vector_base: u8,
    /// The input with the highest priority; the others follow it in a ring.
    first: u8,
    expecting: Expecting,
    icw1: u8,
    auto_eoi: bool,
    rotate_on_auto_eoi: bool,
    special_mask: bool,
    read_in_service: bool,
    polling: bool,
}

const ICW1_NEEDS_MODE: u8 = 0x01;
const ICW1_SINGLE: u8 = 0x02;
/// The input that the chip names when a request has vanished.
const SPURIOUS: u8 = 7;

impl Pic {
    pub fn new(vector_base: u8, mask: u8) -> Self {
        Self { vector_base, mask, ..Self::default() }
    }

    pub fn set_input(&mut self, input: u8, level: bool) {
        let bit = 1 << input;
        if level {
            self.requested |= bit & !self.inputs;
            self.inputs |= bit;
        } else {
            self.requested &= !(bit & self.level_triggered);
            self.inputs &= !bit;
        }
    }

    /// Makes a request follow its input with no latch, as the cascade does.
    pub fn follow_input(&mut self, input: u8, level: bool) {
        self.requested = self.requested & !(1 << input) | u8::from(level) << input;
    }

    /// The input that outranks everything in service, if any does.
    pub fn pending(&self) -> Option<u8> {
        let requests = self.requested & !self.mask;
        let blocking = if self.special_mask { self.in_service & !self.mask } else { self.in_service };
        self.highest(requests).filter(|_| self.rank(requests) < self.rank(blocking))
    }

    /// Moves the pending request into service, and names its input.
    pub fn acknowledge(&mut self) -> u8 {
        let Some(input) = self.pending() else { return SPURIOUS };
        self.requested &= !(1 << input) | self.level_triggered;
        if !self.auto_eoi {
            self.in_service |= 1 << input;
        } else if self.rotate_on_auto_eoi {
            self.make_last(input);
        }
        input
    }

    pub fn vector(&self, input: u8) -> u8 {
        self.vector_base | input
    }

    pub fn read(&mut self, offset: u16) -> u8 {
        if std::mem::take(&mut self.polling) {
            return if self.pending().is_some() { 0x80 | self.acknowledge() } else { 0 };
        }
        match offset {
            0 if self.read_in_service => self.in_service,
            0 => self.requested,
            _ => self.mask,
        }
    }

    pub fn write(&mut self, offset: u16, value: u8) {
        match offset {
            0 if value & 0x10 != 0 => self.begin_initialisation(value),
            0 if value & 0x08 != 0 => self.write_ocw3(value),
            0 => self.write_ocw2(value),
            _ => self.write_data(value),
        }
    }

    /// 0 for the highest priority, and 8 when no bit is set.
    fn rank(&self, inputs: u8) -> u32 {
        inputs.rotate_right(self.first.into()).trailing_zeros()
    }

    fn highest(&self, inputs: u8) -> Option<u8> {
        (inputs != 0).then(|| (self.rank(inputs) as u8 + self.first) % 8)
    }

    fn make_last(&mut self, input: u8) {
        self.first = (input + 1) % 8;
    }

    fn begin_initialisation(&mut self, icw1: u8) {
        *self = Self {
            inputs: self.inputs,
            requested: self.inputs & self.level_triggered,
            level_triggered: self.level_triggered,
            expecting: Expecting::VectorBase,
            icw1,
            ..Self::default()
        };
    }

    fn write_data(&mut self, value: u8) {
        match self.expecting {
            Expecting::Mask => self.mask = value,
            Expecting::VectorBase => self.vector_base = value & 0xF8,
            Expecting::Wiring => {}
            Expecting::Mode => self.auto_eoi = value & 0x02 != 0,
        }
        self.expecting = match self.expecting {
            Expecting::VectorBase if self.icw1 & ICW1_SINGLE == 0 => Expecting::Wiring,
            Expecting::VectorBase | Expecting::Wiring if self.icw1 & ICW1_NEEDS_MODE != 0 => Expecting::Mode,
            _ => Expecting::Mask,
        };
    }

    /// End of interrupt, and priority rotation.
    fn write_ocw2(&mut self, value: u8) {
        let [rotate, specific, eoi] = [0x80, 0x40, 0x20].map(|bit| value & bit != 0);
        if !specific && !eoi {
            self.rotate_on_auto_eoi = rotate;
            return;
        }
        let Some(input) = (if specific { Some(value & 7) } else { self.highest(self.in_service) }) else {
            return;
        };
        if eoi {
            self.in_service &= !(1 << input);
        }
        if rotate {
            self.make_last(input);
        }
    }

    /// Polling, the register to read, and special mask mode.
    fn write_ocw3(&mut self, value: u8) {
        self.polling = value & 0x04 != 0;
        if value & 0x02 != 0 {
            self.read_in_service = value & 0x01 != 0;
        }
        if value & 0x40 != 0 {
            self.special_mask = value & 0x20 != 0;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn requesting(inputs: &[u8]) -> Pic {
        let mut pic = Pic::new(0x20, 0);
        inputs.iter().for_each(|&input| pic.set_input(input, true));
        pic
    }

    #[test]
    fn only_a_higher_priority_interrupts_a_handler() {
        let mut pic = requesting(&[3, 5]);
        assert_eq!((pic.acknowledge(), pic.pending()), (3, None));
        pic.set_input(1, true);
        assert_eq!(pic.acknowledge(), 1);
        pic.write(0, 0x0B);
        assert_eq!(pic.read(0), 0b1010);
        pic.write(0, 0x20);
        assert_eq!((pic.read(0), pic.pending()), (0b1000, None));
        pic.write(0, 0x63);
        assert_eq!(pic.pending(), Some(5));
    }

    #[test]
    fn a_masked_request_waits() {
        let mut pic = requesting(&[4]);
        pic.write(1, 0x10);
        assert_eq!((pic.pending(), pic.read(0)), (None, 0x10));
        pic.write(1, 0);
        assert_eq!(pic.pending(), Some(4));
    }

    #[test]
    fn rotation_puts_the_served_input_last() {
        let mut pic = requesting(&[2, 6]);
        pic.acknowledge();
        pic.write(0, 0xA0);
        pic.set_input(0, true);
        assert_eq!(pic.pending(), Some(6));
    }

    #[test]
    fn auto_eoi_leaves_nothing_in_service() {
        let mut pic = Pic::default();
        [(0, 0x13), (1, 0x40), (1, 0x03)].into_iter().for_each(|(offset, value)| pic.write(offset, value));
        pic.set_input(0, true);
        pic.set_input(1, true);
        assert_eq!([pic.acknowledge(), pic.acknowledge(), pic.acknowledge()], [0, 1, SPURIOUS]);
        assert_eq!(pic.vector(1), 0x41);
    }

    #[test]
    fn a_poll_acknowledges_and_special_mask_lets_lower_inputs_in() {
        let mut pic = requesting(&[2, 6]);
        pic.write(0, 0x0C);
        assert_eq!(pic.read(0), 0x82);
        pic.write(1, 0x04);
        assert_eq!(pic.pending(), None);
        pic.write(0, 0x68);
        assert_eq!(pic.pending(), Some(6));
    }
}
