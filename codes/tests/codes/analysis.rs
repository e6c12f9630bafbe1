//! Counted outcomes against the values that theory gives.

use syndrome_codes::analysis::{Analysis, Errors, Tally};
use syndrome_codes::chipkill::Chipkill;
use syndrome_codes::crc::Crc;
use syndrome_codes::hamming::Hamming;
use syndrome_codes::{Bits, Code};

fn counts(tally: Tally) -> [u64; 4] {
    [tally.corrected, tally.detected, tally.miscorrected, tally.missed]
}

fn exact(code: &dyn Code, data_bits: usize, errors: Errors) -> [u64; 4] {
    let tally = Analysis::of_code(code, &Bits::from_value(0x4B, data_bits)).unwrap().run(errors).unwrap();
    assert!(tally.exact);
    counts(tally)
}

#[test]
fn hamming_12_8_detects_15_double_errors_and_miscorrects_51() {
    assert_eq!(exact(&Hamming::new(), 8, Errors::Bits(2)), [0, 15, 51, 0]);
    assert_eq!(exact(&Hamming::secded(), 8, Errors::Bits(2)), [0, 78, 0, 0]);
}

#[test]
fn missed_errors_are_the_weight_distribution() {
    let missed = [1, 2, 3, 4, 5, 6, 7].map(|size| exact(&Hamming::new(), 4, Errors::Bits(size))[3]);
    assert_eq!(missed, [0, 0, 7, 7, 0, 0, 1]);
}

#[test]
fn a_crc_misses_one_burst_at_each_place_just_past_its_width() {
    let crc = Crc::new("x^8+x^2+x+1".parse().unwrap());
    assert_eq!(exact(&crc, 8, Errors::Burst(8)), [0, 9 * 64, 0, 0]);
    assert_eq!(exact(&crc, 8, Errors::Burst(9)), [0, 8 * 127, 0, 8]);
    assert_eq!(exact(&crc, 8, Errors::Burst(1)), [0, 16, 0, 0]);
}

#[test]
fn symbols_take_every_wrong_value() {
    assert_eq!(exact(&Chipkill, 128, Errors::Symbols(1)), [36 * 15, 0, 0, 0]);
    assert_eq!(exact(&Chipkill, 8, Errors::Symbols(2)), [0, 15 * 225, 0, 0]);
}

#[test]
fn samples_are_labelled_near_the_truth_and_fixed_by_the_seed() {
    let (code, data) = (Hamming::new(), Bits::from_value(0, 40));
    let analysis = || Analysis::of_code(&code, &data).unwrap();
    for (errors, pinned) in [(Errors::Bits(3), [0, 518, 1445, 37]), (Errors::Burst(10), [0, 155, 1771, 74])] {
        let (all, some) =
            (analysis().run(errors).unwrap(), analysis().samples(2000).seed(7).run(errors).unwrap());
        assert!(all.exact && !some.exact);
        assert!((all.detected as f64 / all.tried() as f64 - some.detected as f64 / 2000.0).abs() < 0.03);
        assert_eq!(counts(some), pinned);
    }
}
