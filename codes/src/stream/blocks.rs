//! Streams of codewords, packed with no gaps. The last is shortened to fit the data that is left.

use std::io::{Read, Write};

use super::{Stream, Summary, pump};
use crate::error::{Error, Result};
use crate::reed_solomon::ReedSolomon;
use crate::{Bits, Blocks};

/// Recent results for short blocks, of which a file has few different ones.
struct Memo<T>(Vec<Option<(u64, T)>>);

impl<T> Memo<T> {
    const SLOT_BITS: u32 = 12;
    const LONGEST_BLOCK: usize = 32;

    fn new() -> Self {
        Self(std::iter::repeat_with(|| None).take(1 << Self::SLOT_BITS).collect())
    }

    fn get(&mut self, block: &[bool], compute: impl FnOnce(&[bool]) -> Result<T>) -> Result<&T> {
        // The leading one tells lengths apart. Long blocks have the key 0, which never matches.
        let short = block.len() <= Self::LONGEST_BLOCK;
        let key = if short { block.iter().fold(1, |key, &bit| key << 1 | u64::from(bit)) } else { 0 };
        let slot = &mut self.0[(key.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - Self::SLOT_BITS)) as usize];
        slot.take_if(|(held, _)| *held != key || !short);
        match slot {
            Some((_, result)) => Ok(result),
            None => Ok(&slot.insert((key, compute(block)?)).1),
        }
    }
}

impl Blocks {
    /// How many bits of `len` bytes are codewords, rather than the zeros that fill the last byte.
    fn bits_in_use(&self, len: usize) -> Result<usize> {
        // Eight blocks are a whole number of bytes, both as data and as codewords.
        let (whole, rest) = (len - len % self.word_bits, len % self.word_bits);
        if rest == 0 {
            return Ok(8 * whole);
        }
        let encoded_bits =
            |bytes: usize| self.encode_ragged(&Bits::zeros(8 * bytes)).map_or(0, |words| words.len());
        // Each further data byte adds at least a byte, so at most one data length fits.
        let data_lengths: Vec<usize> = (1..self.data_bits).collect();
        match data_lengths.binary_search_by_key(&rest, |&bytes| encoded_bits(bytes).div_ceil(8)) {
            Ok(found) => Ok(8 * whole + encoded_bits(data_lengths[found])),
            Err(_) => Err(Error::Length(
                "no data encodes to this length; the input is cut short, or was encoded with another code"
                    .into(),
            )),
        }
    }
}

impl Stream for Blocks {
    fn encode_stream(&self, input: &mut dyn Read, output: &mut dyn Write) -> Result<Summary> {
        let mut memo = Memo::new();
        pump(input, self.data_bits, |piece, summary| {
            let mut words = Bits::default();
            for block in Bits::from_bytes(piece.bytes).chunks(self.data_bits) {
                words.append(memo.get(block, |block| self.code.encode(block))?);
            }
            summary.write(output, &words.to_bytes())?;
            Ok(piece.bytes.len())
        })
    }

    fn decode_stream(&self, input: &mut dyn Read, output: &mut dyn Write) -> Result<Summary> {
        let mut memo = Memo::new();
        pump(input, self.word_bits, |piece, summary| {
            let (words, mut data) = (Bits::from_bytes(piece.bytes), Bits::default());
            for (index, word) in
                words[..self.bits_in_use(piece.bytes.len())?].chunks(self.word_bits).enumerate()
            {
                let decoded = memo.get(word, |word| self.code.decode(word))?;
                summary.record(decoded.status, summary.bytes_read + (index * self.word_bits / 8) as u64);
                data.append(&decoded.data);
            }
            summary.write(output, &data.to_bytes())?;
            Ok(piece.bytes.len())
        })
    }
}

impl Stream for ReedSolomon {
    fn encode_stream(&self, input: &mut dyn Read, output: &mut dyn Write) -> Result<Summary> {
        pump(input, self.k * self.depth, |piece, summary| {
            summary.write(output, &self.encode_bytes(piece.bytes))?;
            Ok(piece.bytes.len())
        })
    }

    fn decode_stream(&self, input: &mut dyn Read, output: &mut dyn Write) -> Result<Summary> {
        let summary = pump(input, self.n * self.depth, |piece, summary| {
            let (data, _) = self
                .repair(piece.bytes, summary.bytes_read, |lane| summary.record(lane.status(), lane.offset))?;
            summary.write(output, &data)?;
            Ok(piece.bytes.len())
        })?;
        self.require_erasures_within(summary.bytes_read)?;
        Ok(summary)
    }
}
