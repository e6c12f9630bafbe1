//! What a code does with every error of a given shape, counted by running its decoder.
//!
//! ```
//! use syndrome_codes::analysis::{Analysis, Errors};
//! use syndrome_codes::{Bits, hamming::Hamming};
//!
//! let tally = Analysis::of_code(&Hamming::new(), &Bits::from_bytes(b"K"))?.run(Errors::Bits(2))?;
//! assert_eq!((tally.exact, tally.detected, tally.miscorrected), (true, 15, 51));
//! # Ok::<(), syndrome_codes::Error>(())
//! ```

use std::fmt;

use crate::error::{Result, require};
use crate::representation::Representation;
use crate::working::count;
use crate::{Bits, Code, Status};

/// Decoding takes time in proportion to a word's length, so the effort of one tally is set in bits.
const EXACT_BIT_BUDGET: u64 = 80_000_000;
const SAMPLED_BIT_BUDGET: u64 = 10_000_000;
const DEFAULT_SAMPLES: u64 = 100_000;

/// A family of error patterns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Errors {
    /// Exactly this many wrong bits, anywhere.
    Bits(usize),
    /// Exactly this many wrong symbols (see [`Code::symbol_bits`]), each wrong in any way.
    Symbols(usize),
    /// A run of this many bits, of which the first and the last are wrong and the others may be.
    Burst(usize),
}

impl Errors {
    /// The number of bits or symbols.
    pub const fn size(self) -> usize {
        let (Self::Bits(size) | Self::Symbols(size) | Self::Burst(size)) = self;
        size
    }
}

impl fmt::Display for Errors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&match *self {
            Self::Bits(size) => crate::working::count(size, "bit"),
            Self::Symbols(size) => crate::working::count(size, "symbol"),
            Self::Burst(size) => format!("burst of {size}"),
        })
    }
}

/// The outcomes of one family of errors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// The family.
    pub errors: Errors,
    /// Whether every pattern was tried once, rather than a uniform sample of them.
    pub exact: bool,
    /// The decoder gave the right data.
    pub corrected: u64,
    /// The decoder said that it could not repair the word.
    pub detected: u64,
    /// The decoder made a repair and gave the wrong data.
    pub miscorrected: u64,
    /// The damaged word was valid, so the decoder saw nothing.
    pub missed: u64,
}

impl Tally {
    /// How many patterns were tried.
    pub const fn tried(&self) -> u64 {
        self.corrected + self.detected + self.miscorrected + self.missed
    }
}

/// Decodes a word: its status, and whether the data is right.
type Judge<'a> = Box<dyn Fn(&[bool]) -> Result<(Status, bool)> + 'a>;

/// One codeword, ready to be damaged in many ways.
pub struct Analysis<'a> {
    word: Bits,
    symbol_bits: usize,
    judge: Judge<'a>,
    samples: Option<u64>,
    seed: u64,
}

impl<'a> Analysis<'a> {
    /// Damages the codeword of `data`. For a linear code, all data of one length give the same counts.
    pub fn of_code(code: &'a dyn Code, data: &[bool]) -> Result<Self> {
        let (word, data) = (code.encode(data)?, Bits::from(data));
        let judge =
            Box::new(move |word: &[bool]| code.decode(word).map(|read| (read.status, read.data == data)));
        Ok(Self { word, symbol_bits: code.symbol_bits(), judge, samples: None, seed: 0 })
    }

    /// Damages the bits of `value`. An error is detected when it makes an invalid pattern.
    pub fn of_representation(representation: &'a dyn Representation, value: &str) -> Result<Self> {
        let judge = Box::new(|word: &[bool]| representation.decode(word).map(|read| (read.status(), false)));
        Ok(Self { word: representation.encode(value)?, symbol_bits: 8, judge, samples: None, seed: 0 })
    }

    /// Tries at most this many patterns of a family: all of them if they are no more, or else a sample.
    pub fn samples(self, samples: u64) -> Self {
        Self { samples: Some(samples.max(1)), ..self }
    }

    /// Seeds the sampling. A seed draws the same patterns in every release.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The length of the codeword.
    pub fn word_bits(&self) -> usize {
        self.word.len()
    }

    fn unit(&self, errors: Errors) -> usize {
        if let Errors::Symbols(_) = errors { self.symbol_bits } else { 1 }
    }

    /// Refuses a family of errors that does not fit the word.
    pub fn check(&self, errors: Errors) -> Result<()> {
        let (len, unit) = (self.word.len(), self.unit(errors));
        require!(
            len.is_multiple_of(unit),
            Length,
            "a word of {} is not a whole number of {unit}-bit symbols",
            count(len, "bit")
        );
        require!(
            (1..=len / unit).contains(&errors.size()),
            Parameter,
            "a word of {} has no errors of this size: {errors}",
            count(len, "bit")
        );
        Ok(())
    }

    /// Tries a family of errors.
    pub fn run(&self, errors: Errors) -> Result<Tally> {
        self.check(errors)?;
        let (len, unit) = (self.word.len(), self.unit(errors));
        let exact = patterns(errors, len / unit, unit)
            <= self.samples.unwrap_or(EXACT_BIT_BUDGET / len as u64) as f64;
        let tally = Tally { errors, exact, corrected: 0, detected: 0, miscorrected: 0, missed: 0 };
        let mut trials = Trials { judge: &self.judge, word: self.word.clone(), unit, tally };
        match errors {
            Errors::Burst(size) if exact => trials.every_burst(size)?,
            _ if exact => trials.every_choice(errors.size())?,
            _ => {
                let mut random = SplitMix64(self.seed);
                for _ in
                    0..self.samples.unwrap_or((SAMPLED_BIT_BUDGET / len as u64).clamp(100, DEFAULT_SAMPLES))
                {
                    trials.draw(errors, &mut random)?;
                    trials.word.copy_from_slice(&self.word);
                }
            }
        }
        Ok(trials.tally)
    }
}

/// The size of a family. It is precise enough to compare with a budget.
fn patterns(errors: Errors, places: usize, unit: usize) -> f64 {
    let size = errors.size();
    if let Errors::Burst(_) = errors {
        return (places - size + 1) as f64 * 2f64.powf(size.saturating_sub(2) as f64);
    }
    let choices =
        (0..size.min(places - size)).fold(1.0, |ways, i| ways * (places - i) as f64 / (i + 1) as f64);
    choices * (2f64.powf(unit as f64) - 1.0).powf(size as f64)
}

struct Trials<'a> {
    judge: &'a Judge<'a>,
    word: Bits,
    unit: usize,
    tally: Tally,
}

impl Trials<'_> {
    fn judge(&mut self) -> Result<()> {
        *match (self.judge)(&self.word)? {
            (Status::Clean, _) => &mut self.tally.missed,
            (Status::Detected, _) => &mut self.tally.detected,
            (Status::Corrected, true) => &mut self.tally.corrected,
            (Status::Corrected, false) => &mut self.tally.miscorrected,
        } += 1;
        Ok(())
    }

    /// Flips the bits from `start` on where `pattern` has a one.
    fn flip(&mut self, start: usize, pattern: u64) {
        let span = (u64::BITS - pattern.leading_zeros()) as usize;
        (0..span).for_each(|bit| self.word[start + bit] ^= pattern >> bit & 1 == 1);
    }

    /// Every way to damage `count` of the symbols.
    fn every_choice(&mut self, count: usize) -> Result<()> {
        let mut chosen: Vec<usize> = (0..count).collect();
        let (places, values) = (self.word.len() / self.unit, (1u64 << self.unit) - 1);
        loop {
            for combination in 0..values.pow(count as u32) {
                self.flip_symbols(&chosen, combination, values);
                self.judge()?;
                self.flip_symbols(&chosen, combination, values);
            }
            let Some(movable) = (0..count).rfind(|&i| chosen[i] < places - count + i) else { return Ok(()) };
            let next = chosen[movable] + 1;
            chosen[movable..].iter_mut().zip(next..).for_each(|(place, value)| *place = value);
        }
    }

    /// Each digit of `combination`, in base `values`, picks the error in one symbol.
    fn flip_symbols(&mut self, places: &[usize], mut combination: u64, values: u64) {
        for place in places {
            self.flip(place * self.unit, 1 + combination % values);
            combination /= values;
        }
    }

    fn every_burst(&mut self, size: usize) -> Result<()> {
        for start in 0..=self.word.len() - size {
            for inside in 0..1 << size.saturating_sub(2) {
                let pattern = 1 | inside << 1 | 1 << (size - 1);
                self.flip(start, pattern);
                self.judge()?;
                self.flip(start, pattern);
            }
        }
        Ok(())
    }

    fn draw(&mut self, errors: Errors, random: &mut SplitMix64) -> Result<()> {
        let (places, size) = (self.word.len() / self.unit, errors.size());
        if let Errors::Burst(_) = errors {
            let start = random.below(places - size + 1);
            (0..size).for_each(|bit| {
                self.word[start + bit] ^= bit == 0 || bit == size - 1 || random.below(2) == 1
            });
        } else {
            // Floyd's method draws distinct places with one number each.
            let mut taken = Bits::zeros(places);
            for limit in places - size..places {
                let place = Some(random.below(limit + 1)).filter(|&place| !taken[place]).unwrap_or(limit);
                taken[place] = true;
                self.flip(place * self.unit, 1 + random.below((1 << self.unit) - 1) as u64);
            }
        }
        self.judge()
    }
}

/// Steele, Lea and Flood's generator. It is fixed here so that no upgrade can change what a seed draws.
struct SplitMix64(u64);

impl SplitMix64 {
    fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        ((u128::from(mixed ^ mixed >> 31) * limit as u128) >> 64) as usize
    }
}
