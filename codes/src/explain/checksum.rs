//! The working of a checksum.

use super::Explain;
use crate::bits::{value, whole_bytes};
use crate::checksum::{Checksum, Kind};
use crate::error::Result;
use crate::working::{abridged, row};
use crate::{Code, Status, Working};

impl Checksum {
    fn hex(self, number: u128) -> String {
        format!("{number:0digits$X}", digits = self.width / 4)
    }

    fn add_up(self, bytes: &[u8]) -> Working {
        let name = match self.kind {
            Kind::Sum => "the plain sum",
            Kind::EndAround => "the sum with end-around carry",
            Kind::OnesComplement => "the one's complement of the sum",
            Kind::TwosComplement => "the two's complement of the sum",
            Kind::Internet => "the one's complement of the end-around sum",
        };
        let mut working = Working::new(format!("{}-bit checksum: {name}", self.width));
        let mut total = 0;
        let running = |number| {
            total += number;
            row![format!("+ {}", self.hex(number)), self.hex(total)]
        };
        let rows: Vec<_> = self.numbers(bytes).map(running).collect();
        let section = working.section("Add, in hex");
        if !bytes.len().is_multiple_of(self.width / 8) {
            section.say("The last byte has no partner, so a zero byte follows it in the sum.");
        }
        section.table(">", [row!["number", "total"]].into_iter().chain(abridged(rows.into_iter(), 32)));
        self.show_finish(&mut working, total);
        working
    }

    fn show_finish(self, working: &mut Working, mut total: u128) {
        let (width, checksum) = (self.width, self.finish(total).into());
        if total > self.mask() && !matches!(self.kind, Kind::EndAround | Kind::Internet) {
            let low = self.hex(total & self.mask());
            working.section("Drop the carries").say(format!("The low {width} bits of {total:X} are {low}."));
        } else if total > self.mask() {
            let section = working.section("Add the carries back in");
            while let Some(next) = self.carry_around(total) {
                section.line(format!(
                    "{} + {:X} = {}",
                    self.hex(total & self.mask()),
                    total >> width,
                    self.hex(next)
                ));
                total = next;
            }
        }
        let line = |label: &str, number: u128| {
            row![label, format!("{:0width$b}", number & self.mask()), self.hex(number & self.mask())]
        };
        let mut rows = vec![line("sum", total), line("inverted", !total)];
        match self.kind {
            Kind::Sum | Kind::EndAround => return,
            Kind::TwosComplement => rows.push(line("plus 1", checksum)),
            Kind::OnesComplement | Kind::Internet => {}
        }
        working.section("Complement").table("<", rows);
    }
}

impl Explain for Checksum {
    fn explain_encode(&self, data: &[bool]) -> Result<Working> {
        let bytes = whole_bytes(data, "a checksum")?;
        let mut working = self.add_up(&bytes);
        working
            .section("Append it")
            .say(format!("The checksum {} follows the data.", self.hex(self.of(&bytes).into())));
        Ok(working)
    }

    fn explain_decode(&self, word: &[bool]) -> Result<Working> {
        let decoded = self.decode(word)?;
        let bytes = decoded.data.to_bytes();
        let (computed, received) = (self.hex(self.of(&bytes).into()), self.hex(value(&decoded.check)));
        let mut working = self.add_up(&bytes);
        working.section("Compare").say(if decoded.status == Status::Clean {
            format!("The data gives {computed}, as received. Errors that cancel, or numbers that swap places, would also pass.")
        } else {
            format!("The data gives {computed}, but {received} was received. A checksum cannot say where the error is.")
        });
        Ok(working)
    }
}
