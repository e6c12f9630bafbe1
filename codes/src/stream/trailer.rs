//! Streams that end in one checksum or CRC, which takes a whole number of bytes.

use std::io::{Read, Write};

use super::{Stream, Summary, pump};
use crate::checksum::Checksum;
use crate::crc::{Crc, Digest};
use crate::error::{Result, require};
use crate::{Bits, Status};

/// A check value being computed.
struct Trailer<F> {
    bits: usize,
    low_byte_first: bool,
    /// Takes the next bytes, and gives the check value so far.
    update: F,
}

impl<F: FnMut(&[u8]) -> u128> Trailer<F> {
    fn bytes(&self, check: u128) -> Vec<u8> {
        let mut bytes = check.to_le_bytes()[..self.bits.div_ceil(8)].to_vec();
        if !self.low_byte_first {
            bytes.reverse();
        }
        bytes
    }

    /// Copies all but the last `held` bytes, and gives those back with the check value of the others.
    fn copy(
        &mut self,
        input: &mut dyn Read,
        output: &mut dyn Write,
        held: usize,
    ) -> Result<(Summary, Vec<u8>, u128)> {
        let (mut end, mut check) = (Vec::new(), 0);
        let summary = pump(input, 1, |piece, summary| {
            require!(
                piece.bytes.len() >= held,
                Length,
                "the input is shorter than its {held}-byte check value"
            );
            // Only the last piece may end in the middle of a 16-bit number.
            let used = (piece.bytes.len() - held) & !usize::from(!piece.last);
            check = (self.update)(&piece.bytes[..used]);
            end = piece.bytes[used..].to_vec();
            summary.write(output, &piece.bytes[..used])?;
            Ok(used)
        })?;
        Ok((Summary { check: Some(Bits::from_value(check, self.bits)), ..summary }, end, check))
    }

    fn append(mut self, input: &mut dyn Read, output: &mut dyn Write) -> Result<Summary> {
        let (mut summary, _, check) = self.copy(input, output, 0)?;
        summary.write(output, &self.bytes(check))?;
        Ok(summary)
    }

    fn verify(mut self, input: &mut dyn Read, output: &mut dyn Write) -> Result<Summary> {
        let (mut summary, stored, check) = self.copy(input, output, self.bits.div_ceil(8))?;
        summary.record(if stored == self.bytes(check) { Status::Clean } else { Status::Detected }, 0);
        Ok(summary)
    }
}

impl Crc {
    fn trailer(self) -> Trailer<impl FnMut(&[u8]) -> u128> {
        let mut digest = Digest::new(self);
        let update = move |bytes: &[u8]| {
            digest.update(bytes);
            digest.finish()
        };
        Trailer { bits: self.width as usize, low_byte_first: self.reflect_in, update }
    }
}

impl Checksum {
    fn trailer(self) -> Trailer<impl FnMut(&[u8]) -> u128> {
        let mut total = 0;
        let update = move |bytes: &[u8]| {
            total += self.numbers(bytes).sum::<u128>();
            self.finish(total).into()
        };
        Trailer { bits: self.width, low_byte_first: false, update }
    }
}

impl Stream for Crc {
    fn encode_stream(&self, input: &mut dyn Read, output: &mut dyn Write) -> Result<Summary> {
        self.trailer().append(input, output)
    }

    fn decode_stream(&self, input: &mut dyn Read, output: &mut dyn Write) -> Result<Summary> {
        self.trailer().verify(input, output)
    }
}

impl Stream for Checksum {
    fn encode_stream(&self, input: &mut dyn Read, output: &mut dyn Write) -> Result<Summary> {
        self.trailer().append(input, output)
    }

    fn decode_stream(&self, input: &mut dyn Read, output: &mut dyn Write) -> Result<Summary> {
        self.trailer().verify(input, output)
    }
}
