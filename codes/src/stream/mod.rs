//! Codes applied to whole files, in constant memory.
//!
//! The output is the bare codewords, with no header, so other programs can read it.
//!
//! ```
//! use syndrome_codes::{Status, reed_solomon::ReedSolomon, stream::Stream};
//!
//! let code = ReedSolomon::new(255, 223)?.interleaved(8)?;
//! let (file, mut stored, mut restored) = (vec![7; 5000], Vec::new(), Vec::new());
//! code.encode_stream(&mut &file[..], &mut stored)?;
//! stored[1000..1128].fill(0);
//! assert_eq!(code.decode_stream(&mut &stored[..], &mut restored)?.status(), Status::Corrected);
//! assert_eq!(restored, file);
//! # Ok::<(), syndrome_codes::Error>(())
//! ```

mod blocks;
mod text;
mod trailer;

use std::io::{ErrorKind, Read, Write};

use crate::error::Result;
use crate::{Bits, Status};

/// Large enough to make system calls rare, and small enough to stay in the cache.
const BUFFER_BYTES: usize = 1 << 16;

/// A code that can be applied to input of any length.
pub trait Stream {
    /// Writes the encoded form of all of `input`.
    fn encode_stream(&self, input: &mut dyn Read, output: &mut dyn Write) -> Result<Summary>;

    /// Writes the data in `input`. What is beyond repair is written as received, and counted.
    fn decode_stream(&self, input: &mut dyn Read, output: &mut dyn Write) -> Result<Summary>;
}

/// What a pass over a stream found.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The length of the input.
    pub bytes_read: u64,
    /// The length of the output.
    pub bytes_written: u64,
    /// How many codewords were repaired.
    pub corrected: u64,
    /// How many codewords are beyond repair.
    pub detected: u64,
    /// The input offset at which the first of those starts.
    pub first_detected: Option<u64>,
    /// The checksum or CRC computed from the data, if the code has one for the whole stream.
    pub check: Option<Bits>,
}

impl Summary {
    /// The status of the worst codeword.
    pub fn status(&self) -> Status {
        match (self.detected, self.corrected) {
            (0, 0) => Status::Clean,
            (0, _) => Status::Corrected,
            _ => Status::Detected,
        }
    }

    fn record(&mut self, status: Status, offset: u64) {
        self.corrected += u64::from(status == Status::Corrected);
        if status == Status::Detected {
            self.detected += 1;
            self.first_detected.get_or_insert(offset);
        }
    }

    fn write(&mut self, output: &mut dyn Write, bytes: &[u8]) -> Result<()> {
        self.bytes_written += bytes.len() as u64;
        Ok(output.write_all(bytes)?)
    }
}

/// Reads until `buffer` is full or the input ends, and says how much it holds.
fn fill(input: &mut dyn Read, buffer: &mut [u8]) -> Result<usize> {
    let mut len = 0;
    while len < buffer.len() {
        match input.read(&mut buffer[len..]) {
            Ok(0) => break,
            Ok(read) => len += read,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error.into()),
        }
    }
    Ok(len)
}

/// A stretch of the input. All but the last are a whole number of units long.
struct Piece<'a> {
    bytes: &'a [u8],
    last: bool,
}

/// Hands `input` to `consume` piece by piece. It says how many bytes it used, and the rest start
/// the next piece. Meanwhile `bytes_read` is the piece's offset.
fn pump(
    input: &mut dyn Read,
    unit: usize,
    mut consume: impl FnMut(Piece, &mut Summary) -> Result<usize>,
) -> Result<Summary> {
    let (mut buffer, mut kept) = (vec![0; BUFFER_BYTES.next_multiple_of(unit)], 0);
    let mut summary = Summary::default();
    loop {
        let len = kept + fill(input, &mut buffer[kept..])?;
        let last = len < buffer.len();
        let used = consume(Piece { bytes: &buffer[..len], last }, &mut summary)?;
        if last {
            return Ok(Summary { bytes_read: summary.bytes_read + len as u64, ..summary });
        }
        summary.bytes_read += used as u64;
        buffer.copy_within(used.., 0);
        kept = len - used;
    }
}

/// How two streams differ.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Difference {
    /// The length of each, in bytes. Only the part that both have is compared.
    pub lengths: (u64, u64),
    /// How many bits differ: the Hamming distance.
    pub bits: u64,
    /// How many bytes differ.
    pub bytes: u64,
    /// The first few of those: the offset, and the byte in each stream.
    pub first: Vec<(u64, u8, u8)>,
}

/// Compares two streams, and writes their XOR to `output`.
pub fn xor(a: &mut dyn Read, b: &mut dyn Read, output: &mut dyn Write) -> Result<Difference> {
    const LISTED: usize = 16;
    let (mut difference, mut buffer) = (Difference::default(), vec![0; BUFFER_BYTES]);
    let summary = pump(a, 1, |piece, summary| {
        let len = fill(b, &mut buffer[..piece.bytes.len()])?;
        for ((offset, &a), b) in (summary.bytes_read..).zip(piece.bytes).zip(&mut buffer[..len]) {
            if a != *b {
                difference.bits += u64::from((a ^ *b).count_ones());
                difference.bytes += 1;
                difference.first.extend((difference.first.len() < LISTED).then_some((offset, a, *b)));
            }
            *b ^= a;
        }
        summary.write(output, &buffer[..len])?;
        Ok(piece.bytes.len())
    })?;
    difference.lengths =
        (summary.bytes_read, summary.bytes_written + std::io::copy(b, &mut std::io::sink())?);
    Ok(difference)
}
