//! `syndrome campaign`: many runs with faults, and how often they fail.

mod args;
mod input;
pub mod results;
pub mod table;

use std::io::{ErrorKind, Write};
use std::path::Path;
use std::process::ExitCode;
use std::time::Instant;

use anyhow::{Result, ensure};
pub use args::Args;
use results::Results;
use syndrome_faults::campaign::{Campaign, CampaignError, Plan, Subject, Work};
use syndrome_vm::devices::DiskError;
use table::grouped;

/// What a shell shows for a process that wrote to a closed pipe.
const CLOSED_PIPE: u8 = 141;

pub fn run(args: Args) -> Result<ExitCode> {
    let began = Instant::now();
    let plan = args.plan()?;
    let campaign = Campaign::new(subject(&args, &plan)?, plan)?;
    let mut work = Work::default();
    work.jobs = args.work.jobs.unwrap_or(work.jobs);
    work.shard = args.work.shard.unwrap_or(work.shard);

    let mut results = Results::open(&args.work, campaign.description(), work.shard)?;
    work.done = results.done();
    let run = campaign.run(work, |experiments| results.add(experiments));
    let made = results.done() - work.done;
    let summaries = match results.finish(run) {
        Err(CampaignError::Io(error)) if error.kind() == ErrorKind::BrokenPipe => {
            return Ok(CLOSED_PIPE.into());
        }
        summaries => summaries?,
    };

    let summary = table::render(campaign.description(), &summaries, args.rates);
    let _ = match args.work.csv.as_deref() == Some(Path::new("-")) {
        true => anstream::stderr().write_all(summary.as_bytes()),
        false => anstream::stdout().write_all(summary.as_bytes()),
    };
    let _ =
        writeln!(anstream::stderr(), "\n{}", closing(&args, work.done, made, began.elapsed().as_secs_f64()));
    Ok(ExitCode::SUCCESS)
}

fn subject(args: &Args, plan: &Plan) -> Result<Subject> {
    ensure!(!args.disks.saves(), "a campaign changes no disk; leave `,save` out");
    let loaded = args.program.load()?;
    let disks = args.disks.load(&args.program, &loaded)?;
    let mut subject = Subject::new(loaded.program);
    let mut images = disks.images().cloned();
    subject.drives = std::array::from_fn(|_| images.next());
    ensure!(images.next().is_none(), "too many --disk options: {}", DiskError::TooManyDrives);
    (subject.script, subject.keyboard) = (args.script.0.clone(), args.keyboard);
    subject.config = args.machine.config(plan.schemes[0]);
    // The seed draws the faults. The guest's own random bytes stay those that a plain `run --fault` gives it.
    subject.config.seed = 0;
    subject.input = input::read(&subject, plan)?;
    Ok(subject)
}

fn closing(args: &Args, earlier: u64, made: u64, seconds: f64) -> String {
    let speed = format!(
        "{} experiments in {seconds:.2} s, {} a second",
        grouped(made),
        grouped((made as f64 / seconds) as u64)
    );
    let Some(path) = args.work.out.as_deref().map(Path::display) else {
        return format!("Made {speed}. With --out X.db they are kept for `replay` and `report`.");
    };
    match (earlier, made) {
        (0, _) => format!("Made {speed}. They are in {path}."),
        (_, 0) => format!("{path} was complete already."),
        _ => format!("Resumed {path} after {} experiments, and made {speed}.", grouped(earlier)),
    }
}
