//! What the experiments of one scheme add up to.

use std::collections::BTreeMap;

use super::{Experiment, Outcome, Space};

/// The standard normal quantile for a two-sided 95% interval.
pub(super) const Z: f64 = 1.959_963_984_540_054;
const CELLS_PER_MEGABIT: f64 = 1e6;

/// A measured value with its interval.
///
/// That of a sample is the 95% confidence interval. That of a part of an exhaustive campaign is certain: it reaches
/// from what holds if none of the untried faults counts to what holds if all do.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The value.
    pub value: f64,
    /// The interval's lower end.
    pub low: f64,
    /// Its upper end.
    pub high: f64,
}

impl Estimate {
    /// The share that `hits` are of `trials`, with Wilson's interval, which holds also near 0 and 1.
    pub fn of_sample(hits: u64, trials: u64) -> Self {
        if trials == 0 {
            return Self { value: 0.0, low: 0.0, high: 1.0 };
        }
        let (k, n) = (hits as f64, trials as f64);
        let (centre, spread) = (k + Z * Z / 2.0, Z * (k * (n - k) / n + Z * Z / 4.0).sqrt());
        let low = if hits == 0 { 0.0 } else { (centre - spread) / (n + Z * Z) };
        let high = if hits == trials { 1.0 } else { (centre + spread) / (n + Z * Z) };
        Self { value: k / n, low, high }
    }

    /// All three, multiplied by a positive factor.
    #[must_use]
    pub fn times(self, factor: f64) -> Self {
        Self { value: self.value * factor, low: self.low * factor, high: self.high * factor }
    }
}

/// The outcomes under one scheme.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Summary {
    pub(super) space: Space,
    /// For each outcome its experiments and their weight, apart for each width of site.
    totals: BTreeMap<u32, [(u64, u64); Outcome::ALL.len()]>,
    accepted: u64,
}

impl Summary {
    /// With no experiments yet.
    pub fn new(space: Space) -> Self {
        Self { space, totals: Default::default(), accepted: 0 }
    }

    /// Counts an experiment, if it is of this scheme.
    pub fn add(&mut self, experiment: &Experiment) {
        if experiment.ecc == self.space.ecc {
            let totals = self.totals.entry(self.space.width(experiment.site)).or_default();
            let total = &mut totals[experiment.outcome as usize];
            *total = (total.0.saturating_add(1), total.1.saturating_add(experiment.weight));
            self.accepted = self.accepted.saturating_add(experiment.weight * u64::from(experiment.accepted));
        }
    }

    /// For each width, the experiments with any of these outcomes, and their weight.
    fn totals(&self, outcomes: &[Outcome]) -> impl Iterator<Item = (u32, u64, u64)> {
        self.totals.iter().map(|(&width, totals)| {
            let totals = || outcomes.iter().map(|&outcome| totals[outcome as usize]);
            (width, sum(totals().map(|total| total.0)), sum(totals().map(|total| total.1)))
        })
    }

    /// The fault space.
    pub fn space(&self) -> &Space {
        &self.space
    }

    /// How many experiments had any of these outcomes.
    pub fn experiments(&self, outcomes: &[Outcome]) -> u64 {
        sum(self.totals(outcomes).map(|(_, experiments, _)| experiments))
    }

    /// How many faults those stand for. In a sample it is their number.
    pub fn weight(&self, outcomes: &[Outcome]) -> u64 {
        sum(self.totals(outcomes).map(|(_, _, weight)| weight))
    }

    /// The weight of the experiments whose result differs, and was let pass.
    pub fn accepted(&self) -> u64 {
        self.accepted
    }

    /// What the experiments with any of these outcomes count for: the sum of their [`Space::exposure`].
    pub fn exposure(&self, outcomes: &[Outcome]) -> f64 {
        let exposures =
            self.totals(outcomes).map(|(width, _, weight)| self.space.exposure_by_width(width, weight));
        exposures.fold(0.0, |sum, exposure| sum + exposure)
    }

    /// Whether it has every experiment of the scheme, as a shard or an interrupted campaign does not.
    pub fn is_complete(&self) -> bool {
        self.experiments(Outcome::ALL) == self.space.ids.end.saturating_sub(self.space.ids.start)
    }

    /// Whether it speaks for the whole space. An exhaustive campaign goes by address, so a part of one does not.
    pub fn is_representative(&self) -> bool {
        self.is_complete() || !self.space.exhaustive
    }

    /// The chance that a fault has any of these outcomes. That of a complete exhaustive campaign is exact.
    /// That of a part of one is only bounded, and its value is the lower bound.
    pub fn share(&self, outcomes: &[Outcome]) -> Estimate {
        if !self.space.exhaustive {
            return Estimate::of_sample(self.weight(outcomes), self.weight(Outcome::ALL));
        }
        let (Estimate { value, low, high }, size) =
            (self.absolute(outcomes), self.space.size().max(1) as f64);
        Estimate { value: value / size, low: low / size, high: high / size }
    }

    /// Their share × the fault space. Unlike a share, it can be compared between programs and between schemes.
    /// It holds for one fault a run.
    pub fn absolute(&self, outcomes: &[Outcome]) -> Estimate {
        let size = self.space.size() as f64;
        if !self.space.exhaustive {
            return self.share(outcomes).times(size);
        }
        let found = self.exposure(outcomes);
        let untried = if self.is_complete() { 0.0 } else { (size - self.exposure(Outcome::ALL)).max(0.0) };
        Estimate { value: found, low: found, high: found + untried }
    }

    /// How many come in a billion hours (FIT) of running the window over and over, if that many faults as
    /// `fit_per_megabit` strike a million cells in that time. It holds for one fault a run.
    pub fn fit(&self, outcomes: &[Outcome], fit_per_megabit: f64) -> Estimate {
        self.share(outcomes).times(self.space.cells() as f64 / CELLS_PER_MEGABIT * fit_per_megabit)
    }
}

fn sum(counts: impl Iterator<Item = u64>) -> u64 {
    counts.fold(0, u64::saturating_add)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_end_of_the_interval_lies_z_standard_errors_from_the_sample() {
        for (hits, trials) in [(81, 263), (1, 29), (0, 20), (20, 20), (5, 1_000_000)] {
            let Estimate { value, low, high } = Estimate::of_sample(hits, trials);
            for end in [low, high] {
                let error = (end * (1.0 - end) / trials as f64).sqrt();
                assert!(((value - end).abs() - Z * error).abs() < 1e-12, "{hits} of {trials}");
            }
            assert!(low <= value && value <= high && low < high);
        }
    }
}
