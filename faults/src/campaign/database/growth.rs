//! Growing a sample, and making all that a file lacks.
//!
//! A grown campaign has the rows of one that was as large from the start, so the ids of all schemes but the first move.
//! Their rows wait in a table of their own until those before them are made.

use std::num::NonZeroUsize;
use std::ops::Range;
use std::path::Path;

use super::former::FormerMachine;
use super::problem::Stored;
use super::rows::Layout;
use super::{CampaignFile, Database};
use crate::campaign::error::Result;
use crate::campaign::making::Order;
use crate::campaign::{Campaign, Description, Experiment, Sampling, Shard};

const WAITING: &str = "waiting_experiments";

impl Database {
    /// Like [`Self::resume`], but a file that holds a smaller sample of the same campaign becomes this one's.
    pub fn resume_or_grow(path: impl AsRef<Path>, description: &Description, shard: Shard) -> Result<Self> {
        let stored = CampaignFile::open(&path).ok().and_then(|file| smaller(description, file.description()));
        let mut database = Self::resume(&path, stored.as_ref().unwrap_or(description), shard)?;
        if let (Some(_), Sampling::Runs(runs)) = (stored, description.plan.sampling) {
            database.grow(runs).map_err(|problem| database.give_up(problem))?;
            database.commit()?;
            if database.former.is_some() {
                database.former = Some(Box::new(FormerMachine::new(database.description())?));
            }
        }
        Ok(database)
    }

    /// Adds all the experiments that it lacks, and shows them to `watcher`. An error from that ends the work.
    /// `campaign` is the one that it was opened for.
    pub fn complete(
        &mut self,
        campaign: &Campaign,
        jobs: NonZeroUsize,
        mut watcher: impl FnMut(&[Experiment]) -> Result<()> + Send,
    ) -> Result<()> {
        let mut waiting = self.waiting_places().map_err(|problem| self.file.error(problem))?;
        let starts = std::iter::once(self.done()).chain(waiting.iter().map(|places| places.end));
        let ends = waiting.iter().map(|places| places.start).chain([u64::MAX]);
        let places = starts.zip(ends).map(|(start, end)| start..end).filter(|gap| !gap.is_empty()).collect();
        let order = Order { shard: self.shard(), places, jobs, earlier: Some(self.summaries.clone()) };
        let mut add = |database: &mut Self, made: &[Experiment]| -> Result<()> {
            while let Some(rows) =
                database.take_waiting(&mut waiting).map_err(|problem| database.give_up(problem))?
            {
                database.append(&rows)?;
                watcher(&rows)?;
            }
            database.append(made)?;
            watcher(made)
        };
        // Rows that wait may be due between any two that are made.
        let count = u64::from(self.shard().count());
        campaign.make(order, |made| {
            made.chunk_by(|row, next| row.id + count == next.id).try_for_each(|rows| add(self, rows))
        })?;
        if self.done() < self.planned() {
            add(self, &[])?;
        }
        self.drop_waiting().map_err(|problem| self.give_up(problem))?;
        self.commit()
    }

    fn grow(&mut self, runs: u64) -> Stored<()> {
        self.begin_writing()?;
        let (old, shard) = (self.description().clone(), self.shard());
        let (columns, first_end) =
            (self.file.layout.columns().join(", "), old.spaces[0].ids.end.cast_signed());
        self.connection().execute_batch(&format!(
            "CREATE TABLE IF NOT EXISTS {WAITING} AS SELECT {columns} FROM experiments WHERE false;
             CREATE UNIQUE INDEX IF NOT EXISTS {WAITING}_by_id ON {WAITING} (id);
             INSERT OR IGNORE INTO experiments ({columns}) SELECT {columns} FROM {WAITING} WHERE id >= {first_end};
             DELETE FROM {WAITING}"
        ))?;
        self.file.resize(with_runs(&old, runs))?;
        let (from, to, mut next) = (self.file.layout, self.waiting(), first_end);
        while let rows @ [.., (last, _)] = &from.scan(self.connection(), next..=i64::MAX)?.rows[..] {
            let renumbered = |(_, row): &(i64, Option<Experiment>)| {
                let row = row.as_ref()?;
                let scheme = old.spaces.iter().position(|space| space.ids.contains(&row.id))?;
                let id = scheme as u64 * runs + (row.id - old.spaces[scheme].ids.start);
                (shard.id_after(shard.share_of(id)) == id).then(|| Experiment { id, ..row.clone() })
            };
            to.write(self.connection(), &Vec::from_iter(rows.iter().filter_map(renumbered)))?;
            next = last.saturating_add(1);
        }
        self.connection().execute("DELETE FROM experiments WHERE id >= ?", [first_end])?;
        let mut summaries = self.description().empty_summaries();
        std::mem::swap(&mut self.summaries[0].space, &mut summaries[0].space);
        self.summaries.splice(1.., summaries.drain(1..));
        Ok(())
    }

    fn waiting(&self) -> Layout {
        let mut layout = self.file.layout;
        layout.table = WAITING;
        layout
    }

    /// The places of the sound rows that wait, in order.
    fn waiting_places(&self) -> Stored<Vec<Range<u64>>> {
        let (mut places, shard) = (Vec::<Range<u64>>::new(), self.shard());
        let mut next = shard.id_after(self.done()).cast_signed();
        while self.has_waiting()?
            && let rows @ [.., (last, _)] =
                &self.waiting().scan(self.connection(), next..=i64::MAX - 1)?.rows[..]
        {
            for row in rows.iter().filter_map(|(_, row)| row.as_ref()).filter(|row| self.file.is_sound(row)) {
                let place = shard.share_of(row.id);
                match places.last_mut().filter(|last| last.end == place) {
                    Some(last) => last.end += 1,
                    None => places.push(place..place + 1),
                }
            }
            next = last + 1;
        }
        Ok(places)
    }

    /// Some of the rows that wait, if they come next.
    fn take_waiting(&self, waiting: &mut Vec<Range<u64>>) -> Stored<Option<Vec<Experiment>>> {
        let Some(due) = waiting.first_mut().filter(|places| places.start == self.done()) else {
            return Ok(None);
        };
        let taken = due.start..due.end.min(due.start + self.file.layout.rows_a_read);
        due.start = taken.end;
        waiting.retain(|places| !places.is_empty());
        self.waiting().read(self.connection(), self.shard(), taken).map(Some)
    }

    fn has_waiting(&self) -> Stored<bool> {
        Ok(self.connection().table_exists(None, WAITING)?)
    }

    fn drop_waiting(&mut self) -> Stored<()> {
        if self.has_waiting()? {
            self.begin_writing()?;
            self.connection().execute_batch(&format!("DROP TABLE {WAITING}"))?;
        }
        Ok(())
    }
}

/// What `asked` would be with the sample of `stored`, if that is smaller.
fn smaller(asked: &Description, stored: &Description) -> Option<Description> {
    let runs = |description: &Description| match description.plan.sampling {
        Sampling::Runs(runs) if description.plan.margin.is_none() => Some(runs),
        _ => None,
    };
    let fewer = runs(stored)?;
    (fewer < runs(asked)?).then(|| with_runs(asked, fewer))
}

fn with_runs(description: &Description, runs: u64) -> Description {
    let mut resized = description.clone();
    resized.plan.sampling = Sampling::Runs(runs);
    (0..).zip(&mut resized.spaces).for_each(|(index, space)| space.ids = index * runs..(index + 1) * runs);
    resized
}
