//! Worked values from coding-theory courses.

use syndrome_codes::checksum::{Checksum, Kind};
use syndrome_codes::compare::{MinimumDistance, Operator, Subnet};
use syndrome_codes::crc::{Crc, Polynomial, Preset};
use syndrome_codes::hamming::{Hamming, check_bits};
use syndrome_codes::parity::Parity;
use syndrome_codes::reed_solomon::ReedSolomon;
use syndrome_codes::representation::{Charset, DigitCode, Float, Representation, bcd_add};
use syndrome_codes::{Bits, Code, Status};

use crate::{bits, flipped, hex};

#[test]
fn hamming_check_bits() {
    assert_eq!([4, 8, 16, 32, 64, 128].map(check_bits), [3, 4, 5, 6, 7, 8]);
    assert_eq!([1, 11, 12, 57, 58, u32::MAX].map(check_bits), [2, 4, 5, 6, 7, 33]);
}

#[test]
fn hamming_12_8() {
    let code = Hamming::new();
    assert_eq!(code.encode(&bits("01001011")).unwrap(), bits("010011010110"));
    assert_eq!(code.encode(&bits("10011100")).unwrap(), bits("100101101000"));
    let read = code.decode(&bits("010111010110")).unwrap();
    assert_eq!((read.syndrome, read.status, read.data), (Some(9), Status::Corrected, Bits::from_bytes(b"K")));
}

#[test]
fn hamming_7_4() {
    let words = "0000000 0000111 0011001 0011110 0101010 0101101 0110011 0110100 \
                 1001011 1001100 1010010 1010101 1100001 1100110 1111000 1111111";
    let words: Vec<Bits> = words.split(' ').map(bits).collect();
    assert_eq!(
        (0..16).map(|data| Hamming::new().encode(&Bits::from_value(data, 4)).unwrap()).collect::<Vec<_>>(),
        words
    );
    let closest = MinimumDistance::of(&words).unwrap();
    assert_eq!((closest.distance, closest.detects(), closest.corrects()), (3, 2, 1));

    let read = Hamming::new().decode(&bits("1011000")).unwrap();
    assert_eq!((read.status, read.data), (Status::Corrected, Bits::from_value(14, 4)));
    let damaged = flipped(&Hamming::secded().encode(&bits("1001")).unwrap(), [2, 4]);
    assert_eq!(damaged[..7], *bits("1011000"));
    assert_eq!(Hamming::secded().decode(&damaged).unwrap().status, Status::Detected);
}

#[test]
fn hamming_conventions() {
    let encode = |code: Hamming, data| code.encode(&bits(data)).unwrap().to_string();
    assert_eq!(encode(Hamming::new().numbered_from_left(true), "10011010"), "011100101010");
    // Odd parity inverts positions 8, 4, 2 and 1 of 010011010110.
    assert_eq!(encode(Hamming::new().parity(Parity::Odd), "01001011"), "010001011101");
    assert_eq!(encode(Hamming::new().checks_last(true), "01001011"), "010010111010");
}

#[test]
fn checksums() {
    let kinds = [Kind::Sum, Kind::EndAround, Kind::OnesComplement, Kind::TwosComplement];
    let sums = |data| kinds.map(|kind| Checksum::new(kind, 8).unwrap().of(&hex(data).to_bytes()));
    assert_eq!(sums("3F D1 24 5A 10 32 89"), [0x59, 0x5B, 0xA6, 0xA7]);
    assert_eq!(sums("07 01 20 74 65 64 2E"), [0x93, 0x94, 0x6C, 0x6D]);
    // 0001 + F203 + F4F5 + F6F7 = 2DDF0.
    let wide = |kind| Checksum::new(kind, 16).unwrap().of(&hex("0001 F203 F4F5 F6F7").to_bytes());
    assert_eq!(kinds.map(wide), [0xDDF0, 0xDDF2, 0x220F, 0x2210]);
    assert_eq!(wide(Kind::Internet), 0x220D);
    assert_eq!(Checksum::new(Kind::EndAround, 8).unwrap().of(&[0xFF, 0xFF, 1]), 1, "a carry can carry again");
}

#[test]
fn division_modulo_2() {
    for (dividend, divisor, quotient, remainder) in [
        ("1001011", "1011", "1010", "101"),
        ("0111101011011100", "1001", "111010001010", "110"),
        ("1100110110101011", "1011", "1110101001111", "010"),
        ("1", "1011", "0", "001"),
    ] {
        let division = divisor.parse::<Polynomial>().unwrap().divide(&bits(dividend));
        assert_eq!((division.quotient, division.remainder), (bits(quotient), bits(remainder)));
    }
}

#[test]
fn crcs() {
    for (data, generator, crc) in [
        (bits("1001011"), "1011", "100"),
        (bits("1011011110010110"), "11011", "0110"),
        (hex("48376DEA"), "10111", "0010"),
    ] {
        assert_eq!(
            Crc::new(generator.parse().unwrap()).encode(&data).unwrap(),
            bits(&format!("{data}{crc}"))
        );
    }
    let of = |name, bytes: &[u8]| Preset::named(name).unwrap().crc().of(bytes);
    assert_eq!(
        ["CRC-32", "crc-16/xmodem", "CRC-16/CCITT-FALSE"].map(|name| of(name, b"123456789")),
        [0xCBF4_3926, 0x31C3, 0x29B1]
    );
    assert_eq!(of("CRC-16/XMODEM", &[0xFF; 512]), 0x7FA1);
}

#[test]
fn a_polynomial_has_many_spellings() {
    for text in ["1011", "0b10_11", "0XB", "x^3+x+1", "1 + X + x³", "x**3+x^1+x^0"] {
        assert_eq!(text.parse::<Polynomial>().unwrap().to_string(), "x^3 + x + 1");
    }
    for text in ["", "1", "000", "x^3+y", "x+x", "x^129+1", "x^3++1", "1021"] {
        assert!(text.parse::<Polynomial>().is_err(), "{text}");
    }
}

#[test]
fn reed_solomon_255_223() {
    let (code, data): (_, Vec<u8>) = (ReedSolomon::new(255, 223).unwrap(), (0..223).collect());
    let mut word = code.encode_bytes(&data);
    assert_eq!(
        word[223..],
        hex("41841183b11fdb537421939696cda70e1db5c86684af222564b89cc6069f172e").to_bytes()
    );
    word.iter_mut().step_by(16).for_each(|byte| *byte ^= 0xA5);
    assert_eq!(code.decode_bytes(&word).unwrap(), (data, Status::Corrected));
    word[1] ^= 1;
    assert_eq!(code.decode_bytes(&word).unwrap().1, Status::Detected);
}

#[test]
fn representations() {
    let cases: [(&dyn Representation, &str, Bits); 12] = [
        (&DigitCode::PackedBcd, "146", bits("0001 0100 0110")),
        (&DigitCode::UnpackedBcd, "146", hex("01 04 06")),
        (&DigitCode::Excess3, "47", bits("0111 1010")),
        (
            &DigitCode::TwoOutOfFive,
            "1234567890",
            bits("00011 00101 00110 01001 01010 01100 10001 10010 10100 11000"),
        ),
        (&Charset::Ebcdic, "K", hex("D2")),
        (&Charset::Ebcdic, "Az9", hex("C1 A9 F9")),
        (&Charset::Ascii(Parity::Even), "AC", hex("41 C3")),
        (&Charset::Utf16Le, "€😀", hex("AC20 3DD8 00DE")),
        (&Float::Teaching14, "17", bits("0 10100 10001000")),
        (&Float::Teaching14, "0.03125", bits("0 01011 10000000")),
        (&Float::Teaching14, "-26.625", bits("1 10100 11010101")),
        (&Float::Single, "17", hex("41880000")),
    ];
    for (representation, value, pattern) in cases {
        assert_eq!(representation.encode(value).unwrap(), pattern);
        let reading = representation.decode(&pattern).unwrap();
        assert_eq!((reading.status(), reading.value.as_str()), (Status::Clean, value));
    }
    assert_eq!(bcd_add("62", "98").unwrap(), "160");
}

#[test]
fn invalid_patterns() {
    let invalid = |representation: &dyn Representation, width| {
        let status = |pattern| representation.decode(&Bits::from_value(pattern, width)).unwrap().status();
        (0..1 << width).filter(|&pattern| status(pattern) == Status::Detected).count()
    };
    assert_eq!(invalid(&DigitCode::PackedBcd, 4), 6);
    assert_eq!(invalid(&DigitCode::UnpackedBcd, 8), 246);
    assert_eq!(invalid(&DigitCode::Excess3, 4), 6);
    assert_eq!(invalid(&DigitCode::TwoOutOfFive, 5), 22);
    assert_eq!(invalid(&Charset::Ascii(Parity::Odd), 8), 128);
    assert_eq!(invalid(&Charset::Ebcdic, 8), 0);
    assert_eq!(invalid(&Float::Teaching14, 14), (1 << 13) - 2);
}

#[test]
fn masks() {
    assert_eq!(Operator::And.apply(&hex("6B"), &hex("DA")).unwrap(), hex("4A"));
    let subnet = Subnet::new([192, 168, 12, 0].into(), [255, 255, 252, 0].into()).unwrap();
    assert!(subnet.holds([192, 168, 15, 23].into()));
    assert!(!subnet.holds([192, 168, 31, 23].into()));
}
