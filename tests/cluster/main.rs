//! Shards, merging and Slurm, run as a user runs them.

#[cfg(target_os = "linux")]
mod daemons;
mod damage;
mod merge;
#[cfg(target_os = "linux")]
mod no_locks;
#[cfg(unix)]
mod scripts;
#[path = "../common/shell.rs"]
mod shell;
#[cfg(target_os = "linux")]
mod slurm;

use std::fs;
use std::path::Path;

use shell::{Ran, syndrome_in};
use syndrome_faults::campaign::{Database, Experiment};

/// What a shell could take for something other than a name.
#[cfg(unix)]
const AWKWARD: &str = "it's a \"b\" $(touch hit) `touch hit` #;é";

/// Runs a command whose arguments are separated by spaces.
fn run(folder: &Path, line: &str) -> Ran {
    syndrome_in(folder, line.split_whitespace())
}

impl Ran {
    #[track_caller]
    fn ok(self) -> Self {
        assert_eq!(self.status, 0, "{}", self.stderr);
        self
    }

    #[track_caller]
    fn assert_refused(&self, causes: &[&str]) {
        assert_eq!(self.status, 2, "{}", self.stderr);
        assert!(
            causes.iter().all(|cause| self.stderr.contains(cause)),
            "expected {causes:?} in {}",
            self.stderr
        );
    }
}

/// Compares the databases `NAME.db` and the tables `NAME.csv`, row for row.
#[track_caller]
fn assert_same_results(folder: &Path, names: [&str; 2]) {
    assert_alike(folder, names, |row| row, usize::MAX);
}

/// The same where some rows have been through a version that does not say what happened.
#[track_caller]
fn assert_same_outcomes(folder: &Path, names: [&str; 2]) {
    assert_alike(folder, names, without_details, 11);
}

fn without_details(mut row: Experiment) -> Experiment {
    (row.function, row.cause, row.latency) = (None, None, None);
    row
}

#[track_caller]
fn assert_alike(folder: &Path, names: [&str; 2], kept: fn(Experiment) -> Experiment, columns: usize) {
    let [one, other] = names.map(|name| Database::open(folder.join(format!("{name}.db"))).unwrap());
    assert!(one.done() > 0 && one.done() == one.planned());
    assert_eq!(one.summaries(), other.summaries());
    assert!(
        one.experiments().map(Result::unwrap).map(kept).eq(other.experiments().map(Result::unwrap).map(kept))
    );
    let [one, other] = names.map(|name| {
        let table =
            csv::ReaderBuilder::new().has_headers(false).from_path(folder.join(format!("{name}.csv")));
        let cells = |row: csv::Result<csv::StringRecord>| {
            Vec::from_iter(row.unwrap().iter().take(columns).map(String::from))
        };
        Vec::from_iter(table.unwrap().into_records().map(cells))
    });
    assert!(one == other, "the tables differ");
}

/// Leaves a database as a process does that is killed after this many experiments.
fn cut_short(path: &Path, experiments: usize) {
    let whole = Database::open(path).unwrap();
    let (description, shard) = (whole.description().clone(), whole.shard());
    let kept: Vec<_> = whole.experiments().take(experiments).map(Result::unwrap).collect();
    drop(whole);
    fs::remove_file(path).unwrap();
    let mut part = Database::resume(path, &description, shard).unwrap();
    part.append(&kept).and_then(|()| part.commit()).unwrap();
}
