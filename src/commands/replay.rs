//! `syndrome replay`: one experiment of a campaign again, told as `run` tells it and compared with the golden run.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use syndrome_faults::campaign::{
    CampaignError, CampaignFile, Database, Description, Experiment, Judge, Replay,
};
use syndrome_vm::Engine;

use crate::campaign::JudgeOptions;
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
  syndrome replay sort.db 17 --json        prints it as JSON
  syndrome replay sort.db 17 --gdb 1234    opens it in the debugger

Exit status: 0 if the outcome is the stored one, 1 if it is not, 2 for bad input.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_arg("json", json_alone))]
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
    judge: JudgeOptions,

    #[command(flatten)]
    save: SaveOptions,

    #[command(flatten)]
    report: ReportOptions,
}

/// No path can be this.
const ALONE: &str = "\0";

fn json_alone(arg: clap::Arg) -> clap::Arg {
    arg.num_args(0..=1)
        .default_missing_value(ALONE)
        .help("Write the run's record, with the comparison; without FILE, print that in place of the guest's output")
}

pub fn run(mut args: Args) -> Result<ExitCode> {
    let is_record_alone = args.report.json.as_deref() == Some(Path::new(ALONE));
    if is_record_alone {
        args.report.json = Some("-".into());
    }
    refuse_overlap([&args.database], &args.report.json)?;
    let file = CampaignFile::open(&args.database)?;
    let mut description = file.description().clone();
    description.subject.config.engine = args.engine.unwrap_or_default();
    args.judge.supply(&mut description.plan)?;
    let (experiment, replay, is_stored) = make_again(&file, &description, &args)?;

    args.save.prepare()?;
    let mut run = Run::of_experiment(&description.subject, &experiment, &replay, &args.report)?;
    let session = if let Some(port) = args.gdb {
        let ending = gdb::experiment::open(port, &description.subject.program, &mut run)?;
        run.reporter.finish(&ending, &run.session)?;
        run.session
    } else {
        run.retell(&experiment, &replay, !is_record_alone)?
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
    let replay = |experiment: Experiment| replay(description, &experiment).map(|replay| (experiment, replay));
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

/// Without the campaign's judge, its stored verdict stands.
fn replay(description: &Description, experiment: &Experiment) -> Result<Replay, CampaignError> {
    let (mut description, accepted) = (description.clone(), experiment.accepted);
    if description.plan.judge.as_ref().is_some_and(Judge::is_absent) {
        description.plan.judge = Some(Judge::new(move |_, _| {
            anstream::eprintln!(
                "note: the judge's stored verdict is taken; give --judge COMMAND to ask it again"
            );
            Ok(accepted)
        }));
    }
    description.replay(experiment)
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
