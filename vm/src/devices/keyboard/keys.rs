//! The keys of a US keyboard, and the characters and terminal sequences that stand for them.

pub(crate) const ESCAPE: u8 = 0x1B;
/// The prefix of the keys that came after the 84-key keyboard.
pub(crate) const EXTENDED: u8 = 0xE0;
pub(crate) const RELEASED: u8 = 0x80;

/// What each key types, in the order of the scan codes.
const PLAIN: &[u8] = b"\0\x1b1234567890-=\x08\tqwertyuiop[]\r\0asdfghjkl;'`\0\\zxcvbnm,./\0\0\0 ";
const SHIFTED: &[u8] = b"\0\0!@#$%^&*()_+\0\0QWERTYUIOP{}\0\0ASDFGHJKL:\"~\0|ZXCVBNM<>?";

/// The code in set 2 for each code in set 1.
const SET_2: &[u8; 0x59] = b"\
    \x00\x76\x16\x1E\x26\x25\x2E\x36\x3D\x3E\x46\x45\x4E\x55\x66\x0D\x15\x1D\x24\x2D\x2C\x35\x3C\x43\
    \x44\x4D\x54\x5B\x5A\x14\x1C\x1B\x23\x2B\x34\x33\x3B\x42\x4B\x4C\x52\x0E\x12\x5D\x1A\x22\x21\x2A\
    \x32\x31\x3A\x41\x49\x4A\x59\x7C\x11\x29\x58\x05\x06\x04\x0C\x03\x0B\x83\x0A\x01\x09\x77\x7E\x6C\
    \x75\x7D\x7B\x6B\x73\x74\x79\x69\x72\x7A\x70\x71\x84\x7F\x61\x78\x07";

/// A key, by its scan code in set 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Key {
    pub code: u8,
    pub is_extended: bool,
}

impl Key {
    pub const TAB: Self = Self::plain(0x0F);
    pub const CONTROL: Self = Self::plain(0x1D);
    pub const SHIFT: Self = Self::plain(0x2A);
    pub const ALT: Self = Self::plain(0x38);
    const HOME: Self = Self::extended(0x47);
    const UP: Self = Self::extended(0x48);
    const PAGE_UP: Self = Self::extended(0x49);
    const LEFT: Self = Self::extended(0x4B);
    const RIGHT: Self = Self::extended(0x4D);
    const END: Self = Self::extended(0x4F);
    const DOWN: Self = Self::extended(0x50);
    const PAGE_DOWN: Self = Self::extended(0x51);
    const INSERT: Self = Self::extended(0x52);
    const DELETE: Self = Self::extended(0x53);

    const fn plain(code: u8) -> Self {
        Self { code, is_extended: false }
    }

    const fn extended(code: u8) -> Self {
        Self { code, is_extended: true }
    }

    /// F1 to F12.
    fn function(number: u8) -> Self {
        Self::plain(if number <= 10 { 0x3A + number } else { 0x4C + number })
    }

    /// What a key of the main block types.
    pub fn character(self, is_shifted: bool) -> Option<u8> {
        let find = |table: &[u8]| table.get(usize::from(self.code)).copied().filter(|&typed| typed != 0);
        find(SHIFTED).filter(|_| is_shifted).or(find(PLAIN))
    }

    /// The bytes that pressing or releasing it sends.
    pub(super) fn codes(self, is_release: bool, in_set_2: bool) -> impl Iterator<Item = u8> {
        let code = match in_set_2 {
            true => SET_2[usize::from(self.code)],
            false => self.code | if is_release { RELEASED } else { 0 },
        };
        [self.is_extended.then_some(EXTENDED), (is_release && in_set_2).then_some(0xF0), Some(code)]
            .into_iter()
            .flatten()
    }
}

/// A key, and those that are held with it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Keystroke {
    pub key: Key,
    pub shift: bool,
    pub control: bool,
    pub alt: bool,
}

impl Keystroke {
    fn of(key: Key) -> Self {
        Self { key, shift: false, control: false, alt: false }
    }

    /// The keys that type an ASCII character. The first PC had none for the last four control characters.
    pub fn of_character(character: u8, is_first_pc: bool) -> Option<Self> {
        let character = match character {
            0 => return None,
            0x1C..0x20 if is_first_pc => return None,
            b'\n' => b'\r',
            0x7F => 0x08,
            other => other,
        };
        let find = |table: &[u8], wanted| {
            table.iter().position(|&typed| typed == wanted).map(|code| Self::of(Key::plain(code as u8)))
        };
        let with_control = || {
            let typed = (character | 0x40).to_ascii_lowercase();
            let stroke = find(PLAIN, typed).or_else(|| find(SHIFTED, typed)).filter(|_| character < 0x20);
            stroke.map(|stroke| Self { control: true, ..stroke })
        };
        find(PLAIN, character)
            .or_else(|| find(SHIFTED, character).map(|stroke| Self { shift: true, ..stroke }))
            .or_else(with_control)
    }

    /// The keys that the escape sequence at the start of `input` stands for, and its length.
    ///
    /// A terminal sends Alt as Escape before the key. Elsewhere the two cannot be told from Escape and a key.
    pub fn of_sequence(input: &[u8], is_from_terminal: bool) -> Option<(Self, usize)> {
        match *input {
            [ESCAPE, b'[', b'[', letter @ b'A'..=b'E', ..] => {
                Some((Self::of(Key::function(letter - b'@')), 4)) // The Linux console's.
            }
            [ESCAPE, b'[' | b'O', _, ..] => {
                let length = input[2..].iter().position(|byte| !matches!(byte, b'0'..=b'9' | b';'))?;
                let numbers = str::from_utf8(&input[2..2 + length]).ok()?;
                Some((Self::of_control_sequence(numbers, input[2 + length])?, length + 3))
            }
            [ESCAPE, character] if is_from_terminal && character != ESCAPE => {
                Some((Self { alt: true, ..Self::of_character(character, false)? }, 2))
            }
            _ => None,
        }
    }

    /// As xterm sends them: the key's number, then 1 more than the sum of Shift 1, Alt 2 and Ctrl 4.
    fn of_control_sequence(numbers: &str, last: u8) -> Option<Self> {
        let (number, held) = numbers.split_once(';').unwrap_or((numbers, "1"));
        let number: u8 = if number.is_empty() { 1 } else { number.parse().ok()? };
        let held = held.parse::<u8>().ok()?.checked_sub(1).filter(|&held| held < 8)?;
        let key = match (number, last) {
            (1, b'A') => Key::UP,
            (1, b'B') => Key::DOWN,
            (1, b'C') => Key::RIGHT,
            (1, b'D') => Key::LEFT,
            (1, b'H') | (1 | 7, b'~') => Key::HOME,
            (1, b'F') | (4 | 8, b'~') => Key::END,
            (2, b'~') => Key::INSERT,
            (3, b'~') => Key::DELETE,
            (5, b'~') => Key::PAGE_UP,
            (6, b'~') => Key::PAGE_DOWN,
            (1, b'P'..=b'S') => Key::function(last - b'O'),
            (11..=15, b'~') => Key::function(number - 10),
            (17..=21, b'~') => Key::function(number - 11),
            (23 | 24, b'~') => Key::function(number - 12),
            (1, b'Z') => return Some(Self::of(Key::TAB).with(held | 1)),
            (_, b'u') if !numbers.is_empty() => return Some(Self::of_character(number, false)?.with(held)),
            _ => return None,
        };
        Some(Self::of(key).with(held))
    }

    fn with(self, held: u8) -> Self {
        let (shift, control) = (self.shift || held & 1 != 0, self.control || held & 4 != 0);
        Self { shift, control, alt: held & 2 != 0, ..self }
    }

    /// The keys in the order in which they go down.
    pub(super) fn keys(self) -> impl DoubleEndedIterator<Item = Key> {
        [(self.control, Key::CONTROL), (self.alt, Key::ALT), (self.shift, Key::SHIFT), (true, self.key)]
            .into_iter()
            .filter_map(|(is_down, key)| is_down.then_some(key))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn each_terminal_s_way_to_send_a_key_is_understood() {
        for (sequences, key) in [
            (&["[A", "OA", "[1;1A"][..], Key::UP),
            (&["[H", "OH", "[1~", "[7~"], Key::HOME),
            (&["[F", "OF", "[4~", "[8~"], Key::END),
            (&["OP", "[11~", "[[A"], Key::plain(0x3B)),
            (&["[15~", "[[E"], Key::plain(0x3F)),
            (&["[24~"], Key::plain(0x58)),
        ] {
            for sequence in sequences {
                let parsed = Keystroke::of_sequence(format!("\x1B{sequence}x").as_bytes(), false);
                assert_eq!(parsed, Some((Keystroke::of(key), sequence.len() + 1)), "{sequence}");
            }
        }
    }

    #[test]
    fn escape_before_a_letter_is_alt_only_on_a_terminal() {
        let alt_x = Keystroke { alt: true, ..Keystroke::of(Key::plain(0x2D)) };
        assert_eq!(Keystroke::of_sequence(b"\x1Bx", true), Some((alt_x, 2)));
        assert_eq!(Keystroke::of_sequence(b"\x1Bx", false), None);
        assert_eq!(Keystroke::of_sequence(b"\x1B[120;3u", false), Some((alt_x, 8)));
    }

    #[test]
    fn other_sequences_are_no_keys() {
        for text in
            ["\x1B", "\x1B[", "\x1B[1;31m", "\x1B[2J", "\x1B[5;10H", "\x1B[999~", "\x1B[1;0A", "\x1B[u"]
        {
            assert_eq!(Keystroke::of_sequence(text.as_bytes(), false), None, "{text:?}");
        }
    }

    proptest! {
        #[test]
        fn a_sequence_lies_within_its_input_and_has_codes(text in "\x1B[\\[O]?[0-9;]{0,6}[@-~]?") {
            if let Some((stroke, length)) = Keystroke::of_sequence(text.as_bytes(), true) {
                prop_assert!((2..=text.len()).contains(&length));
                prop_assert!(stroke.keys().flat_map(|key| key.codes(true, true)).all(|code| code != 0));
            }
        }
    }
}
