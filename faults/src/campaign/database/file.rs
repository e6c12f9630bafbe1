//! A campaign's file as far as its description: creating it, and telling its version.

use std::path::{Path, PathBuf};

use super::checksum::{self, Checksum};
use super::description;
use super::link::{Link, Purpose, begin_reading};
use super::plausibility::Plausibility;
use super::problem::{self, Problem, Stored, ensure};
use super::rows::Layout;
use crate::campaign::error::{CampaignError, Result};
use crate::campaign::{Description, Experiment, Shard};

/// "SYND", which marks a SQLite file as ours.
const APPLICATION_ID: i64 = 0x5359_4E44;

/// The version of a file's schema. A file keeps the one that it was created with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Version {
    /// That of release 0.1.0.
    One = 1,
    /// Has checksums.
    Two,
    /// Says what happened in each experiment.
    Three,
}

impl Version {
    const LATEST: Self = Self::Three;

    fn of(link: &Link) -> Stored<Self> {
        match link.pragma("user_version")? {
            1 => Ok(Self::One),
            2 => Ok(Self::Two),
            3 => Ok(Self::Three),
            ..=0 => Err(Problem::damage("it has no version")),
            version => Err(Problem(format!(
                "it has version {version} of the format, and this Syndrome reads up to {}; upgrade Syndrome",
                Self::LATEST as u8
            ))),
        }
    }
}

/// A file of which only the description has been read and checked.
///
/// Unlike a [`Database`](super::Database), it opens at once however large it is, and even if its rows are damaged.
pub struct CampaignFile {
    pub(super) path: PathBuf,
    pub(super) link: Link,
    pub(super) description: Description,
    pub(super) shard: Shard,
    pub(super) layout: Layout,
    /// Stands in for checksums, where there are none.
    pub(super) plausibility: Option<Plausibility>,
}

impl CampaignFile {
    /// Opens a file to read it.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_to(path.as_ref(), Purpose::Read)
    }

    pub(super) fn open_to(path: &Path, purpose: Purpose) -> Result<Self> {
        let open = || {
            std::fs::metadata(path)?;
            let link = Link::open(path, purpose)?;
            ensure(!link.is_blank()?, "it is empty; run the campaign again")
                .map_err(|empty| link.explain(empty))?;
            Self::load(path, link)
        };
        open().map_err(|problem| problem.about(path))
    }

    pub(super) fn create(path: &Path, link: Link, description: &Description, shard: Shard) -> Stored<Self> {
        let connection = &link.connection;
        connection.execute_batch(&format!(
            "BEGIN IMMEDIATE; PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {}; {}",
            Version::LATEST as u8,
            include_str!("schema.sql")
        ))?;
        connection.execute(
            "INSERT INTO campaign VALUES (?, ?, ?, 0)",
            (env!("CARGO_PKG_VERSION"), shard.index(), shard.count()),
        )?;
        description::store(connection, description)?;
        let checksum = checksum::of_description(connection)?;
        connection.execute("UPDATE campaign SET checksum = ?", [checksum])?;
        connection.execute_batch("COMMIT")?;
        let layout = Layout::new(Version::LATEST, Some(checksum), &description.plan);
        Ok(Self {
            path: path.into(),
            link,
            description: description.clone(),
            shard,
            layout,
            plausibility: None,
        })
    }

    pub(super) fn load(path: &Path, link: Link) -> Stored<Self> {
        let unchanging = begin_reading(&link.connection)?;
        ensure(link.pragma("application_id")? == APPLICATION_ID, problem::FOREIGN)?;
        let version = Version::of(&link)?;
        let read = || {
            let checksum = (version > Version::One).then(|| verified_checksum(&link)).transpose()?;
            let (index, count) =
                link.connection.query_row("SELECT shard, shards FROM campaign", (), |row| row.try_into())?;
            Ok((Shard::new(index, count)?, description::load(&link.connection, version)?, checksum))
        };
        let (shard, description, checksum) = read().map_err(|problem| match link.is_cut_off {
            true => link.explain(Problem::damage(problem::DESCRIPTION_CUT_OFF)),
            false => link.explain(problem),
        })?;
        drop(unchanging);
        let layout = Layout::new(version, checksum, &description.plan);
        let plausibility = checksum.is_none().then(|| Plausibility::new(&description)).transpose()?;
        Ok(Self { path: path.into(), link, description, shard, layout, plausibility })
    }

    /// The campaign that it belongs to.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// The part of the campaign that it is for.
    pub fn shard(&self) -> Shard {
        self.shard
    }

    /// One experiment, if its row is there and sound.
    pub fn experiment(&self, id: u64) -> Result<Option<Experiment>> {
        let Ok(id) = i64::try_from(id) else { return Ok(None) };
        let batch =
            self.layout.scan(&self.link.connection, id..=id).map_err(|problem| self.error(problem))?;
        Ok(batch.rows.into_iter().find_map(|(_, row)| row).filter(|row| self.is_sound(row)))
    }

    pub(super) fn planned(&self) -> u64 {
        self.shard.share_of(self.description.experiments())
    }

    pub(super) fn error(&self, problem: Problem) -> CampaignError {
        self.link.explain(problem).about(&self.path)
    }
}

fn verified_checksum(link: &Link) -> Stored<Checksum> {
    let stored = link.connection.query_row("SELECT checksum FROM campaign", (), |row| row.get(0))?;
    if checksum::of_description(&link.connection)? != stored {
        return Err(Problem::damage("its program, options or fault space were changed"));
    }
    Ok(stored)
}
