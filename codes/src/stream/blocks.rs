//! Streams of codewords, packed with no gaps. The last is shortened to fit the data that is left.

use std::io::{Read, Write};

use super::{Stream, Summary, pump};
use crate::error::{Error, Result};
use crate::reed_solomon::ReedSolomon;
use crate::{Bits, Blocks};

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
        pump(input, self.data_bits, |piece, summary| {
            summary.write(output, &self.encode_ragged(&Bits::from_bytes(piece.bytes))?.to_bytes())?;
            Ok(piece.bytes.len())
        })
    }

    fn decode_stream(&self, input: &mut dyn Read, output: &mut dyn Write) -> Result<Summary> {
        pump(input, self.word_bits, |piece, summary| {
            let (words, mut data) = (Bits::from_bytes(piece.bytes), Bits::default());
            for (index, word) in
                words[..self.bits_in_use(piece.bytes.len())?].chunks(self.word_bits).enumerate()
            {
                let decoded = self.code.decode(word)?;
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
