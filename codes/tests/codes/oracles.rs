//! Agreement with independent implementations, and between the machine's codes and the teaching ones.

use proptest::collection::vec;
use proptest::prelude::*;
use syndrome_codes::chipkill::Chipkill;
use syndrome_codes::crc::{Crc, Digest, Preset};
use syndrome_codes::hamming::Hamming;
use syndrome_codes::memory::{Cells, Scheme};
use syndrome_codes::parity::{Parity, ParityBit};
use syndrome_codes::reed_solomon::ReedSolomon;
use syndrome_codes::repetition::Repetition;
use syndrome_codes::representation::{Charset, Float, Representation, bcd_add};
use syndrome_codes::{Bits, Code, Explain, Status};

use crate::{noise, seeded};

#[test]
fn every_preset_gives_the_catalogues_check_value() {
    assert_eq!(Preset::ALL.len(), 113);
    for preset in Preset::ALL {
        let (crc, name) = (preset.crc(), preset.name());
        assert_eq!(Preset::named(&name).unwrap(), *preset);
        assert_eq!(crc.of(b"123456789"), preset.check(), "{name} by tables");
        let data = Bits::from_bytes(b"123456789");
        let read = crc.decode(&crc.encode(&data).unwrap()).unwrap();
        assert_eq!(
            (read.status, &read.check),
            (Status::Clean, &Bits::from_value(preset.check(), read.check.len())),
            "{name}"
        );
    }
}

#[test]
fn tables_and_the_shift_register_agree_on_long_input() {
    let bytes = noise(203);
    for preset in Preset::ALL {
        let (crc, mut digest) = (preset.crc(), Digest::new(preset.crc()));
        bytes.chunks(37).for_each(|piece| digest.update(piece));
        let clocked = crc.decode(&crc.encode(&Bits::from_bytes(&bytes)).unwrap()).unwrap().check;
        assert_eq!(Bits::from_value(digest.finish(), clocked.len()), clocked, "{}", preset.name());
    }
    let darc = crc::Crc::<u128>::new(&crc::CRC_82_DARC).checksum(&bytes);
    assert_eq!(Preset::named("CRC-82/DARC").unwrap().crc().of(&bytes), darc);
}

#[test]
fn a_crc_32_codeword_leaves_the_standard_residue() {
    let crc = Preset::named("CRC-32").unwrap().crc();
    let word = crc.encode(&Bits::from_bytes(b"any frame")).unwrap().to_bytes();
    assert_eq!(crc.of(&word), u128::from(!crc::CRC_32_ISO_HDLC.residue));
}

#[test]
fn every_valid_teaching_float_reads_back() {
    for pattern in
        (0..1 << 14).filter(|pattern| pattern & 0x80 != 0).map(|pattern| Bits::from_value(pattern, 14))
    {
        assert_eq!(
            Float::Teaching14.encode(&Float::Teaching14.decode(&pattern).unwrap().value).unwrap(),
            pattern
        );
    }
    assert!(
        ["65536", "1e-5", "nan", "inf", "one"].iter().all(|text| Float::Teaching14.encode(text).is_err())
    );
}

fn teaching_code(scheme: Scheme) -> Box<dyn Explain> {
    match scheme {
        Scheme::None => Box::new(Repetition::whole_word(1).unwrap()),
        Scheme::Parity => Box::new(ParityBit::new(Parity::Even)),
        Scheme::ParityOdd => Box::new(ParityBit::new(Parity::Odd)),
        Scheme::Hamming => Box::new(Hamming::new()),
        Scheme::Tmr => Box::new(Repetition::whole_word(3).unwrap()),
        Scheme::Chipkill => Box::new(Chipkill),
        _ => Box::new(Hamming::secded()),
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn the_machine_decodes_as_the_board_does(data: u128, errors in vec(0..1000u32, 0..4)) {
        for &scheme in Scheme::ALL {
            let (cells, width) = (scheme.cells(), 8 * scheme.word_bytes() as usize);
            let written = |stored: Cells| scheme.cells().rev().map(|cell| stored.get(cell)).collect::<Bits>();
            let code = teaching_code(scheme);
            prop_assert_eq!(code.encode(&Bits::from_value(data, width)).unwrap(), written(scheme.encode(data)));

            let stored = scheme.encode(data) ^ errors.iter().map(|cell| cells.start + cell % cells.len() as u32).collect();
            let (machine, board) = (scheme.decode(stored), code.decode(&written(stored)).unwrap());
            prop_assert_eq!((Bits::from_value(machine.data, width), machine.status), (board.data, board.status));
            prop_assert!(board.syndrome.is_none_or(|syndrome| syndrome == machine.syndrome));
            prop_assert!(code.explain_decode(&written(stored)).is_ok());
        }
    }

    #[test]
    fn reed_solomon_matches_the_reed_solomon_crate(data in vec(any::<u8>(), 1..190), checks in 2..65usize, errors in vec((0..255usize, 1..=255u8), 0..33)) {
        let ours = ReedSolomon::new(data.len() + checks, data.len()).unwrap();
        let mut word = ours.encode_bytes(&data);
        prop_assert_eq!(&word[..], &reed_solomon::Encoder::new(checks).encode(&data)[..]);
        for (index, error) in errors.into_iter().take(checks / 2) {
            word[index % (data.len() + checks)] ^= error;
        }
        let theirs = reed_solomon::Decoder::new(checks).correct(&word, None).unwrap();
        prop_assert_eq!(&ours.decode_bytes(&word).unwrap().0[..], theirs.data());
    }

    #[test]
    fn the_register_leaves_the_remainder_of_long_division(data in vec(any::<bool>(), 0..200), lower in vec(any::<bool>(), 1..=128)) {
        let generator = format!("1{}", Bits::from(&lower[..])).parse().unwrap();
        let word = Crc::new(generator).encode(&data).unwrap();
        prop_assert!(!generator.divide(&word).remainder.contains(&true));
    }

    #[test]
    fn unicode_matches_the_standard_library(text: String, bytes in vec(prop_oneof![any::<u8>(), 0x80..0xC0u8, 0xEDu8..0xF5], 0..5)) {
        prop_assert_eq!(Charset::Utf8.decode(&Bits::from_bytes(text.as_bytes())).unwrap().value, text.clone());
        let units: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        prop_assert_eq!(Charset::Utf16Be.decode(&Bits::from_bytes(&units)).unwrap().value, text);
        let first_invalid = Charset::Utf8.decode(&Bits::from_bytes(&bytes)).unwrap().invalid.first().copied();
        prop_assert_eq!(first_invalid, str::from_utf8(&bytes).err().map(|error| 8 * error.valid_up_to()));
    }

    #[test]
    fn bcd_addition_matches_integers(a: u64, b: u32) {
        prop_assert_eq!(bcd_add(&a.to_string(), &b.to_string()).unwrap(), (u128::from(a) + u128::from(b)).to_string());
    }
}
