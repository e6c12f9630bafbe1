//! Hands the missing shards and their merge to Slurm, in as many tasks as the site has room for.

use std::ffi::OsString;

use anyhow::{Context, Result};

use super::client::{self, QueueFull};
use super::packing::Packing;
use super::progress::Jobs;
use super::script::{self, Job, Scripts};
use crate::host::stdout;
use crate::host::text::{counted, noun};

/// A merge that only keeps a place in the queue. If we are killed before we cancel it, it runs and does no harm.
const PLACEHOLDER: &str = "--begin=now+1hour";

/// Shows what [`submit`] would do.
pub fn print(scripts: &Scripts, missing: &[u32], jobs: &Jobs) -> Result<()> {
    let arrays: Vec<_> =
        scripts.arrays(missing, client::array_limit())?.into_iter().map(|(job, _)| job).collect();
    let merge = scripts.merge()?;
    stdout::print(&arrays.first().unwrap_or(&merge).script)?;
    let commands = script::submission(scripts.folder, &arrays, &merge, &awaited(jobs, &[]))?;
    anstream::eprintln!("\nNothing was submitted. To submit the scripts yourself:\n{commands}");
    Ok(())
}

pub fn submit(scripts: &Scripts, missing: &[u32], jobs: &Jobs) -> Result<()> {
    let mut submitter = Submitter { scripts, merge: scripts.merge()?, ids: Vec::new(), submitted: 0 };
    submitter.submit_all(missing, jobs).map_err(|error| {
        let when = if error.is::<QueueFull>() { "when some of your jobs have ended, " } else { "" };
        let what =
            if submitter.submitted == missing.len() { "the merge was not" } else { "not every job was" };
        error.context(format!("{what} submitted; {when}the same command again submits the rest"))
    })
}

struct Submitter<'a> {
    scripts: &'a Scripts<'a>,
    merge: Job,
    /// Of the arrays that Slurm has taken.
    ids: Vec<u64>,
    /// The shards in them.
    submitted: usize,
}

impl Submitter<'_> {
    fn submit_all(&mut self, missing: &[u32], jobs: &Jobs) -> Result<()> {
        // It would start without waiting for the new shards.
        jobs.merges.iter().filter(|merge| merge.waits).try_for_each(|merge| client::cancel(merge.job))?;
        let outcome = self.submit_shards(missing);
        if !self.ids.is_empty() {
            let ids: Vec<_> = self.ids.iter().map(u64::to_string).collect();
            let (all, job) = (counted(self.scripts.count, "shard"), noun(ids.len(), "job"));
            anstream::eprintln!("Submitted {} of {all} as {job} {}.", self.submitted, ids.join(", "));
        }
        outcome?;
        // After a failure too: the merge then names what is missing, and does not stay in the queue for ever.
        let awaited = awaited(jobs, &self.ids);
        let id = self
            .sbatch(&self.merge, (!awaited.is_empty()).then(|| format!("--dependency=afterany{awaited}")))?;
        anstream::eprintln!("Job {id} will merge the shards into {}.", self.scripts.folder.out().display());
        Ok(())
    }

    /// One task for each shard, as long as the site takes them.
    fn submit_shards(&mut self, missing: &[u32]) -> Result<()> {
        let limit = client::array_limit();
        for (array, shards) in self.scripts.arrays(missing, limit)? {
            match self.sbatch(&array, None) {
                Ok(id) => self.note(id, shards),
                Err(error) if error.is::<QueueFull>() => {
                    return self.submit_packed(&missing[self.submitted..], limit)?.then_some(()).ok_or(error);
                }
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// Returns whether there was room. Limits are set at many levels and shared with others, so only sbatch knows.
    fn submit_packed(&mut self, shards: &[u32], limit: u32) -> Result<bool> {
        let placeholder = if_room(self.sbatch(&self.merge, Some(PLACEHOLDER.into())))?;
        let Some(placeholder) = placeholder else { return Ok(false) };
        let beside_merge = self.first_that_fits(Packing::attempts(shards, limit));
        client::cancel(placeholder).context("cannot free the place that was kept for the merge")?;
        // With room for one job, the shards come first.
        Ok(beside_merge? || self.first_that_fits(Packing::attempts(shards, limit).last())?)
    }

    fn first_that_fits<'p>(&mut self, packings: impl IntoIterator<Item = Packing<'p>>) -> Result<bool> {
        for packing in packings {
            let Some(id) = if_room(self.sbatch(&self.scripts.packed_array(&packing)?, None))? else {
                continue;
            };
            let sizes: Vec<_> = packing.tasks().map(|(_, shards)| shards.len()).collect();
            anstream::eprintln!(
                "note: the site limits your jobs in the queue, so job {id} has {}, with up to {} in turn; \
                 --time holds for a whole task",
                counted(sizes.len(), "task"),
                counted(sizes.iter().copied().max().unwrap_or(0), "shard")
            );
            self.note(id, sizes.iter().sum());
            return Ok(true);
        }
        Ok(false)
    }

    fn note(&mut self, id: u64, shards: usize) {
        self.ids.push(id);
        self.submitted += shards;
    }

    fn sbatch(&self, job: &Job, extra: Option<String>) -> Result<u64> {
        let mut chdir = OsString::from("--chdir=");
        chdir.push(&self.scripts.folder.absolute);
        let options = job.options.iter().cloned().chain(extra).map(OsString::from);
        client::submit(options.chain([chdir, job.file.clone().into()]))
    }
}

fn if_room(submitted: Result<u64>) -> Result<Option<u64>> {
    submitted.map(Some).or_else(|error| if error.is::<QueueFull>() { Ok(None) } else { Err(error) })
}

/// The jobs that a new merge has to wait for, each after a colon.
fn awaited(jobs: &Jobs, new: &[u64]) -> String {
    let merges = jobs.merges.iter().filter(|merge| !merge.waits).map(|merge| merge.job);
    jobs.arrays.iter().chain(new).copied().chain(merges).map(|id| format!(":{id}")).collect()
}
