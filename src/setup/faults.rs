//! The options that say what goes wrong in a run.

use std::sync::Arc;

use anyhow::{Context, Result};
use syndrome_faults::{BitErrors, Fault, Injector, Rain, Target};
use syndrome_vm::{Machine, Program};

use crate::host::typed;

#[derive(Clone, Debug, Default, clap::Args)]
pub struct FaultOptions {
    /// One fault, such as flip,mem=total,bits=3+6,at=sum_loop#5; may repeat
    ///
    /// MODEL,PLACE[,bits=…|cells=…][,at=WHEN][,for=STEPS]
    ///   MODEL  flip, stuck0, stuck1, burst (with len=), set (with value=), skip, transient (with reads=)
    ///   PLACE  mem=SYMBOL[+OFFSET], mem=ADDRESS, phys=ADDRESS, reg=NAME, disk=SECTOR[,drive=1], serial=BYTE,dir=rx|tx
    ///   WHEN   a number of steps, or LABEL#K for just before the Kth time that LABEL runs
    #[arg(long = "fault", value_name = "SPEC", verbatim_doc_comment)]
    pub faults: Vec<Fault>,

    /// Flip random bits, R for each million steps
    #[arg(long, value_name = "R", allow_negative_numbers = true, value_parser = typed::real)]
    pub rate: Option<f64>,

    /// Where --rate flips: mem, data, code, ram, reg, eflags, eip, disk, serial, a symbol or FIRST-LAST [default: mem]
    #[arg(long = "target", value_name = "T", value_delimiter = ',', requires = "rate")]
    pub targets: Vec<Target>,

    /// Flip each bit on the serial line, both ways, with probability P, such as 1e-4
    #[arg(long, value_name = "P", allow_negative_numbers = true, value_parser = typed::real)]
    pub ber: Option<f64>,
}

impl FaultOptions {
    pub fn injector(&self, program: &Program, machine: &mut Machine, seed: u64) -> Result<Injector> {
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
        if let Some(rate) = self.ber {
            machine.set_line_noise(Arc::new(BitErrors::new(rate, seed).context("--ber")?));
        }
        Ok(injector)
    }
}
