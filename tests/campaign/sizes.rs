//! Samples that grow, and samples that stop at a margin.

use std::num::NonZeroUsize;

use syndrome_faults::campaign::Sampling::Runs;
use syndrome_faults::campaign::{CampaignError, Database, Outcome, Shard};

use super::bench::Bench;
use super::*;

const CAMPAIGN: &str = "campaign stages.asm --ecc none,secded,parity --target state,reg";

#[test]
fn a_grown_sample_is_the_larger_sample() {
    let bench = Bench::new();
    for shard in ["", "--shard 1/3"] {
        let _ = std::fs::remove_file(bench.path("a.db"));
        for runs in [50, 51, 210, 3000] {
            bench.run(0, &format!("{CAMPAIGN} --runs {runs} {shard} --csv fresh.csv"));
            bench.run(0, &format!("{CAMPAIGN} --runs {runs} {shard} --out a.db --csv grown.csv"));
            assert_eq!(bench.rows("grown.csv"), bench.rows("fresh.csv"));
            assert!(bench.run(0, "status a.db").contains("(100%)"));
        }
    }
    assert!(bench.run(2, &format!("{CAMPAIGN} --runs 60 --shard 1/3 --out a.db")).contains("--runs is 3000"));
    let before = bench.read("a.db");
    assert!(
        bench.run(2, &format!("{CAMPAIGN} --runs 4000 --seed 1 --shard 1/3 --out a.db")).contains("--seed")
    );
    assert_eq!(bench.read("a.db"), before);
}

#[test]
fn growing_makes_no_row_twice_even_if_it_is_broken_off() {
    let (bench, jobs) = (Bench::new(), NonZeroUsize::MIN);
    let campaign = |runs| {
        Campaign::new(subject(STAGES), plan(&[Scheme::None, Scheme::Parity], "reg", "flip", 1, Runs(runs)))
            .unwrap()
    };
    let open = |campaign: &Campaign| {
        Database::resume_or_grow(bench.path("a.db"), campaign.description(), Shard::WHOLE).unwrap()
    };
    // The first rows are marked, so that one which is made again shows.
    let mut marked = rows(&campaign(20), Work::default());
    marked.iter_mut().for_each(|row| row.cause = Some("kept".into()));
    let mut database = open(&campaign(20));
    database.append(&marked).and_then(|()| database.commit()).unwrap();
    drop(database);

    let mut database = open(&campaign(50));
    database.complete(&campaign(50), jobs, |_| Err(CampaignError::Plan("broken off".into()))).unwrap_err();
    database.commit().unwrap();
    drop(database);
    open(&campaign(90)).complete(&campaign(90), jobs, |_| Ok(())).unwrap();

    let mut expected = rows(&campaign(90), Work::default());
    expected.iter_mut().filter(|row| row.id % 90 < 20).for_each(|row| row.cause = Some("kept".into()));
    let database = Database::open(bench.path("a.db")).unwrap();
    assert_eq!(Vec::from_iter(database.experiments().map(Result::unwrap)), expected);
}

#[test]
fn each_scheme_stops_at_the_first_row_that_meets_the_margin() {
    let bench = Bench::new();
    bench.run(0, &format!("{CAMPAIGN} --margin 3% --jobs 1 --out a.db --csv a.csv"));
    let database = Database::open(bench.path("a.db")).unwrap();
    for summary in database.summaries() {
        let rows = database.experiments().map(Result::unwrap).filter(|row| row.ecc == summary.space().ecc);
        let (mut failures, mut sides) = (0.0, Vec::new());
        for (row, n) in rows.zip((1..).map(f64::from)) {
            failures += f64::from(row.outcome.is_failure());
            // Wilson's interval, as the textbooks give it.
            let (p, z) = (failures / n, 1.959_964_f64);
            let centre = (p + z * z / (2.0 * n)) / (1.0 + z * z / n);
            sides.push(
                (centre - p).abs()
                    + z / (1.0 + z * z / n) * (p * (1.0 - p) / n + z * z / (4.0 * n * n)).sqrt(),
            );
        }
        assert_eq!(sides.iter().position(|&side| side <= 0.03), Some(sides.len() - 1));
        assert!(summary.is_complete() && summary.experiments(Outcome::ALL) < 1068);
    }

    for options in ["--jobs 3", "--no-prune", "--out a.db"] {
        bench.run(0, &format!("{CAMPAIGN} --margin 3% {options} --csv b.csv"));
        assert_eq!(bench.rows("b.csv"), bench.rows("a.csv"), "{options}");
    }
    for index in 0..3 {
        bench.run(0, &format!("{CAMPAIGN} --margin 0.03 --shard {index}/3 --out {index}.db"));
    }
    bench.run(0, "merge 0.db 1.db 2.db --out m.db --csv b.csv");
    assert_eq!(bench.rows("b.csv"), bench.rows("a.csv"));
    bench.run(0, &format!("replay m.db {}", database.done() - 1));
}

#[test]
fn a_campaign_that_is_broken_off_still_stops_at_the_same_row() {
    let (bench, mut plan) =
        (Bench::new(), plan(&[Scheme::None, Scheme::Secded], "state,reg", "flip", 1, Runs(1)));
    plan.margin = Some(0.05);
    let campaign = Campaign::new(subject(STAGES), plan).unwrap();
    let open = || Database::resume(bench.path("a.db"), campaign.description(), Shard::WHOLE).unwrap();
    loop {
        let (mut database, mut batches) = (open(), 0..4);
        let some =
            |_: &[Experiment]| batches.next().map(drop).ok_or(CampaignError::Plan("broken off".into()));
        if database.complete(&campaign, NonZeroUsize::MIN, some).is_ok() {
            break;
        }
        database.commit().unwrap();
    }
    assert_eq!(Vec::from_iter(open().experiments().map(Result::unwrap)), rows(&campaign, Work::default()));
}

/// Release 0.1.1 wrote the file, by `campaign stages.asm --ecc none,parity --target reg,state --runs 12`.
#[test]
fn version_2_of_the_format_opens_replays_grows_and_merges() {
    const STORED: &str = "campaign stages.asm --ecc none,parity --target reg,state";
    let bench = Bench::new();
    bench.write("input", "");
    bench.write("old.db", include_bytes!("version-2.db"));
    let released = |name| {
        let mut rows = bench.rows(name);
        rows.iter_mut()
            .for_each(|row| row.retain(|column, _| !["function", "cause", "latency"].contains(&&**column)));
        rows
    };
    (0..24).for_each(|id| _ = bench.run(0, &format!("replay old.db {id}")));
    for runs in [12, 40] {
        bench.run(0, &format!("{STORED} --runs {runs} --csv fresh.csv"));
        bench.run(0, &format!("{STORED} --runs {runs} --out old.db --csv old.csv"));
        assert_eq!(released("old.csv"), released("fresh.csv"));
    }
    bench.run(0, "merge old.db --out new.db --csv merged.csv");
    assert_eq!(released("merged.csv"), released("fresh.csv"));
    // The low byte of SQLite's user_version.
    assert_eq!([bench.read("old.db")[63], bench.read("new.db")[63]], [2, 3]);
}
