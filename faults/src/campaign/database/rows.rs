//! The table of experiments.

use std::ops::{Range, RangeInclusive};

use rusqlite::{Connection, Row, Statement};
use syndrome_vm::Linear;

use super::Database;
use super::checksum::{self, Checksum};
use super::file::Version;
use super::link::begin_reading;
use super::problem::{Problem, Stored, ensure, number, unless_damaged};
use crate::campaign::error::Result;
use crate::campaign::{Experiment, Plan, Shard, Site};

/// Version 1 ends before the checksum, and version 2 with it.
const COLUMNS: [&str; 15] = [
    "id",
    "ecc",
    "fault",
    "outcome",
    "weight",
    "place",
    "address",
    "step",
    "instruction",
    "checksum",
    "bit",
    "function",
    "cause",
    "latency",
    "accepted",
];
const CHECKSUM: usize = 9;
/// One statement for many rows saves a third of the time.
const ROWS_AN_INSERT: usize = 32;
/// Reading this many at once never keeps a running campaign waiting for long.
const ROWS_A_READ: u64 = 1024;

/// An iterator over the experiments of a [`Database`]. It ends after an error.
pub struct Experiments<'a> {
    database: &'a Database,
    /// By their places in the shard.
    unread: Range<u64>,
    read: std::vec::IntoIter<Experiment>,
}

impl<'a> Experiments<'a> {
    pub(super) fn new(database: &'a Database) -> Self {
        Self { database, unread: 0..database.done(), read: Vec::new().into_iter() }
    }
}

impl Iterator for Experiments<'_> {
    type Item = Result<Experiment>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.read.len() == 0 && !self.unread.is_empty() {
            let (file, unread) = (&self.database.file, std::mem::take(&mut self.unread));
            let end = unread.end.min(unread.start + file.layout.rows_a_read);
            match file.layout.read(&file.link.connection, file.shard, unread.start..end) {
                Ok(rows) => (self.unread, self.read) = (end..unread.end, rows.into_iter()),
                Err(problem) => return Some(Err(file.error(problem))),
            }
        }
        self.read.next().map(Ok)
    }
}

/// How the rows of one file are stored.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    version: Version,
    pub table: &'static str,
    /// That of the file's description; `None` in version 1.
    pub checksum: Option<Checksum>,
    pub rows_a_read: u64,
}

/// Some consecutive rows, as they were found.
pub(super) struct Batch {
    /// The id of each, and its experiment unless that cannot be read or fails its checksum.
    pub rows: Vec<(i64, Option<Experiment>)>,
    /// Whether a page that cannot be read comes next.
    pub is_broken_off: bool,
}

impl Layout {
    pub fn new(version: Version, checksum: Option<Checksum>, plan: &Plan) -> Self {
        Self { version, table: "experiments", checksum, rows_a_read: ROWS_A_READ.min(plan.most_held()) }
    }

    pub fn has_checksums(self) -> bool {
        self.checksum.is_some()
    }

    pub fn columns(self) -> &'static [&'static str] {
        match self.version {
            Version::One => &COLUMNS[..CHECKSUM],
            Version::Two => &COLUMNS[..=CHECKSUM],
            Version::Three => &COLUMNS,
        }
    }

    /// The first rows with these ids.
    pub fn scan(self, connection: &Connection, ids: RangeInclusive<i64>) -> Stored<Batch> {
        let (mut rows, _unchanging) = (Vec::new(), begin_reading(connection)?);
        let mut read = || {
            let (columns, table) = (self.columns().join(", "), self.table);
            let query = format!("SELECT {columns} FROM {table} WHERE id BETWEEN ? AND ? ORDER BY id");
            let mut select = connection.prepare_cached(&query)?;
            let found =
                select.query_map((ids.start(), ids.end()), |row| Ok((row.get(0)?, self.verified(row))))?;
            found.take(self.rows_a_read as usize).try_for_each(|row| row.map(|row| rows.push(row)))
        };
        let is_broken_off = unless_damaged(read())?.is_none();
        Ok(Batch { rows, is_broken_off })
    }

    fn verified(self, row: &Row) -> Option<Experiment> {
        let mut experiment = experiment(row).ok()?;
        if self.version >= Version::Three {
            add_details(&mut experiment, row).ok()?;
        }
        let due = self.checksum.map(|description| checksum::of_row(&experiment, description, self.version));
        due.is_none_or(|due| row.get(CHECKSUM) == Ok(due)).then_some(experiment)
    }

    /// Exactly the experiments at these places of a shard, from a file that was found sound.
    pub fn read(self, connection: &Connection, shard: Shard, places: Range<u64>) -> Stored<Vec<Experiment>> {
        let (mut experiments, mut found) = (Vec::new(), Vec::new().into_iter());
        let last = shard.id_after(places.end.saturating_sub(1)).cast_signed();
        for id in places.map(|place| shard.id_after(place)) {
            if found.len() == 0 {
                found = self.scan(connection, id.cast_signed()..=last)?.rows.into_iter();
            }
            let row = found.next().and_then(|(_, row)| row).filter(|row| row.id == id);
            experiments.push(row.ok_or_else(|| Problem("it changed while it was read; try again".into()))?);
        }
        Ok(experiments)
    }

    pub fn write(self, connection: &Connection, experiments: &[Experiment]) -> Stored<()> {
        let columns = self.columns();
        let (many, rest) = experiments.split_at(experiments.len() / ROWS_AN_INSERT * ROWS_AN_INSERT);
        for (experiments, rows) in [(many, ROWS_AN_INSERT), (rest, 1)] {
            if experiments.is_empty() {
                continue;
            }
            let values = vec![format!("({})", vec!["?"; columns.len()].join(",")); rows].join(",");
            let statement =
                format!("INSERT OR ROLLBACK INTO {} ({}) VALUES {values}", self.table, columns.join(","));
            let mut insert = connection.prepare_cached(&statement)?;
            for chunk in experiments.chunks(rows) {
                for (index, experiment) in chunk.iter().enumerate() {
                    self.bind(&mut insert, index * columns.len(), experiment)?;
                }
                insert.raw_execute()?;
            }
        }
        Ok(())
    }

    fn bind(self, insert: &mut Statement, before: usize, experiment: &Experiment) -> rusqlite::Result<()> {
        let (place, address) = experiment.site.columns();
        insert.raw_bind_parameter(before + 1, experiment.id.cast_signed())?;
        insert.raw_bind_parameter(before + 2, experiment.ecc.name())?;
        insert.raw_bind_parameter(before + 3, &experiment.fault)?;
        insert.raw_bind_parameter(before + 4, experiment.outcome.name())?;
        insert.raw_bind_parameter(before + 5, experiment.weight.cast_signed())?;
        insert.raw_bind_parameter(before + 6, place)?;
        insert.raw_bind_parameter(before + 7, address.cast_signed())?;
        insert.raw_bind_parameter(before + 8, experiment.step.cast_signed())?;
        insert.raw_bind_parameter(before + 9, experiment.instruction.map(|address| address.0))?;
        if let Some(description) = self.checksum {
            insert
                .raw_bind_parameter(before + 10, checksum::of_row(experiment, description, self.version))?;
        }
        if self.version >= Version::Three {
            insert.raw_bind_parameter(before + 11, experiment.bit())?;
            insert.raw_bind_parameter(before + 12, &experiment.function)?;
            insert.raw_bind_parameter(before + 13, &experiment.cause)?;
            insert.raw_bind_parameter(before + 14, experiment.latency.map(u64::cast_signed))?;
            insert.raw_bind_parameter(before + 15, experiment.accepted)?;
        }
        Ok(())
    }
}

fn experiment(row: &Row) -> Stored<Experiment> {
    let ecc = row.get_ref(1)?.as_str()?.parse()?;
    Ok(Experiment {
        outcome: row.get_ref(3)?.as_str()?.parse()?,
        weight: number(row, 4)?,
        instruction: row.get::<_, Option<u32>>(8)?.map(Linear),
        ..Experiment::new(number(row, 0)?, ecc, row.get(2)?, site(row, 5)?, number(row, 7)?)
    })
}

fn add_details(experiment: &mut Experiment, row: &Row) -> Stored<()> {
    (experiment.function, experiment.cause) = (row.get(11)?, row.get(12)?);
    experiment.latency = row.get::<_, Option<i64>>(13)?.map(u64::try_from).transpose()?;
    let accepted = number(row, 14)?;
    experiment.accepted = accepted == 1;
    ensure(accepted <= 1 && row.get::<_, Option<u32>>(10)? == experiment.bit(), "a row contradicts itself")
}

/// From a `place` column and the `address` after it.
pub(super) fn site(row: &Row, column: usize) -> Stored<Site> {
    let place = row.get_ref(column)?.as_str()?;
    Site::from_columns(place, number(row, column + 1)?)
        .ok_or_else(|| Problem::damage(format!("`{place}` is no place")))
}
