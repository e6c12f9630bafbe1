//! How far a campaign's shards have come, from their files and from Slurm's queue.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::path::Path;

use anyhow::{Result, bail};
use syndrome_faults::campaign::{CampaignError, Database, Description, Shard};

use super::args::MOST_SHARDS;
use super::client::{self, Queued};
use super::folder::Folder;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum State {
    Finished,
    Running,
    Waiting,
    /// Begun, and in no queue.
    Stopped,
    Missing,
    /// Its file has lost rows, which its job would make again.
    Damaged,
    /// Its file is beyond repair, or of another campaign.
    Unusable,
    /// Begun, and there is no queue to ask.
    Unfinished,
}

impl State {
    pub fn name(self) -> &'static str {
        ["finished", "running", "waiting", "stopped", "not begun", "damaged", "unusable", "unfinished"]
            [self as usize]
    }
}

/// A campaign's jobs in the queue.
#[derive(Default)]
pub struct Jobs {
    /// The task that may write each shard. One that has several shards claims all between its first and last.
    pub shards: HashMap<u32, Queued>,
    pub arrays: BTreeSet<u64>,
    pub merges: Vec<Queued>,
}

impl Jobs {
    /// `None` on a computer without Slurm.
    pub fn ask(folder: &Folder) -> Result<Option<Self>> {
        if !client::is_installed("squeue") {
            return Ok(None);
        }
        let (mut jobs, prefix) = (Self::default(), folder.job_prefix());
        for job in client::queue()? {
            match job.name.strip_prefix(&prefix) {
                Some("-merge") => jobs.merges.push(job),
                Some(ending) => {
                    shards_of(ending, job.task).into_iter().for_each(|shards| jobs.add(&job, shards))
                }
                None => {}
            }
        }
        Ok(Some(jobs))
    }

    fn add(&mut self, task: &Queued, shards: Range<u32>) {
        self.arrays.insert(task.job);
        self.shards.extend(shards.map(|index| (index, task.clone())));
    }

    pub fn is_empty(&self) -> bool {
        self.shards.is_empty() && self.merges.is_empty()
    }
}

/// An array's name ends in `+FIRST`, the shard of its task 0, and then in `xSIZE` if each task has several.
fn shards_of(ending: &str, task: u32) -> Option<Range<u32>> {
    let ending = ending.strip_prefix('+')?;
    let (first, size) = ending.split_once('x').unwrap_or((ending, "1"));
    let size = size.parse().ok().filter(|&size| u64::from(size) <= MOST_SHARDS)?;
    let start = task.checked_mul(size)?.checked_add(first.parse().ok()?)?;
    Some(start..start.checked_add(size)?)
}

/// That of one file.
pub struct Progress {
    pub state: State,
    pub done: u64,
    pub problem: Option<anyhow::Error>,
}

/// Who may be writing a file.
#[derive(Clone, Copy)]
pub enum Writer<'a> {
    Job(&'a Queued),
    Nobody,
    Unknown,
}

impl Progress {
    pub fn of_shards(
        folder: &Folder,
        description: &Description,
        count: u32,
        jobs: Option<&Jobs>,
    ) -> Vec<Self> {
        let shards = (0..count).filter_map(|index| Shard::new(index, count).ok());
        let progress = shards.map(|shard| {
            let writer = Writer::new(jobs.map(|jobs| jobs.shards.get(&shard.index())));
            let mut progress = Self::of(&folder.shard(shard.index()), description, shard, writer);
            // Its task may have gone on to another shard.
            if progress.problem.is_none() && progress.done >= shard.share_of(description.experiments()) {
                progress.state = State::Finished;
            }
            progress
        });
        progress.collect()
    }

    pub fn of_merge(out: &Path, description: &Description, jobs: Option<&Jobs>) -> Self {
        let writer = Writer::new(jobs.map(|jobs| jobs.merges.iter().min_by_key(|job| job.waits)));
        Self::of(out, description, Shard::WHOLE, writer)
    }

    /// A file is opened only when no other node can be writing it.
    fn of(path: &Path, description: &Description, shard: Shard, writer: Writer) -> Self {
        let planned = shard.share_of(description.experiments());
        // Only its file knows where a campaign has met its margin.
        let may_end_sooner = description.plan.margin.is_some() && shard == Shard::WHOLE;
        let counts = match writer {
            Writer::Nobody => count(path, description, shard),
            Writer::Job(_) => Ok((Database::glance(path).unwrap_or(0), planned)),
            Writer::Unknown => match Database::glance(path) {
                Some(done) if done < planned && !may_end_sooner => Ok((done, planned)),
                done if has_journal(path) => Ok((done.unwrap_or(0), planned)),
                _ => count(path, description, shard),
            },
        };
        let state = match (writer, &counts) {
            (_, Err(error)) if is_damage(error) => State::Damaged,
            (_, Err(_)) => State::Unusable,
            (Writer::Job(job), _) if job.waits => State::Waiting,
            (Writer::Job(_), _) => State::Running,
            (_, Ok((0, _))) => State::Missing,
            (_, &Ok((done, planned))) if done >= planned => State::Finished,
            (Writer::Nobody, _) => State::Stopped,
            (Writer::Unknown, _) => State::Unfinished,
        };
        Self { state, done: counts.as_ref().map_or(0, |&(done, _)| done), problem: counts.err() }
    }
}

impl<'a> Writer<'a> {
    fn new(job: Option<Option<&'a Queued>>) -> Self {
        job.map_or(Self::Unknown, |job| job.map_or(Self::Nobody, Self::Job))
    }
}

/// SQLite keeps one while it writes.
fn has_journal(path: &Path) -> bool {
    let mut journal = path.as_os_str().to_owned();
    journal.push("-journal");
    Path::new(&journal).exists()
}

fn is_damage(error: &anyhow::Error) -> bool {
    matches!(error.downcast_ref(), Some(CampaignError::Damaged { .. }))
}

/// A damaged file is not, and the merge replaces it.
pub fn is_complete(out: &Path, description: &Description) -> Result<bool> {
    match count(out, description, Shard::WHOLE) {
        Err(error) if is_damage(&error) => Ok(false),
        counts => counts.map(|(done, planned)| done == planned),
    }
}

/// The experiments that a file has, and those that it will have.
fn count(path: &Path, description: &Description, shard: Shard) -> Result<(u64, u64)> {
    let database = match Database::open(path) {
        // A job that is killed before its first commit leaves an empty file.
        Err(_) if path.metadata().map_or(true, |file| file.is_file() && file.len() == 0) => {
            return Ok((0, shard.share_of(description.experiments())));
        }
        database => database?,
    };
    let other_shard = (database.shard() != shard).then(|| format!("it is shard {}", database.shard()));
    if let Some(difference) = database.description().difference(description).or(other_shard) {
        bail!("{} holds a different campaign ({difference}); move it away", path.display());
    }
    Ok((database.done(), database.planned()))
}

/// Ascending numbers as `0-3,7`, which both people and sbatch read.
pub fn ranges(numbers: &[u32]) -> Vec<String> {
    let runs = numbers.chunk_by(|number, next| number + 1 == *next);
    runs.map(|run| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    })
    .collect()
}
