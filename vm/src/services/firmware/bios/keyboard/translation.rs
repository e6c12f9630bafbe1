//! From a key and the shift keys to the word that `int 0x16` gives: a scan code above a character.

use crate::devices::keys::{EXTENDED, Key, Keystroke};
use crate::events::Exec;
use crate::services::pc::data_area;
use crate::system::System;

const RIGHT_SHIFT: u8 = 0x01;
const LEFT_SHIFT: u8 = 0x02;
const CONTROL: u8 = 0x04;
const ALT: u8 = 0x08;
const SCROLL_LOCK: u8 = 0x10;
const NUM_LOCK: u8 = 0x20;
const CAPS_LOCK: u8 = 0x40;
const AFTER_PREFIX: u8 = 0x02;

/// The three bytes of the data area that say which keys are down, and which locks are on.
#[derive(Clone, Copy)]
pub struct Held {
    shifts: u8,
    /// The left Ctrl and Alt in bits 0 and 1, and the lock keys.
    left: u8,
    /// The right Ctrl and Alt, and whether the last code was a prefix.
    right: u8,
}

impl Held {
    pub fn of(stroke: Keystroke) -> Self {
        let bits = [(stroke.shift, LEFT_SHIFT), (stroke.control, CONTROL), (stroke.alt, ALT)];
        Self { shifts: bits.iter().map(|&(is_down, bit)| u8::from(is_down) * bit).sum(), left: 0, right: 0 }
    }

    pub fn read(system: &mut System) -> Exec<Self> {
        let (pair, right) = (
            system.read_buffer(data_area::SHIFT_KEYS, 2)?,
            system.read_buffer(data_area::KEYBOARD_STATE, 1)?,
        );
        Ok(Self { shifts: pair[0], left: pair[1], right: right[0] })
    }

    pub fn write(self, system: &mut System) -> Exec {
        system.write_buffer(data_area::SHIFT_KEYS, &[self.shifts, self.left])?;
        system.write_buffer(data_area::KEYBOARD_STATE, &[self.right])
    }

    /// Notes whether this code is a prefix, and returns whether the last was.
    pub fn take_prefix(&mut self, is_prefix: bool) -> bool {
        let was_prefix = self.right & AFTER_PREFIX != 0;
        set(&mut self.right, AFTER_PREFIX, is_prefix);
        was_prefix
    }

    /// Returns whether the key is a shift or a lock.
    pub fn follow(&mut self, key: Key, is_press: bool) -> bool {
        match key.code {
            0x2A | 0x36 if key.is_extended => {}
            0x2A => set(&mut self.shifts, LEFT_SHIFT, is_press),
            0x36 => set(&mut self.shifts, RIGHT_SHIFT, is_press),
            0x1D | 0x38 => {
                let bit = if key.code == Key::CONTROL.code { CONTROL } else { ALT };
                set(&mut self.shifts, bit, is_press);
                if key.is_extended {
                    set(&mut self.right, bit, is_press)
                } else {
                    set(&mut self.left, bit >> 2, is_press)
                }
            }
            0x3A => self.lock(CAPS_LOCK, is_press),
            0x45 => self.lock(NUM_LOCK, is_press),
            0x46 => self.lock(SCROLL_LOCK, is_press),
            _ => return false,
        }
        true
    }

    fn lock(&mut self, bit: u8, is_press: bool) {
        set(&mut self.left, bit, is_press);
        self.shifts ^= bit * u8::from(is_press);
    }

    fn has(self, bits: u8) -> bool {
        self.shifts & bits != 0
    }
}

fn set(byte: &mut u8, bit: u8, is_on: bool) {
    *byte = if is_on { *byte | bit } else { *byte & !bit };
}

/// `None` for a combination that types nothing.
pub fn word(key: Key, held: Held) -> Option<u16> {
    let (code, shift) = (key.code, held.has(LEFT_SHIFT | RIGHT_SHIFT));
    let level = if held.has(ALT) {
        3
    } else if held.has(CONTROL) {
        2
    } else {
        shift.into()
    };
    let (code, character) = match code {
        0x3B..=0x44 => (code + [0, 0x19, 0x23, 0x2D][level], 0), // F1 to F10.
        0x57 | 0x58 => (code + 0x2E + 2 * level as u8, 0),       // F11 and F12.
        0x47..=0x53 => keypad(key, level, shift != held.has(NUM_LOCK))?,
        0x0F => [(code, b'\t'), (code, 0), (0x94, 0), (0xA5, 0)][level],
        0x39 => (code, b' '),
        0x02..=0x0D if level == 3 => (code + 0x76, 0),
        _ => {
            let plain = key.character(false)?;
            let character = match (level, plain) {
                (3, _) | (2, b'2') => 0,
                (2, b'a'..=b'z' | b'['..=b']' | b'6' | b'-') => key.character(true)? & 0x1F,
                (2, b'\r') => b'\n',
                (2, 0x08) => 0x7F,
                (2, 0x1B) => plain,
                (2, _) => return None,
                _ => key.character(shift != (held.has(CAPS_LOCK) && plain.is_ascii_lowercase()))?,
            };
            (code, character)
        }
    };
    Some(u16::from_le_bytes([character, code]))
}

/// The keypad, and the arrow and editing keys, which have its codes behind a prefix.
fn keypad(key: Key, level: usize, types_digits: bool) -> Option<(u8, u8)> {
    const WITH_CONTROL: &[u8] = b"\x77\x8D\x84\x8E\x73\x8F\x74\x90\x75\x91\x76\x92\x93";
    let index = usize::from(key.code - 0x47);
    let (digit, mark) = (b"789-456+1230."[index], if key.is_extended { EXTENDED } else { 0 });
    match level {
        3 => key.is_extended.then_some((key.code + 0x50, 0)),
        2 => Some((WITH_CONTROL[index], mark)),
        _ if !key.is_extended && (types_digits || matches!(digit, b'-' | b'+')) => Some((key.code, digit)),
        _ => Some((key.code, mark)),
    }
}

/// The word as functions 0 and 1 give it, which do not tell the arrow keys from the keypad.
pub fn without_extension(word: u16) -> u16 {
    if matches!(word.to_le_bytes(), [EXTENDED, 1..=0xFF]) { word & 0xFF00 } else { word }
}
