//! Where experiments go as they come: the database, the CSV table and the totals.

use std::io;
use std::path::Path;

use anyhow::{Result, ensure};
use syndrome_faults::campaign::{
    Campaign, CampaignError, CsvWriter, Database, Description, Experiment, Shard, Summary, Work,
};

use super::{Progress, WorkOptions, repair};
use crate::host::input;
use crate::host::output::{Output, is_standard_stream};

/// How every CSV table begins.
pub const TABLE_START: &str = "id,ecc,";

pub struct Results<'a> {
    database: Option<Database>,
    table: Option<Table<'a>>,
    /// Where there is no database to keep them.
    summaries: Vec<Summary>,
    progress: &'a Progress,
    pub was_repaired: bool,
}

impl<'a> Results<'a> {
    /// The table is begun only once the database is known to be this campaign's.
    pub fn open(
        options: &'a WorkOptions,
        description: &'a Description,
        shard: Shard,
        progress: &'a Progress,
    ) -> Result<Self> {
        let (database, was_repaired) = options
            .out
            .as_ref()
            .map(|path| repair::resume(path, description, shard, options.jobs))
            .transpose()?
            .unzip();
        let mut table = options.csv.as_deref().map(|path| Table::create(path, description)).transpose()?;
        if let (Some(table), Some(database)) = (&mut table, &database) {
            database.experiments().try_for_each(|experiment| table.write(&experiment?))?;
        }
        progress.begin(
            database.as_ref().map_or(0, Database::done),
            shard.share_of(description.experiments()),
            description.plan.margin.is_some() && shard == Shard::WHOLE,
        );
        Ok(Self {
            database,
            table,
            summaries: Vec::new(),
            progress,
            was_repaired: was_repaired == Some(true),
        })
    }

    /// Makes the experiments that are missing.
    pub fn make(&mut self, campaign: &Campaign, work: Work) -> Result<(), CampaignError> {
        let show = |experiments: &[Experiment]| show(&mut self.table, self.progress, experiments);
        match &mut self.database {
            Some(database) => database.complete(campaign, work.jobs, show),
            None => campaign.run_and_summarize(work, show).map(|summaries| self.summaries = summaries),
        }
    }

    /// Adds to the database experiments that were made elsewhere.
    pub fn add(&mut self, experiments: &[Experiment]) -> Result<(), CampaignError> {
        self.database.iter_mut().try_for_each(|database| database.append(experiments))?;
        show(&mut self.table, self.progress, experiments)
    }

    /// Keeps what there is, however the run has ended. Where only the judge has failed, that goes for the table too.
    pub fn finish(mut self, run: Result<(), CampaignError>) -> Result<Vec<Summary>, CampaignError> {
        let keeps_table =
            run.is_ok() || matches!(run, Err(CampaignError::Judge(_))) && self.progress.done() > 0;
        self.progress.end();
        let kept = self.database.iter_mut().try_for_each(Database::commit);
        if kept.is_ok() && keeps_table {
            self.table.map(Table::finish).transpose()?;
        }
        run.and(kept)?;
        Ok(self.database.map_or(self.summaries, |database| database.summaries().to_vec()))
    }
}

fn show(
    table: &mut Option<Table>,
    progress: &Progress,
    experiments: &[Experiment],
) -> Result<(), CampaignError> {
    table.iter_mut().try_for_each(|table| experiments.iter().try_for_each(|row| table.write(row)))?;
    progress.advance(experiments.len());
    Ok(())
}

/// A CSV file, whose errors name it.
pub struct Table<'a> {
    writer: CsvWriter<'a, Output>,
}

impl<'a> Table<'a> {
    /// `-` is standard output.
    pub fn create(path: &Path, description: &'a Description) -> Result<Self> {
        check_replaceable(path)?;
        Ok(Self { writer: CsvWriter::new(Output::create(path)?, description)? })
    }

    pub fn write(&mut self, experiment: &Experiment) -> Result<(), CampaignError> {
        Ok(self.writer.write(experiment)?)
    }

    pub fn finish(self) -> Result<(), CampaignError> {
        let output = self.writer.finish()?;
        output.finish().map_err(|error| io::Error::other(format!("{error:#}")).into())
    }
}

/// A slip of the keyboard must not cost the user a program, a disk image or a database.
pub fn check_replaceable(path: &Path) -> Result<()> {
    let start = input::start_of(path, 16);
    let is_named_so = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("csv"));
    ensure!(
        is_standard_stream(path)
            || start.is_empty()
            || start.starts_with(TABLE_START.as_bytes())
            || is_named_so && !start.starts_with(b"SQLite format"),
        "{} is not a table of experiments, and is left as it is; choose another --csv, or delete it",
        path.display()
    );
    Ok(())
}
