//! The options that shape the computer.

use std::ffi::OsString;
use std::num::NonZeroU64;

use anyhow::{Context, Result, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use syndrome_faults::parse_steps;
use syndrome_vm::{Config, Engine, Scheme};

/// All but `--ecc`, of which a campaign takes several.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct MachineOptions {
    /// The size of memory, from 1M to 3G [default: 64M]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub mem: Option<u64>,

    /// Scrub all memory once every N steps
    #[arg(long, value_name = "N", value_parser = parse_period)]
    pub scrub: Option<NonZeroU64>,

    /// Seeds everything random
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,

    /// How guest code is run; results are identical [default: the fastest on this host]
    #[arg(long, ignore_case = true, value_parser = engine_parser())]
    pub engine: Option<Engine>,

    /// The program's own arguments
    #[arg(last = true, value_name = "ARGS")]
    pub arguments: Vec<OsString>,
}

impl MachineOptions {
    pub fn config(&self, ecc: Scheme) -> Config {
        let mut config = Config::default();
        config.ecc = ecc;
        config.memory_bytes = self.mem;
        config.scrub_period = self.scrub;
        config.seed = self.seed;
        config.engine = self.engine.unwrap_or_default();
        config.arguments =
            self.arguments.iter().map(|argument| argument.as_encoded_bytes().to_vec()).collect();
        config
    }
}

/// Lists the schemes in `--help`. Use it with `ignore_case = true`.
pub fn scheme_parser() -> impl TypedValueParser<Value = Scheme> {
    PossibleValuesParser::new(Scheme::ALL.iter().map(|scheme| scheme.name()))
        .try_map(|name| name.parse::<Scheme>())
}

pub fn engine_parser() -> impl TypedValueParser<Value = Engine> {
    |name: &str| -> Result<Engine> {
        let names = || Engine::ALL.iter().map(Engine::to_string);
        let index = names().position(|known| known.eq_ignore_ascii_case(name));
        index
            .map(|index| Engine::ALL[index])
            .with_context(|| format!("choose {}", names().collect::<Vec<_>>().join(" or ")))
    }
}

fn parse_period(text: &str) -> Result<NonZeroU64> {
    NonZeroU64::new(parse_steps(text)?)
        .context("a pass takes at least 1 step; leave --scrub out for no scrubber")
}

fn parse_size(text: &str) -> Result<u64> {
    let bytes = parse_bytes(text)?;
    let has_unit = text.contains(['k', 'K']);
    ensure!(
        has_unit || !(1..=4096).contains(&bytes),
        "a number alone counts bytes; for mebibytes, write {bytes}M"
    );
    Ok(bytes)
}

/// Bytes, or with K, M or G (also KB, KiB and so on) their powers of 1024.
pub fn parse_bytes(text: &str) -> Result<u64> {
    const ADVICE: &str = "write a whole number and a unit, such as 4096K, 64M or 1G";
    let text = text.trim().to_ascii_lowercase();
    let bare = text.strip_suffix("ib").or(text.strip_suffix('b')).unwrap_or(&text);
    let unit = ['k', 'm', 'g']
        .into_iter()
        .zip([10, 20, 30])
        .find_map(|(unit, shift)| Some((bare.strip_suffix(unit)?, shift)));
    let (number, shift) = unit.unwrap_or((bare, 0));
    parse_steps(number).ok().and_then(|number| number.checked_mul(1 << shift)).context(ADVICE)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_powers_of_1024() {
        for text in ["2M", "2m", "2MB", "2 MiB", "2048k", "2097152", "0x200000"] {
            assert_eq!(parse_size(text).unwrap(), 2 << 20, "{text}");
        }
        assert!(parse_size("512").unwrap_err().to_string().contains("512M"));
        assert!(["", "M", "1.5G", "-1M", "99999999999G"].iter().all(|text| parse_size(text).is_err()));
    }
}
