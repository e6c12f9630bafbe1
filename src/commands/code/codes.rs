//! Builds the chosen error code, and encodes or decodes with it.

use anyhow::Result;
use syndrome_codes::checksum::{self, Checksum};
use syndrome_codes::chipkill::Chipkill;
use syndrome_codes::hamming::Hamming;
use syndrome_codes::parity::{Parity, ParityBit};
use syndrome_codes::reed_solomon::ReedSolomon;
use syndrome_codes::repetition::Repetition;
use syndrome_codes::stream::Stream;
use syndrome_codes::{Bits, Blocks, Explain, Status};

use super::input::{self, Bare, Notation, Typed};
use super::names::{Action, Kind, Name};
use super::report::Report;
use super::{Args, crc, files};

pub(super) fn parity(args: &Args) -> Parity {
    if args.odd || args.name == Name::ParityOdd { Parity::Odd } else { Parity::Even }
}

/// The data bits in a word, if the name or an option fixes them.
pub(super) fn data_bits(args: &Args) -> Option<usize> {
    args.data_bits.or(match args.name {
        Name::Secded32 => Some(32),
        Name::Secded64 => Some(64),
        Name::Chipkill => Some(128),
        _ => None,
    })
}

pub(super) fn n_and_k(args: &Args) -> (usize, usize) {
    (args.n.unwrap_or(255), args.k.unwrap_or(223))
}

fn checksum(args: &Args) -> Result<Checksum> {
    let (kind, usual_width) = match args.kind.unwrap_or(Kind::Sum) {
        Kind::Sum => (checksum::Kind::Sum, 8),
        Kind::EndAround => (checksum::Kind::EndAround, 8),
        Kind::Ones => (checksum::Kind::OnesComplement, 8),
        Kind::Twos => (checksum::Kind::TwosComplement, 8),
        Kind::Internet => (checksum::Kind::Internet, 16),
    };
    Ok(Checksum::new(kind, args.width.unwrap_or(usual_width) as usize)?)
}

fn reed_solomon(args: &Args) -> Result<ReedSolomon> {
    let (n, k) = n_and_k(args);
    let erasures = args.erasures.as_deref().map(|list| input::list("--erasures", list)).transpose()?;
    Ok(ReedSolomon::new(n, k)?
        .interleaved(args.interleave.unwrap_or(1))?
        .erasing(erasures.unwrap_or_default()))
}

/// The code for one word of any length.
pub(super) fn build(args: &Args, report: &mut Report) -> Result<Box<dyn Explain>> {
    let hamming = |code: Hamming| {
        code.parity(parity(args)).numbered_from_left(args.from_left).checks_last(args.checks_last)
    };
    let copies = args.copies.unwrap_or(3);
    Ok(match args.name {
        Name::Parity | Name::ParityOdd => {
            Box::new(ParityBit::new(parity(args)).checks_last(args.checks_last))
        }
        Name::Repetition => Box::new(Repetition::each_bit(copies)?),
        Name::Tmr => Box::new(Repetition::whole_word(copies)?),
        Name::Hamming => Box::new(hamming(Hamming::new())),
        Name::Secded | Name::Secded32 | Name::Secded64 => Box::new(hamming(Hamming::secded())),
        Name::Chipkill => Box::new(Chipkill),
        Name::Checksum => Box::new(checksum(args)?),
        Name::Crc => Box::new(crc::build(args, report)?),
        Name::Rs => Box::new(reed_solomon(args)?),
        _ => Box::new(Repetition::each_bit(1)?),
    })
}

fn build_stream(args: &Args, report: &mut Report) -> Result<Box<dyn Stream>> {
    Ok(match (args.name, data_bits(args)) {
        (Name::Checksum, None) => Box::new(checksum(args)?),
        (Name::Crc, None) => Box::new(crc::build(args, report)?),
        (Name::Rs, _) => Box::new(reed_solomon(args)?),
        (_, data_bits) => Box::new(Blocks::new(build(args, report)?, data_bits.unwrap_or(8))?),
    })
}

pub(super) fn run(args: &Args, action: Action, report: &mut Report) -> Result<()> {
    if !args.file.is_empty() {
        return files::run(args, action, &*build_stream(args, report)?, report);
    }
    let (mut code, mut word_bits) = (build(args, report)?, None);
    if let Some(data_bits) = data_bits(args) {
        let blocks = Blocks::new(code, data_bits)?;
        word_bits = Some(blocks.word_bits());
        code = Box::new(blocks);
    }
    if action == Action::Encode {
        let data = input::single(args, Bare::Number(data_bits(args).unwrap_or(0)), report)?;
        encode(args, &*code, &data, report)
    } else {
        let word = input::single(args, Bare::Binary, report)?;
        decode(&*code, &without_hex_padding(word, word_bits), report)
    }
}

/// A 39-bit word takes ten hex digits, whose first bit is no part of it.
fn without_hex_padding(typed: Typed, word_bits: Option<usize>) -> Typed {
    match word_bits.and_then(|word_bits| typed.bits.len().checked_sub(word_bits)) {
        Some(spare @ 1..4) if typed.notation == Notation::Hex && !typed.bits[..spare].contains(&true) => {
            Typed { bits: typed.bits[spare..].into(), ..typed }
        }
        _ => typed,
    }
}

pub(super) fn check_label(args: &Args) -> &'static str {
    match args.name {
        Name::Checksum => "checksum",
        Name::Crc => "CRC",
        Name::Rs => "check bytes",
        _ => "check bits",
    }
}

fn encode(args: &Args, code: &dyn Explain, data: &Typed, report: &mut Report) -> Result<()> {
    let word = code.encode(&data.bits)?;
    report.working(code.explain_encode(&data.bits)?);
    let check = code.decode(&word)?.check;
    if !check.is_empty() {
        report.show("check", check_label(args), data.notation.write(&check));
    }
    report.show("result", "codeword", data.notation.write(&word));
    Ok(())
}

fn decode(code: &dyn Explain, word: &Typed, report: &mut Report) -> Result<()> {
    let decoded = code.decode(&word.bits)?;
    report.working(code.explain_decode(&word.bits)?);
    if !decoded.check.is_empty() {
        report.field("check", word.notation.write(&decoded.check));
    }
    if let Some(syndrome) = decoded.syndrome {
        report.show("syndrome", "syndrome", syndrome);
    }
    report.status(decoded.status, "the data is beyond repair");
    let repairable = decoded.status != Status::Detected;
    report.show(
        "result",
        if repairable { "data" } else { "as received" },
        word.notation.write(&decoded.data),
    );
    if let (true, Some(hex)) = (repairable && word.notation != Notation::Hex, decoded.data.to_hex()) {
        report.line("in hex", format!("0x{hex}"));
    }
    if let Some(text) = printable(&decoded.data).filter(|_| repairable) {
        report.show("text", "as text", text);
    }
    Ok(())
}

fn printable(bits: &Bits) -> Option<String> {
    let text = String::from_utf8(bits.to_bytes()).ok()?;
    (bits.len().is_multiple_of(8) && !text.trim().is_empty() && !text.contains(char::is_control))
        .then_some(text)
}
