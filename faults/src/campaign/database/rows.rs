//! The table of experiments.

use std::ops::{Range, RangeInclusive};

use rusqlite::{Connection, Row, Statement};
use syndrome_vm::Linear;

use super::Database;
use super::checksum::{self, Checksum};
use super::link::begin_reading;
use super::problem::{Problem, Stored, number, unless_damaged};
use crate::campaign::error::Result;
use crate::campaign::{Experiment, Plan, Shard, Site};

/// Version 1 lacks the last.
const COLUMNS: [&str; 10] =
    ["id", "ecc", "fault", "outcome", "weight", "place", "address", "step", "instruction", "checksum"];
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
    /// That of the file's description; `None` in version 1.
    checksum: Option<Checksum>,
    rows_a_read: u64,
}

/// Some consecutive rows, as they were found.
pub(super) struct Batch {
    /// The id of each, and its experiment unless that cannot be read or fails its checksum.
    pub rows: Vec<(i64, Option<Experiment>)>,
    /// Whether a page that cannot be read comes next.
    pub is_broken_off: bool,
}

impl Layout {
    pub fn new(checksum: Option<Checksum>, plan: &Plan) -> Self {
        Self { checksum, rows_a_read: ROWS_A_READ.min(plan.most_held()) }
    }

    pub fn has_checksums(self) -> bool {
        self.checksum.is_some()
    }

    fn columns(self) -> &'static [&'static str] {
        &COLUMNS[..COLUMNS.len() - usize::from(!self.has_checksums())]
    }

    /// The first rows with these ids.
    pub fn scan(self, connection: &Connection, ids: RangeInclusive<i64>) -> Stored<Batch> {
        let (mut rows, _unchanging) = (Vec::new(), begin_reading(connection)?);
        let mut read = || {
            let columns = self.columns().join(", ");
            let query = format!("SELECT {columns} FROM experiments WHERE id BETWEEN ? AND ? ORDER BY id");
            let mut select = connection.prepare_cached(&query)?;
            let found =
                select.query_map((ids.start(), ids.end()), |row| Ok((row.get(0)?, self.verified(row))))?;
            found.take(self.rows_a_read as usize).try_for_each(|row| row.map(|row| rows.push(row)))
        };
        let is_broken_off = unless_damaged(read())?.is_none();
        Ok(Batch { rows, is_broken_off })
    }

    fn verified(self, row: &Row) -> Option<Experiment> {
        let experiment = experiment(row).ok()?;
        let due = self.checksum.map(|description| checksum::of_row(&experiment, description));
        due.is_none_or(|due| row.get(COLUMNS.len() - 1) == Ok(due)).then_some(experiment)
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
                format!("INSERT OR ROLLBACK INTO experiments ({}) VALUES {values}", columns.join(","));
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
        let checksum = self.checksum.map(|description| checksum::of_row(experiment, description));
        checksum.map_or(Ok(()), |checksum| insert.raw_bind_parameter(before + COLUMNS.len(), checksum))
    }
}

fn experiment(row: &Row) -> Stored<Experiment> {
    Ok(Experiment {
        id: number(row, 0)?,
        ecc: row.get_ref(1)?.as_str()?.parse()?,
        fault: row.get(2)?,
        outcome: row.get_ref(3)?.as_str()?.parse()?,
        weight: number(row, 4)?,
        site: site(row, 5)?,
        step: number(row, 7)?,
        instruction: row.get::<_, Option<u32>>(8)?.map(Linear),
    })
}

/// From a `place` column and the `address` after it.
pub(super) fn site(row: &Row, column: usize) -> Stored<Site> {
    let place = row.get_ref(column)?.as_str()?;
    Site::from_columns(place, number(row, column + 1)?)
        .ok_or_else(|| Problem::damage(format!("`{place}` is no place")))
}
