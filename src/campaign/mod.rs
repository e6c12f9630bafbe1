//! Making or gathering the experiments of a campaign, for `campaign`, `resume` and `merge`.

pub mod input;
pub mod judge;
mod options;
mod progress;
pub mod repair;
pub mod results;
pub mod table;

use std::io::{ErrorKind, Write};
use std::path::Path;
use std::process::ExitCode;

use anyhow::{Result, bail};
pub use judge::JudgeOptions;
pub use options::WorkOptions;
pub use progress::Progress;
use results::Results;
use syndrome_faults::campaign::{Campaign, CampaignError, Description, Work};
use table::{Rates, amount, grouped};

use crate::host::output::unless_closed;
use crate::host::stdout;

/// What a shell shows for a process that wrote to a closed pipe.
const CLOSED_PIPE: u8 = 141;

/// Makes the experiments that are still missing, and prints the totals.
pub fn conduct(
    campaign: &Campaign,
    options: &WorkOptions,
    rates: Rates,
    progress: &Progress,
) -> Result<ExitCode> {
    gather("made", campaign.description(), options, rates, progress, |work, results| {
        results.make(campaign, work)
    })
}

/// Keeps the experiments that `supply` adds, and prints the totals. `verb` says how it came by them.
pub fn gather(
    verb: &str,
    description: &Description,
    options: &WorkOptions,
    rates: Rates,
    progress: &Progress,
    supply: impl FnOnce(Work, &mut Results) -> Result<(), CampaignError>,
) -> Result<ExitCode> {
    let mut work = Work::default();
    work.jobs = options.jobs.unwrap_or(work.jobs);
    work.shard = options.shard.unwrap_or(work.shard);

    let mut results = Results::open(options, description, work.shard, progress)?;
    work.done = progress.done();
    let run = supply(work, &mut results);
    let (done, was_repaired) = (progress.done(), results.was_repaired);
    let made = done - work.done;
    let summaries = match results.finish(run) {
        Err(CampaignError::Io(error)) if error.kind() == ErrorKind::BrokenPipe => {
            return Ok(CLOSED_PIPE.into());
        }
        Err(CampaignError::Judge(problem)) => bail!("{problem}{}", what_is_kept(options, done)),
        summaries => summaries?,
    };

    let summary = table::render(description, &summaries, work.shard, rates);
    let printed = match options.csv.as_deref() == Some(Path::new("-")) {
        true => unless_closed(anstream::stderr().write_all(summary.as_bytes())).map_err(Into::into),
        false => stdout::print(&summary),
    };
    let closing = closing(verb, options, work.done, made, progress.began.elapsed().as_secs_f64());
    // A repair that has left nothing to do has said all there is to say.
    if made > 0 || !was_repaired {
        let _ = writeln!(anstream::stderr(), "\n{closing}");
    }
    printed.map(|()| ExitCode::SUCCESS)
}

fn what_is_kept(options: &WorkOptions, done: u64) -> String {
    let rows = amount(done, "row");
    match (&options.out, &options.csv) {
        (Some(path), _) => format!(
            "\n{} keeps {rows}; with a judge that works, the campaign goes on from there",
            path.display()
        ),
        (None, Some(path)) if done > 0 && path != Path::new("-") => {
            format!("\n{} keeps {rows}", path.display())
        }
        _ => String::new(),
    }
}

fn closing(verb: &str, options: &WorkOptions, earlier: u64, made: u64, seconds: f64) -> String {
    let speed = format!(
        "{} in {seconds:.2} s, {} a second",
        amount(made, "experiment"),
        grouped((made as f64 / seconds) as u64)
    );
    let opening = verb[..1].to_uppercase() + &verb[1..];
    let they_are = if made == 1 { "It is" } else { "They are" };
    let Some(path) = options.out.as_deref().map(Path::display) else {
        return format!(
            "{opening} {speed}. With --out X.db {} kept for `replay` and `report`.",
            they_are.to_lowercase()
        );
    };
    match (earlier, made) {
        (0, _) => format!("{opening} {speed}. {they_are} in {path}."),
        (_, 0) => format!("{path} was complete already."),
        _ => format!("Resumed {path} after {}, and {verb} {speed}.", amount(earlier, "experiment")),
    }
}
