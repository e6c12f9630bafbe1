//! `campaign --slurm`: a job array for the shards that are missing, and a job that merges them.

mod args;
mod client;
pub mod folder;
mod packing;
pub mod progress;
mod script;
mod submit;

use std::path::Path;
use std::process::ExitCode;

use anyhow::{Result, bail, ensure};
pub use args::SlurmOptions;
use folder::Folder;
use progress::{Jobs, Progress, State};
use script::Scripts;
use syndrome_faults::campaign::Description;
use syndrome_vm::Engine;

use crate::campaign::table::Rates;
use crate::campaign::{JudgeOptions, WorkOptions, results};

/// The options that the jobs of a campaign inherit.
pub struct Submission<'a> {
    pub cluster: &'a SlurmOptions,
    pub work: &'a WorkOptions,
    pub rates: Rates,
    pub engine: Option<Engine>,
    pub judge: &'a JudgeOptions,
}

/// Returns `None` if `out` is complete already, so that nothing is left for a cluster to do.
pub fn submit(
    args: &Submission,
    description: &Description,
    out: &Path,
    count: u32,
) -> Result<Option<ExitCode>> {
    if let Some(csv) = &args.work.csv {
        check_table(csv, out)?;
    }
    // A shard with no experiments would only take a place in the queue.
    let count = count.min(description.experiments().try_into().unwrap_or(u32::MAX)).max(1);
    let jobs = Folder::find(out).map(|folder| Jobs::ask(&folder)).transpose()?.flatten();
    let is_merging = jobs.iter().flat_map(|jobs| &jobs.merges).any(|merge| !merge.waits);
    if !is_merging && progress::is_complete(out, description)? {
        return Ok(None);
    }

    let folder = Folder::create(out)?;
    let _lock = folder.lock()?;
    let jobs = Jobs::ask(&folder)?.unwrap_or_default();
    folder.store_plan(description, count, !jobs.is_empty())?;
    let missing = missing_shards(&folder, description, count, &jobs)?;
    let scripts = Scripts { args, folder: &folder, count };
    if args.cluster.print_script {
        submit::print(&scripts, &missing, &jobs)?;
    } else if !client::is_installed("sbatch") {
        bail!(
            "cannot find sbatch, so nothing was submitted; log in to a Slurm cluster, \
             or run the shards yourself, anywhere and in any order:{}",
            scripts.by_hand(&missing)?
        );
    } else {
        if missing.is_empty() && !jobs.merges.is_empty() {
            anstream::eprintln!("Nothing is missing: all that is left to do is in the queue.");
        } else {
            submit::submit(&scripts, &missing, &jobs)?;
        }
        anstream::eprintln!("`syndrome status {}` shows the progress.", script::quoted(out)?);
    }
    Ok(Some(ExitCode::SUCCESS))
}

/// What would stop the merge, hours from now.
fn check_table(csv: &Path, out: &Path) -> Result<()> {
    ensure!(csv != Path::new("-"), "a job has no terminal to print to; give --csv a file");
    let csv_file = std::path::absolute(csv)?;
    ensure!(csv_file != std::path::absolute(out)?, "--csv and --out name the same file; choose two");
    let has_place = csv_file.parent().is_some_and(Path::is_dir) && !csv_file.is_dir();
    ensure!(has_place, "cannot write {}; name a file in a folder that exists", csv.display());
    results::check_replaceable(csv)
}

/// Those that are neither finished nor in the queue.
fn missing_shards(folder: &Folder, description: &Description, count: u32, jobs: &Jobs) -> Result<Vec<u32>> {
    let mut missing = Vec::new();
    for (index, shard) in (0..).zip(Progress::of_shards(folder, description, count, Some(jobs))) {
        if let (State::Unusable, Some(problem)) = (shard.state, shard.problem) {
            bail!("shard {index} cannot go on; delete its file, and submit again\n{problem}");
        }
        missing
            .extend(matches!(shard.state, State::Missing | State::Stopped | State::Damaged).then_some(index));
    }
    Ok(missing)
}
