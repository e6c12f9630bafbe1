//! One pass over each database, which keeps only what the page shows.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use indicatif::ProgressBar;
use syndrome_faults::campaign::{Database, Estimate, Experiment, Outcome, Plan, Site, Summary};

use super::bits::Profiles;
use super::blame::{Blame, Rankings};
use super::functions::{Function, Functions};
use super::map::{Grid, Map, Resolution};
use super::places::Places;
use super::steps::Steps;
use super::symptoms::Symptoms;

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
    /// The error tells why the rows could not be shared among them.
    pub functions: Result<Vec<Function>, String>,
    pub bits: Profiles,
    pub symptoms: Symptoms,
    /// The exposure of the faults whose result differed, and was let pass.
    pub accepted: f64,
    /// See [`Steps::are_unknown`].
    pub steps_are_unknown: bool,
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
        let description = self.database.description();
        let program = &description.subject.program;
        let damaged =
            || format!("{} is damaged (its tables disagree); run the campaign again", self.path.display());
        let mut all = Vec::new();
        for summary in self.begun() {
            let space = summary.space();
            let (places, steps) = (Places::new(space, program), Steps::new(description, summary));
            let mut grid = Grid::new(&places, &description.plan, resolution);
            let (mut blame, mut functions) = (Blame::new(&places, program), Functions::new(space, &steps));
            let (mut bits, mut symptoms) = (Profiles::new(space, resolution.bars), Symptoms::default());
            let mut accepted = 0.0;
            for _ in 0..summary.experiments(Outcome::ALL) {
                let experiment = experiments.next().with_context(damaged)??;
                let position = places.position(experiment.site).with_context(damaged)?;
                grid.add(position, &experiment, &steps);
                blame.add(position, &experiment);
                functions.add(&experiment);
                bits.add(&experiment);
                symptoms.add(&experiment, space, &steps);
                if experiment.accepted {
                    accepted += space.exposure(experiment.site, experiment.weight);
                }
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
                functions: functions.finish(),
                bits,
                symptoms,
                accepted,
                steps_are_unknown: steps.are_unknown(),
                examples,
            });
        }
        Ok(all)
    }
}

impl Series<'_> {
    pub fn plan(&self) -> &Plan {
        &self.source.database.description().plan
    }

    /// The absolute count of these outcomes, if the experiments so far can tell it.
    pub fn absolute(&self, outcomes: &[Outcome]) -> Option<Estimate> {
        self.summary.is_representative().then(|| self.summary.absolute(outcomes))
    }

    /// The absolute count that some of its exposure stands for.
    pub fn scaled(&self, exposure: f64) -> Option<Estimate> {
        if self.summary.space().exhaustive {
            return self.summary.is_representative().then(|| exactly(exposure));
        }
        let share = Estimate::of_sample(exposure as u64, self.summary.weight(Outcome::ALL));
        Some(share.times(self.summary.space().size() as f64))
    }

    /// The share that one exposure is of another, which is above 0.
    pub fn share(&self, part: f64, whole: f64) -> Estimate {
        match self.summary.space().exhaustive {
            true => exactly((part / whole).min(1.0)),
            false => Estimate::of_sample(part as u64, whole as u64),
        }
    }

    /// What its fault space, and so an absolute count, is measured in.
    pub fn unit(&self) -> &'static str {
        match self.summary.space().regions.first().map(|region| region.first) {
            _ if self.plan().results => "bits written",
            Some(Site::Frame { .. }) => "cells on the line",
            Some(Site::Instruction) => "steps",
            _ => "cells × steps",
        }
    }
}

fn exactly(value: f64) -> Estimate {
    let mut estimate = Estimate::of_sample(0, 0);
    (estimate.value, estimate.low, estimate.high) = (value, value, value);
    estimate
}
