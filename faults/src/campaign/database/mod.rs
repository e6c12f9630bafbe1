//! A campaign in one SQLite file: all that is needed to repeat it, and its results so far.

mod audit;
mod checksum;
mod claim;
mod description;
mod file;
mod former;
mod glance;
mod growth;
mod inputs;
mod link;
mod merge;
mod options;
mod plausibility;
mod problem;
mod repair;
mod resizing;
mod rows;

use std::path::Path;
use std::time::{Duration, Instant};

pub use file::CampaignFile;
use former::FormerMachine;
use link::{Link, Purpose};
pub use merge::Merge;
use problem::{Problem, Stored, ensure};
pub use repair::Repair;
pub use rows::Experiments;
use rusqlite::Connection;

use super::error::{CampaignError, Result};
use super::{Description, Experiment, Outcome, Shard, Summary, margin};

const COMMIT_INTERVAL: Duration = Duration::from_millis(500);

/// The file of a campaign, or of one of its shards. Its experiments are the shard's first, with none missing.
///
/// Opening it reads every row. If any is missing or changed, the error is [`CampaignError::Damaged`].
pub struct Database {
    file: CampaignFile,
    summaries: Vec<Summary>,
    /// When the open transaction began.
    writing_since: Option<Instant>,
    former: Option<Box<FormerMachine>>,
}

impl Database {
    /// Opens a file to read it.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::check(CampaignFile::open(path)?)
    }

    /// Opens a file to add experiments to it, and creates it if there is none.
    /// One that holds anything but this shard of this campaign is refused, and stays as it is.
    ///
    /// A description that names no processor also fits a file that release 0.1.0 began. What is appended is then
    /// made again on that release's machine; to spare that work, run the file's own [`Description::campaign`].
    pub fn resume(path: impl AsRef<Path>, description: &Description, shard: Shard) -> Result<Self> {
        let path = path.as_ref();
        let mut is_former = false;
        let mut open = || {
            let link = Link::open(path, Purpose::Write)?;
            if link.is_blank()? {
                return CampaignFile::create(path, link, description, shard);
            }
            let file = CampaignFile::load(path, link)?;
            let other_shard =
                (file.shard != shard).then(|| format!("it is shard {}, not {shard}", file.shard));
            let difference = file.description.difference(description);
            is_former = difference.is_some() && FormerMachine::is_meant(&file.description, description);
            match difference.filter(|_| !is_former).or(other_shard) {
                Some(difference) => Err(Problem(format!(
                    "it holds a different campaign ({difference}), and is left as it is; choose another --out, or delete it"
                ))),
                None => Ok(file),
            }
        };
        let mut database = Self::check(open().map_err(|problem| problem.about(path))?)?;
        if is_former {
            database.former = Some(Box::new(FormerMachine::new(database.description())?));
        }
        Ok(database)
    }

    fn check(file: CampaignFile) -> Result<Self> {
        let audit = file.audit().map_err(|problem| file.error(problem))?;
        let Some(damage) = audit.damage else {
            return Ok(Self { file, summaries: audit.summaries, writing_since: None, former: None });
        };
        Err(match file.link.disturbance() {
            Some(problem) => problem.about(&file.path),
            None => CampaignError::Damaged { path: file.path, damage },
        })
    }

    /// The campaign that it belongs to.
    pub fn description(&self) -> &Description {
        &self.file.description
    }

    /// The part of the campaign that it is for.
    pub fn shard(&self) -> Shard {
        self.file.shard
    }

    /// The totals of its experiments, for each scheme.
    pub fn summaries(&self) -> &[Summary] {
        &self.summaries
    }

    /// How many experiments it holds. Those that another process has added since it was opened are not seen.
    pub fn done(&self) -> u64 {
        self.summaries.iter().fold(0, |done, summary| done.saturating_add(summary.experiments(Outcome::ALL)))
    }

    /// How many it holds when it is finished; at most, until a margin is met.
    pub fn planned(&self) -> u64 {
        self.file.planned()
    }

    /// Its experiments in order, read a few at a time.
    pub fn experiments(&self) -> Experiments<'_> {
        Experiments::new(self)
    }

    /// One experiment, if it has it.
    pub fn experiment(&self, id: u64) -> Result<Option<Experiment>> {
        self.file.experiment(id)
    }

    /// Adds the shard's next experiments. They are committed about twice a second, and by [`Self::commit`].
    /// After an error, open the file again.
    pub fn append(&mut self, experiments: &[Experiment]) -> Result<()> {
        self.ensure_next(experiments).map_err(|problem| self.give_up(problem))?;
        let (shard, done) = (self.shard(), self.done());
        let remade =
            self.former.as_mut().map(|former| former.next(shard, done, experiments.len())).transpose()?;
        self.insert(remade.as_deref().unwrap_or(experiments)).map_err(|problem| self.give_up(problem))?;
        if self.writing_since.is_some_and(|since| since.elapsed() >= COMMIT_INTERVAL) {
            self.commit()
        } else {
            Ok(())
        }
    }

    fn ensure_next(&self, experiments: &[Experiment]) -> Stored<()> {
        let due =
            (self.done()..self.planned()).map(|done| self.shard().id_after(done)).take(experiments.len());
        ensure(
            due.eq(experiments.iter().map(|experiment| experiment.id)),
            "experiments must be added in order",
        )
    }

    fn begin_writing(&mut self) -> Stored<()> {
        if self.connection().is_autocommit() {
            self.file.link.ensure_claim()?;
            self.connection().execute_batch("BEGIN IMMEDIATE")?;
            self.writing_since.get_or_insert_with(Instant::now);
        }
        Ok(())
    }

    fn insert(&mut self, experiments: &[Experiment]) -> Stored<()> {
        self.begin_writing()?;
        self.file.layout.write(self.connection(), experiments)?;
        for summary in &mut self.summaries {
            experiments.iter().for_each(|experiment| summary.add(experiment));
        }
        let margin = self.description().margin_of(self.shard());
        if margin.is_some_and(|margin| margin::settle(margin, &mut self.summaries)) {
            let mut description = self.description().clone();
            description.spaces = self.summaries.iter().map(|summary| summary.space().clone()).collect();
            self.file.resize(description)?;
        }
        Ok(())
    }

    /// Makes all that was added last, whatever becomes of the process.
    pub fn commit(&mut self) -> Result<()> {
        if self.connection().is_autocommit() {
            return Ok(());
        }
        // Counting from here, not from the next row, commits each result of a slow campaign as it comes.
        self.writing_since = Some(Instant::now());
        self.store_totals()
            .and_then(|()| self.file.link.ensure_claim())
            .and_then(|()| Ok(self.connection().execute_batch("COMMIT")?))
            .map_err(|problem| self.give_up(problem))
    }

    fn store_totals(&self) -> Stored<()> {
        let mut replace = self.connection().prepare_cached("REPLACE INTO totals VALUES (?, ?, ?, ?)")?;
        for summary in &self.summaries {
            for &outcome in Outcome::ALL {
                let [experiments, weight] =
                    [summary.experiments(&[outcome]), summary.weight(&[outcome])].map(u64::cast_signed);
                replace.execute((summary.space().ecc.name(), outcome.name(), experiments, weight))?;
            }
        }
        Ok(())
    }

    /// Goes back to the last commit.
    fn give_up(&self, problem: Problem) -> CampaignError {
        let _ = self.connection().execute_batch("ROLLBACK");
        problem.about(&self.file.path)
    }

    fn connection(&self) -> &Connection {
        &self.file.link.connection
    }
}

fn select<T>(
    connection: &Connection,
    query: &str,
    read: impl FnMut(&rusqlite::Row) -> Stored<T>,
) -> Stored<Vec<T>> {
    connection.prepare(query)?.query_and_then((), read)?.collect()
}
