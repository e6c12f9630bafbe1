//! Reed-Solomon codes over GF(256), with polynomial 0x11D, generator 2 and first root 0.
//!
//! ```
//! use syndrome_codes::{Status, reed_solomon::ReedSolomon};
//!
//! let code = ReedSolomon::new(9, 5)?;
//! let mut word = code.encode_bytes(b"hello");
//! word[..2].copy_from_slice(b"??");
//! assert_eq!(code.decode_bytes(&word)?, (b"hello".to_vec(), Status::Corrected));
//! # Ok::<(), syndrome_codes::Error>(())
//! ```

pub(crate) mod decoder;
pub(crate) mod field;

use std::iter::StepBy;
use std::slice::Iter;

use crate::bits::whole_bytes;
use crate::error::{Result, require};
use crate::working::count;
use crate::{Bits, Code, Decoded, Status};
use decoder::Trace;

/// RS(n, k): k data bytes, then n − k check bytes. It repairs any e errors and s erasures
/// with 2e + s ≤ n − k.
///
/// Longer data takes several codewords, and the last is shortened to fit what is left.
/// With interleaving of depth d, a *frame* holds up to d × k data bytes and then d × (n − k) check
/// bytes, and its byte i belongs to codeword i mod d.
#[derive(Clone, Debug)]
pub struct ReedSolomon {
    pub(crate) n: usize,
    pub(crate) k: usize,
    pub(crate) depth: usize,
    /// Sorted offsets into the whole input.
    pub(crate) erasures: Vec<u64>,
    pub(crate) generator: Vec<u8>,
    /// For each byte, its product with the generator's lower terms, highest first and eight to a word.
    multiples: Vec<u64>,
}

/// One codeword of a frame, as it was received.
pub(crate) struct Lane {
    /// Where its first byte is in the whole input.
    pub(crate) offset: u64,
    pub(crate) erasures: Vec<usize>,
    pub(crate) trace: Trace,
}

impl Lane {
    pub(crate) fn status(&self) -> Status {
        match self.trace.failure {
            Some(_) => Status::Detected,
            None if self.trace.errors.iter().any(|&(_, error)| error != 0) => Status::Corrected,
            None => Status::Clean,
        }
    }
}

impl ReedSolomon {
    /// The deepest interleaving.
    pub const MAX_DEPTH: usize = 1 << 16;

    /// The code with `n` bytes in a codeword, `k` of them data.
    pub fn new(n: usize, k: usize) -> Result<Self> {
        require!(n <= field::ORDER, Parameter, "n is {n}, but a codeword over GF(256) has at most 255 bytes");
        require!(k >= 1, Parameter, "k is 0, but a codeword needs at least one data byte");
        require!(
            k < n,
            Parameter,
            "k ({k}) must be less than n ({n}), since n − k is the number of check bytes"
        );
        let generator =
            (0..n - k).fold(vec![1], |product, i| field::product(&product, &[field::alpha(i), 1]));
        let mut multiples = Vec::new();
        for byte in 0..=u8::MAX {
            for terms in generator[..n - k].rchunks(8) {
                let placed = terms.iter().rev().zip((0..64).step_by(8));
                multiples
                    .push(placed.map(|(&term, shift)| u64::from(field::multiply(byte, term)) << shift).sum());
            }
        }
        Ok(Self { n, k, depth: 1, erasures: Vec::new(), generator, multiples })
    }

    /// Interleaves `depth` codewords, so that they share the damage of a burst.
    pub fn interleaved(self, depth: usize) -> Result<Self> {
        let most = Self::MAX_DEPTH;
        require!(
            (1..=most).contains(&depth),
            Parameter,
            "the interleaving depth is 1 to {most}, not {depth}"
        );
        Ok(Self { depth, ..self })
    }

    /// Tells the decoder which bytes of its input, counted from 0, are known to be unreliable.
    pub fn erasing(self, offsets: impl IntoIterator<Item = u64>) -> Self {
        let mut erasures: Vec<u64> = offsets.into_iter().collect();
        erasures.sort_unstable();
        erasures.dedup();
        Self { erasures, ..self }
    }

    pub(crate) fn checks(&self) -> usize {
        self.n - self.k
    }

    /// The check bytes of one codeword: the remainder of data × x^(n − k) by the generator.
    fn check_bytes(&self, data: StepBy<Iter<u8>>) -> impl Iterator<Item = u8> + use<> {
        // A shift register as for a CRC, with bytes in place of bits. The spare word stays zero.
        let words = self.checks().div_ceil(8);
        let mut register = [0u64; field::ORDER.div_ceil(8) + 1];
        for &byte in data {
            let feedback = usize::from(byte ^ register[0] as u8);
            for (i, multiple) in self.multiples[feedback * words..][..words].iter().enumerate() {
                register[i] = (register[i] >> 8 | register[i + 1] << 56) ^ multiple;
            }
        }
        (0..self.checks()).map(move |i| register[i / 8].to_le_bytes()[i % 8])
    }

    /// Encodes data of any length.
    pub fn encode_bytes(&self, data: &[u8]) -> Vec<u8> {
        let mut encoded = Vec::with_capacity(data.len().div_ceil(self.k) * self.n);
        for data in data.chunks(self.k * self.depth) {
            let start = encoded.len();
            encoded.extend_from_slice(data);
            encoded.resize(encoded.len() + self.checks() * self.depth, 0);
            for lane in 0..self.depth.min(data.len()) {
                let data = data[lane..].iter().step_by(self.depth);
                let slots = encoded[start + lane..].iter_mut().step_by(self.depth).skip(data.len());
                slots.zip(self.check_bytes(data)).for_each(|(slot, check)| *slot = check);
            }
        }
        encoded
    }

    /// The data of what [`Self::encode_bytes`] made, and the status of its worst codeword.
    pub fn decode_bytes(&self, received: &[u8]) -> Result<(Vec<u8>, Status)> {
        let mut status = Status::Clean;
        self.require_erasures_within(received.len() as u64)?;
        let (data, _) = self.repair(received, 0, |lane| status = status.max(lane.status()))?;
        Ok((data, status))
    }

    pub(crate) fn require_erasures_within(&self, len: u64) -> Result<()> {
        if let Some(&last) = self.erasures.last() {
            require!(
                last < len,
                Value,
                "byte {last} is erased, but the input has only {}, counted from 0",
                count(len as usize, "byte")
            );
        }
        Ok(())
    }

    /// The repaired data and check bytes of frames that start at `offset` in the whole input.
    pub(crate) fn repair(
        &self,
        frames: &[u8],
        mut offset: u64,
        mut watch: impl FnMut(Lane),
    ) -> Result<(Vec<u8>, Vec<u8>)> {
        let (mut data, mut checks) = (Vec::with_capacity(frames.len()), Vec::new());
        let frame_checks = self.checks() * self.depth;
        for frame in frames.chunks(self.n * self.depth) {
            require!(
                frame.len() > frame_checks,
                Length,
                "the last block has {}, but its check bytes alone take {frame_checks}; \
                 the input is cut short, or was encoded with another n, k or interleaving",
                count(frame.len(), "byte")
            );
            let start = data.len();
            data.extend_from_slice(frame);
            for first in 0..self.depth {
                let lane = self.examine(&frame[first..], offset + first as u64);
                for &(index, error) in &lane.trace.errors {
                    data[start + first + index * self.depth] ^= error;
                }
                watch(lane);
            }
            checks.extend(data.drain(data.len() - frame_checks..));
            offset += frame.len() as u64;
        }
        Ok((data, checks))
    }

    /// Decodes the codeword that has every `depth`th byte of `bytes`.
    fn examine(&self, bytes: &[u8], offset: u64) -> Lane {
        let word = bytes.iter().step_by(self.depth);
        let (len, depth) = (word.len(), self.depth as u64);
        let later = &self.erasures[self.erasures.partition_point(|&erased| erased < offset)..];
        let inside = later.iter().map(|erased| erased - offset).take_while(|&at| at < bytes.len() as u64);
        let erasures: Vec<usize> =
            inside.filter(|at| at % depth == 0).map(|at| (at / depth) as usize).collect();

        let expected =
            self.check_bytes(bytes[..(len - self.checks()) * self.depth].iter().step_by(self.depth));
        let mut remainder: Vec<u8> =
            expected.zip(word.skip(len - self.checks())).map(|(a, b)| a ^ b).collect();
        let trace = if erasures.is_empty() && remainder.iter().all(|&byte| byte == 0) {
            Trace { syndromes: remainder, ..Trace::default() }
        } else {
            remainder.reverse();
            decoder::decode(&remainder, len, &erasures)
        };
        Lane { offset, erasures, trace }
    }
}

impl Code for ReedSolomon {
    fn encode(&self, data: &[bool]) -> Result<Bits> {
        Ok(Bits::from_bytes(&self.encode_bytes(&whole_bytes(data, "Reed-Solomon")?)))
    }

    fn decode(&self, word: &[bool]) -> Result<Decoded> {
        let (received, mut status) = (whole_bytes(word, "Reed-Solomon")?, Status::Clean);
        self.require_erasures_within(received.len() as u64)?;
        let (data, checks) = self.repair(&received, 0, |lane| status = status.max(lane.status()))?;
        Ok(Decoded::new(Bits::from_bytes(&data), Bits::from_bytes(&checks), status))
    }

    fn symbol_bits(&self) -> usize {
        8
    }
}
