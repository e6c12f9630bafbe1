//! `syndrome resume`: goes on with a campaign, or makes a shard of it, from its database alone.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result};
use syndrome_faults::campaign::{CampaignFile, Shard};
use syndrome_vm::Engine;

use crate::campaign::table::Rates;
use crate::campaign::{JudgeOptions, Progress, WorkOptions, conduct};
use crate::host::typed;

#[derive(clap::Args)]
pub struct Args {
    /// A campaign's database, which holds its program, input and options
    #[arg(value_name = "X.db")]
    database: PathBuf,

    /// Make this shard of the campaign [default: the one in X.db]
    #[arg(long, value_name = "I/N", requires = "out")]
    shard: Option<Shard>,

    /// Keep the experiments in this file, and only read X.db
    #[arg(short, long, value_name = "Y.db")]
    out: Option<PathBuf>,

    /// Write one row for each experiment; - is standard output
    #[arg(long, value_name = "X.csv")]
    csv: Option<PathBuf>,

    /// Threads [default: one for each core]
    #[arg(short, long, value_name = "N", value_parser = typed::jobs)]
    jobs: Option<std::num::NonZeroUsize>,

    /// How guest code is run; results are identical [default: the fastest on this host]
    #[arg(long, value_parser = typed::one_of(Engine::ALL))]
    engine: Option<Engine>,

    #[command(flatten)]
    judge: JudgeOptions,

    #[command(flatten)]
    rates: Rates,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let progress = Progress::new();
    let (mut description, shard) =
        CampaignFile::open(&args.database).map(|file| (file.description().clone(), file.shard()))?;
    description.subject.config.engine = args.engine.unwrap_or_default();
    args.judge.supply(&mut description.plan)?;
    let campaign = progress.prepare(args.jobs, |preparation| description.campaign_with(preparation));
    let campaign = campaign.with_context(|| args.database.display().to_string())?;
    let options = WorkOptions {
        out: args.out.or(Some(args.database)),
        csv: args.csv,
        jobs: args.jobs,
        shard: args.shard.or(Some(shard)),
        ..WorkOptions::default()
    };
    conduct(&campaign, &options, args.rates, &progress)
}
