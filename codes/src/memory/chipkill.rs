//! Chipkill: a (36,32) code over GF(16) that corrects one 4-bit chip and detects two.
//!
//! Each chip has a column of four GF(16) symbols, and a word's syndrome is the sum of
//! chip value × column. If any three columns are independent, the distance is 4. Reed-Solomon
//! over GF(16) has too few such columns, but no three points of an elliptic quadric lie on a
//! line, and the quadric `w(x + y + z) + x(y + z) + TWIST·yz = 0` has 257. They include the four
//! unit vectors, which become the check chips 32 to 35.

use super::{Cells, Decoded};
use crate::Status;

pub(crate) const CHIPS: u32 = 36;
pub(crate) const DATA_CHIPS: u32 = 32;
pub(crate) const CHIP_CELLS: u32 = 4;

/// The least coefficient that makes the quadric elliptic; with others it contains whole lines.
const TWIST: u16 = 2;

/// The product in GF(16), modulo x^4 + x + 1.
const fn multiply(a: u16, b: u16) -> u16 {
    if b == 0 {
        return 0;
    }
    let doubled = if a & 8 == 0 { a << 1 } else { a << 1 ^ 0b1_0011 };
    (a * (b & 1)) ^ multiply(doubled, b >> 1)
}

/// Every seventh point (1, x, y, z) of the quadric, which spreads them over it; then the unit vectors.
const COLUMNS: [[u16; 4]; CHIPS as usize] = {
    let mut columns = [[0; 4]; CHIPS as usize];
    let (mut candidate, mut points) = (0x111, 0);
    while points < 7 * DATA_CHIPS as usize {
        let (x, y, z) = (candidate >> 8, candidate >> 4 & 15, candidate & 15);
        if x ^ y ^ z ^ multiply(x, y ^ z) ^ multiply(TWIST, multiply(y, z)) == 0 {
            if points % 7 == 0 {
                columns[points / 7] = [1, x, y, z];
            }
            points += 1;
        }
        candidate += 1;
    }
    let mut row = 0;
    while row < 4 {
        columns[DATA_CHIPS as usize + row][row] = 1;
        row += 1;
    }
    columns
};

/// Value × column for each chip and value, with the column's first symbol in the lowest four bits.
static TERMS: [[u16; 16]; CHIPS as usize] = {
    let mut terms = [[0; 16]; CHIPS as usize];
    let mut i = 0;
    while i < CHIPS as usize * 64 {
        let (chip, value, row) = (i / 64, i / 4 % 16, i % 4);
        terms[chip][value] |= multiply(value as u16, COLUMNS[chip][row]) << (4 * row);
        i += 1;
    }
    terms
};

/// What `chip` adds to the syndrome when it holds `value`.
pub(crate) fn term(chip: u32, value: u8) -> u16 {
    TERMS[chip as usize][usize::from(value)]
}

fn checks(data: u128) -> u16 {
    (0..DATA_CHIPS).fold(0, |sum, chip| sum ^ term(chip, (data >> (CHIP_CELLS * chip)) as u8 & 15))
}

/// The chip and the error in it that alone would give this non-zero syndrome.
pub(crate) fn locate(syndrome: u16) -> Option<(u32, u8)> {
    // Each column's first non-zero symbol is 1, so the syndrome's is the error itself.
    let error = (syndrome >> (syndrome.trailing_zeros() / 4 * 4)) as u8 & 15;
    (0..CHIPS).find(|&chip| term(chip, error) == syndrome).map(|chip| (chip, error))
}

pub(super) fn encode(data: u128) -> Cells {
    Cells::from_parts(data, checks(data).into())
}

pub(super) fn decode(stored: Cells) -> Decoded {
    let data = stored.low();
    let syndrome = checks(data) ^ stored.high() as u16;
    let (data, status) = if syndrome == 0 {
        (data, Status::Clean)
    } else if let Some((chip, error)) = locate(syndrome) {
        (data ^ u128::from(error).unbounded_shl(CHIP_CELLS * chip), Status::Corrected)
    } else {
        (data, Status::Detected)
    };
    Decoded { data, status, syndrome: syndrome.into() }
}
