//! Sampling until the share of failures is known well enough.
//!
//! Each scheme is planned with the sample that suffices for any share. Its rows are counted in the order of their ids,
//! and it ends with the first at which the interval is narrow enough. So threads and timing have no say.

use super::error::{Result, fail};
use super::summary::Z;
use super::{Experiment, Outcome, Plan, Sampling, Summary};

const MOST_RUNS: u64 = 1_000_000_000;

pub(super) fn check(plan: &Plan) -> Result<()> {
    let Some(margin) = plan.margin else { return Ok(()) };
    let percent = |share: f64| format!("{}%", (100.0 * share) as f32);
    if plan.sampling == Sampling::Exhaustive {
        fail!(Plan, "an exhaustive campaign is exact, and has no margin; leave one of the two out");
    } else if !(margin > 0.0 && margin < 0.5) {
        fail!(
            Plan,
            "a margin of {} says nothing; choose one above 0 and below 50%, and write it as 1% or 0.01",
            percent(margin)
        );
    } else if most_runs(margin) > MOST_RUNS {
        fail!(
            Plan,
            "a margin of {} can take {:.1e} runs for each scheme, and the most is a billion; choose 0.0031% or more, \
             or give --runs",
            percent(margin),
            (Z / 2.0 / margin).powi(2)
        );
    }
    Ok(())
}

/// Neither end of Wilson's interval is further from the sample's share than z standard errors of a share of a half.
pub(super) fn most_runs(margin: f64) -> u64 {
    (Z / 2.0 / margin).powi(2).ceil() as u64
}

/// Counts rows of the scheme that is under way, as far as it needs them. Returns those.
pub(super) fn count<'a>(margin: f64, summary: &mut Summary, rows: &'a [Experiment]) -> &'a [Experiment] {
    let last = rows.iter().position(|row| {
        summary.add(row);
        is_met(margin, summary)
    });
    last.map_or(rows, |last| &rows[..=last])
}

fn is_met(margin: f64, summary: &Summary) -> bool {
    let share = summary.share(Outcome::FAILURES);
    share.high - share.value <= margin && share.value - share.low <= margin
}

/// Ends a scheme that has met the margin early, and moves the ids of the later ones up. Says whether there was one.
pub(super) fn settle(margin: f64, summaries: &mut [Summary]) -> bool {
    let ends_early = |summary: &Summary| !summary.is_complete() && is_met(margin, summary);
    let Some(index) = summaries.iter().position(ends_early) else { return false };
    let made = summaries[index].experiments(Outcome::ALL);
    let ids = &mut summaries[index].space.ids;
    let spared = ids.end - ids.start - made;
    ids.end -= spared;
    for Summary { space, .. } in &mut summaries[index + 1..] {
        space.ids = space.ids.start - spared..space.ids.end - spared;
    }
    true
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use syndrome_vm::Scheme;

    use super::*;
    use crate::campaign::{Site, Space};

    fn sample(margin: f64, mut fails: impl FnMut() -> bool) -> Summary {
        let mut space = Space::new(&Plan::default(), Scheme::None, 1, 0..1, 1, Vec::new()).unwrap();
        space.ids = 0..most_runs(margin);
        let mut row = Experiment::new(0, Scheme::None, String::new(), Site::Instruction, 0);
        let mut summaries = [Summary::new(space)];
        while !summaries[0].is_complete() {
            row.outcome = if fails() { Outcome::Sdc } else { Outcome::Masked };
            count(margin, &mut summaries[0], std::slice::from_ref(&row));
            settle(margin, &mut summaries);
        }
        let [summary] = summaries;
        summary
    }

    /// Even at a fixed size, Wilson's interval covers between about 93.5% and 96.5%, by the share.
    #[test]
    fn stopping_at_the_margin_keeps_the_coverage() {
        const CAMPAIGNS: u32 = 2000;
        let (margin, mut random) = (0.05, rand_chacha::ChaCha8Rng::seed_from_u64(1));
        let mut coverage = |truth: f64| {
            let covers = |_: &u32| {
                let share = sample(margin, || random.random_bool(truth)).share(Outcome::FAILURES);
                assert!(share.high - share.value <= margin && share.value - share.low <= margin);
                (share.low..=share.high).contains(&truth)
            };
            (0..CAMPAIGNS).filter(covers).count() as f64 / f64::from(CAMPAIGNS)
        };
        let coverages = [0.005, 0.02, 0.051, 0.07, 0.1, 0.15, 0.19, 0.3, 0.5, 0.93].map(&mut coverage);
        let mean = coverages.iter().sum::<f64>() / coverages.len() as f64;
        assert!(coverages.iter().all(|&covered| covered > 0.93) && mean > 0.945, "{coverages:?}");
    }

    #[test]
    fn a_sample_is_as_large_as_its_share_needs() {
        // With no failure the interval ends at z² / (n + z²), and at a half it is z / (2 √(n + z²)) to each side.
        assert_eq!(sample(0.01, || false).experiments(Outcome::ALL), 381);
        let mut turns = [true, false].into_iter().cycle();
        assert_eq!(sample(0.01, || turns.next().unwrap()).experiments(Outcome::ALL), 9600);
    }
}
