//! The working of bitwise operators, distances and subnet masks.

use std::net::Ipv4Addr;

use super::brief;
use crate::bits::ones;
use crate::compare::{MinimumDistance, Operator, Subnet, distance};
use crate::error::Result;
use crate::working::{count, list, row};
use crate::{Bits, Working};

/// Larger sets get no table of distances.
const MOST_TABULATED: usize = 16;

/// Two words combined column by column.
pub fn operation(operator: Operator, a: &[bool], b: &[bool]) -> Result<Working> {
    let result = operator.apply(a, b)?;
    let (name, rule) = match operator {
        Operator::And => ("AND", "A 1 in the mask keeps a bit, and a 0 clears it.".into()),
        Operator::Or => ("OR", "A 1 in the mask sets a bit, and a 0 keeps it.".into()),
        Operator::Xor => {
            ("XOR", format!("A 1 marks each place where the words differ: {} in all.", ones(&result)))
        }
    };
    let mut working = Working::new(format!("Bitwise {name}"));
    let rows = [row!["", brief(a)], row![name, brief(b)], row!["=", brief(&result)]];
    working.section("Combine each column").table("><", rows).gap().say(rule);
    Ok(working)
}

/// The distances within a set of codewords, and what the least of them allows.
pub fn distances(words: &[Bits]) -> Result<Working> {
    let closest = MinimumDistance::of(words)?;
    let mut working = Working::new(if words.len() == 2 { "Hamming distance" } else { "Minimum distance" });
    if (3..=MOST_TABULATED).contains(&words.len()) {
        let mut rows =
            vec![[row!["", "word"], (1..=words.len()).map(|number| number.to_string()).collect()].concat()];
        for (i, word) in words.iter().enumerate() {
            let earlier = words[..i].iter().map(|other| Ok(distance(word, other)?.to_string()));
            rows.push([row![i + 1, brief(word)], earlier.collect::<Result<_>>()?, row!["-"]].concat());
        }
        working.section("Measure every pair").table("><>", rows);
    }
    let (i, j) = closest.between;
    let difference = Operator::Xor.apply(&words[i], &words[j])?;
    let word = |index: usize| row![format!("word {}", index + 1), brief(&words[index])];
    working
        .section(if words.len() == 2 { "Count the places that differ" } else { "Take the closest pair" })
        .table("<", [word(i), word(j), row!["XOR", brief(&difference), count(closest.distance, "one")]]);
    let (d, detects, corrects) = (closest.distance, closest.detects(), closest.corrects());
    let section = working.section("Say what such a code can do");
    if d == 0 {
        section.say("The same word appears twice, so its two meanings cannot be told apart.");
        return Ok(working);
    }
    section.say(format!(
        "Turning one codeword into another takes {}, so any {d} − 1 = {detects} are detected. After \
         ⌊({d} − 1) / 2⌋ = {corrects} the word is still nearest to the one sent, so that many can be corrected instead.",
        count(d, "error")
    ));
    if d % 2 == 0 && corrects > 0 {
        section.say(format!(
            "As the distance is even, it can correct {corrects} and still detect {}.",
            corrects + 1
        ));
    }
    Ok(working)
}

/// Whether each address is in a subnet.
pub fn subnet(subnet: Subnet, addresses: &[Ipv4Addr]) -> Working {
    let line = |label: &str, address: Ipv4Addr| {
        row![label, address, list(address.octets().map(|octet| format!("{octet:08b}")), ".")]
    };
    let (network, mask) = (subnet.network, subnet.mask);
    let mut working = Working::new(format!("Subnet {network}/{}", mask.to_bits().count_ones()));
    let rows = [line("mask", mask), line("first", network), line("last", network | !mask)];
    working.section("The mask's ones mark the bits that all members share").table("<", rows);
    for &address in addresses {
        let verdict = if subnet.holds(address) {
            "That is the network, so the address is inside."
        } else {
            "That is another network, so the address is outside."
        };
        let rows = [line("address", address), line("AND mask", mask), line("=", address & mask)];
        working.section(format!("Test {address}")).table("<", rows).gap().say(verdict);
    }
    working
}
