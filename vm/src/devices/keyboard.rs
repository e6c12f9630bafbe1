//! The 8042 keyboard controller, with a US keyboard that speaks scan code set 1.

use super::queue::Queue;

/// A keyboard sends about one byte a millisecond.
const SCAN_CODE_STEPS: u64 = 100_000;
const QUEUE_BYTES: usize = 16;

const INTERRUPT_ENABLED: u8 = 0x01;
const KEYBOARD_DISABLED: u8 = 0x10;
const MOUSE_DISABLED: u8 = 0x20;
const ACKNOWLEDGE: u8 = 0xFA;

const CONTROL: u8 = 0x1D;
const SHIFT: u8 = 0x2A;
const RELEASED: u8 = 0x80;
/// What each key types, in the order of the scan codes.
const PLAIN: &[u8] = b"\0\x1b1234567890-=\x08\tqwertyuiop[]\n\0asdfghjkl;'`\0\\zxcvbnm,./\0\0\0 ";
const SHIFTED: &[u8] = b"\0\0!@#$%^&*()_+\0\0QWERTYUIOP{}\0\0ASDFGHJKL:\"~\0|ZXCVBNM<>?";

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Keyboard {
    configuration: u8,
    /// The command whose argument is the next byte written to port 0x60.
    awaiting: Option<u8>,
    output: u8,
    output_full: bool,
    queue: Queue,
    /// When the head of the queue moves to the output register.
    next_byte_at: Option<u64>,
}

impl Keyboard {
    pub fn new() -> Self {
        // As a BIOS leaves it: IRQ 1 on, self-test passed, translation on.
        let configuration = 0x45;
        Self {
            configuration,
            awaiting: None,
            output: 0,
            output_full: false,
            queue: Queue::default(),
            next_byte_at: None,
        }
    }

    pub fn interrupt(&self) -> bool {
        self.output_full && self.interrupts_enabled()
    }

    pub fn interrupts_enabled(&self) -> bool {
        self.configuration & INTERRUPT_ENABLED != 0
    }

    pub fn next_event(&self) -> Option<u64> {
        self.next_byte_at
    }

    pub fn advance(&mut self, now: u64) {
        if self.next_byte_at.take_if(|step| *step <= now).is_some() {
            self.load_output();
        }
    }

    pub fn accepts_key(&self) -> bool {
        self.configuration & KEYBOARD_DISABLED == 0 && !self.output_full && self.queue.is_empty()
    }

    /// Presses and releases the keys that type this character, if any do.
    pub fn type_character(&mut self, character: u8, now: u64) {
        let keys = keys_for(character);
        self.queue.extend(keys.iter().copied().chain(keys.iter().rev().map(|key| key | RELEASED)));
        self.schedule(now);
    }

    /// The controller takes each byte at once, so "input buffer full" is never set.
    pub fn status(&self) -> u8 {
        0x14 | u8::from(self.output_full)
    }

    pub fn read_data(&mut self, now: u64) -> u8 {
        if std::mem::take(&mut self.output_full) {
            self.schedule(now);
        }
        self.output
    }

    /// Returns whether the command resets the computer.
    pub fn write_command(&mut self, command: u8) -> bool {
        self.awaiting = None;
        match command {
            0x20 => self.reply(&[self.configuration]),
            0x60 | 0xD1..=0xD4 => self.awaiting = Some(command),
            0xA7 => self.configuration |= MOUSE_DISABLED,
            0xA8 => self.configuration &= !MOUSE_DISABLED,
            0xA9 | 0xAB => self.reply(&[0]), // Interface tests.
            0xAA => self.reply(&[0x55]),     // Self-test.
            0xAD => self.configuration |= KEYBOARD_DISABLED,
            0xAE => self.configuration &= !KEYBOARD_DISABLED,
            0xD0 => self.reply(&[0x03]), // The output port: not in reset, A20 on.
            _ => {}
        }
        command >= 0xF0 && command & 1 == 0
    }

    /// Returns whether the byte resets the computer.
    pub fn write_data(&mut self, value: u8) -> bool {
        match (self.awaiting.take(), value) {
            (Some(0x60), _) => self.configuration = value,
            (Some(0xD1), _) => return value & 1 == 0,
            (Some(0xD2), _) => self.reply(&[value]),
            (Some(0xD3 | 0xD4), _) => {} // There is no mouse.
            (None, 0xED | 0xF0 | 0xF3) => {
                self.awaiting = Some(value);
                self.reply(&[ACKNOWLEDGE]);
            }
            (None, 0xEE) => self.reply(&[0xEE]),
            (None, 0xF2) => self.reply(&[ACKNOWLEDGE, 0xAB, 0x41]),
            (None, 0xFF) => self.reply(&[ACKNOWLEDGE, 0xAA]),
            _ => self.reply(&[ACKNOWLEDGE]),
        }
        false
    }

    fn reply(&mut self, bytes: &[u8]) {
        if self.queue.len() < QUEUE_BYTES {
            self.queue.extend(bytes);
        }
        self.load_output();
    }

    fn load_output(&mut self) {
        if !self.output_full
            && let Some(byte) = self.queue.pop_front()
        {
            (self.output, self.output_full, self.next_byte_at) = (byte, true, None);
        }
    }

    fn schedule(&mut self, now: u64) {
        self.next_byte_at = (!self.queue.is_empty()).then_some(now + SCAN_CODE_STEPS);
    }
}

/// The keys to hold down, in order.
fn keys_for(character: u8) -> Vec<u8> {
    let character = match character {
        0 => return Vec::new(),
        b'\r' => b'\n',
        0x7F => 0x08,
        other => other,
    };
    let find = |table: &[u8], wanted| table.iter().position(|&typed| typed == wanted).map(|key| key as u8);
    match (find(PLAIN, character), find(SHIFTED, character)) {
        (Some(key), _) => vec![key],
        (_, Some(key)) => vec![SHIFT, key],
        _ if character <= 26 => {
            [Some(CONTROL), find(PLAIN, character | 0x60)].into_iter().flatten().collect()
        }
        _ => Vec::new(),
    }
}

/// The scan code of the key that types a character, or 0 if none does.
pub(crate) fn scan_code(character: u8) -> u8 {
    keys_for(character).pop().unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn drain(keyboard: &mut Keyboard) -> Vec<u8> {
        let next = || {
            keyboard.advance(u64::MAX);
            (keyboard.status() & 1 == 1).then(|| keyboard.read_data(0))
        };
        std::iter::from_fn(next).collect()
    }

    #[test]
    fn characters_become_set_1_scan_codes() {
        let mut keyboard = Keyboard::new();
        b"a? \r\x04".iter().for_each(|&character| keyboard.type_character(character, 0));
        let expected = [0x1E, 0x9E, 0x2A, 0x35, 0xB5, 0xAA, 0x39, 0xB9, 0x1C, 0x9C, 0x1D, 0x20, 0xA0, 0x9D];
        assert_eq!(drain(&mut keyboard), expected);
    }

    #[test]
    fn self_tests_pass() {
        let mut keyboard = Keyboard::new();
        keyboard.write_command(0xAA);
        keyboard.write_data(0xFF);
        assert_eq!(drain(&mut keyboard), [0x55, 0xFA, 0xAA]);
    }

    #[test]
    fn enabling_a20_does_not_reset_but_pulsing_line_0_does() {
        let mut keyboard = Keyboard::new();
        assert!(!keyboard.write_command(0xD1) && !keyboard.write_data(0xDF));
        assert!(keyboard.write_command(0xFE));
    }
}
