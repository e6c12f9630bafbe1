//! `campaign --slurm`: a job array for the shards that are missing, and a job that merges them.

mod args;
mod client;
pub mod folder;
pub mod progress;
mod script;

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result, bail, ensure};
pub use args::SlurmOptions;
use folder::Folder;
use progress::{Jobs, Progress, State};
use script::{Job, Scripts};
use syndrome_faults::campaign::{Description, Shard};
use syndrome_vm::Engine;

use crate::campaign::table::Rates;
use crate::campaign::{WorkOptions, results};
use crate::host::stdout;

/// The options that the jobs of a campaign inherit.
pub struct Submission<'a> {
    pub cluster: &'a SlurmOptions,
    pub work: &'a WorkOptions,
    pub rates: Rates,
    pub engine: Option<Engine>,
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
    if !is_merging && progress::count(out, description, Shard::WHOLE)? == description.experiments() {
        return Ok(None);
    }

    let folder = Folder::create(out)?;
    let _lock = folder.lock()?;
    let jobs = Jobs::ask(&folder)?.unwrap_or_default();
    folder.store_plan(description, count, !jobs.is_empty())?;
    let missing = missing_shards(&folder, description, count, &jobs)?;
    let scripts = Scripts { args, folder: &folder, count };
    if args.cluster.print_script {
        print(&scripts, &missing, &jobs)?;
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
            submit_jobs(&scripts, &missing, &jobs)
                .context("not every job was submitted; the same command again submits the rest")?;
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

/// The jobs that a new merge has to wait for, each after a colon.
fn earlier(jobs: &Jobs) -> String {
    let merges = jobs.merges.iter().filter(|merge| !merge.waits);
    let ids: BTreeSet<_> = jobs.shards.values().chain(merges).map(|queued| queued.job).collect();
    ids.iter().map(|id| format!(":{id}")).collect()
}

fn print(scripts: &Scripts, missing: &[u32], jobs: &Jobs) -> Result<()> {
    let (arrays, merge) = (scripts.arrays(missing, client::array_limit())?, scripts.merge()?);
    stdout::print(&arrays.first().unwrap_or(&merge).script)?;
    let commands = script::submission(scripts.folder, &arrays, &merge, &earlier(jobs))?;
    anstream::eprintln!("\nNothing was submitted. To submit the scripts yourself:\n{commands}");
    Ok(())
}

fn submit_jobs(scripts: &Scripts, missing: &[u32], jobs: &Jobs) -> Result<()> {
    let (arrays, merge) = (scripts.arrays(missing, client::array_limit())?, scripts.merge()?);
    // It would start without waiting for the new shards.
    jobs.merges.iter().filter(|merge| merge.waits).try_for_each(|merge| client::cancel(merge.job))?;
    let mut awaited = earlier(jobs);
    let mut ids = Vec::new();
    for array in &arrays {
        let id = sbatch(scripts.folder, array, None)?;
        awaited += &format!(":{id}");
        ids.push(id.to_string());
    }
    if !ids.is_empty() {
        let (plural, ids) = (if ids.len() == 1 { "" } else { "s" }, ids.join(", "));
        anstream::eprintln!("Submitted {} of {} shards as job{plural} {ids}.", missing.len(), scripts.count);
    }
    // After a failure too: the merge then names what is missing, and does not stay in the queue for ever.
    let dependency = (!awaited.is_empty()).then(|| format!("--dependency=afterany{awaited}"));
    let id = sbatch(scripts.folder, &merge, dependency)?;
    anstream::eprintln!("Job {id} will merge the shards into {}.", scripts.folder.out().display());
    Ok(())
}

fn sbatch(folder: &Folder, job: &Job, dependency: Option<String>) -> Result<u64> {
    let mut chdir = OsString::from("--chdir=");
    chdir.push(&folder.absolute);
    let options = job.options.iter().cloned().chain(dependency).map(OsString::from);
    client::submit(options.chain([chdir, job.file.clone().into()]))
}
