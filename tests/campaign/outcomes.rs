//! Outcomes, weights and rates, against values that are worked out by hand or in closed form.

use std::num::{NonZeroU64, NonZeroUsize};

use syndrome_faults::campaign::Outcome::{self, *};
use syndrome_faults::campaign::Sampling::{Exhaustive, Runs};
use syndrome_faults::campaign::{Guard, Shard, Site, Summary};

use super::*;

fn summary(subject: &Subject, plan: &Plan) -> Summary {
    Campaign::new(subject.clone(), plan.clone()).unwrap().summarize(Work::default()).unwrap().remove(0)
}

fn weights(subject: &Subject, plan: &Plan) -> Vec<(Outcome, u64)> {
    let summary = summary(subject, plan);
    let weights = Outcome::ALL.iter().map(|&outcome| (outcome, summary.weight(&[outcome])));
    weights.filter(|&(_, weight)| weight > 0).collect()
}

/// The golden run of `checked.asm` takes 10 steps. It reads `state` at step 0, `copy` at 1, `index` at 3
/// and 4, and `result` at 5.
#[test]
fn weights_are_the_steps_for_which_a_cell_matters() {
    let subject = subject(CHECKED);
    let every_flip =
        |scheme, bits| weights(&subject, &plan(&[scheme], &state(&subject), "flip", bits, Exhaustive));
    let (live, dead) = (1 + 2 + 5 + 6, 40 - 14);
    assert_eq!(every_flip(Scheme::None, 1), [(Hang, 6 * 8), (Sdc, 2 * 8), (Masked, 32 * 8)]);
    assert_eq!(every_flip(Scheme::Parity, 1), [(Detected, live * 9), (Masked, dead * 9)]);
    assert_eq!(every_flip(Scheme::Secded, 1), [(Corrected, live * 13), (Masked, dead * 13)]);
    assert_eq!(every_flip(Scheme::Secded, 2), [(Detected, live * 78), (Masked, dead * 78)]);
    assert_eq!(
        every_flip(Scheme::Hamming, 2).iter().find(|weight| weight.0 == Detected),
        Some(&(Detected, live * 15))
    );
}

#[test]
fn markers_and_guards_decide_outcomes() {
    let subject = subject(CHECKED);
    let mut plan = plan(&[Scheme::None], &state(&subject), "flip", 1, Exhaustive);
    (plan.detected, plan.fail) = (vec!["noticed".parse().unwrap()], vec!["wrong".parse().unwrap()]);
    assert_eq!(weights(&subject, &plan), [(Detected, 2 * 8), (Sdc, 6 * 8), (Recovered, 8), (Masked, 31 * 8)]);
    plan.guards = vec![Guard::Outside];
    assert_eq!(weights(&subject, &plan)[0], (Crash, 4 * 8));
    // The run now ends before the exit code shows that the copy was wrong.
    (plan.guards, plan.ok) = (Vec::new(), vec!["done".parse().unwrap()]);
    assert_eq!(weights(&subject, &plan), [(Sdc, 6 * 8), (Recovered, 3 * 8), (Masked, 27 * 8)]);
}

#[test]
fn the_text_guard_finds_the_code_in_a_flat_program() {
    let subject = subject(WATCHER);
    let mut plan = plan(&[Scheme::None], "ecx", "burst", 27, Exhaustive);
    // Only the burst from bit 5 makes the index negative, and sends the store back into the code.
    plan.to = Some(3.into());
    let unguarded = summary(&subject, &plan).weight(&[Crash]);
    plan.guards = vec![Guard::Text];
    assert!(summary(&subject, &plan).weight(&[Crash]) > unguarded);
}

#[test]
fn a_failure_names_its_place_and_the_instruction_that_read_it() {
    let subject = subject(CHECKED);
    let rows = experiments(&subject, &plan(&[Scheme::Parity], "state", "flip", 1, Exhaustive));
    let (first, last) = (&rows[0], &rows[rows.len() - 1]);
    assert_eq!(first.fault, format!("flip,mem={},cells=0,at=0", address(&subject, "state")));
    assert_eq!(
        (first.site, first.instruction),
        (Site::Memory(address(&subject, "state")), Some(address(&subject, "_start")))
    );
    assert_eq!((last.outcome, last.step, last.weight, last.instruction), (Masked, 9, 9, None));
}

#[test]
fn data_is_the_writable_segments_and_the_stack_page_in_use() {
    let cells = |source| {
        summary(&subject(source), &plan(&[Scheme::Secded], "data", "flip", 1, Runs(1))).space().cells()
    };
    assert_eq!([cells(CHECKED), cells(MIXED), cells(HEAP)], [4, 44 + 4096, 2 * 4096].map(|bytes| bytes * 13));
}

#[test]
fn a_seed_keeps_drawing_the_same_faults() {
    let mut plan = plan(&[Scheme::Secded], "reg,state", "flip", 2, Runs(2));
    (plan.seed, plan.faults) = (7, 2);
    let faults: Vec<_> = experiments(&subject(MIXED), &plan).into_iter().map(|row| row.fault).collect();
    assert_eq!(
        faults,
        [
            "flip,reg=esp,bits=6+11,at=26 --fault flip,mem=0x804a001,cells=0+3,at=36",
            "flip,mem=0x804a006,cells=10+11,at=21 --fault flip,mem=0x804a002,cells=4+7,at=42"
        ]
    );
}

#[test]
fn threads_shards_and_resuming_change_no_row() {
    for sampling in [Runs(700), Exhaustive] {
        let campaign = Campaign::new(
            subject(MIXED),
            plan(&[Scheme::None, Scheme::Secded32], "edx,state", "flip", 1, sampling),
        )
        .unwrap();
        let work = |index, count, done, jobs| {
            let mut work = Work::default();
            (work.shard, work.done, work.jobs) =
                (Shard::new(index, count).unwrap(), done, NonZeroUsize::new(jobs).unwrap());
            rows(&campaign, work)
        };
        let whole = work(0, 1, 0, 1);
        assert!(whole.iter().map(|row| row.id).eq(0..campaign.description().experiments()));
        assert_eq!(work(0, 1, 0, 5), whole);
        assert_eq!(work(0, 1, 701, 2), whole[701..]);
        let mut merged: Vec<_> = (0..7).flat_map(|index| work(index, 7, 0, 2)).collect();
        merged.sort_by_key(|row| row.id);
        assert_eq!(merged, whole);
    }
}

/// Two flips are uncorrectable if they hit different cells of one word, and no scrub comes between them.
#[test]
fn uncorrectable_errors_come_at_their_closed_form_rates() {
    const STEPS: u64 = 400;
    const SEEDS: u64 = 20;
    let source = "global _start\nsection .data\nstate: dd 1, 2\nend:\nsection .text\n_start: mov ecx, 400\nloop $\n\
                  mov eax, [state]\nmov ebx, [state + 4]\nint 0x80";
    for (scheme, words, cells, period) in
        [(Scheme::Secded, 8.0, 13.0, 0), (Scheme::Secded, 8.0, 13.0, 100), (Scheme::Secded32, 2.0, 39.0, 25)]
    {
        let mut subject = subject(source);
        subject.config.scrub_period = NonZeroU64::new(period);
        // The data lies so low in memory that the scrubber meets it at the first step of each pass.
        let squares = STEPS
            .checked_div(period)
            .map_or(STEPS.pow(2), |passes| 1 + (passes - 1) * period.pow(2) + (period - 1).pow(2));
        let expected = 1.0 / words * (cells - 1.0) / cells * squares as f64 / STEPS.pow(2) as f64;
        let covers = |&seed: &u64| {
            let mut plan = plan(&[scheme], &state(&subject), "flip", 1, Runs(1500));
            (plan.faults, plan.to, plan.seed) = (2, Some(STEPS.into()), seed);
            let share = summary(&subject, &plan).share(&[Detected]);
            (share.low..=share.high).contains(&expected)
        };
        // Of 20 sound 95% intervals, five or more miss once in 400 tries.
        assert!((0..SEEDS).filter(covers).count() >= 16, "{scheme}, scrubbed every {period} steps");
    }
}
