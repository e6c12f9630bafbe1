//! The working of repetition and the majority vote.

use super::{Explain, brief, carets};
use crate::error::Result;
use crate::repetition::Repetition;
use crate::working::{count, row};
use crate::{Bits, Code, Status, Working};

impl Repetition {
    fn working(self) -> Working {
        let unit = if self.whole_word { "the whole word" } else { "each bit" };
        if self.copies > 1 {
            return Working::new(format!("Repetition: {} copies of {unit}", self.copies));
        }
        let mut working = Working::new("No code");
        working
            .section("Nothing to check")
            .say("There are no check bits. Every word is valid, so no error can be seen.");
        working
    }
}

impl Explain for Repetition {
    fn explain_encode(&self, data: &[bool]) -> Result<Working> {
        let (word, mut working) = (self.encode(data)?, self.working());
        if self.copies > 1 {
            let (distance, corrects) = (self.copies, count((self.copies - 1) / 2, "error"));
            working
                .section("Repeat")
                .say(format!(
                    "Codewords differ in at least {distance} places, so a vote always corrects {corrects}."
                ))
                .table("<", [row!["data", brief(data)], row!["codeword", brief(&word)]]);
        }
        Ok(working)
    }

    fn explain_decode(&self, word: &[bool]) -> Result<Working> {
        let (decoded, mut working) = (self.decode(word)?, self.working());
        if self.copies == 1 {
            return Ok(working);
        }
        // The machine numbers the copies of a word from the right.
        let place = |copy| if self.whole_word { self.copies - 1 - copy } else { copy };
        let copies: Vec<Bits> = (0..self.copies).map(|copy| self.copy(word, place(copy))).collect();
        let disputed: Bits =
            (0..decoded.data.len()).map(|i| copies.iter().any(|copy| copy[i] != copies[0][i])).collect();
        let mut rows: Vec<_> =
            copies.iter().enumerate().map(|(i, copy)| row![format!("copy {i}"), brief(copy)]).collect();
        rows.push(row!["majority", brief(&decoded.data)]);
        rows.extend(disputed.contains(&true).then(|| row!["disputed", carets(&disputed)]));
        working.section("Line the copies up and vote in each column").table("<", rows);
        working.section("Conclude").say(match decoded.status {
            Status::Clean => "All copies agree.",
            Status::Corrected => {
                "The majority wins each disputed column. It is right unless most copies of that bit flipped."
            }
            Status::Detected => {
                "A vote is tied, so there is an error but no way to tell which side is right."
            }
        });
        Ok(working)
    }
}
