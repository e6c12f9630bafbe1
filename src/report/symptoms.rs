//! How failures show themselves: by what cause, and how long after the fault.

use std::collections::BTreeMap;

use syndrome_faults::campaign::{Experiment, Outcome, Space};

use super::blame::{FAILURES, Tally, failure_kind};
use super::steps::Steps;

/// Weights are as [`Space::exposure`] counts them.
#[derive(Default)]
pub struct Symptoms {
    pub causes: BTreeMap<String, Tally>,
    /// By the latency's number of binary digits: 0, 1, 2 to 3, 4 to 7 and so on. Each follows [`FAILURES`].
    pub latencies: Vec<[f64; FAILURES.len()]>,
    /// The crashes, hangs and detections that an earlier release stored, without their cause and latency.
    pub unrecorded: f64,
    /// The failures whose signal could not be timed, since the golden run gives such signals too.
    pub untimed: f64,
}

impl Symptoms {
    pub fn add(&mut self, row: &Experiment, space: &Space, steps: &Steps) {
        let Some((kind, tally)) = failure_kind(row.outcome).zip(Tally::of(row, space)) else { return };
        match &row.cause {
            Some(cause) => self.causes.entry(cause.clone()).or_default().add(&tally),
            None if row.outcome != Outcome::Sdc => self.unrecorded += tally.total(),
            None => {}
        }
        if row.cause.is_some() && row.latency.is_none() {
            self.untimed += tally.total();
        }
        // All the faults of a row show at the same step, so the earlier ones have waited longer.
        let Some(shown) = row.latency.map(|latency| row.step.saturating_add(latency)) else { return };
        let digits = |step: u64| u64::BITS - (shown - step).leading_zeros();
        let earliest_alike = |step| shown.saturating_sub(((1_u128 << digits(step)) - 1) as u64);
        steps.spread(row, earliest_alike, |step, weight| {
            let bin = digits(step) as usize;
            self.latencies.resize(self.latencies.len().max(bin + 1), Default::default());
            self.latencies[bin][kind] += space.exposure(row.site, weight);
        });
    }
}
