//! Digits, text and floats as bits.

use anyhow::{Context, Result, bail, ensure};
use syndrome_codes::explain;
use syndrome_codes::representation::{Charset, DigitCode, Float, Representation, bcd_add};

use super::input::{self, Bare, Notation, after_prefix};
use super::names::{Action, Name};
use super::report::Report;
use super::{Args, analyze, codes, files};

fn charset(args: &Args) -> Option<Charset> {
    Some(match args.name {
        Name::Ascii => Charset::Ascii(codes::parity(args)),
        Name::Ebcdic => Charset::Ebcdic,
        Name::Utf8 => Charset::Utf8,
        Name::Utf16 => Charset::Utf16Be,
        Name::Utf16le => Charset::Utf16Le,
        _ => return None,
    })
}

fn is_float(args: &Args) -> bool {
    matches!(args.name, Name::Float14 | Name::Float32)
}

/// The representation that the name stands for, if it is one.
pub(super) fn chosen(args: &Args) -> Option<Box<dyn Representation>> {
    Some(match args.name {
        Name::Bcd => Box::new(DigitCode::PackedBcd),
        Name::BcdUnpacked => Box::new(DigitCode::UnpackedBcd),
        Name::Excess3 => Box::new(DigitCode::Excess3),
        Name::TwoOutOfFive => Box::new(DigitCode::TwoOutOfFive),
        Name::Float14 => Box::new(Float::Teaching14),
        Name::Float32 => Box::new(Float::Single),
        _ => Box::new(charset(args)?),
    })
}

pub(super) fn run(
    args: &Args,
    action: Action,
    representation: &dyn Representation,
    report: &mut Report,
) -> Result<()> {
    match (action, charset(args)) {
        (Action::Encode | Action::Decode, Some(charset)) if !args.file.is_empty() => {
            files::run(args, action, &charset, report)
        }
        (Action::Decode, _) => decode(args, representation, report),
        (Action::Add, _) => add(args, representation, report),
        (Action::Analyze, charset) => {
            let example = if is_float(args) {
                "17"
            } else if charset.is_some() {
                "Syndrome"
            } else {
                "0123456789"
            };
            let value = value(args, report)?.map_or(example.into(), |(value, _)| value);
            analyze::representation(args, representation, &value, report)
        }
        _ => {
            let (value, notation) =
                value(args, report)?.context("there is no input; give a value, --text or --file")?;
            report.working(representation.explain_encode(&value)?);
            report.show("result", "result", notation.write(&representation.encode(&value)?));
            Ok(())
        }
    }
}

/// The value to encode, as text, and how its bits should be written.
fn value(args: &Args, report: &mut Report) -> Result<Option<(String, Notation)>> {
    let is_text = charset(args).is_some();
    let usual = if is_text { Notation::Hex } else { Notation::Binary };
    let typed = args.words.join(" ");
    let value = match &args.text {
        Some(text) => text.clone(),
        None if !args.file.is_empty() => files::read_typed(args)?,
        None if args.words.is_empty() => return Ok(None),
        None if input::has_prefix(&typed) => return from_bits(args, report).map(Some),
        None if is_text && after_prefix(&typed, "U+").is_some() => {
            typed.split_whitespace().map(code_point).collect::<Result<_>>()?
        }
        None => {
            if typed.len() > 1 && !args.decimal && typed.chars().all(|digit| digit.is_digit(2)) {
                report.note(format!(
                    "{typed} was read as {}; 0b in front makes it binary",
                    if is_text { "text" } else { "decimal" }
                ));
            }
            typed
        }
    };
    Ok(Some((value, usual)))
}

/// A value given in binary or hex: UTF-8 bytes for a character code, and otherwise a whole number.
fn from_bits(args: &Args, report: &mut Report) -> Result<(String, Notation)> {
    let typed = input::single(args, Bare::Binary, report)?;
    if charset(args).is_some() {
        let reading = Charset::Utf8.decode(&typed.bits)?;
        ensure!(
            reading.invalid.is_empty(),
            "those bytes are not UTF-8 text; give --text, or a code point such as U+20AC"
        );
        return Ok((reading.value, typed.notation));
    }
    let number = u128::from_str_radix(&typed.bits.to_string(), 2)
        .ok()
        .context("write a number above 2^128 in decimal")?;
    report.note(format!("the input was read as the number {number}; `decode` reads it as a pattern"));
    Ok((number.to_string(), typed.notation))
}

fn code_point(text: &str) -> Result<char> {
    let number = after_prefix(text, "U+").and_then(|hex| u32::from_str_radix(hex, 16).ok());
    number.and_then(char::from_u32).with_context(|| {
        format!("`{text}` is not a character; they are U+0 to U+D7FF and U+E000 to U+10FFFF")
    })
}

fn decode(args: &Args, representation: &dyn Representation, report: &mut Report) -> Result<()> {
    let typed = if args.file.is_empty() {
        input::single(args, Bare::Binary, report)?
    } else {
        input::word(files::read_typed(args)?.trim(), Bare::Binary, false, report)?
    };
    let reading = representation.decode(&typed.bits)?;
    report.working(representation.explain_decode(&typed.bits)?);
    report.status(reading.status(), "there is an invalid pattern");
    let visible = |c: char| if c.is_control() { c.escape_debug().to_string() } else { c.to_string() };
    report.line("result", reading.value.chars().map(visible).collect::<String>());
    report.field("result", reading.value);
    report.field("invalid", reading.invalid);
    Ok(())
}

/// The digits of a number that is typed in decimal, or as its BCD pattern.
fn operand(text: &str, representation: &dyn Representation, report: &mut Report) -> Result<String> {
    if !input::has_prefix(text) {
        return Ok(text.into());
    }
    let reading = representation.decode(&input::word(text, Bare::Binary, false, report)?.bits)?;
    ensure!(reading.invalid.is_empty(), "{text} is not valid BCD, since a digit is above 9");
    Ok(reading.value)
}

fn add(args: &Args, representation: &dyn Representation, report: &mut Report) -> Result<()> {
    let numbers: Vec<&str> =
        args.words.iter().flat_map(|word| word.split('+')).filter(|word| !word.is_empty()).collect();
    let [a, b] = numbers[..] else { bail!("`add` takes two decimal numbers, such as 62 98") };
    let (a, b) = (&operand(a, representation, report)?, &operand(b, representation, report)?);
    let sum = bcd_add(a, b)?;
    report.working(explain::bcd_addition(a, b)?);
    report.show("bits", "in BCD", Notation::Binary.write(&representation.encode(&sum)?));
    report.show("result", "sum", sum);
    Ok(())
}
