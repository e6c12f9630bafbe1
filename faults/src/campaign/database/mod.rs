//! A campaign in one SQLite file: all that is needed to repeat it, and its results so far.

mod description;
mod glance;
mod inputs;
mod merge;
mod options;
mod problem;
mod rows;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

pub use merge::Merge;
use problem::{Problem, Stored, ensure, number};
pub use rows::Experiments;
use rusqlite::{Connection, OpenFlags};

use super::error::{CampaignError, Result};
use super::{Description, Experiment, Outcome, Shard, Summary};

/// "SYND", which marks a SQLite file as ours.
const APPLICATION_ID: i32 = 0x5359_4E44;
const SCHEMA_VERSION: i32 = 1;
const COMMIT_INTERVAL: Duration = Duration::from_millis(500);
/// How long to wait for another process to finish reading or writing.
const PATIENCE: Duration = Duration::from_secs(60);

/// The file of a campaign, or of one of its shards. Its experiments are the shard's first, with none missing.
pub struct Database {
    path: PathBuf,
    connection: Connection,
    description: Description,
    shard: Shard,
    summaries: Vec<Summary>,
    /// When the open transaction began.
    writing_since: Option<Instant>,
}

impl Database {
    /// Opens a file to read it.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let open = || {
            std::fs::metadata(path)?;
            // Writing is allowed so that SQLite can undo what a killed campaign left half done.
            let connection = connect(path, OpenFlags::SQLITE_OPEN_READ_WRITE)?;
            ensure(!is_blank(&connection)?, "it is empty; run the campaign again")?;
            Self::load(path, connection)
        };
        open().map_err(|problem| problem.about(path))
    }

    /// Opens a file to add experiments to it, and creates it if there is none.
    /// One that holds anything but this shard of this campaign is refused, and stays as it is.
    pub fn resume(path: impl AsRef<Path>, description: &Description, shard: Shard) -> Result<Self> {
        let path = path.as_ref();
        let open = || {
            let connection =
                connect(path, OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE)?;
            if is_blank(&connection)? {
                return Self::create(path, connection, description, shard);
            }
            let database = Self::load(path, connection)?;
            let other_shard =
                (database.shard != shard).then(|| format!("it is shard {}, not {shard}", database.shard));
            match database.description.difference(description).or(other_shard) {
                Some(difference) => Err(Problem(format!(
                    "it holds a different campaign ({difference}), and is left as it is; choose another --out, or delete it"
                ))),
                None => Ok(database),
            }
        };
        open().map_err(|problem| problem.about(path))
    }

    fn create(path: &Path, connection: Connection, description: &Description, shard: Shard) -> Stored<Self> {
        connection.execute_batch(&format!(
            "BEGIN IMMEDIATE; PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {SCHEMA_VERSION}; {}",
            include_str!("schema.sql")
        ))?;
        connection.execute(
            "INSERT INTO campaign VALUES (?, ?, ?)",
            (env!("CARGO_PKG_VERSION"), shard.index(), shard.count()),
        )?;
        description::store(&connection, description)?;
        connection.execute_batch("COMMIT")?;
        Ok(Self::new(path, connection, description.clone(), shard))
    }

    fn new(path: &Path, connection: Connection, description: Description, shard: Shard) -> Self {
        let summaries = description.spaces.iter().cloned().map(Summary::new).collect();
        Self { path: path.into(), connection, description, shard, summaries, writing_since: None }
    }

    fn load(path: &Path, connection: Connection) -> Stored<Self> {
        let pragma = |name| connection.pragma_query_value(None, name, |row| row.get::<_, i32>(0));
        ensure(pragma("application_id")? == APPLICATION_ID, problem::FOREIGN)?;
        let version = pragma("user_version")?;
        if version > SCHEMA_VERSION {
            return Err(Problem(format!(
                "it has version {version} of the format, and this Syndrome reads up to {SCHEMA_VERSION}; upgrade Syndrome"
            )));
        }
        let (index, count) =
            connection.query_row("SELECT shard, shards FROM campaign", (), |row| row.try_into())?;
        let (shard, description) = (Shard::new(index, count)?, description::load(&connection)?);
        let mut database = Self::new(path, connection, description, shard);
        for (ecc, outcome, experiments, weight) in
            select(&database.connection, "SELECT * FROM totals", |row| {
                Ok((
                    row.get::<_, String>(0)?,
                    row.get::<_, String>(1)?.parse()?,
                    number(row, 2)?,
                    number(row, 3)?,
                ))
            })?
        {
            let summary = database.summaries.iter_mut().find(|summary| summary.space().ecc.name() == ecc);
            summary.into_iter().for_each(|summary| summary.add_total(outcome, experiments, weight));
        }
        Ok(database)
    }

    /// The campaign that it belongs to.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// The part of the campaign that it is for.
    pub fn shard(&self) -> Shard {
        self.shard
    }

    /// The totals of its experiments, for each scheme.
    pub fn summaries(&self) -> &[Summary] {
        &self.summaries
    }

    /// How many experiments it holds. Those that another process has added since it was opened are not seen.
    pub fn done(&self) -> u64 {
        self.summaries.iter().fold(0, |done, summary| done.saturating_add(summary.experiments(Outcome::ALL)))
    }

    /// How many it holds when it is finished.
    pub fn planned(&self) -> u64 {
        self.shard.share_of(self.description.experiments())
    }

    /// Its experiments in order, read a few at a time.
    pub fn experiments(&self) -> Experiments<'_> {
        Experiments::new(self)
    }

    /// One experiment, if it has it.
    pub fn experiment(&self, id: u64) -> Result<Option<Experiment>> {
        let found = rows::read(&self.connection, id..id.saturating_add(1), 1);
        found.map(|mut rows| rows.pop()).map_err(|problem| problem.about(&self.path))
    }

    /// Adds the shard's next experiments. They are committed about twice a second, and by [`Self::commit`].
    /// After an error, open the file again.
    pub fn append(&mut self, experiments: &[Experiment]) -> Result<()> {
        self.insert(experiments).map_err(|problem| self.give_up(problem))?;
        if self.writing_since.is_some_and(|since| since.elapsed() >= COMMIT_INTERVAL) {
            self.commit()
        } else {
            Ok(())
        }
    }

    fn insert(&mut self, experiments: &[Experiment]) -> Stored<()> {
        let due = (self.done()..self.planned()).map(|done| self.shard.id_after(done)).take(experiments.len());
        ensure(
            due.eq(experiments.iter().map(|experiment| experiment.id)),
            "experiments must be added in order",
        )?;
        if self.connection.is_autocommit() {
            self.connection.execute_batch("BEGIN IMMEDIATE")?;
            self.writing_since.get_or_insert_with(Instant::now);
        }
        rows::write(&self.connection, experiments)?;
        for summary in &mut self.summaries {
            experiments.iter().for_each(|experiment| summary.add(experiment));
        }
        Ok(())
    }

    /// Makes all that was added last, whatever becomes of the process.
    pub fn commit(&mut self) -> Result<()> {
        if self.connection.is_autocommit() {
            return Ok(());
        }
        // Counting from here, not from the next row, commits each result of a slow campaign as it comes.
        self.writing_since = Some(Instant::now());
        self.store_totals()
            .and_then(|()| Ok(self.connection.execute_batch("COMMIT")?))
            .map_err(|problem| self.give_up(problem))
    }

    fn store_totals(&self) -> Stored<()> {
        let mut replace = self.connection.prepare_cached("REPLACE INTO totals VALUES (?, ?, ?, ?)")?;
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
        let _ = self.connection.execute_batch("ROLLBACK");
        problem.about(&self.path)
    }
}

/// The rollback journal is kept, since a write-ahead log does not work on a network file system.
fn connect(path: &Path, flags: OpenFlags) -> Stored<Connection> {
    ensure(!path.is_dir(), "it is a folder; name a file")?;
    // Without a folder in front, SQLite takes `:memory:` and `file:…` for something other than files.
    let connection =
        Connection::open_with_flags(Path::new(".").join(path), flags | OpenFlags::SQLITE_OPEN_NO_MUTEX)?;
    connection.busy_timeout(PATIENCE)?;
    connection.execute_batch(
        "PRAGMA synchronous = NORMAL; PRAGMA trusted_schema = OFF; PRAGMA cache_size = -65536",
    )?;
    Ok(connection)
}

/// Also what a campaign leaves that is killed before its first commit.
fn is_blank(connection: &Connection) -> Stored<bool> {
    let pages: i64 = connection.pragma_query_value(None, "page_count", |row| row.get(0))?;
    let bytes = connection.path().and_then(|path| std::fs::metadata(path).ok()).map_or(0, |file| file.len());
    // SQLite takes a file of one byte for an empty one.
    Ok(pages == 0 && bytes == 0)
}

fn select<T>(
    connection: &Connection,
    query: &str,
    read: impl FnMut(&rusqlite::Row) -> Stored<T>,
) -> Stored<Vec<T>> {
    connection.prepare(query)?.query_and_then((), read)?.collect()
}
