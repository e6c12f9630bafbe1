//! The options that shape the computer.

use std::ffi::OsString;
use std::num::NonZeroU64;

use anyhow::{Context, Result, ensure};
use syndrome_faults::parse_steps;
use syndrome_vm::devices::SerialSpeed;
use syndrome_vm::{Config, CpuModel, Engine, Scheme};

use crate::host::typed;

/// All but `--ecc`, of which a campaign takes several.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct MachineOptions {
    /// The size of memory, from 1M to 3G [default: 64M]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub mem: Option<u64>,

    /// The processor: i686 also runs x87, MMX, SSE and SSE2, and pentium4 says so in CPUID [default: i686]
    #[arg(long, value_parser = typed::one_of(CpuModel::ALL))]
    pub cpu: Option<CpuModel>,

    /// Whether bytes take their time on COM1; instant sends as QEMU does [default: real]
    #[arg(long, value_name = "SPEED", value_parser = typed::one_of(SerialSpeed::ALL))]
    pub serial_speed: Option<SerialSpeed>,

    /// Scrub all memory once every N steps
    #[arg(long, value_name = "N", value_parser = parse_period)]
    pub scrub: Option<NonZeroU64>,

    /// Seeds everything random
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = typed::count::<u64>)]
    pub seed: u64,

    /// How guest code is run; results are identical [default: the fastest on this host]
    #[arg(long, value_parser = typed::one_of(Engine::ALL))]
    pub engine: Option<Engine>,

    /// The program's own arguments
    #[arg(last = true, value_name = "ARGS")]
    pub arguments: Vec<OsString>,
}

impl MachineOptions {
    pub fn config(&self, ecc: Scheme) -> Config {
        let mut config = Config::default();
        config.ecc = ecc;
        config.cpu = self.cpu;
        config.serial_speed = self.serial_speed.unwrap_or_default();
        config.memory_bytes = self.mem;
        config.scrub_period = self.scrub;
        config.seed = self.seed;
        config.engine = self.engine.unwrap_or_default();
        config.arguments =
            self.arguments.iter().map(|argument| argument.as_encoded_bytes().to_vec()).collect();
        config
    }
}

fn parse_period(text: &str) -> Result<NonZeroU64> {
    NonZeroU64::new(parse_steps(text)?)
        .context("a pass takes at least 1 step; leave --scrub out for no scrubber")
}

fn parse_size(text: &str) -> Result<u64> {
    let bytes = typed::size(text)?;
    let has_unit = text.contains(['k', 'K']);
    ensure!(
        has_unit || !(1..=4096).contains(&bytes),
        "a number alone counts bytes; for mebibytes, write {bytes}M"
    );
    Ok(bytes)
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
        assert!(["", "M", "0.3G", "-1M", "99999999999G"].iter().all(|text| parse_size(text).is_err()));
    }
}
