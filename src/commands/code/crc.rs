//! The options and the extra actions of `syndrome code crc`.

use anyhow::{Context, Result, ensure};
use serde_json::json;
use syndrome_codes::crc::{Crc, Polynomial, Preset};
use syndrome_codes::explain;

use super::Args;
use super::input::{self, Bare, after_prefix, with_hex_prefix};
use super::report::Report;

fn hex_number(option: &str, text: &str) -> Result<u128> {
    let prefixed = with_hex_prefix(text.trim());
    let digits = after_prefix(&prefixed, "0x").unwrap_or(&prefixed).replace(['_', ' '], "");
    u128::from_str_radix(&digits, 16)
        .ok()
        .with_context(|| format!("{option} takes a hex number such as 0xFFFF, not `{text}`"))
}

fn generator(text: &str, width: Option<u32>, report: &mut Report) -> Result<Polynomial> {
    let whole = text.parse::<Polynomial>().with_context(|| format!("cannot read --poly {text}"));
    let taps = after_prefix(text, "0x").and_then(|_| hex_number("--poly", text).ok());
    match (width, taps) {
        (Some(width), Some(taps)) if taps.unbounded_shr(width) == 0 => Ok(Polynomial::new(width, taps)?),
        (Some(width), _) => {
            let whole = whole?;
            ensure!(
                whole.degree() == width,
                "--poly {text} has degree {}, but --width is {width}",
                whole.degree()
            );
            Ok(whole)
        }
        (None, Some(taps)) => {
            let whole = whole?;
            let standard =
                Preset::ALL.iter().map(|preset| preset.crc().generator()).rfind(|known| known.taps() == taps);
            let width = standard.map_or("N".into(), |known| known.degree().to_string());
            report.note(format!("--poly {text} was read as {whole}; if it leaves out the top term x^{width}, add --width {width}"));
            Ok(whole)
        }
        (None, None) => whole,
    }
}

pub(super) fn build(args: &Args, report: &mut Report) -> Result<Crc> {
    let mut crc = if let Some(poly) = &args.poly {
        Crc::new(generator(&with_hex_prefix(poly), args.width, report)?)
    } else {
        ensure!(args.width.is_none(), "--width needs --poly; or name a standard CRC with --preset");
        let name = args.preset.as_deref().unwrap_or("CRC-32");
        let preset = Preset::named(name)
            .map_err(|error| anyhow::anyhow!("{error}, or see `syndrome code crc list`"))?;
        if name.to_uppercase().ends_with("CCITT") {
            report.note(format!(
                "several CRCs are called CCITT, and this is {}; for the plain division, use XMODEM, \
                 and for a register that starts at FFFF, CCITT-FALSE",
                preset.name()
            ));
        }
        report.field("preset", preset.name());
        preset.crc()
    };
    if let Some(init) = &args.init {
        crc = crc.init(hex_number("--init", init)?).context("--init is too wide")?;
    }
    if let Some(xor_out) = &args.xor_out {
        crc = crc.xor_out(hex_number("--xor-out", xor_out)?).context("--xor-out is too wide")?;
    }
    Ok(if args.reflect { crc.reflected() } else { crc })
}

pub(super) fn divide(args: &Args, report: &mut Report) -> Result<()> {
    ensure!(args.poly.is_some() || args.preset.is_some(), "`divide` needs a divisor, such as --poly 1011");
    let divisor = build(args, report)?.generator();
    let dividend = input::single(args, Bare::Number(0), report)?;
    let division = divisor.divide(&dividend.bits);
    let [quotient, remainder] =
        [division.quotient, division.remainder].map(|bits| dividend.notation.write(&bits));
    report.working(explain::division(&dividend.bits, divisor));
    report.field("result", quotient.clone());
    report.field("check", remainder.clone());
    report.show("quotient", "quotient", quotient);
    report.show("remainder", "remainder", remainder);
    Ok(())
}

pub(super) fn list(report: &mut Report) {
    let mut presets = Vec::new();
    report.line("preset", format!("{:<24} CRC of `123456789`", "generator"));
    for preset in Preset::ALL {
        let generator = preset.crc().generator();
        let hex =
            |number: u128| format!("0x{number:0digits$X}", digits = generator.degree().div_ceil(4) as usize);
        let (name, poly, check) = (preset.name(), hex(generator.taps()), hex(preset.check()));
        report.line(&name, format!("{poly:<24} {check}"));
        presets.push(json!({ "name": name, "width": generator.degree(), "poly": poly, "check": check }));
    }
    report.field("result", presets);
}
