//! The working of a parity bit.

use super::{Explain, brief};
use crate::bits::ones;
use crate::error::Result;
use crate::parity::{Parity, ParityBit};
use crate::working::count;
use crate::{Code, Status, Working};

impl ParityBit {
    fn count_ones(self, bits: &[bool]) -> Working {
        let (side, ones) = (if self.last { "right" } else { "left" }, ones(bits));
        let mut working = Working::new(format!("One {}-parity bit, on the {side}", self.parity.name()));
        let tally =
            format!("{} has {}, an {} number.", brief(bits), count(ones, "one"), Parity::of(ones).name());
        working.section("Count the ones").say(tally);
        working
    }
}

impl Explain for ParityBit {
    fn explain_encode(&self, data: &[bool]) -> Result<Working> {
        let (word, parity) = (self.encode(data)?, self.parity.name());
        let choice = if self.parity.bit(ones(data)) { "1 makes" } else { "0 keeps" };
        let mut working = self.count_ones(data);
        working
            .section("Add the parity bit")
            .say(format!("A {choice} the count {parity}: {}.", brief(&word)));
        Ok(working)
    }

    fn explain_decode(&self, word: &[bool]) -> Result<Working> {
        let (status, parity) = (self.decode(word)?.status, self.parity.name());
        let mut working = self.count_ones(word);
        working.section("Conclude").say(if status == Status::Clean {
            format!("The count is {parity}, as it should be. Either no bit flipped, or an even number did.")
        } else {
            format!(
                "The count should be {parity}, so an odd number of bits flipped. Any bit would have \
                 the same effect, so parity cannot say which, and cannot repair the word."
            )
        });
        Ok(working)
    }
}
