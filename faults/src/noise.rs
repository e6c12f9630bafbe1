//! Random bit errors on the serial line.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use syndrome_vm::devices::{Direction, LineNoise};

use crate::FaultError;
use crate::error::refuse;

/// Each frame owns this many 32-bit words of its direction's stream: two for each of 16 cells.
const WORDS_PER_FRAME: u128 = 32;

/// Flips each bit on the line independently. The errors of a frame depend on the seed and its number alone.
///
/// Give it to [`Machine::set_line_noise`](syndrome_vm::Machine::set_line_noise).
#[derive(Clone, Debug)]
pub struct BitErrors {
    /// The rate, as a share of 2^64.
    threshold: u128,
    generator: ChaCha8Rng,
}

impl BitErrors {
    /// `rate` is the probability that a bit flips.
    pub fn new(rate: f64, seed: u64) -> Result<Self, FaultError> {
        if !(0.0..=1.0).contains(&rate) {
            refuse!("a bit-error rate is from 0 to 1, not {rate}; one bit in 10,000 is 1e-4");
        }
        Ok(Self { threshold: (rate * 2_f64.powi(64)) as u128, generator: ChaCha8Rng::seed_from_u64(seed) })
    }
}

impl LineNoise for BitErrors {
    fn flips(&self, direction: Direction, frame: u64) -> u16 {
        let mut generator = self.generator.clone();
        // Experiments take their streams from 0 upwards.
        generator.set_stream((1 << 63) + u64::from(direction == Direction::Tx));
        generator.set_word_pos(u128::from(frame) * WORDS_PER_FRAME);
        (0..16).map(|cell| u16::from(u128::from(generator.next_u64()) < self.threshold) << cell).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn errors_come_at_the_rate() {
        let noise = BitErrors::new(0.01, 1).unwrap();
        let flips: u32 = (0..10_000).map(|frame| noise.flips(Direction::Rx, frame).count_ones()).sum();
        // 1600 are expected, with a standard deviation of 40.
        assert!((1440..1760).contains(&flips), "{flips}");
        assert_eq!(
            [0.0, 1.0].map(|rate| BitErrors::new(rate, 1).unwrap().flips(Direction::Tx, 9)),
            [0, 0xFFFF]
        );
        assert!(BitErrors::new(f64::NAN, 1).is_err());
    }

    #[test]
    fn a_seed_keeps_its_errors() {
        let noise = BitErrors::new(0.25, 7).unwrap();
        let draws = [(Direction::Rx, 0), (Direction::Rx, 1000), (Direction::Tx, 0)];
        assert_eq!(draws.map(|(direction, frame)| noise.flips(direction, frame)), [33576, 2069, 517]);
    }
}
