//! Reading every row of a file, to find its totals and whatever is wrong with it.

use std::collections::VecDeque;
use std::ops::Range;

use super::CampaignFile;
use super::link::begin_reading;
use super::problem::{Problem, Stored, number, unless_damaged};
use crate::campaign::spans::joined;
use crate::campaign::{Experiment, Outcome, Shard, Summary};

/// Past this many separate gaps, all the rest counts as one.
const MOST_GAPS: usize = 1 << 22;
const MOST_ROWS_A_PAGE: u64 = 128;
/// Another seed draws the same fault now and then, so one sound row among more than this many proves nothing.
const ROWS_A_COINCIDENCE: u64 = 100;

/// A row of the table of totals: a scheme, an outcome, and their experiments and weight.
type Total = (String, String, u64, u64);

/// What a file says of itself at one moment. A running campaign may add more afterwards.
pub(super) struct Claimed {
    /// `None` if they cannot be read.
    totals: Option<Vec<Total>>,
    last_id: i64,
}

impl Claimed {
    fn read(file: &CampaignFile) -> Stored<Self> {
        let connection = &file.link.connection;
        let _unchanging = begin_reading(connection)?;
        let total = |row: &rusqlite::Row| {
            let [experiments, weight] = [2, 3].map(|column| number(row, column).unwrap_or(u64::MAX));
            Ok((row.get(0)?, row.get(1)?, experiments, weight))
        };
        let totals = connection
            .prepare("SELECT ecc, outcome, experiments, weight FROM totals")
            .and_then(|mut select| select.query_map((), total)?.collect());
        let last_id =
            connection.query_row("SELECT coalesce(max(id), -1) FROM experiments", (), |row| row.get(0));
        Ok(Self { totals: unless_damaged(totals)?, last_id: unless_damaged(last_id)?.unwrap_or(i64::MAX) })
    }

    fn experiments(&self) -> u64 {
        self.totals.iter().flatten().fold(0, |sum, total| sum.saturating_add(total.2))
    }

    /// Whether the table of totals has these sums for their scheme.
    pub fn agrees_with(&self, summary: &Summary) -> bool {
        let Some(totals) = &self.totals else { return false };
        Outcome::ALL.iter().all(|&outcome| {
            let stored = totals
                .iter()
                .find(|total| total.0 == summary.space().ecc.name() && total.1 == outcome.name());
            stored.map_or((0, 0), |total| (total.2, total.3))
                == (summary.experiments(&[outcome]), summary.weight(&[outcome]))
        })
    }
}

/// The sound rows of a file in order, past any damage between them.
pub(super) struct Salvage {
    /// `None` at the end.
    next_id: Option<i64>,
    last_id: i64,
    /// How many ids to pass over at an unreadable page. It doubles until one can be read.
    stride: i64,
    read: VecDeque<Experiment>,
    changed: u64,
    strays: u64,
    has_unreadable_pages: bool,
}

impl Salvage {
    pub fn new(claimed: &Claimed) -> Self {
        Self {
            next_id: Some(i64::MIN),
            last_id: claimed.last_id,
            stride: 1,
            read: VecDeque::new(),
            changed: 0,
            strays: 0,
            has_unreadable_pages: false,
        }
    }

    /// The next row, if its id is below `end`.
    pub fn next_before(&mut self, file: &CampaignFile, end: u64) -> Stored<Option<Experiment>> {
        while let Some(from) = self.next_id.filter(|_| self.read.is_empty()) {
            self.read_from(file, from)?;
        }
        Ok(self.read.pop_front_if(|row| row.id < end))
    }

    fn read_from(&mut self, file: &CampaignFile, from: i64) -> Stored<()> {
        let batch = file.layout.scan(&file.link.connection, from..=self.last_id)?;
        let last_read = batch.rows.last().map(|&(id, _)| id).filter(|&id| id >= from);
        // A damaged page above the rows may also lead back to earlier ones.
        let is_stuck = batch.is_broken_off || !batch.rows.is_empty();
        let mut next = u64::try_from(from).unwrap_or(0);
        for (id, row) in batch.rows {
            match row.filter(|row| row.id >= next && file.is_sound(row)) {
                Some(row) => {
                    next = row.id + 1;
                    self.read.push_back(row);
                }
                None if u64::try_from(id).is_ok_and(|id| file.is_due(id)) => self.changed += 1,
                None => self.strays += 1,
            }
        }
        self.has_unreadable_pages |= batch.is_broken_off;
        (self.next_id, self.stride) = match last_read {
            Some(id) => (id.max(next.cast_signed() - 1).checked_add(1), 1),
            None if is_stuck => (from.max(0).checked_add(self.stride), self.stride.saturating_mul(2)),
            None => (None, 1),
        };
        Ok(())
    }
}

pub(super) struct Audit {
    pub claimed: Claimed,
    /// Of the sound rows.
    pub summaries: Vec<Summary>,
    /// How many rows the file should have.
    pub due: u64,
    /// Those of them that must be made again, by their places in the shard.
    pub gaps: Vec<Range<u64>>,
    /// In words; `None` if the file is sound.
    pub damage: Option<String>,
}

impl CampaignFile {
    pub(super) fn audit(&self) -> Stored<Audit> {
        let claimed = Claimed::read(self)?;
        let (mut salvage, mut summaries) = (Salvage::new(&claimed), self.description.empty_summaries());
        let (mut gaps, mut passed) = (Vec::new(), 0);
        while let Some(row) = salvage.next_before(self, u64::MAX)?.filter(|_| gaps.len() < MOST_GAPS) {
            let place = self.shard.share_of(row.id);
            gaps.extend((passed < place).then_some(passed..place));
            passed = place + 1;
            summaries.iter_mut().for_each(|summary| summary.add(&row));
        }
        let due = claimed.experiments().clamp(passed, self.planned());
        gaps.extend((passed < due).then_some(passed..due));
        let mut audit = Audit { claimed, summaries, due, gaps, damage: None };
        audit.damage = self.describe(&audit, &salvage);
        if audit.damage.is_some() && !self.layout.has_checksums() {
            self.check_description(&audit, &salvage)?;
        }
        if self.link.is_cut_off && !self.layout.has_checksums() {
            // The row that the cut runs through ends in zeros, and may look sound.
            audit.gaps.push(passed.saturating_sub(MOST_ROWS_A_PAGE)..passed);
            audit.gaps = joined(audit.gaps);
        }
        Ok(audit)
    }

    /// Without checksums, only the rows can show that the description was changed. A repair would then replace them
    /// with those of another campaign.
    fn check_description(&self, audit: &Audit, salvage: &Salvage) -> Stored<()> {
        if self.link.is_cut_off || salvage.has_unreadable_pages {
            return Ok(());
        }
        let sound: u64 = audit.summaries.iter().map(|summary| summary.experiments(Outcome::ALL)).sum();
        if sound.saturating_mul(ROWS_A_COINCIDENCE) < salvage.changed + salvage.strays {
            return Err(Problem::damage("its rows do not fit its options, which were probably changed"));
        }
        match self.shard_of_rows(audit.claimed.experiments())? {
            Some(shard) if shard != self.shard => Err(Problem::damage(format!(
                "it says that it is shard {}, but its rows are those of shard {shard}",
                self.shard
            ))),
            _ => Ok(()),
        }
    }

    /// The shard whose first `count` ids are exactly those in the file.
    fn shard_of_rows(&self, count: u64) -> Stored<Option<Shard>> {
        let query =
            "WITH ids AS (SELECT count(*) AS n, min(id) AS first, max(id) - min(id) AS span FROM experiments)
                     SELECT first, span / (n - 1) FROM ids WHERE n = ? AND span % (n - 1) = 0
                     AND NOT EXISTS (SELECT 1 FROM experiments WHERE id % (span / (n - 1)) != first)";
        let found = self.link.connection.query_row(query, [count.cast_signed()], |row| row.try_into());
        Ok(unless_damaged(found)?.and_then(|(index, count)| Shard::new(index, count).ok()))
    }

    fn describe(&self, audit: &Audit, salvage: &Salvage) -> Option<String> {
        let lost: u64 = audit.gaps.iter().map(|gap| gap.end - gap.start).sum();
        let rows = |count: u64, one: &str, many: &str| match count {
            0 => None,
            1 => Some(format!("1 row {one}")),
            _ => Some(format!("{count} rows {many}")),
        };
        let disagrees =
            lost == 0 && !audit.summaries.iter().all(|summary| audit.claimed.agrees_with(summary));
        let findings = [
            self.link.is_cut_off.then(|| "its end is cut off".into()),
            (salvage.has_unreadable_pages && !self.link.is_cut_off)
                .then(|| "a part of it cannot be read".into()),
            rows(lost.saturating_sub(salvage.changed), "is missing", "are missing"),
            rows(salvage.changed, "was changed", "were changed"),
            audit.gaps.first().map(|gap| format!("the first id lost is {}", self.shard.id_after(gap.start))),
            rows(salvage.strays, "does not belong in it", "do not belong in it"),
            disagrees.then(|| match self.layout.has_checksums() {
                true => "its totals were changed".into(),
                false => "rows or totals were changed, for they disagree".into(),
            }),
        ];
        Some(findings.into_iter().flatten().collect::<Vec<String>>().join("; "))
            .filter(|text| !text.is_empty())
    }

    fn is_due(&self, id: u64) -> bool {
        id < self.description.experiments() && self.shard.id_after(self.shard.share_of(id)) == id
    }

    /// Of a row that has passed its checksum, if it has one.
    pub(super) fn is_sound(&self, row: &Experiment) -> bool {
        self.is_due(row.id)
            && self.plausibility.as_ref().is_none_or(|rules| rules.allows(&self.description, row))
    }
}
