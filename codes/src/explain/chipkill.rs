//! The working of the Chipkill code.

use super::Explain;
use crate::bits::value;
use crate::chipkill::{CHECK_BITS, Chipkill};
use crate::error::Result;
use crate::memory::chipkill::{DATA_CHIPS, locate, term};
use crate::working::{list, row};
use crate::{Code, Status, Working};

/// Shows each chip's term, highest chip first, and gives their sum.
fn add_terms(checks: &[bool], data: &[bool]) -> (Working, u16) {
    let numbered = |bits: &[bool], first: u32| -> Vec<_> {
        (first..).zip(bits.rchunks(4).map(|chip| value(chip) as u8)).collect()
    };
    let mut chips = [numbered(data, 0), numbered(checks, DATA_CHIPS)].concat();
    chips.reverse();
    let sum = chips.iter().fold(0, |sum, &(chip, value)| sum ^ term(chip, value));

    let mut working = Working::new("Chipkill: 32 data chips and 4 check chips, of 4 bits each");
    let section = working.section("Weigh each chip by its column").say(
        "A chip's four bits are one hex digit, taken as a number in GF(16). Each chip has a fixed column \
         of four such digits, and its term is its value times each of them. No three columns can cancel, \
         so one bad chip can be named, and two cannot pass for one.",
    );
    for panel in chips.chunks(12) {
        let line = |label: &str, cell: fn(u32, u8) -> String| {
            row![label, list(panel.iter().map(|&(chip, value)| format!("{:>4}", cell(chip, value))), "  ")]
        };
        section.table(
            "<",
            [
                line("chip", |chip, _| chip.to_string()),
                line("value", |_, value| format!("{value:X}")),
                line("column", |chip, _| format!("{:04X}", term(chip, 1))),
                line("term", |chip, value| format!("{:04X}", term(chip, value))),
            ],
        );
    }
    (working, sum)
}

impl Explain for Chipkill {
    fn explain_encode(&self, data: &[bool]) -> Result<Working> {
        self.encode(data)?;
        let (mut working, sum) = add_terms(&[], data);
        working.section("Cancel the sum").say(format!(
            "The XOR of the terms is {sum:04X}. Chips 35 to 32 have the columns 1000, 0100, 0010 and 0001, \
             so storing those four digits in them makes the sum zero."
        ));
        Ok(working)
    }

    fn explain_decode(&self, word: &[bool]) -> Result<Working> {
        let status = self.decode(word)?.status;
        let (mut working, syndrome) = add_terms(&word[..CHECK_BITS], &word[CHECK_BITS..]);
        working
            .section("Read the syndrome")
            .say(format!("syndrome = XOR of the terms = {syndrome:04X} ({syndrome} in decimal)"));
        let blamed = (status == Status::Corrected).then(|| locate(syndrome)).flatten();
        working.section("Conclude").say(match blamed {
            None if syndrome == 0 => "The terms cancel, so this is a codeword.".into(),
            None => "That is not a multiple of any column above. At least two chips are wrong, \
                     and the word is beyond repair.".into(),
            Some((chip, error)) => format!(
                "{syndrome:04X} is {error:X} × {:04X}, the column of chip {chip}. So XOR that chip, cells {} to {}, \
                 with {error:04b}. Three other bad chips could give the same syndrome, and then this \
                 repair would be wrong.",
                term(chip, 1),
                4 * chip + 3,
                4 * chip
            ),
        });
        Ok(working)
    }
}
