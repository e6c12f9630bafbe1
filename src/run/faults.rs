//! The options that say what goes wrong in a run.

use anyhow::{Context, Result};
use syndrome_faults::{Fault, Injector, Rain, Target};
use syndrome_vm::{Machine, Program};

#[derive(Clone, Debug, Default, clap::Args)]
pub struct FaultOptions {
    /// One fault, such as flip,mem=total,bits=3+6,at=sum_loop#5; may repeat
    ///
    /// MODEL,PLACE[,bits=…|cells=…][,at=WHEN][,for=STEPS]
    ///   MODEL  flip, stuck0, stuck1, burst (with len=), set (with value=), skip
    ///   PLACE  mem=SYMBOL[+OFFSET], mem=ADDRESS, phys=ADDRESS, reg=NAME, disk=SECTOR, serial=BYTE
    ///   WHEN   a number of steps, or LABEL#K for just before the Kth time that LABEL runs
    #[arg(long = "fault", value_name = "SPEC", verbatim_doc_comment)]
    pub faults: Vec<Fault>,

    /// Flip random bits, R for each million steps
    #[arg(long, value_name = "R", allow_negative_numbers = true)]
    pub rate: Option<f64>,

    /// Where --rate flips: mem, data, code, ram, reg, eflags, eip, a symbol or FIRST-LAST [default: mem]
    #[arg(long = "target", value_name = "T", value_delimiter = ',', requires = "rate")]
    pub targets: Vec<Target>,
}

impl FaultOptions {
    pub fn injector(&self, program: &Program, machine: &Machine, seed: u64) -> Result<Injector> {
        let mut injector = Injector::new();
        for fault in &self.faults {
            injector
                .add(fault.clone(), program.debug_info(), machine)
                .with_context(|| format!("--fault {fault}"))?;
        }
        if let Some(rate) = self.rate {
            let targets = if self.targets.is_empty() { &[Target::Memory] } else { self.targets.as_slice() };
            injector
                .set_rain(Rain::new(rate, targets, seed, program, machine).context("--rate and --target")?);
        }
        Ok(injector)
    }
}
