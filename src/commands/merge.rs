//! `syndrome merge`: joins the shards of a campaign.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use syndrome_faults::campaign::{CampaignError, CampaignFile, Database, Description, Merge, Shard};

use crate::campaign::table::Rates;
use crate::campaign::{Progress, WorkOptions, gather, repair};
use crate::host::output::same_file;
use crate::host::text::harmless;

#[derive(clap::Args)]
pub struct Args {
    /// The shards' databases in any order, or folders that hold them as *.db
    #[arg(required = true, value_name = "SHARD.db")]
    shards: Vec<PathBuf>,

    /// The whole campaign's database; an interrupted merge goes on with it
    #[arg(short, long, value_name = "X.db")]
    out: PathBuf,

    /// Write one row for each experiment; - is standard output
    #[arg(long, value_name = "X.csv")]
    csv: Option<PathBuf>,

    #[command(flatten)]
    rates: Rates,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let progress = Progress::new();
    let mut files = args.shards.iter().map(|path| databases(path)).collect::<Result<Vec<_>>>()?.concat();
    // `*.db` also names the result of an earlier merge.
    if files.len() > 1 && !is_shard(&args.out) {
        files.retain(|file| !same_file(file, &args.out));
    }
    let merge = Merge::with_repair(files, |path, damage| repair::repair(path, damage, None, None))?;
    for path in merge.repeated() {
        anstream::eprintln!("note: {} repeats a shard, which is counted once", harmless(path.display()));
    }
    set_aside_if_damaged(&args.out, merge.description())?;
    let options = WorkOptions { out: Some(args.out), csv: args.csv, ..WorkOptions::default() };
    gather("merged", merge.description(), &options, args.rates, &progress, |work, results| {
        merge.run(work.done, |experiments| results.add(experiments))
    })
}

fn is_shard(path: &Path) -> bool {
    CampaignFile::open(path).is_ok_and(|file| file.shard() != Shard::WHOLE)
}

/// The shards have every row, so nothing need be run again.
fn set_aside_if_damaged(out: &Path, description: &Description) -> Result<()> {
    if out.exists()
        && let Err(CampaignError::Damaged { damage, .. }) = Database::resume(out, description, Shard::WHOLE)
    {
        repair::warn(out, &damage);
        anstream::eprintln!(
            "It is merged afresh. The damaged file is kept as {}.",
            Database::set_aside(out)?.display()
        );
    }
    Ok(())
}

/// A file itself, or those in a folder.
fn databases(path: &Path) -> Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.into()]);
    }
    let list = || path.read_dir()?.map(|entry| Ok(entry?.path())).collect::<std::io::Result<Vec<_>>>();
    let mut files = list().with_context(|| format!("cannot read {}", path.display()))?;
    // A shard that was killed as it began leaves an empty file, and counts as missing.
    files.retain(|file| {
        file.extension().is_some_and(|extension| extension == "db")
            && file.metadata().is_ok_and(|file| file.len() > 0)
    });
    ensure!(!files.is_empty(), "{} holds no shards (*.db); run them first", path.display());
    files.sort();
    Ok(files)
}
