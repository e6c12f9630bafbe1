//! Drives campaigns through the library: how often the bank fails, against the scrub interval.

use std::num::NonZeroU64;

use anyhow::Result;
use syndrome_asm::{MemoryFiles, Options, assemble};
use syndrome_faults::campaign::{Campaign, Outcome, Plan, Sampling, Subject, Work};
use syndrome_vm::{Program, Scheme};

/// The share of runs that fail with 20 flips in each, as a row of a Markdown table.
pub fn row(scrub_period: Option<NonZeroU64>) -> Result<String> {
    let includes = MemoryFiles::from_iter([
        ("bank.inc", &include_bytes!("../programs/examples/bank.inc")[..]),
        ("print.inc", &include_bytes!("../programs/examples/print.inc")[..]),
    ]);
    let source = include_bytes!("../programs/examples/bank.asm");
    let assembly = assemble("bank.asm", source, &Options::new().files(includes))?;
    let mut subject = Subject::new(Program::new("bank", assembly.bytes)?);
    subject.config.scrub_period = scrub_period;

    let mut plan = Plan::default();
    plan.schemes = vec![Scheme::Secded, Scheme::Secded32];
    plan.targets = vec!["accounts".parse()?];
    plan.faults = 20;
    plan.sampling = Sampling::Runs(5000);

    let mut row = format!("| {} |", scrub_period.map_or("never".into(), |steps| steps.to_string()));
    for summary in Campaign::new(subject, plan)?.summarize(Work::default())? {
        let share = summary.share(Outcome::FAILURES).times(100.0);
        row += &format!(" {:.1}% ({:.1} to {:.1}) |", share.value, share.low, share.high);
    }
    Ok(row)
}

fn main() -> Result<()> {
    println!("| Steps in a pass | `secded` | `secded32` |\n|---|---|---|");
    for steps in [0, 2000, 1000, 500, 200, 100, 50, 20] {
        println!("{}", row(NonZeroU64::new(steps))?);
    }
    Ok(())
}
