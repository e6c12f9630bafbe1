//! Where experiments go as they come: the database, the CSV table, the totals and the progress bar.

use std::io;
use std::path::Path;
use std::time::Duration;

use anyhow::{Result, ensure};
use indicatif::{ProgressBar, ProgressState, ProgressStyle};
use syndrome_faults::campaign::{
    CampaignError, CsvWriter, Database, Description, Experiment, Shard, Summary,
};

use super::table::grouped;
use super::{WorkOptions, repair};
use crate::host::input;
use crate::host::output::{Output, is_standard_stream};

/// How every CSV table begins.
pub const TABLE_START: &str = "id,ecc,";

pub struct Results<'a> {
    database: Option<Database>,
    table: Option<Table<'a>>,
    summaries: Vec<Summary>,
    bar: ProgressBar,
    pub was_repaired: bool,
}

impl<'a> Results<'a> {
    /// The table is begun only once the database is known to be this campaign's.
    pub fn open(options: &'a WorkOptions, description: &'a Description, shard: Shard) -> Result<Self> {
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
        let summaries = match &database {
            Some(database) => database.summaries().to_vec(),
            None => description.spaces.iter().cloned().map(Summary::new).collect(),
        };
        let bar = progress_bar(
            database.as_ref().map_or(0, Database::done),
            shard.share_of(description.experiments()),
        );
        Ok(Self { database, table, summaries, bar, was_repaired: was_repaired == Some(true) })
    }

    pub fn done(&self) -> u64 {
        self.bar.position()
    }

    pub fn add(&mut self, experiments: &[Experiment]) -> Result<(), CampaignError> {
        self.database.iter_mut().try_for_each(|database| database.append(experiments))?;
        for experiment in experiments {
            self.table.iter_mut().try_for_each(|table| table.write(experiment))?;
            self.summaries.iter_mut().for_each(|summary| summary.add(experiment));
        }
        self.bar.inc(experiments.len() as u64);
        Ok(())
    }

    /// Keeps what there is, however the run has ended.
    pub fn finish(mut self, run: Result<(), CampaignError>) -> Result<Vec<Summary>, CampaignError> {
        self.bar.finish_and_clear();
        run.and(self.database.iter_mut().try_for_each(Database::commit))?;
        self.table.map(Table::finish).transpose()?;
        Ok(self.summaries)
    }
}

fn progress_bar(done: u64, planned: u64) -> ProgressBar {
    let rate = |state: &ProgressState, text: &mut dyn std::fmt::Write| {
        let _ = text.write_str(&grouped(state.per_sec().round() as u64));
    };
    let style =
        ProgressStyle::with_template("{wide_bar} {human_pos} of {human_len}, {rate} a second, {eta} left");
    let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).with_key("rate", rate);
    let bar = ProgressBar::new(planned).with_style(style).with_position(done);
    bar.reset_eta();
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(250));
    }
    bar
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
