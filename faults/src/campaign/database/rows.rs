//! The table of experiments.

use std::ops::Range;

use rusqlite::{Connection, Row, Statement};
use syndrome_vm::Linear;

use super::Database;
use super::problem::{Problem, Stored, number};
use crate::campaign::error::Result;
use crate::campaign::{Experiment, Site};

const COLUMNS: usize = 9;
/// One statement for many rows saves a third of the time.
const ROWS_AN_INSERT: usize = 32;
/// Reading this many at once never keeps a running campaign waiting for long.
const ROWS_A_READ: usize = 1024;

/// An iterator over the experiments of a [`Database`]. It ends after an error.
pub struct Experiments<'a> {
    database: &'a Database,
    unread: Range<u64>,
    read: std::vec::IntoIter<Experiment>,
}

impl<'a> Experiments<'a> {
    pub(super) fn new(database: &'a Database) -> Self {
        Self { database, unread: 0..database.shard.id_after(database.done()), read: Vec::new().into_iter() }
    }
}

impl Iterator for Experiments<'_> {
    type Item = Result<Experiment>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.read.len() == 0 {
            let unread = std::mem::take(&mut self.unread);
            match read(&self.database.connection, unread.clone(), ROWS_A_READ) {
                Ok(rows) => (self.unread, self.read) = (rows.last()?.id + 1..unread.end, rows.into_iter()),
                Err(problem) => return Some(Err(problem.about(&self.database.path))),
            }
        }
        self.read.next().map(Ok)
    }
}

pub(super) fn read(connection: &Connection, ids: Range<u64>, most: usize) -> Stored<Vec<Experiment>> {
    let [start, end] = [ids.start, ids.end].map(|id| i64::try_from(id).unwrap_or(i64::MAX));
    let mut select =
        connection.prepare_cached("SELECT * FROM experiments WHERE id >= ? AND id < ? ORDER BY id")?;
    select.query_and_then((start, end), experiment)?.take(most).collect()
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

pub(super) fn write(connection: &Connection, experiments: &[Experiment]) -> Stored<()> {
    let (many, rest) = experiments.split_at(experiments.len() / ROWS_AN_INSERT * ROWS_AN_INSERT);
    for (experiments, rows) in [(many, ROWS_AN_INSERT), (rest, 1)] {
        let values = vec!["(?,?,?,?,?,?,?,?,?)"; rows].join(",");
        let mut insert =
            connection.prepare_cached(&format!("INSERT OR ROLLBACK INTO experiments VALUES {values}"))?;
        for chunk in experiments.chunks(rows) {
            chunk
                .iter()
                .enumerate()
                .try_for_each(|(index, experiment)| bind(&mut insert, index * COLUMNS, experiment))?;
            insert.raw_execute()?;
        }
    }
    Ok(())
}

fn bind(insert: &mut Statement, before: usize, experiment: &Experiment) -> rusqlite::Result<()> {
    let (place, address) = experiment.site.columns();
    insert.raw_bind_parameter(before + 1, experiment.id.cast_signed())?;
    insert.raw_bind_parameter(before + 2, experiment.ecc.name())?;
    insert.raw_bind_parameter(before + 3, &experiment.fault)?;
    insert.raw_bind_parameter(before + 4, experiment.outcome.name())?;
    insert.raw_bind_parameter(before + 5, experiment.weight.cast_signed())?;
    insert.raw_bind_parameter(before + 6, place)?;
    insert.raw_bind_parameter(before + 7, address.cast_signed())?;
    insert.raw_bind_parameter(before + 8, experiment.step.cast_signed())?;
    insert.raw_bind_parameter(before + 9, experiment.instruction.map(|address| address.0))
}
