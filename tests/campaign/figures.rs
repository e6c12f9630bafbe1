//! A census, a part of one and a sample all speak of the same figure.

use std::num::NonZeroU64;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use syndrome_faults::campaign::Sampling::{Exhaustive, Runs};
use syndrome_faults::campaign::{Outcome, Shard, Summary};

use super::*;

/// Above this, a census takes too long for a test.
const MOST_EXPERIMENTS: u64 = 8000;

fn summary(subject: &Subject, plan: &Plan) -> Summary {
    Campaign::new(subject.clone(), plan.clone()).unwrap().summarize(Work::default()).unwrap().remove(0)
}

/// A census of places of several widths, and its targets.
fn random_census(random: &mut ChaCha8Rng) -> (Subject, Plan) {
    loop {
        let subject = subject([CHECKED, MIXED, SLEEPER].choose(random).unwrap());
        let processor = ["eax", "ecx", "ebx,esi", "eflags", "eip", "disk"].choose(random).unwrap();
        let targets = format!("{processor},{}+{}", address(&subject, "state"), random.random_range(1..6));
        let (model, most_bits) =
            *[("flip", 3), ("burst", 8), ("stuck0", 2), ("stuck1", 2)].choose(random).unwrap();
        let scheme = *Scheme::ALL.choose(random).unwrap();
        let mut plan = plan(&[scheme], &targets, model, random.random_range(2..=most_bits), Exhaustive);
        plan.duration = NonZeroU64::new(3).filter(|_| model.starts_with("stuck") && random.random());
        plan.to = random.random::<bool>().then(|| "8".parse().unwrap());
        let census = Campaign::new(subject.clone(), plan.clone());
        if census.is_ok_and(|census| census.description().experiments() <= MOST_EXPERIMENTS) {
            return (subject, plan);
        }
    }
}

#[test]
fn the_exact_figure_lies_in_the_samples_interval() {
    let (mut random, mut intervals, mut misses) = (ChaCha8Rng::seed_from_u64(1), 0, 0);
    for seed in 0..40 {
        let (subject, mut plan) = random_census(&mut random);
        let census = summary(&subject, &plan);
        (plan.sampling, plan.seed) = (Runs(2000), seed);
        let sample = summary(&subject, &plan);
        for outcome in
            Outcome::ALL.chunks(1).filter(|outcome| census.weight(outcome) + sample.weight(outcome) > 0)
        {
            let (exact, estimate) = (census.absolute(outcome).value, sample.absolute(outcome));
            // One 95% interval in twenty misses, but hardly ever by its own width.
            let (width, miss) =
                (estimate.high - estimate.low, (estimate.low - exact).max(exact - estimate.high));
            assert!(miss < width, "{outcome:?}: {exact} against {estimate:?} in {plan:?}");
            (intervals, misses) = (intervals + 1, misses + u32::from(miss > 1e-9 * exact));
        }
    }
    assert!(intervals >= 80 && misses * 10 <= intervals, "{misses} of {intervals} intervals miss");
}

#[test]
fn the_failures_of_several_targets_are_the_sum_of_their_own() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    for _ in 0..10 {
        let (subject, plan) = random_census(&mut random);
        let alone = |target: &Target| {
            let mut plan = plan.clone();
            plan.targets = vec![target.clone()];
            // With places of one width, every fault is as likely as any other.
            let alone = summary(&subject, &plan);
            alone.weight(Outcome::FAILURES) as f64 / alone.weight(Outcome::ALL) as f64
                * alone.space().size() as f64
        };
        let (sum, together) = (
            plan.targets.iter().map(alone).sum::<f64>(),
            summary(&subject, &plan).absolute(Outcome::FAILURES),
        );
        assert!((together.value - sum).abs() <= 1e-9 * sum, "{together:?} against {sum} in {plan:?}");
    }
}

#[test]
fn a_part_of_a_census_only_bounds_the_whole() {
    let mut random = ChaCha8Rng::seed_from_u64(3);
    for _ in 0..10 {
        let (subject, plan) = random_census(&mut random);
        let (whole, campaign) = (summary(&subject, &plan), Campaign::new(subject, plan).unwrap());
        let (count, mut work) = (*[2, 3, 10_000].choose(&mut random).unwrap(), Work::default());
        work.shard = Shard::new(random.random_range(0..count), count).unwrap();
        let part = campaign.summarize(work).unwrap().remove(0);
        assert!(!part.is_representative());
        for outcome in Outcome::ALL.chunks(1) {
            let (exact, bounds) = (whole.share(outcome).value, part.share(outcome));
            assert!(
                bounds.low <= exact && exact <= bounds.high + 1e-12 && bounds.low < bounds.high,
                "{bounds:?}"
            );
        }
    }
}
