//! What each code promises, on random data and random errors.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use syndrome_codes::checksum::{Checksum, Kind};
use syndrome_codes::chipkill::Chipkill;
use syndrome_codes::crc::{Crc, Preset};
use syndrome_codes::hamming::Hamming;
use syndrome_codes::parity::{Parity, ParityBit};
use syndrome_codes::reed_solomon::ReedSolomon;
use syndrome_codes::repetition::Repetition;
use syndrome_codes::representation::{Charset, DigitCode, Float, Representation};
use syndrome_codes::{Bits, Blocks, Code, Explain, Status};

use crate::{flipped, seeded};

/// Up to `count` different indices below `len`.
fn distinct(picks: &[Index], count: usize, len: usize) -> Vec<usize> {
    let mut free: Vec<usize> = (0..len).collect();
    picks.iter().take(count.min(len)).map(|pick| free.swap_remove(pick.index(free.len()))).collect()
}

fn picks() -> impl Strategy<Value = Vec<Index>> {
    vec(any::<Index>(), 64)
}

/// The status after `count` bit errors, and whether the data came back.
fn outcome(code: &dyn Code, data: &[bool], picks: &[Index], count: usize) -> (Status, bool) {
    let word = code.encode(data).unwrap();
    let read = code.decode(&flipped(&word, distinct(picks, count, word.len()))).unwrap();
    (read.status, *read.data == *data)
}

fn parity(odd: bool) -> Parity {
    if odd { Parity::Odd } else { Parity::Even }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn parity_sees_exactly_the_odd_counts(data in vec(any::<bool>(), 8..40), picks in picks(), count in 0..9usize, odd: bool, last: bool) {
        let status = outcome(&ParityBit::new(parity(odd)).checks_last(last), &data, &picks, count).0;
        prop_assert_eq!(status, [Status::Clean, Status::Detected][count % 2]);
    }

    #[test]
    fn a_minority_is_outvoted(data in vec(any::<bool>(), 1..9), picks in picks(), copies in 3..10usize) {
        for code in [Repetition::each_bit(copies).unwrap(), Repetition::whole_word(copies).unwrap()] {
            prop_assert_eq!(outcome(&code, &data, &picks, (copies - 1) / 2), (Status::Corrected, true));
            prop_assert_eq!(outcome(&code, &data[..1], &picks, copies / 2).0 == Status::Detected, copies % 2 == 0);
        }
    }

    #[test]
    fn hamming_corrects_one_and_secded_detects_two(data in vec(any::<bool>(), 1..300), picks in picks(), odd: bool, left: bool, last: bool) {
        let styled = |code: Hamming| code.parity(parity(odd)).numbered_from_left(left).checks_last(last);
        let (hamming, secded) = (styled(Hamming::new()), styled(Hamming::secded()));
        for code in [hamming, secded] {
            prop_assert_eq!(outcome(&code, &data, &picks, 0), (Status::Clean, true));
            prop_assert_eq!(outcome(&code, &data, &picks, 1), (Status::Corrected, true));
            // The board counts each group's ones for itself.
            prop_assert!(!code.explain_decode(&code.encode(&data).unwrap()).unwrap().to_string().contains("FAILS"));
        }
        prop_assert_ne!(outcome(&hamming, &data, &picks, 2).0, Status::Clean);
        prop_assert_eq!(outcome(&secded, &data, &picks, 2).0, Status::Detected);
        prop_assert_ne!(outcome(&secded, &data, &picks, 3).0, Status::Clean);
    }

    #[test]
    fn checksums_see_any_one_bit(bytes in vec(any::<u8>(), 1..40), picks in picks(), wide: bool) {
        for kind in [Kind::Sum, Kind::EndAround, Kind::OnesComplement, Kind::TwosComplement, Kind::Internet] {
            let (code, data) = (Checksum::new(kind, if wide { 16 } else { 8 }).unwrap(), Bits::from_bytes(&bytes));
            prop_assert_eq!(outcome(&code, &data, &picks, 0), (Status::Clean, true));
            prop_assert_eq!(outcome(&code, &data, &picks, 1).0, Status::Detected);
        }
    }

    #[test]
    fn a_crc_sees_any_burst_within_its_width(data in vec(any::<bool>(), 1..200), preset: Index, start: Index, burst: u128) {
        let generator = preset.get(Preset::ALL).crc().generator();
        let (code, width) = (Crc::new(generator), generator.degree() as usize);
        let start = start.index(data.len() + 1);
        let errors = (0..width).filter(|&bit| (burst | 1) >> bit & 1 == 1).map(|bit| start + bit);
        prop_assert_eq!(code.decode(&flipped(&code.encode(&data).unwrap(), errors)).unwrap().status, Status::Detected);
    }

    #[test]
    fn reed_solomon_spends_two_checks_an_error_and_one_an_erasure(
        data in vec(any::<u8>(), 1..190), checks in 1..=64usize, erased: Index, picks in picks(), noise in vec(1..=255u8, 64)
    ) {
        let code = ReedSolomon::new(255, 255 - checks).unwrap();
        let (mut word, erased) = (code.encode_bytes(&data), erased.index(checks + 1));
        let places = distinct(&picks, erased + (checks - erased) / 2, word.len());
        // An erased byte may happen to be right, so the first is left alone.
        places.iter().zip(&noise).skip(erased.min(1)).for_each(|(&place, error)| word[place] ^= error);
        let code = code.erasing(places[..erased].iter().map(|&place| place as u64));
        let (read, status) = code.decode_bytes(&word).unwrap();
        prop_assert_eq!((read, status == Status::Detected), (data, false));
    }

    #[test]
    fn a_reed_solomon_repair_is_always_a_nearby_codeword(word in vec(any::<u8>(), 200..=255), checks in 1..7usize, erased in 0..3u64) {
        let code = ReedSolomon::new(255, 255 - checks).unwrap().erasing(0..erased);
        let (data, status) = code.decode_bytes(&word).unwrap();
        let changed = code.encode_bytes(&data).iter().zip(&word).skip(erased as usize).filter(|(a, b)| a != b).count();
        let honest = if status == Status::Detected { word.starts_with(&data) } else { 2 * changed + erased as usize <= checks };
        prop_assert!(honest);
    }

    #[test]
    fn interleaving_multiplies_the_burst_that_is_survived(data in vec(any::<u8>(), 1..300), depth in 1..9usize, start: Index) {
        let code = ReedSolomon::new(15, 9).unwrap().interleaved(depth).unwrap();
        let mut word = code.encode_bytes(&data);
        let start = start.index(word.len());
        word.iter_mut().skip(start).take(3 * depth).for_each(|byte| *byte ^= 0xFF);
        prop_assert_eq!(code.decode_bytes(&word).unwrap(), (data, Status::Corrected));
    }

    #[test]
    fn two_out_of_five_and_ascii_see_any_one_bit(number in "[0-9]{1,12}", place: Index) {
        for code in [&DigitCode::TwoOutOfFive as &dyn Representation, &Charset::Ascii(Parity::Even)] {
            let word = code.encode(&number).unwrap();
            prop_assert_eq!(code.decode(&flipped(&word, [place.index(word.len())])).unwrap().status(), Status::Detected);
        }
    }

    #[test]
    fn any_input_is_explained_or_refused_as_the_code_refuses_it(
        input in prop_oneof![vec(any::<bool>(), 0..36), vec(any::<u8>(), 0..40).prop_map(|bytes| Bits::from_bytes(&bytes).to_vec())]
    ) {
        let codes: [Box<dyn Explain>; 10] = [
            Box::new(ParityBit::default()),
            Box::new(Repetition::whole_word(2).unwrap()),
            Box::new(Hamming::secded()),
            Box::new(Blocks::new(Box::new(Hamming::secded()), 4).unwrap()),
            Box::new(Chipkill),
            Box::new(Checksum::new(Kind::Internet, 16).unwrap()),
            Box::new(Crc::new("x^4+x^2".parse().unwrap())),
            Box::new(Preset::named("CRC-5/USB").unwrap().crc()),
            Box::new(ReedSolomon::new(7, 5).unwrap().interleaved(3).unwrap()),
            Box::new(ReedSolomon::new(20, 17).unwrap().erasing([1])),
        ];
        for code in codes {
            prop_assert_eq!(code.explain_encode(&input).is_ok(), code.encode(&input).is_ok());
            prop_assert_eq!(code.explain_decode(&input).is_ok(), code.decode(&input).is_ok());
        }
        for code in [&DigitCode::Excess3 as &dyn Representation, &Charset::Utf8, &Charset::Utf16Le, &Float::Teaching14, &Float::Single] {
            prop_assert_eq!(code.explain_decode(&input).is_ok(), code.decode(&input).is_ok());
        }
    }
}
