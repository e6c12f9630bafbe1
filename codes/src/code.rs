//! What all codes have in common.

use crate::error::{Result, require};
use crate::working::count;
use crate::{Bits, Status, Working};

/// A way to add check bits to data. A code takes its size from the length of its input.
pub trait Code {
    /// The codeword for `data`.
    fn encode(&self, data: &[bool]) -> Result<Bits>;

    /// Checks a received word, and repairs it if the code can.
    fn decode(&self, word: &[bool]) -> Result<Decoded>;

    /// How many bits the code treats as one symbol.
    fn symbol_bits(&self) -> usize {
        1
    }
}

/// A code that can show its steps. Both methods refuse the input that the code refuses.
pub trait Explain: Code {
    /// How the codeword of `data` is made.
    fn explain_encode(&self, data: &[bool]) -> Result<Working>;

    /// How `word` is checked and repaired.
    fn explain_decode(&self, word: &[bool]) -> Result<Working>;
}

/// What a decoder made of a word.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Decoded {
    /// The data after any correction. What could not be repaired is as received.
    pub data: Bits,
    /// The word's check bits, checksum or CRC, after any correction.
    pub check: Bits,
    /// What the decoder concluded.
    pub status: Status,
    /// The syndrome, for one word of a Hamming or Chipkill code.
    pub syndrome: Option<u32>,
}

impl Decoded {
    /// A result with no syndrome.
    pub fn new(data: Bits, check: Bits, status: Status) -> Self {
        Self { data, check, status, syndrome: None }
    }

    /// The result of a code that can only tell whether a word is valid.
    pub(crate) fn checked(data: &[bool], check: &[bool], valid: bool) -> Self {
        Self::new(data.into(), check.into(), if valid { Status::Clean } else { Status::Detected })
    }
}

/// A code applied to each fixed-size block of a longer input.
pub struct Blocks {
    pub(crate) code: Box<dyn Explain>,
    pub(crate) data_bits: usize,
    pub(crate) word_bits: usize,
}

impl Blocks {
    /// The most data bits in a block.
    pub const MAX_DATA_BITS: usize = 1 << 16;

    /// Applies `code` to every `data_bits` bits.
    pub fn new(code: Box<dyn Explain>, data_bits: usize) -> Result<Self> {
        let most = Self::MAX_DATA_BITS;
        require!(
            (1..=most).contains(&data_bits),
            Parameter,
            "a block has 1 to {most} data bits, not {data_bits}"
        );
        let word_bits = code.encode(&Bits::zeros(data_bits))?.len();
        Ok(Self { code, data_bits, word_bits })
    }

    /// The bits in the codeword of one block.
    pub fn word_bits(&self) -> usize {
        self.word_bits
    }

    /// Like `encode`, but the last block may be short.
    pub(crate) fn encode_ragged(&self, data: &[bool]) -> Result<Bits> {
        let mut words = Bits::default();
        for block in data.chunks(self.data_bits) {
            words.append(&self.code.encode(block)?);
        }
        Ok(words)
    }
}

fn require_whole(len: usize, size: usize, unit: &str) -> Result<()> {
    require!(
        len > 0 && len.is_multiple_of(size),
        Length,
        "the input has {}, but each {unit} has {size}; leading zeros count, so write them all",
        count(len, "bit")
    );
    Ok(())
}

impl Code for Blocks {
    fn encode(&self, data: &[bool]) -> Result<Bits> {
        require_whole(data.len(), self.data_bits, "data word")?;
        self.encode_ragged(data)
    }

    fn decode(&self, words: &[bool]) -> Result<Decoded> {
        require_whole(words.len(), self.word_bits, "codeword")?;
        let (first, rest) = words.split_at(self.word_bits);
        let mut all = self.code.decode(first)?;
        for word in rest.chunks(self.word_bits) {
            let one = self.code.decode(word)?;
            all.data.append(&one.data);
            all.check.append(&one.check);
            all.status = all.status.max(one.status);
            all.syndrome = None;
        }
        Ok(all)
    }

    fn symbol_bits(&self) -> usize {
        self.code.symbol_bits()
    }
}
