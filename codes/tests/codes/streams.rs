//! Whole files: every length comes back, and the stored form stays fixed.

use syndrome_codes::checksum::{Checksum, Kind};
use syndrome_codes::chipkill::Chipkill;
use syndrome_codes::crc::Preset;
use syndrome_codes::hamming::Hamming;
use syndrome_codes::reed_solomon::ReedSolomon;
use syndrome_codes::representation::Charset;
use syndrome_codes::stream::{self, Stream, Summary};
use syndrome_codes::{Bits, Blocks, Code, Status};

use crate::{hex, noise};

/// Longer than the buffer that streams use.
const LONG: usize = 70_001;

fn encode(code: &dyn Stream, mut data: &[u8]) -> Vec<u8> {
    let mut stored = Vec::new();
    code.encode_stream(&mut data, &mut stored).unwrap();
    stored
}

fn decode(code: &dyn Stream, mut stored: &[u8]) -> (Vec<u8>, Summary) {
    let mut data = Vec::new();
    let summary = code.decode_stream(&mut stored, &mut data).unwrap();
    (data, summary)
}

fn hamming(data_bits: usize) -> Blocks {
    Blocks::new(Box::new(Hamming::new()), data_bits).unwrap()
}

#[test]
fn every_length_comes_back_and_one_flip_is_noticed() {
    let codes: [(&dyn Stream, Status); 7] = [
        (&hamming(4), Status::Corrected),
        (&hamming(11), Status::Corrected),
        (&Blocks::new(Box::new(Chipkill), 128).unwrap(), Status::Corrected),
        (&ReedSolomon::new(20, 12).unwrap().interleaved(3).unwrap(), Status::Corrected),
        (&Preset::named("CRC-12").unwrap().crc(), Status::Detected),
        (&Preset::named("CRC-32").unwrap().crc(), Status::Detected),
        (&Checksum::new(Kind::Internet, 16).unwrap(), Status::Detected),
    ];
    for (code, after_flip) in codes {
        assert_eq!(decode(code, &encode(code, &[])).0, []);
        for data in (1..40).chain([65_532, 65_536, LONG]).map(noise) {
            let mut stored = encode(code, &data);
            let (read, summary) = decode(code, &stored);
            assert_eq!(
                (read == data, summary.status(), summary.bytes_read),
                (true, Status::Clean, stored.len() as u64)
            );
            stored[data.len() - 1] ^= 0x10;
            let (read, summary) = decode(code, &stored);
            assert_eq!((read == data, summary.status()), (after_flip == Status::Corrected, after_flip));
        }
    }
}

#[test]
fn a_stream_holds_the_same_bits_as_one_long_word() {
    let (data, checksum, crc) =
        (noise(LONG), Checksum::new(Kind::EndAround, 16).unwrap(), Preset::named("CRC-16").unwrap().crc());
    let codes: [(&dyn Stream, &dyn Code); 3] =
        [(&checksum, &checksum), (&crc, &crc), (&hamming(8), &hamming(8))];
    for (stream, code) in codes {
        assert!(encode(stream, &data) == code.encode(&Bits::from_bytes(&data)).unwrap().to_bytes());
    }
}

#[test]
fn stored_files_keep_their_form() {
    assert_eq!(encode(&hamming(8), b"KKK"), hex("4D6 4D6 4D6 0").to_bytes());
    assert_eq!(
        encode(&Preset::named("CRC-32").unwrap().crc(), b"123456789")[9..],
        hex("26 39 F4 CB").to_bytes()
    );
    // With one check byte, a Reed-Solomon codeword's bytes XOR to zero.
    let interleaved = ReedSolomon::new(3, 2).unwrap().interleaved(2).unwrap();
    assert_eq!(encode(&interleaved, &[1, 2, 4, 8, 16, 32, 64]), [1, 2, 4, 8, 5, 10, 16, 32, 64, 32, 80]);
    assert_eq!(encode(&Blocks::new(Box::new(Chipkill), 128).unwrap(), &noise(16))[..2], [0xC4, 0x0C]);
}

#[test]
fn erasures_and_losses_are_placed_in_the_whole_stream() {
    let (code, data) = (ReedSolomon::new(255, 223).unwrap(), noise(LONG));
    let mut stored = encode(&code, &data);
    stored[76_510..76_540].iter_mut().for_each(|byte| *byte ^= 0xFF);
    let lost = decode(&code, &stored).1;
    assert_eq!((lost.detected, lost.first_detected), (1, Some(300 * 255)));
    assert!(decode(&code.erasing(76_510..76_540), &stored).0 == data);
}

#[test]
fn a_cut_file_is_refused() {
    let cut = |code: &dyn Stream, len| {
        code.decode_stream(&mut &noise(len)[..], &mut Vec::new()).unwrap_err().to_string()
    };
    assert!(cut(&hamming(8), 4).contains("cut short"));
    assert!(cut(&ReedSolomon::new(255, 223).unwrap(), 260).contains("cut short"));
    assert!(cut(&Preset::named("CRC-32").unwrap().crc(), 3).contains("shorter than"));
}

#[test]
fn text_survives_buffer_edges_and_byte_order_marks() {
    let text = "a€😀é".repeat(LONG / 8);
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert!(encode(&Charset::Utf16Le, format!("\u{FEFF}{text}").as_bytes()) == utf16);
    assert!(decode(&Charset::Utf16Be, &[&[0xFF, 0xFE], &utf16[..]].concat()).0 == text.as_bytes());
    assert_eq!(encode(&Charset::Ebcdic, b"\xFF\xFEK\0"), [0xD2]);
}

#[test]
fn xor_finds_each_difference() {
    let (a, mut b) = (noise(LONG), noise(LONG + 2));
    b[LONG - 1] ^= 0b101;
    let difference = stream::xor(&mut &a[..], &mut &b[..], &mut Vec::new()).unwrap();
    assert_eq!(
        (difference.bits, difference.bytes, difference.lengths),
        (2, 1, (LONG as u64, LONG as u64 + 2))
    );
    assert_eq!(difference.first, [(LONG as u64 - 1, a[LONG - 1], b[LONG - 1])]);
}
