//! `merge`, `resume` and `status` on shards that were made by hand.

use std::fs;

use syndrome_faults::campaign::Database;
use tempfile::{TempDir, tempdir};

use crate::{assert_same_results, cut_short, run};

const SAMPLE: &str = "campaign sum --ecc none,secded --runs 50 --seed 7";

/// A folder with `whole.db` and `whole.csv`, and the shards `0.db`, `1.db` and so on.
fn sharded(campaign: &str, count: u32) -> TempDir {
    let folder = tempdir().unwrap();
    run(folder.path(), &format!("{campaign} --out whole.db --csv whole.csv")).ok();
    for index in 0..count {
        run(folder.path(), &format!("{campaign} --shard {index}/{count} --out {index}.db")).ok();
    }
    folder
}

#[test]
fn the_merged_result_is_the_unsharded_one() {
    let several_windows = "campaign sum --ecc secded --runs 20000";
    let fewer_runs_than_shards = "campaign sum --runs 2";
    for campaign in
        [SAMPLE, "campaign sum --ecc none,parity --exhaustive", several_windows, fewer_runs_than_shards]
    {
        let folder = sharded(campaign, 3);
        let merged = run(folder.path(), "merge 2.db 0.db 1.db --out merged.db --csv merged.csv").ok();
        assert_same_results(folder.path(), ["whole", "merged"]);
        assert_eq!(merged.stdout, run(folder.path(), &format!("{campaign} --out whole.db")).ok().stdout);
    }
}

#[test]
fn missing_and_unfinished_shards_are_named() {
    let folder = sharded(SAMPLE, 6);
    cut_short(&folder.path().join("4.db"), 5);
    run(folder.path(), "merge 1.db 4.db 1.db --out merged.db").assert_refused(&[
        "shard 0/6 is missing",
        "shards 2/6 to 3/6 are missing",
        "shard 5/6 is missing",
        "shard 4/6 is unfinished: 4.db has 5 of 16",
    ]);
    assert!(!folder.path().join("merged.db").exists());
    assert_eq!(
        run(folder.path(), "status 4.db").ok().stdout,
        "4.db: 5 of 16 experiments (31%) in shard 4/6\n"
    );
    assert_eq!(Database::glance(folder.path().join("4.db")), Some(5));
}

#[test]
fn a_repeated_shard_counts_once_and_at_its_fullest() {
    let folder = sharded(SAMPLE, 2);
    fs::copy(folder.path().join("1.db"), folder.path().join("old.db")).unwrap();
    cut_short(&folder.path().join("old.db"), 3);
    let merged =
        run(folder.path(), "merge old.db 0.db 1.db 0.db old.db --out merged.db --csv merged.csv").ok();
    assert!(merged.stderr.contains("old.db repeats a shard"));
    assert_same_results(folder.path(), ["whole", "merged"]);
}

#[test]
fn what_does_not_belong_is_refused_and_left_alone() {
    let folder = sharded(SAMPLE, 2);
    let run = |line: &str| run(folder.path(), line);
    run(&format!("{} --shard 1/2 --out seed.db", SAMPLE.replace('7', "8"))).ok();
    run(&format!("{} --shard 1/2 --out sort.db", SAMPLE.replace("sum", "sort"))).ok();
    run(&format!("{SAMPLE} --shard 1/3 --out third.db")).ok();
    let contents =
        || ["0.db", "seed.db", "whole.csv"].map(|name| fs::read(folder.path().join(name)).unwrap());
    let before = contents();
    for (arguments, cause) in [
        ("0.db seed.db --out new.db", "seed.db is of a different campaign than 0.db (its --seed is 8"),
        ("0.db sort.db --out new.db", "its program differs"),
        ("0.db third.db --out new.db", "third.db is shard 1/3, but 0.db is shard 0/2"),
        ("0.db whole.csv --out new.db", "whole.csv: it is not a campaign's database"),
        ("0.db absent.db --out new.db", "absent.db"),
        ("0.db 1.db --out 0.db", "it is shard 0/2"),
        ("0.db 1.db --out seed.db", "different campaign"),
        ("0.db 1.db --out whole.csv", "not a campaign's database"),
        ("0.db 1.db --out whole.db --csv 0.db", "not a table"),
    ] {
        run(&format!("merge {arguments}")).assert_refused(&[cause]);
    }
    assert!(before == contents() && !folder.path().join("new.db").exists());
}

#[test]
fn an_interrupted_merge_of_a_folder_goes_on() {
    let folder = sharded(SAMPLE, 3);
    fs::rename(folder.path().join("whole.db"), folder.path().join("kept")).unwrap();
    run(folder.path(), "merge . --out merged.db").ok();
    cut_short(&folder.path().join("merged.db"), 41);
    assert!(run(folder.path(), "merge . --out merged.db --csv merged.csv").ok().stderr.contains("after 41"));
    fs::rename(folder.path().join("kept"), folder.path().join("whole.db")).unwrap();
    assert_same_results(folder.path(), ["whole", "merged"]);
}

#[test]
fn a_database_is_all_that_resume_needs() {
    let folder = tempdir().unwrap();
    run(folder.path(), "examples copy sum").ok();
    for name in ["whole", "part"] {
        run(
            folder.path(),
            &format!("campaign sum.asm --target reg --runs 60 --out {name}.db --csv {name}.csv"),
        )
        .ok();
    }
    cut_short(&folder.path().join("part.db"), 9);
    fs::remove_file(folder.path().join("sum.asm")).unwrap();
    run(folder.path(), "resume part.db --csv part.csv").ok();
    assert_same_results(folder.path(), ["whole", "part"]);
}

#[test]
fn a_scheme_without_experiments_in_a_shard_gets_no_figure() {
    let folder = tempfile::tempdir().unwrap();
    let table =
        run(folder.path(), "campaign sum --ecc none,secded --target reg --runs 10 --shard 3/20").ok().stdout;
    let rows = table.split_once("Absolute counts").unwrap().1.lines().skip(2);
    assert_eq!(Vec::from_iter(rows.map(|row| row.matches("not measured").count())), [0, 2], "{table}");
}
