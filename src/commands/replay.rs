//! `syndrome replay`: one experiment of a campaign again, told as `run` tells it and compared with the golden run.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use syndrome_faults::campaign::{CampaignError, CampaignFile, Database, Description, Experiment, Replay};
use syndrome_vm::Engine;

use crate::gdb;
use crate::host::output::refuse_overlap;
use crate::host::saved_files::SaveOptions;
use crate::host::text::harmless;
use crate::host::typed;
use crate::session::{ReportOptions, Run};

const EXAMPLES: &str = "\
Examples:
  syndrome replay sort.db 17               shows what became of experiment 17
  syndrome replay sort.db 17 --trace       and each instruction from its first fault on
  syndrome replay sort.db 17 --gdb 1234    opens it in the debugger

Exit status: 0 if the outcome is the stored one, 1 if it is not, 2 for bad input.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// What `campaign --out` or `merge` wrote
    #[arg(value_name = "X.db")]
    database: PathBuf,

    /// The experiment's id, as the table and the report give it
    #[arg(value_parser = typed::count::<u64>)]
    id: u64,

    /// How guest code is run; results are identical [default: the fastest on this host]
    #[arg(long, value_parser = typed::one_of(Engine::ALL))]
    engine: Option<Engine>,

    /// Wait for GDB on this port of 127.0.0.1; 0 picks a free one
    #[arg(long, value_name = "PORT", value_parser = typed::port)]
    gdb: Option<u16>,

    #[command(flatten)]
    save: SaveOptions,

    #[command(flatten)]
    report: ReportOptions,
}

pub fn run(args: Args) -> Result<ExitCode> {
    refuse_overlap([&args.database], &args.report.json)?;
    let file = CampaignFile::open(&args.database)?;
    let mut description = file.description().clone();
    description.subject.config.engine = args.engine.unwrap_or_default();
    let (experiment, replay, is_stored) = make_again(&file, &description, &args)?;

    args.save.prepare()?;
    let mut run = Run::of_experiment(&description.subject, &experiment, &replay, &args.report)?;
    let session = if let Some(port) = args.gdb {
        let ending = gdb::experiment::open(port, &description.subject.program, &mut run)?;
        run.reporter.finish(&ending, &run.session)?;
        run.session
    } else {
        run.retell(&experiment, &replay)?
    };
    let kept = [&args.database].into_iter().chain(&args.report.json).cloned();
    args.save.save(&session.machine.written_files(), kept)?;
    Ok(u8::from(!is_stored && args.gdb.is_none()).into())
}

/// Also says whether the file holds the experiment with the outcome that it has had this time.
fn make_again(
    file: &CampaignFile,
    description: &Description,
    args: &Args,
) -> Result<(Experiment, Replay, bool)> {
    let (path, id) = (args.database.display(), args.id);
    check_id(file, args)?;
    let replay = |experiment: Experiment| description.replay(&experiment).map(|replay| (experiment, replay));
    let stored = match file.experiment(id)?.map(replay).transpose()? {
        Some((experiment, replay)) if replay.outcome == experiment.outcome => {
            return Ok((experiment, replay, true));
        }
        stored => stored,
    };
    // Only now is it worth reading all of a file that may be large.
    let (experiment, replay) = match Database::open(&args.database) {
        Err(damage @ CampaignError::Damaged { .. }) => {
            anstream::eprintln!("warning: {}", harmless(damage));
            replay(description.campaign()?.experiment(id)?.context("the campaign has no such experiment")?)?
        }
        database => database.map(|_| stored)?.with_context(|| {
            format!("{path} has not come as far as experiment {id}; run the campaign again to finish it")
        })?,
    };
    Ok((experiment, replay, false))
}

fn check_id(file: &CampaignFile, Args { database: path, id, .. }: &Args) -> Result<()> {
    let (path, shard, count) = (path.display(), file.shard(), file.description().experiments());
    ensure!(*id < count, "there is no experiment {id}; those of {path} are 0 to {}", count.saturating_sub(1));
    ensure!(
        shard.share_of(id + 1) > shard.share_of(*id),
        "{path} is shard {shard}, and experiment {id} is in shard {}/{}; replay it from that, or merge them",
        id % u64::from(shard.count()),
        shard.count()
    );
    Ok(())
}
