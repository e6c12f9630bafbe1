//! The tools that take no action: operators, distances, check bits and subnets.

use std::net::Ipv4Addr;

use anyhow::{Context, Result, bail, ensure};
use serde_json::json;
use syndrome_codes::compare::{MinimumDistance, Operator, Subnet};
use syndrome_codes::{Bits, explain, hamming, stream};

use super::Args;
use super::files::{self, Output};
use super::input::{self, Bare, Notation};
use super::names::{Name, spelling};
use super::report::Report;
use crate::host::output::is_standard_stream;
use crate::host::text::counted;
use crate::host::typed::count;

pub(super) fn run(args: &Args, report: &mut Report) -> Result<()> {
    match (args.name, args.file.len()) {
        (Name::Xor | Name::Distance, 2) => compare_files(args, report),
        (Name::Distance, 0) => distance(args, &args.words.join("\n"), report),
        (Name::Distance, 1) => distance(args, &files::read_typed(args)?, report),
        (Name::Xor | Name::Distance, _) if !args.file.is_empty() => {
            bail!("to compare files, give --file twice")
        }
        (name, 1..) => bail!("`{}` does not take --file; type its input", spelling(name)),
        (Name::And, _) => operate(args, Operator::And, report),
        (Name::Or, _) => operate(args, Operator::Or, report),
        (Name::Xor, _) => operate(args, Operator::Xor, report),
        (Name::Subnet, _) => subnet(args, report),
        _ => check_bits(args, report),
    }
}

/// Reads words that are separated by line ends, commas or semicolons, and says how the first was written.
fn words(args: &Args, text: &str, report: &mut Report) -> Result<(Vec<Bits>, Notation)> {
    ensure!(
        !args.decimal,
        "--decimal cannot say how many bits these words have; write them in binary or hex"
    );
    let mut texts: Vec<&str> =
        text.split(['\n', '\r', ',', ';']).map(str::trim).filter(|text| !text.is_empty()).collect();
    if let [only] = texts[..] {
        texts = only.split_whitespace().collect();
    }
    let (mut words, mut notation) = (Vec::new(), None);
    for text in texts {
        let (bits, written) = match text.parse::<Bits>() {
            Ok(bits) if !bits.is_empty() => (bits, Notation::BareBinary),
            _ => input::word(text, Bare::Binary, false, report).map(|typed| (typed.bits, typed.notation))?,
        };
        if notation.is_none() && written == Notation::BareBinary {
            report.note("words of ones and zeros were read as binary".into());
        }
        notation.get_or_insert(written);
        words.push(bits);
    }
    Ok((words, notation.unwrap_or(Notation::Binary)))
}

fn operate(args: &Args, operator: Operator, report: &mut Report) -> Result<()> {
    let (words, notation) = words(args, &args.words.join("\n"), report)?;
    let [a, b] = &words[..] else {
        bail!(
            "`{}` takes two words, such as 0x6B 0xDA; put quotes round one that has spaces",
            spelling(args.name)
        );
    };
    report.working(explain::operation(operator, a, b)?);
    report.show("result", "result", notation.write(&operator.apply(a, b)?));
    Ok(())
}

fn distance(args: &Args, text: &str, report: &mut Report) -> Result<()> {
    let (words, _) = words(args, text, report)?;
    let closest = MinimumDistance::of(&words)?;
    report.working(explain::distances(&words)?);
    report.show("result", "distance", closest.distance);
    report.show("detects", "detects", closest.detects());
    report.show("corrects", "corrects", closest.corrects());
    Ok(())
}

fn compare_files(args: &Args, report: &mut Report) -> Result<()> {
    ensure!(args.svg.is_none(), "whole files have no working to draw; --svg needs typed input");
    ensure!(!args.file.iter().all(|path| is_standard_stream(path)), "only one --file can be standard input");
    let (mut a, mut b, mut output) =
        (files::open(&args.file[0])?, files::open(&args.file[1])?, Output::new(args)?);
    let Some(difference) = files::finished(stream::xor(&mut a, &mut b, &mut output))? else { return Ok(()) };
    let (first, second) = difference.lengths;
    ensure!(
        first == second,
        "the files must be the same length, but one has {} and the other {second}",
        counted(first, "byte")
    );
    for (offset, a, b) in difference.first {
        report.line(&format!("byte {offset}"), format!("{a:08b} XOR {b:08b} = {:08b}", a ^ b));
    }
    report.show("bytes_differing", "bytes that differ", difference.bytes);
    report.show("distance", "bits that differ", difference.bits);
    if args.name == Name::Xor || args.out.is_some() {
        output.finish(args, first, report)?;
    }
    if args.name == Name::Distance {
        report.field("result", difference.bits);
    }
    Ok(())
}

/// One answer for one question, and a list for several.
fn one_or_many<T: serde::Serialize>(answers: &[T]) -> serde_json::Value {
    if let [only] = answers { json!(only) } else { json!(answers) }
}

fn check_bits(args: &Args, report: &mut Report) -> Result<()> {
    let width = |text: &String| {
        let width = count::<u32>(text.trim_end_matches(',')).ok().filter(|&width| width > 0);
        width.with_context(|| {
            format!("`{text}` is not a number of data bits; give a number from 1 to {}", u32::MAX)
        })
    };
    let mut widths = args.words.iter().map(width).collect::<Result<Vec<_>>>()?;
    if widths.is_empty() {
        widths = vec![4, 8, 16, 32, 64, 128];
    }
    report.working(explain::check_bits(&widths));
    report.field("result", one_or_many(&widths.into_iter().map(hamming::check_bits).collect::<Vec<_>>()));
    Ok(())
}

fn subnet(args: &Args, report: &mut Report) -> Result<()> {
    let address = |text: &str| {
        text.parse::<Ipv4Addr>().ok().with_context(|| format!("`{text}` is not an address like 192.168.12.0"))
    };
    let words: Vec<&str> = args.words.iter().flat_map(|word| word.split('/')).collect();
    let [network, mask, ref others @ ..] = words[..] else {
        bail!(
            "`subnet` takes a network, its mask and addresses to test, such as 192.168.12.0/22 192.168.15.23"
        );
    };
    let mask = match count::<u32>(mask) {
        Ok(ones @ 0..=32) => Ipv4Addr::from_bits(!u32::MAX.unbounded_shr(ones)),
        Ok(ones) => bail!("a mask has at most 32 ones, not {ones}"),
        Err(_) => address(mask)?,
    };
    let subnet = Subnet::new(address(network)?, mask)?;
    let others = others.iter().map(|text| address(text)).collect::<Result<Vec<_>>>()?;
    report.working(explain::subnet(subnet, &others));
    report.field("network", subnet.network().to_string());
    report.field("result", one_or_many(&others.iter().map(|&other| subnet.holds(other)).collect::<Vec<_>>()));
    Ok(())
}
