//! The working of a CRC: long division modulo 2.

use super::{Explain, brief};
use crate::bits::{digits, value};
use crate::crc::{Crc, Polynomial, Preset};
use crate::error::Result;
use crate::working::{count, row};
use crate::{Bits, Code, Status, Working};

/// Longer dividends do not fit across a screen.
const LONGEST_DIVIDEND: usize = 100;

fn show_division(working: &mut Working, dividend: &[bool], divisor: Polynomial) {
    let section = working.section("Divide modulo 2");
    let (divisor_bits, degree) = (divisor.bits(), divisor.degree() as usize);
    if dividend.len() > LONGEST_DIVIDEND || dividend.len() <= degree {
        let why = if dividend.len() > degree { "too long to write out" } else { "shorter than the divisor" };
        let remainder = brief(&divisor.divide(dividend).remainder);
        section.say(format!(
            "The dividend, of {}, is {why}. The remainder is {remainder}.",
            count(dividend.len(), "bit")
        ));
        return;
    }
    let indented = |column: usize, text: &str| format!("{}{text}", " ".repeat(degree + 4 + column));
    let mut steps = Vec::new();
    let division = divisor.divide_watching(dividend, |column, rest| {
        if !steps.is_empty() {
            steps.push(indented(column, &digits(&rest[column..=column + degree])));
        }
        steps
            .extend([indented(column, &divisor_bits.to_string()), indented(column, &"─".repeat(degree + 1))]);
    });
    section
        .say("Subtraction is XOR. Put the divisor under the leftmost 1, subtract, and bring bits down.")
        .gap();
    section.line(indented(
        dividend.len() - division.quotient.len(),
        &format!("{}   quotient", division.quotient),
    ));
    section.line(format!("{}┌{}", " ".repeat(degree + 2), "─".repeat(dividend.len() + 1)));
    section.line(format!("{divisor_bits} │ {}", digits(dividend)));
    for step in steps {
        section.line(step);
    }
    section.line(indented(dividend.len() - degree, &format!("{}   remainder", division.remainder)));
}

/// A long division modulo 2.
pub fn division(dividend: &[bool], divisor: Polynomial) -> Working {
    let mut working = Working::new(format!("Division by {divisor}"));
    show_division(&mut working, dividend, divisor);
    working
}

impl Crc {
    fn is_plain(&self) -> bool {
        *self == Self::new(self.generator())
    }

    pub(super) fn number(&self, number: u128) -> String {
        let width = self.width as usize;
        if width < 8 {
            format!("{number:0width$b}")
        } else {
            format!("0x{number:0digits$X}", digits = width.div_ceil(4))
        }
    }

    fn working(&self) -> Working {
        let preset = Preset::ALL.iter().find(|preset| preset.crc() == *self && !self.is_plain());
        let (name, generator) =
            (preset.map_or(format!("{}-bit CRC", self.width), Preset::name), self.generator());
        let mut working = Working::new(name);
        working
            .section("Write the generator's coefficients as bits")
            .say(format!("{generator} is {}.", generator.bits()));
        working
    }

    /// Shows the CRC of `data` being computed, by division and by the register.
    fn compute(&self, working: &mut Working, data: &[bool]) -> Result<()> {
        let (message, width) = (self.wire_order(data)?, self.width as usize);
        let mut dividend = Bits::join(&message, &Bits::zeros(width));
        let mut rows = vec![row!["data", brief(data)]];
        rows.extend(self.reflect_in.then(|| row!["each byte reversed", brief(&message)]));
        rows.push(row![format!("{} appended", count(width, "zero")), brief(&dividend)]);
        if self.init != 0 {
            dividend
                .iter_mut()
                .zip(Bits::from_value(self.init, width).iter())
                .for_each(|(bit, init)| *bit ^= init);
            rows.push(row![format!("start XOR {}", self.number(self.init)), brief(&dividend)]);
        }
        working.section("Make room for the remainder").table("<", rows);
        show_division(working, &dividend, self.generator());
        self.show_register(working, &message);

        let remainder = value(&self.generator().divide(&dividend).remainder);
        let mut rows = vec![row!["remainder", self.number(remainder)]];
        rows.extend(self.reflect_out.then(|| row!["bits reversed", self.number(self.reverse(remainder))]));
        let last = || row![format!("XOR {}", self.number(self.xor_out)), self.number(self.finish(remainder))];
        rows.extend((self.xor_out != 0).then(last));
        if rows.len() > 1 {
            working.section("Finish as the standard says").table("<", rows);
        }
        Ok(())
    }
}

impl Explain for Crc {
    fn explain_encode(&self, data: &[bool]) -> Result<Working> {
        let mut working = self.working();
        self.compute(&mut working, data)?;
        let crc = self.number(value(&self.of_bits(data)?));
        working.section("Append it").say(if self.is_plain() {
            format!("The remainder {crc} takes the place of the zeros, so the generator divides the codeword exactly.")
        } else {
            format!("The CRC {crc} follows the data{}.", if self.reflect_in && self.width > 8 { ", low byte first" } else { "" })
        });
        Ok(working)
    }

    fn explain_decode(&self, word: &[bool]) -> Result<Working> {
        let (decoded, mut working) = (self.decode(word)?, self.working());
        let clean = decoded.status == Status::Clean;
        let evidence = if self.is_plain() {
            show_division(&mut working, word, self.generator());
            self.show_register(&mut working, word);
            format!("The remainder is {}zero.", if clean { "" } else { "not " })
        } else {
            self.compute(&mut working, &decoded.data)?;
            let [computed, received] =
                [self.of_bits(&decoded.data)?, decoded.check].map(|crc| self.number(value(&crc)));
            format!("The data gives {computed}, and {received} was received.")
        };
        let meaning = if clean {
            "The word is intact, unless the error is itself a multiple of the generator."
        } else {
            "The word is damaged. A CRC only detects, so the data must be sent or read again."
        };
        working.section("Conclude").say(format!("{evidence} {meaning}"));
        Ok(working)
    }
}
