//! `analyze`: what a code does with errors of each size.

use anyhow::{Result, ensure};
use serde_json::{Value, json};
use syndrome_codes::analysis::{Analysis, Errors, Tally};
use syndrome_codes::crc::Crc;
use syndrome_codes::representation::Representation;
use syndrome_codes::{Bits, Blocks, Explain, explain};

use super::input::{self, Bare};
use super::names::Name;
use super::report::Report;
use super::{Args, codes, crc};
use crate::host::text::counted;

/// The longest word that is analysed.
const MOST_BITS: usize = 1 << 18;
const SAMPLE_TEXT: &[u8] = b"Syndrome";

/// The given data, or else a word of the code's usual length.
fn data(args: &Args, report: &mut Report) -> Result<Bits> {
    if !args.words.is_empty() || args.text.is_some() || !args.file.is_empty() {
        return Ok(input::single(args, Bare::Number(codes::data_bits(args).unwrap_or(0)), report)?.bits);
    }
    let len = codes::data_bits(args).unwrap_or(match args.name {
        Name::Rs => 8 * codes::n_and_k(args).1 * args.interleave.unwrap_or(1),
        Name::Checksum | Name::Crc => 32,
        _ => 8,
    });
    ensure!(len <= MOST_BITS, "the data has {len} bits, but `analyze` takes at most {MOST_BITS}");
    Ok(Bits::from_bytes(SAMPLE_TEXT).iter().copied().cycle().take(len).collect())
}

/// The errors on either side of what the code promises.
fn telling_errors(args: &Args, check_bits: usize) -> Vec<Errors> {
    let (mut symbols, mut bursts) = (Vec::new(), (2..=8).collect::<Vec<_>>());
    match args.name {
        Name::Chipkill => symbols = vec![1, 2, 3],
        Name::Checksum | Name::Crc => bursts.extend((check_bits..check_bits + 3).filter(|&size| size > 8)),
        Name::Rs => {
            let (n, k) = codes::n_and_k(args);
            let (limit, burst_bytes) = ((n - k) / 2, (n - k) / 2 * args.interleave.unwrap_or(1));
            symbols = vec![1, limit.max(1), limit + 1, limit + 2];
            bursts = [1, 2, 5, 8, 9, 17].map(|extra| (8 * burst_bytes + extra).saturating_sub(8)).into();
        }
        _ => {}
    }
    symbols.dedup();
    let bits = (1..=if args.name == Name::Rs { 2 } else { 4 }).map(Errors::Bits);
    bits.chain(symbols.into_iter().map(Errors::Symbols))
        .chain(bursts.into_iter().map(Errors::Burst))
        .collect()
}

pub(super) fn code(args: &Args, report: &mut Report) -> Result<()> {
    let mut code: Box<dyn Explain> = match args.name {
        // In the order that bits are sent, only the generator decides which errors are seen.
        Name::Crc => Box::new(Crc::new(crc::build(args, report)?.generator())),
        _ => codes::build(args, report)?,
    };
    if let Some(data_bits) = codes::data_bits(args) {
        code = Box::new(Blocks::new(code, data_bits)?);
    }
    let data = data(args, report)?;
    let analysis = Analysis::of_code(&*code, &data)?;
    require_short(&analysis)?;
    let mut title = format!(
        "{}; {} in {}",
        code.explain_encode(&data)?.title(),
        counted(data.len(), "data bit"),
        analysis.word_bits()
    );
    if args.name == Name::Checksum {
        title += "; the counts depend on the data";
    }
    let usual = telling_errors(args, analysis.word_bits() - data.len());
    tabulate(args, &title, analysis, usual, report)
}

pub(super) fn representation(
    args: &Args,
    representation: &dyn Representation,
    value: &str,
    report: &mut Report,
) -> Result<()> {
    let analysis = Analysis::of_representation(representation, value)?;
    require_short(&analysis)?;
    let title = format!(
        "{}: errors in the {} bits of {value:?}",
        representation.explain_encode(value)?.title(),
        analysis.word_bits()
    );
    let usual = (1..=3).map(Errors::Bits).chain((2..=4).map(Errors::Burst)).collect();
    tabulate(args, &title, analysis, usual, report)
}

fn require_short(analysis: &Analysis) -> Result<()> {
    let len = analysis.word_bits();
    ensure!((1..=MOST_BITS).contains(&len), "the word has {len} bits, but `analyze` takes 1 to {MOST_BITS}");
    Ok(())
}

fn requested_errors(args: &Args) -> Result<Vec<Errors>> {
    let mut errors = Vec::new();
    let families = [Errors::Bits, Errors::Symbols, Errors::Burst];
    let lists = [("--errors", &args.errors), ("--symbols", &args.symbols), ("--bursts", &args.bursts)];
    for (family, (option, list)) in families.into_iter().zip(lists) {
        for size in list.as_deref().map(|list| input::list(option, list)).transpose()?.unwrap_or_default() {
            errors.push(family(size.try_into()?));
        }
    }
    Ok(errors)
}

/// Reed-Solomon decoding takes time in the square of the check bytes, so many of them get fewer trials.
fn slow_decoder_samples(args: &Args) -> Option<u64> {
    let (n, k) = codes::n_and_k(args);
    let checks = n.saturating_sub(k) as u64;
    let work = checks * checks * args.interleave.unwrap_or(1) as u64;
    (checks > 64).then(|| (20_000_000 / work).max(100))
}

fn tabulate(
    args: &Args,
    title: &str,
    mut analysis: Analysis,
    usual: Vec<Errors>,
    report: &mut Report,
) -> Result<()> {
    analysis = analysis.seed(args.seed.unwrap_or(0));
    if let Some(samples) = args.samples.or(slow_decoder_samples(args)) {
        analysis = analysis.samples(samples);
    }
    let mut families = requested_errors(args)?;
    if families.is_empty() {
        families = usual.into_iter().filter(|&errors| analysis.check(errors).is_ok()).collect();
    }
    families.iter().try_for_each(|&errors| analysis.check(errors))?;
    let tallies = families.into_iter().map(|errors| analysis.run(errors)).collect::<Result<Vec<_>, _>>()?;
    report.working(explain::tallies(title, &tallies));
    report.field("word_bits", analysis.word_bits());
    report.field("result", tallies.iter().map(as_json).collect::<Vec<_>>());
    Ok(())
}

fn as_json(tally: &Tally) -> Value {
    let kind = match tally.errors {
        Errors::Burst(_) => "burst",
        Errors::Symbols(_) => "symbols",
        _ => "bits",
    };
    json!({
        "errors": kind, "size": tally.errors.size(), "exact": tally.exact, "tried": tally.tried(),
        "corrected": tally.corrected, "detected": tally.detected,
        "miscorrected": tally.miscorrected, "missed": tally.missed,
    })
}
