//! The codes against published values, independent implementations and their own guarantees.

mod analysis;
mod guarantees;
mod oracles;
mod streams;
mod textbook;

use proptest::test_runner::{Config, RngSeed};
use syndrome_codes::Bits;

fn bits(text: &str) -> Bits {
    text.parse().unwrap()
}

fn hex(text: &str) -> Bits {
    Bits::from_hex(text).unwrap()
}

fn flipped(word: &[bool], indices: impl IntoIterator<Item = usize>) -> Bits {
    let mut word = Bits::from(word);
    indices.into_iter().for_each(|index| word[index] ^= true);
    word
}

/// Bytes with no pattern that a code could lean on.
fn noise(len: usize) -> Vec<u8> {
    (1..=len as u64).map(|i| (i.wrapping_mul(0x9E37_79B9_7F4A_7C15).wrapping_pow(3) >> 56) as u8).collect()
}

fn seeded() -> Config {
    Config { rng_seed: RngSeed::Fixed(1950), failure_persistence: None, ..Config::default() }
}
