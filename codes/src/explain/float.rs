//! The working of the floating-point formats.

use crate::bits::{digits, value};
use crate::error::Result;
use crate::representation::float::{decimal, parse};
use crate::representation::{Float, Reading, Representation};
use crate::working::row;
use crate::{Bits, Working};

fn name(format: Float) -> &'static str {
    match format {
        Float::Teaching14 => "14-bit teaching float",
        Float::Single => "IEEE 754 single precision",
    }
}

/// The leading bits after the point of a normalised `size`, and its power of two, as 1.f × 2^e.
fn normalise(size: f64) -> (String, i32) {
    const SHOWN: usize = 28;
    let fraction = format!("{:052b}", size.to_bits() & ((1 << 52) - 1));
    let fraction = fraction.trim_end_matches('0');
    let shown = if fraction.len() > SHOWN { format!("{}…", &fraction[..SHOWN]) } else { fraction.into() };
    (shown, (size.to_bits() >> 52) as i32 - 1023)
}

fn encoding(format: Float, text: &str) -> Result<Working> {
    let number: f64 = parse(text)?;
    let mut working = Working::new(format!(
        "{} as a {}",
        text.trim(),
        if format == Float::Single { "32-bit IEEE float" } else { name(format) }
    ));
    if number.is_normal() {
        let (fraction, power) = normalise(number.abs());
        let sign = if number < 0.0 { "-" } else { "" };
        let teaching = format!("{sign}0.1{fraction} × 2^{}", power + 1);
        let single = format!("{sign}1.{fraction:0<1} × 2^{power}");
        working
            .section("Normalise, in binary")
            .say(
                "The 14-bit float moves the point to just before the first 1, adds 15 to the power, and drops \
                 what does not fit in 8 bits. IEEE moves it to just after the first 1, which it need not store, \
                 adds 127, and rounds to 23 bits.",
            )
            .table("<", [row!["14-bit", teaching], row!["IEEE", single]]);
    }
    let (mut rows, mut refusal) = (vec![row!["", "sign", "exponent", "fraction", "stores", "error"]], None);
    for (label, format) in [("14-bit", Float::Teaching14), ("IEEE", Float::Single)] {
        match format.encode(text) {
            Ok(bits) => {
                let ((negative, exponent, fraction), stored) = (format.fields(&bits), format.number(&bits));
                let error = match (stored - number) / number {
                    _ if stored == number || number.is_nan() => "none".into(),
                    _ if stored.is_infinite() => "overflow".into(),
                    share if share.abs() < 1e-4 => format!("{:.1e}%", 100.0 * share),
                    share => format!("{:.2}%", 100.0 * share),
                };
                let exponent = format!("{} ({})", digits(exponent), value(exponent));
                rows.push(row![
                    label,
                    u8::from(negative),
                    exponent,
                    digits(fraction),
                    decimal(stored),
                    error
                ]);
            }
            Err(error) => refusal = Some(format!("No 14-bit form: {error}.")),
        }
    }
    let section = working.section("Fill in the fields").table("<", rows);
    if let Some(refusal) = refusal {
        section.gap().say(refusal);
    }
    Ok(working)
}

fn decoding(format: Float, bits: &[bool], reading: &Reading) -> Working {
    let (negative, exponent, fraction) = format.fields(bits);
    let (stored, bias, sign) = (value(exponent) as i32, format.bias(), if negative { "-" } else { "" });
    let mut working = Working::new(name(format));
    working.section("Split the fields").table(
        "<",
        [
            row!["sign", u8::from(negative), if negative { "negative" } else { "positive" }],
            row!["exponent", digits(exponent), format!("{stored} − {bias} = {}", stored - bias)],
            row!["fraction", digits(fraction)],
        ],
    );
    let product =
        |lead: u8, power: i32| format!("{sign}{lead}.{} × 2^{power} = {}", digits(fraction), reading.value);
    let section = working.section("Put them together");
    match (format, stored) {
        (Float::Teaching14, _) => section.say(product(0, stored - bias)),
        (_, 255) if value(fraction) == 0 => {
            section.say("An exponent of all ones with a zero fraction is infinity.")
        }
        (_, 255) => section.say("An exponent of all ones with any other fraction is NaN, not a number."),
        (_, 0) => section
            .say("With an exponent of all zeros there is no hidden 1, and the power is −126.")
            .say(product(0, -126)),
        _ => section.say(product(1, stored - bias)),
    };
    if !reading.invalid.is_empty() {
        section
            .say("INVALID: the fraction must start with 1, unless the exponent and fraction are both zero.");
    }
    working
}

impl Representation for Float {
    fn encode(&self, value: &str) -> Result<Bits> {
        self.bits_of(value)
    }

    fn decode(&self, bits: &[bool]) -> Result<Reading> {
        self.reading(bits)
    }

    fn explain_encode(&self, number: &str) -> Result<Working> {
        self.encode(number)?;
        encoding(*self, number)
    }

    fn explain_decode(&self, bits: &[bool]) -> Result<Working> {
        Ok(decoding(*self, bits, &self.decode(bits)?))
    }
}
