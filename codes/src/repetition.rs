//! Repetition codes, decoded by majority vote.

use crate::error::{Result, require};
use crate::working::count;
use crate::{Bits, Code, Decoded, Status};

/// Several copies of the data. With an even number, a tied vote is a detected error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Repetition {
    pub(crate) copies: usize,
    pub(crate) whole_word: bool,
}

impl Repetition {
    /// The most copies.
    pub const MAX_COPIES: usize = 99;

    /// Repeats each bit in turn: 10 becomes 111000.
    pub fn each_bit(copies: usize) -> Result<Self> {
        let most = Self::MAX_COPIES;
        require!((1..=most).contains(&copies), Parameter, "there can be 1 to {most} copies, not {copies}");
        Ok(Self { copies, whole_word: false })
    }

    /// Repeats the whole word, as the machine's `tmr` does: 10 becomes 101010.
    pub fn whole_word(copies: usize) -> Result<Self> {
        Ok(Self { whole_word: true, ..Self::each_bit(copies)? })
    }

    /// One copy of the data, counting from the left.
    pub(crate) fn copy(self, word: &[bool], copy: usize) -> Bits {
        let len = word.len() / self.copies;
        (0..len)
            .map(|bit| word[if self.whole_word { copy * len + bit } else { bit * self.copies + copy }])
            .collect()
    }
}

impl Code for Repetition {
    fn encode(&self, data: &[bool]) -> Result<Bits> {
        require!(!data.is_empty(), Length, "there must be at least one data bit");
        let source = |i: usize| if self.whole_word { i % data.len() } else { i / self.copies };
        Ok((0..data.len() * self.copies).map(|i| data[source(i)]).collect())
    }

    fn decode(&self, word: &[bool]) -> Result<Decoded> {
        let len = word.len();
        require!(
            len > 0 && len.is_multiple_of(self.copies),
            Length,
            "{} cannot be divided into {} equal copies",
            count(len, "bit"),
            self.copies
        );
        let copies: Vec<Bits> = (0..self.copies).map(|copy| self.copy(word, copy)).collect();
        let (mut data, mut status) = (copies[0].clone(), Status::Clean);
        for (index, bit) in data.iter_mut().enumerate() {
            let votes = copies.iter().filter(|copy| copy[index]).count();
            if 2 * votes == self.copies {
                status = Status::Detected;
            } else if votes != 0 && votes != self.copies {
                *bit = 2 * votes > self.copies;
                status = status.max(Status::Corrected);
            }
        }
        let spare_copies = Self { copies: self.copies - 1, ..*self }.encode(&data)?;
        Ok(Decoded { check: spare_copies, data, status, syndrome: None })
    }
}
