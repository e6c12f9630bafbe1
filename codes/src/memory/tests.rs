//! Every single and double error of every scheme.

use super::*;

fn samples(scheme: Scheme) -> [u128; 3] {
    let mask = u128::MAX >> (128 - 8 * scheme.word_bytes());
    [0, mask, 0x9E37_79B9_7F4A_7C15_F39C_C060_5CED_C84B & mask]
}

fn pairs(range: Range<u32>) -> impl Iterator<Item = (u32, u32)> {
    range.clone().flat_map(move |a| (a + 1..range.end).map(move |b| (a, b)))
}

fn raw_data(scheme: Scheme, stored: Cells) -> u128 {
    let bits = 0..8 * scheme.word_bytes();
    bits.map(|bit| u128::from(stored.get(scheme.data_cell(bit))) << bit).sum()
}

/// The status of a read after `error`, and whether the data was right.
fn read(scheme: Scheme, data: u128, error: Cells) -> (Status, bool) {
    let stored = scheme.encode(data) ^ error;
    let decoded = scheme.decode(stored);
    assert_eq!(decoded.status == Status::Clean, scheme.encode(decoded.data) == stored);
    if decoded.status == Status::Detected {
        assert_eq!(decoded.data, raw_data(scheme, stored));
    }
    (decoded.status, decoded.data == data)
}

fn chip_error(chip: u32, pattern: u32) -> Cells {
    (0..4).filter(|bit| pattern >> bit & 1 == 1).map(|bit| 4 * chip + bit).collect()
}

#[test]
fn words_use_their_own_cells_and_ignore_others() {
    for &scheme in Scheme::ALL {
        let outside = !scheme.cells().collect::<Cells>();
        for data in samples(scheme) {
            let stored = scheme.encode(data);
            assert!((stored & outside).is_empty());
            assert_eq!(raw_data(scheme, stored), data);
            let clean = Decoded { data, status: Status::Clean, syndrome: 0 };
            assert_eq!(scheme.decode(stored | outside), clean);
        }
        assert_eq!(scheme.encode(u128::MAX), scheme.encode(samples(scheme)[1]));
    }
}

#[test]
fn every_single_error() {
    for &scheme in Scheme::ALL {
        for (data, cell) in samples(scheme).into_iter().flat_map(|d| scheme.cells().map(move |c| (d, c))) {
            let expected = match scheme {
                Scheme::None => (Status::Clean, false),
                Scheme::Parity | Scheme::ParityOdd => (Status::Detected, cell == 8),
                _ => (Status::Corrected, true),
            };
            assert_eq!(read(scheme, data, Cells::single(cell)), expected, "{scheme} {cell}");
            if scheme.hamming().is_some() {
                assert_eq!(scheme.decode(scheme.encode(data) ^ Cells::single(cell)).syndrome, cell);
            }
        }
    }
}

#[test]
fn every_double_error() {
    for &scheme in Scheme::ALL {
        for (a, b) in pairs(scheme.cells()) {
            for data in samples(scheme) {
                let (status, right) = read(scheme, data, Cells::from_iter([a, b]));
                let as_expected = match scheme {
                    Scheme::None | Scheme::Parity | Scheme::ParityOdd => status == Status::Clean && !right,
                    Scheme::Hamming if a ^ b <= 12 => status == Status::Corrected && !right,
                    Scheme::Tmr => status == Status::Corrected && right == (a % 8 != b % 8),
                    Scheme::Chipkill if a / 4 == b / 4 => status == Status::Corrected && right,
                    _ => status == Status::Detected,
                };
                assert!(as_expected, "{scheme} {a} {b}: {status}");
            }
        }
    }
}

#[test]
fn chipkill_corrects_any_chip_and_detects_any_two() {
    let data = samples(Scheme::Chipkill)[2];
    for (chip, pattern) in (0..36).flat_map(|chip| (1..16).map(move |pattern| (chip, pattern))) {
        assert_eq!(read(Scheme::Chipkill, data, chip_error(chip, pattern)), (Status::Corrected, true));
    }
    let stored = Scheme::Chipkill.encode(data);
    for (a, b) in pairs(0..36) {
        for patterns in 0..225 {
            let error = chip_error(a, 1 + patterns / 15) | chip_error(b, 1 + patterns % 15);
            assert_eq!(Scheme::Chipkill.decode(stored ^ error).status, Status::Detected);
        }
    }
}

#[test]
fn known_words() {
    assert_eq!(Scheme::Hamming.encode(b'K'.into()).low() >> 1, 0b0100_1101_0110);
    assert_eq!(Scheme::Secded.encode(0b1001_1100).low(), 0b1_0010_1101_0001);
    assert_eq!(Scheme::Parity.encode(1).low(), 0x101);
    assert_eq!(Scheme::ParityOdd.encode(0).low(), 0x100);
}

#[test]
fn names_parse_in_either_case() {
    for &scheme in Scheme::ALL {
        assert_eq!(scheme.to_string().to_uppercase().parse(), Ok(scheme));
    }
    assert!("raid".parse::<Scheme>().unwrap_err().to_string().contains("none, parity, parity-odd"));
}

#[test]
fn cells_are_a_set() {
    let mut cells = Cells::from_iter([191, 0, 64, 64]);
    assert_eq!(format!("{cells:?}"), "{0, 64, 191}");
    cells.set(64, false);
    assert_eq!((cells.count(), (!cells).count(), cells.get(500)), (2, 190, false));
}
