//! The working of each code, as it would be written on a board.

mod analysis;
mod charset;
mod checksum;
mod chipkill;
mod compare;
mod crc;
mod digits;
mod float;
mod hamming;
mod hamming_diagrams;
mod parity;
mod reed_solomon;
mod repetition;
mod shift_register;

pub use crate::code::Explain;
use crate::error::Result;
use crate::working::{count, list, row};
use crate::{Blocks, Code, Status, Working};
pub use analysis::tallies;
pub use compare::{distances, operation, subnet};
pub use crc::division;
pub use digits::bcd_addition;
pub use hamming::check_bits;

/// How many blocks of a long input are worked through.
const BLOCKS_SHOWN: usize = 2;

impl Blocks {
    /// Lists the blocks, then works through the first damaged ones, or else the first.
    fn explain_each(&self, input: &[bool], encoding: bool) -> Result<Working> {
        let blocks: Vec<_> = input.chunks(if encoding { self.data_bits } else { self.word_bits }).collect();
        let explain =
            |block| if encoding { self.code.explain_encode(block) } else { self.code.explain_decode(block) };
        let first = explain(blocks[0])?;
        if blocks.len() == 1 {
            return Ok(first);
        }
        let (mut rows, mut damaged) = (Vec::new(), Vec::new());
        for (number, &block) in (1..).zip(&blocks) {
            if encoding {
                rows.push(row![number, brief(block), brief(&self.code.encode(block)?)]);
            } else {
                let decoded = self.code.decode(block)?;
                damaged.extend((decoded.status != Status::Clean).then_some(number));
                rows.push(row![number, brief(block), brief(&decoded.data), decoded.status]);
            }
        }
        let header = if encoding {
            row!["block", "data", "codeword"]
        } else {
            row!["block", "received", "data", "status"]
        };
        let mut working = Working::new(first.title());
        let rows = [header].into_iter().chain(crate::working::abridged(rows.into_iter(), 32));
        working.section(format!("Split the input into {}", count(blocks.len(), "block"))).table("><", rows);
        for &number in if damaged.is_empty() { &[1][..] } else { &damaged }.iter().take(BLOCKS_SHOWN) {
            working.include(&format!("Block {number}"), explain(blocks[number - 1])?);
        }
        Ok(working)
    }
}

impl Explain for Blocks {
    fn explain_encode(&self, data: &[bool]) -> Result<Working> {
        self.encode(data)?;
        self.explain_each(data, true)
    }

    fn explain_decode(&self, words: &[bool]) -> Result<Working> {
        self.decode(words)?;
        self.explain_each(words, false)
    }
}

/// Bits as digits, without the middle of a string too long for a line.
fn brief(bits: &[bool]) -> String {
    let digits = crate::bits::digits(bits);
    if bits.len() <= 80 { digits } else { format!("{}…{}", &digits[..48], &digits[bits.len() - 16..]) }
}

/// Bytes as pairs of hex digits.
fn hex(bytes: &[u8]) -> String {
    list(bytes.iter().map(|byte| format!("{byte:02X}")), " ")
}

/// A caret under each one of `bits`, to go below [`brief`].
fn carets(bits: &[bool]) -> String {
    brief(bits).chars().map(|digit| if digit == '1' { '^' } else { ' ' }).collect()
}
