//! The 8042 keyboard controller, with a US keyboard.

pub(crate) mod keys;

use keys::Keystroke;

use super::queue::Queue;
use super::{STEPS_PER_SECOND, earliest};

/// A keyboard sends about one byte a millisecond.
const SCAN_CODE_STEPS: u64 = STEPS_PER_SECOND / 1000;
/// Long enough for a game that looks at the keyboard once a timer tick.
const HOLD_STEPS: u64 = STEPS_PER_SECOND / 10;
/// How long a loop that polls may take to see a byte before the BIOS's handler does.
const HEAD_START_STEPS: u64 = 1000;
const QUEUE_BYTES: usize = 16;

const INTERRUPT_ENABLED: u8 = 0x01;
const KEYBOARD_DISABLED: u8 = 0x10;
const MOUSE_DISABLED: u8 = 0x20;
const TRANSLATES: u8 = 0x40;
const ACKNOWLEDGE: u8 = 0xFA;
const RESEND: u8 = 0xFE;

/// What the output register holds that has not been read.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Unread {
    Code,
    Reply,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Keyboard {
    /// There, replies wait in line with the scan codes, and those are always of set 1.
    is_first_pc: bool,
    /// Whether IRQ 1 leads to the built-in BIOS, which would take each byte from a program that polls.
    pub is_left_to_bios: bool,
    configuration: u8,
    scan_set: u8,
    is_scanning: bool,
    /// The command whose argument is the next byte written to port 0x60.
    awaiting: Option<u8>,
    output: u8,
    unread: Option<Unread>,
    replies: Queue,
    codes: Queue,
    /// So many of the last codes release keys that are being held down.
    held_codes: usize,
    /// When the next byte moves to the output register.
    next_byte_at: Option<u64>,
    /// Until this step, the byte there raises no interrupt.
    quiet_until: Option<u64>,
}

impl Keyboard {
    /// As a BIOS leaves it, with IRQ 1 and translation on.
    pub fn new(is_first_pc: bool) -> Self {
        Self {
            is_first_pc,
            is_left_to_bios: false,
            configuration: if is_first_pc { 0x45 } else { 0x61 },
            scan_set: 2,
            is_scanning: true,
            awaiting: None,
            output: 0,
            unread: None,
            replies: Queue::default(),
            codes: Queue::default(),
            held_codes: 0,
            next_byte_at: None,
            quiet_until: None,
        }
    }

    pub fn interrupt(&self) -> bool {
        self.unread.is_some() && self.quiet_until.is_none() && self.interrupts_enabled()
    }

    pub fn interrupts_enabled(&self) -> bool {
        self.configuration & INTERRUPT_ENABLED != 0
    }

    pub fn next_event(&self) -> Option<u64> {
        earliest([self.next_byte_at, self.quiet_until])
    }

    pub fn advance(&mut self, now: u64) {
        self.quiet_until.take_if(|step| *step <= now);
        if self.next_byte_at.take_if(|step| *step <= now).is_some() {
            self.load_output(now);
        }
    }

    fn is_enabled(&self) -> bool {
        self.configuration & KEYBOARD_DISABLED == 0 && self.is_scanning
    }

    pub fn accepts_key(&self) -> bool {
        self.is_enabled()
            && self.unread.is_none()
            && self.replies.is_empty()
            && self.codes.len() == self.held_codes
    }

    /// Whether the guest has yet to read a part of what was typed.
    pub fn is_busy(&self) -> bool {
        self.unread == Some(Unread::Code) || !self.codes.is_empty()
    }

    /// Presses and releases keys. With `holds` they stay down for a while, unless others are typed.
    pub fn strike(&mut self, stroke: Keystroke, holds: bool, now: u64) {
        let in_set_2 = !self.is_first_pc && self.scan_set != 1 && self.configuration & TRANSLATES == 0;
        self.codes.extend(stroke.keys().flat_map(|key| key.codes(false, in_set_2)));
        let pressed = self.codes.len();
        self.codes.extend(stroke.keys().rev().flat_map(|key| key.codes(true, in_set_2)));
        self.held_codes = if holds { self.codes.len() - pressed } else { 0 };
        self.schedule(now);
    }

    /// Lets the key whose code has just been read stay down for a while.
    pub fn linger(&mut self, now: u64) {
        if self.held_codes == 0 && self.replies.is_empty() {
            self.next_byte_at = self.next_byte_at.map(|_| now + HOLD_STEPS);
        }
    }

    /// Takes the next scan code without waiting for it.
    pub fn take_code(&mut self, now: u64) -> Option<u8> {
        self.load_output(now);
        (self.unread == Some(Unread::Code)).then(|| self.read_data(now))
    }

    /// The controller takes each byte at once, so "input buffer full" is never set.
    pub fn status(&self) -> u8 {
        (if self.is_first_pc { 0x14 } else { 0x1C }) | u8::from(self.unread.is_some())
    }

    pub fn read_data(&mut self, now: u64) -> u8 {
        if self.unread.take().is_some() {
            self.quiet_until = None;
            self.schedule(now);
        }
        self.output
    }

    /// Returns whether the command resets the computer.
    pub fn write_command(&mut self, command: u8, now: u64) -> bool {
        self.awaiting = None;
        match command {
            0x20 => self.reply(&[self.configuration], now),
            0x60 | 0xD1..=0xD4 => self.awaiting = Some(command),
            0xA7 => self.configuration |= MOUSE_DISABLED,
            0xA8 => self.configuration &= !MOUSE_DISABLED,
            0xA9 | 0xAB => self.reply(&[0], now), // Interface tests.
            0xAA => self.reply(&[0x55], now),     // Self-test.
            0xAD => self.configuration |= KEYBOARD_DISABLED,
            0xAE => self.configuration &= !KEYBOARD_DISABLED,
            0xC0 if !self.is_first_pc => self.reply(&[0x80], now), // The input port: not locked.
            // The output port: not in reset, A20 on.
            0xD0 => self.reply(&[if self.is_first_pc { 0x03 } else { 0xCF }], now),
            _ => {}
        }
        self.resume(now);
        command >= 0xF0 && command & 1 == 0
    }

    /// Returns whether the byte resets the computer.
    pub fn write_data(&mut self, value: u8, now: u64) -> bool {
        match self.awaiting.take() {
            Some(0x60) => self.configuration = value,
            Some(0xD1) => return value & 1 == 0,
            Some(0xD2) => self.reply(&[value], now),
            Some(0xD3 | 0xD4) => {} // There is no mouse.
            command => {
                let reply = self.tell_keyboard(command, value);
                self.reply(&reply, now);
            }
        }
        self.resume(now);
        false
    }

    /// Gives the keyboard itself a command, or the argument of one, and returns its answer.
    fn tell_keyboard(&mut self, command: Option<u8>, value: u8) -> Vec<u8> {
        let translates = self.is_first_pc || self.configuration & TRANSLATES != 0;
        if !self.is_first_pc {
            self.configuration &= !KEYBOARD_DISABLED;
        }
        let mut reply = vec![ACKNOWLEDGE];
        match (command, value) {
            (None, 0xED | 0xF0 | 0xF3) => self.awaiting = Some(value),
            (None, 0xEE) => return vec![0xEE],
            (None, 0xF2) => reply.extend([0xAB, if translates { 0x41 } else { 0x83 }]),
            (None, 0xFF) => {
                (self.scan_set, self.is_scanning) = (2, true);
                reply.push(0xAA);
            }
            _ if self.is_first_pc => {}
            (Some(0xF0), 0) if translates => reply.push([0x43, 0x41, 0x3F][usize::from(self.scan_set) - 1]),
            (Some(0xF0), 0) => reply.push(self.scan_set),
            (Some(0xF0), 1..=3) => self.scan_set = value,
            (None, 0xF4) => self.is_scanning = true,
            (None, 0xF5 | 0xF6) => (self.scan_set, self.is_scanning) = (2, value == 0xF6),
            (None, 0x00 | 0xFA) | (Some(0xED | 0xF3), _) => {}
            _ => return vec![RESEND],
        }
        reply
    }

    /// A reply goes before all scan codes. Input is typed far ahead, and a driver that asks expects no key.
    fn reply(&mut self, bytes: &[u8], now: u64) {
        if !self.is_first_pc && self.unread.take_if(|unread| *unread == Unread::Code).is_some() {
            self.codes.push_front(self.output);
        }
        let queue = if self.is_first_pc { &mut self.codes } else { &mut self.replies };
        if queue.len() < QUEUE_BYTES {
            queue.extend(bytes);
        }
        self.load_output(now);
    }

    fn load_output(&mut self, now: u64) {
        if self.unread.is_some() {
            return;
        }
        if let Some(reply) = self.replies.pop_front() {
            (self.output, self.unread) = (reply, Some(Unread::Reply));
        } else if (self.is_first_pc || self.is_enabled())
            && let Some(code) = self.codes.pop_front()
        {
            (self.output, self.unread) = (code, Some(Unread::Code));
            if self.codes.len() < self.held_codes {
                self.held_codes = 0;
            }
        } else {
            return;
        }
        self.next_byte_at = None;
        self.quiet_until = self.is_left_to_bios.then_some(now + HEAD_START_STEPS);
    }

    /// Sends the codes that waited while the keyboard was disabled.
    fn resume(&mut self, now: u64) {
        if self.unread.is_none() && self.next_byte_at.is_none() {
            self.schedule(now);
        }
    }

    fn schedule(&mut self, now: u64) {
        self.next_byte_at = match self.codes.len() {
            _ if !self.replies.is_empty() => Some(now + 1),
            0 => None,
            left if left == self.held_codes => Some(now + HOLD_STEPS),
            _ => Some(now + SCAN_CODE_STEPS),
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn type_text(keyboard: &mut Keyboard, text: &[u8]) {
        for &character in text {
            keyboard.strike(Keystroke::of_character(character, false).unwrap(), false, 0);
        }
    }

    fn drain(keyboard: &mut Keyboard) -> Vec<u8> {
        let next = || {
            keyboard.advance(HOLD_STEPS);
            (keyboard.status() & 1 == 1).then(|| keyboard.read_data(0))
        };
        std::iter::from_fn(next).collect()
    }

    #[test]
    fn characters_become_set_1_scan_codes() {
        let mut keyboard = Keyboard::new(false);
        type_text(&mut keyboard, b"a? \r\x04");
        let expected = [0x1E, 0x9E, 0x2A, 0x35, 0xB5, 0xAA, 0x39, 0xB9, 0x1C, 0x9C, 0x1D, 0x20, 0xA0, 0x9D];
        assert_eq!(drain(&mut keyboard), expected);
    }

    #[test]
    fn without_translation_the_codes_are_of_set_2() {
        let mut keyboard = Keyboard::new(false);
        keyboard.write_command(0x60, 0);
        keyboard.write_data(0x01, 0);
        keyboard.strike(Keystroke::of_sequence(b"\x1B[1;2A", false).unwrap().0, false, 0);
        assert_eq!(drain(&mut keyboard), [0x12, 0xE0, 0x75, 0xE0, 0xF0, 0x75, 0xF0, 0x12]);
    }

    #[test]
    fn replies_go_before_scan_codes_but_on_the_first_pc() {
        for (is_first_pc, expected) in
            [(false, [0x55, 0xFA, 0xAA, 0x1E, 0x9E]), (true, [0x1E, 0x9E, 0x55, 0xFA, 0xAA])]
        {
            let mut keyboard = Keyboard::new(is_first_pc);
            type_text(&mut keyboard, b"a");
            keyboard.advance(SCAN_CODE_STEPS);
            keyboard.write_command(0xAA, 0);
            keyboard.write_data(0xFF, 0);
            assert_eq!(drain(&mut keyboard), expected);
        }
    }

    #[test]
    fn a_disabled_keyboard_keeps_its_codes() {
        let mut keyboard = Keyboard::new(false);
        type_text(&mut keyboard, b"a");
        keyboard.write_command(0xAD, 0);
        keyboard.write_command(0x20, 0);
        assert_eq!(drain(&mut keyboard), [0x71]);
        keyboard.write_command(0xAE, 0);
        assert_eq!(drain(&mut keyboard), [0x1E, 0x9E]);
    }

    #[test]
    fn a_held_key_is_released_late_or_by_the_next() {
        let mut keyboard = Keyboard::new(false);
        keyboard.strike(Keystroke::of_character(b'a', false).unwrap(), true, 0);
        assert_eq!((keyboard.take_code(0), keyboard.next_event()), (Some(0x1E), Some(HOLD_STEPS)));
        assert!(keyboard.accepts_key());
        type_text(&mut keyboard, b"b");
        assert_eq!(keyboard.next_event(), Some(SCAN_CODE_STEPS));
        assert_eq!(drain(&mut keyboard), [0x9E, 0x30, 0xB0]);
    }

    #[test]
    fn enabling_a20_does_not_reset_but_pulsing_line_0_does() {
        let mut keyboard = Keyboard::new(false);
        assert!(!keyboard.write_command(0xD1, 0) && !keyboard.write_data(0xDF, 0));
        assert!(keyboard.write_command(0xFE, 0));
    }
}
