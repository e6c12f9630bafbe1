//! The working of a Reed-Solomon code.

use super::{BLOCKS_SHOWN, Explain, hex};
use crate::bits::whole_bytes;
use crate::error::Result;
use crate::reed_solomon::decoder::Failure;
use crate::reed_solomon::field::{add_multiple, alpha};
use crate::reed_solomon::{Lane, ReedSolomon};
use crate::working::{Section, count, list, row};
use crate::{Code, Status, Working};

fn show_bytes(section: &mut Section, bytes: &[u8]) {
    section.gap();
    for line in bytes.chunks(24) {
        section.line(hex(line));
    }
}

fn show_polynomial(section: &mut Section, name: &str, coefficients: &[u8]) {
    let term = |(power, coefficient): (usize, &u8)| match power {
        0 => format!("{coefficient:02X}"),
        1 => format!("{coefficient:02X}·x"),
        _ => format!("{coefficient:02X}·x^{power}"),
    };
    section
        .gap()
        .say(format!("{name}(x) = {}", list(coefficients.iter().enumerate().rev().map(term), " + ")));
}

impl ReedSolomon {
    fn working(&self, data_bytes: usize) -> Working {
        let (n, k, depth, checks) = (self.n, self.k, self.depth, self.checks());
        let mut working = Working::new(format!("Reed-Solomon RS({n},{k}) over GF(256)"));
        let section = working.section("Treat bytes as coefficients").say(format!(
            "A codeword is a polynomial with its first byte as the highest coefficient. Adding is XOR, \
             multiplying is modulo 0x11D, and α is 02. With {}, a codeword survives {} or {}.",
            count(checks, "check byte"),
            count(checks / 2, "wrong byte"),
            count(checks, "erased byte")
        ));
        if depth > 1 {
            let burst = count(depth * (checks / 2), "byte");
            section.say(format!(
                "Bytes go to {depth} codewords in turn, so these share a burst, and survive one of {burst}."
            ));
        }
        if !data_bytes.is_multiple_of(k * depth) {
            let short = count(data_bytes % (k * depth), "data byte");
            section.say(format!("The last block has {short}, not {}. It is shortened: zeros that are never sent fill it in front.", k * depth));
        }
        working
    }

    fn show_long_division(&self, section: &mut Section, data: &[u8]) {
        let divisor: Vec<u8> = self.generator.iter().rev().copied().collect();
        let mut rest = [data, &vec![0; self.checks()]].concat();
        let mut rows = vec![row!["dividend", hex(&rest)]];
        for column in 0..data.len() {
            let factor = rest[column];
            add_multiple(&mut rest[column..], factor, &divisor);
            rows.push(row![
                format!("XOR {factor:02X}·g leaves"),
                "   ".repeat(column + 1) + &hex(&rest[column + 1..])
            ]);
        }
        section.table("<", rows);
    }

    /// The steps for one codeword. `received` is the whole input.
    fn explain_lane(&self, lane: &Lane, received: &[u8]) -> Working {
        let (trace, mut working) = (&lane.trace, Working::new(""));
        let offset = |index: usize| lane.offset as usize + index * self.depth;
        let section = working.section("Compute the syndromes").say(format!(
            "These are the word's values at α^0 to α^{}, where every codeword is zero.",
            self.checks() - 1
        ));
        show_bytes(section, &trace.syndromes);
        if lane.status() == Status::Clean {
            working.section("Conclude").say("All are zero, so this is a codeword.");
            return working;
        }
        if !trace.locator.is_empty() {
            let section = working.section("Find the error locator").say(
                "Berlekamp-Massey finds the shortest recurrence that yields the syndromes. As a polynomial \
                 Λ, it has the root α^−p for each power x^p whose coefficient is wrong.",
            );
            if !lane.erasures.is_empty() {
                let erased = list(lane.erasures.iter().map(|&index| offset(index)), ", ");
                section.say(format!("It starts from the places that are known to be erased: {erased}."));
            }
            show_polynomial(section, "Λ", &trace.locator);
        }
        if let Some(failure) = trace.failure {
            working.section("Conclude").say(self.reason(lane, failure) + " The word is beyond repair.");
            return working;
        }
        let frame = self.n * self.depth;
        let frame_end = received.len().min((lane.offset as usize / frame + 1) * frame);
        let repair = |&(index, error): &(usize, u8)| {
            let (byte, power) = (received[offset(index)], (frame_end - 1 - offset(index)) / self.depth);
            row![
                offset(index),
                power,
                hex(&[alpha(255 - power)]),
                hex(&[byte]),
                hex(&[error]),
                hex(&[byte ^ error])
            ]
        };
        let section = working.section("Find each error's place and value").say(
            "Trying every power finds the roots of Λ. Forney's formula then gives each error as \
             α^p · Ω(α^−p) / Λ′(α^−p), where Ω is the low part of Λ times the syndromes.",
        );
        show_polynomial(section, "Ω", &trace.evaluator);
        let header = row!["byte", "p", "root", "received", "error", "corrected"];
        section.table(">", [header].into_iter().chain(trace.errors.iter().map(repair)));
        working
    }

    fn reason(&self, lane: &Lane, failure: Failure) -> String {
        let (checks, erased, degree) =
            (self.checks(), lane.erasures.len(), lane.trace.locator.len().saturating_sub(1));
        match failure {
            Failure::TooManyErasures => {
                format!("{erased} bytes are erased, and at most {checks} can be filled in.")
            }
            Failure::TooManyErrors => format!(
                "Λ claims {} and {}. An error costs two check bytes and an erasure one, but the code has {checks}.",
                count(degree - erased, "error"),
                count(erased, "erasure")
            ),
            Failure::MissingRoots { found } => format!(
                "Λ has degree {degree} but {} inside the word, so there are more errors than the code can find.",
                count(found, "root")
            ),
        }
    }
}

impl Explain for ReedSolomon {
    fn explain_encode(&self, data: &[bool]) -> Result<Working> {
        let data = whole_bytes(data, "Reed-Solomon")?;
        let (mut working, checks) = (self.working(data.len()), self.checks());
        let section = working
            .section("Build the generator")
            .say(format!("g is the product of (x + α^i) for i from 0 to {}.", checks - 1));
        show_polynomial(section, "g", &self.generator);

        let first: Vec<u8> = data.iter().take(self.k * self.depth).step_by(self.depth).copied().collect();
        let section = working.section("Divide, as for a CRC").say(format!(
            "Append {} to the data{}, and divide by g. The remainder is the check bytes.",
            count(checks, "zero byte"),
            if first.len() < data.len() { " of the first codeword" } else { "" }
        ));
        if first.len() + checks <= 26 {
            self.show_long_division(section, &first);
        } else {
            show_bytes(section, &self.clone().interleaved(1)?.encode_bytes(&first)[first.len()..]);
        }
        Ok(working)
    }

    fn explain_decode(&self, word: &[bool]) -> Result<Working> {
        let mut working = self.working(self.decode(word)?.data.len() / 8);
        let (received, mut lanes) = (whole_bytes(word, "Reed-Solomon")?, Vec::new());
        self.repair(&received, 0, |lane| lanes.push(lane))?;
        if let [lane] = &lanes[..] {
            working.extend(self.explain_lane(lane, &received));
            return Ok(working);
        }
        let with = |status| lanes.iter().filter(|lane| lane.status() == status).count();
        let tally =
            [Status::Clean, Status::Corrected, Status::Detected].map(|status| row![status, with(status)]);
        working.section(format!("Decode {} codewords", lanes.len())).table("<>", tally);
        let mut worst_first: Vec<_> =
            (1..).zip(&lanes).filter(|(_, lane)| lane.status() != Status::Clean).collect();
        worst_first.sort_by_key(|(_, lane)| std::cmp::Reverse(lane.status()));
        for (number, lane) in worst_first.into_iter().take(BLOCKS_SHOWN) {
            working.include(&format!("Codeword {number}"), self.explain_lane(lane, &received));
        }
        Ok(working)
    }
}
