//! One pass over each database, which keeps only what the page shows.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use indicatif::ProgressBar;
use syndrome_faults::campaign::{Database, Estimate, Experiment, Outcome, Summary};

use super::blame::{Blame, Rankings};
use super::map::{Grid, Map, Resolution};
use super::places::Places;

/// A database that the user named.
pub struct Source {
    pub path: PathBuf,
    /// The shortest of its names that tells it from the others.
    pub label: String,
    pub database: Database,
}

/// The experiments of one scheme in one database.
pub struct Series<'a> {
    pub source: &'a Source,
    pub summary: &'a Summary,
    pub map: Map,
    pub rankings: Rankings,
    /// Some failures of each kind, each with the name of the place that it struck.
    pub examples: Vec<(Experiment, String)>,
}

impl Source {
    pub fn open_all(paths: &[PathBuf]) -> Result<Vec<Self>> {
        let open = |path: &PathBuf| {
            let database = Database::open(path)?;
            ensure!(
                database.done() > 0,
                "{} has no experiments yet; run its campaign again to go on",
                path.display()
            );
            let is_unique = paths.iter().filter(|other| other.file_stem() == path.file_stem()).count() == 1;
            let label = path.file_stem().filter(|_| is_unique).map_or(path.as_path(), Path::new);
            Ok(Self { path: path.clone(), label: label.display().to_string(), database })
        };
        paths.iter().map(open).collect()
    }

    /// The schemes that have experiments. An interrupted campaign may not have reached the last ones.
    pub fn begun(&self) -> impl Iterator<Item = &Summary> {
        self.database.summaries().iter().filter(|summary| summary.experiments(Outcome::ALL) > 0)
    }

    pub fn read(&self, resolution: Resolution, bar: &ProgressBar) -> Result<Vec<Series<'_>>> {
        let mut experiments = bar.wrap_iter(self.database.experiments());
        let program = &self.database.description().subject.program;
        let damaged =
            || format!("{} is damaged (its tables disagree); run the campaign again", self.path.display());
        let mut all = Vec::new();
        for summary in self.begun() {
            let places = Places::new(summary.space(), program);
            let (mut grid, mut blame) = (Grid::new(&places, resolution), Blame::new(&places, program));
            for _ in 0..summary.experiments(Outcome::ALL) {
                let experiment = experiments.next().with_context(damaged)??;
                let position = places.position(experiment.site).with_context(damaged)?;
                grid.add(position, &experiment);
                blame.add(position, &experiment);
            }
            let mut examples = Vec::new();
            for (id, place) in blame.examples() {
                examples.push((self.database.experiment(id)?.with_context(damaged)?, place));
            }
            all.push(Series {
                source: self,
                summary,
                map: grid.finish(),
                rankings: blame.finish(),
                examples,
            });
        }
        Ok(all)
    }
}

impl Series<'_> {
    /// The absolute count of these outcomes, if the experiments so far can tell it.
    pub fn absolute(&self, outcomes: &[Outcome]) -> Option<Estimate> {
        self.summary.is_representative().then(|| self.summary.absolute(outcomes))
    }

    /// The absolute count that some of its exposure stands for.
    pub fn scaled(&self, exposure: f64) -> Option<Estimate> {
        let mut count = self.absolute(Outcome::ALL)?;
        if self.summary.space().exhaustive {
            (count.value, count.low, count.high) = (exposure, exposure, exposure);
            return Some(count);
        }
        let share = Estimate::of_sample(exposure as u64, self.summary.weight(Outcome::ALL));
        Some(share.times(self.summary.space().size() as f64))
    }
}
