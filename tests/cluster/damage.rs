//! Databases that were edited, cut off or have decayed: each command names the damage, or mends it.

use std::fs;
use std::path::Path;

use rusqlite::Connection;
use syndrome_faults::campaign::{Campaign, Database, Experiment, Shard, Work};
use tempfile::{TempDir, tempdir};

use crate::{assert_same_outcomes, assert_same_results, cut_short, run, without_details};

// On the processor that version 1 implies.
const SAMPLE: &str = "campaign sum --cpu integer --target reg,numbers --ecc none,secded --runs 1500";
const CENSUS: &str =
    "campaign sum --cpu integer --target ebx,total --ecc none,parity --exhaustive --bits 2 --to 9";
pub const TO_VERSION_1: &str = "ALTER TABLE experiments DROP checksum; ALTER TABLE campaign DROP checksum;
                            ALTER TABLE experiments DROP bit; ALTER TABLE experiments DROP function;
                            ALTER TABLE experiments DROP cause; ALTER TABLE experiments DROP latency;
                            ALTER TABLE experiments DROP accepted;
                            DELETE FROM options WHERE name = 'cpu'; PRAGMA user_version = 1; VACUUM";

/// A folder with `whole.db` and `whole.csv`, and the table that the campaign printed.
fn finished(campaign: &str, version: u8) -> (TempDir, String) {
    let folder = tempdir().unwrap();
    let table = run(folder.path(), &format!("{campaign} --out whole.db --csv whole.csv")).ok().stdout;
    if version == 1 {
        edit(&folder.path().join("whole.db"), TO_VERSION_1);
    }
    (folder, table)
}

pub fn edit(path: &Path, statements: &str) {
    Connection::open(path).unwrap().execute_batch(statements).unwrap();
}

/// Damages a copy of the whole campaign, which must then be refused with these words, and be mended by `remedy`.
#[track_caller]
fn assert_mended((folder, table): &(TempDir, String), damage: impl Fn(&Path), words: &str, remedy: &str) {
    let (folder, path) = (folder.path(), folder.path().join("a.db"));
    fs::copy(folder.join("whole.db"), &path).unwrap();
    damage(&path);
    let damaged = fs::read(&path).unwrap();
    for command in ["status a.db", "report a.db"] {
        run(folder, command).assert_refused(&["a.db: it is damaged", words, "syndrome resume"]);
    }
    let mended = run(folder, &format!("{remedy} --csv a.csv")).ok();
    assert!(
        mended.stderr.contains(words) && !mended.stderr.contains("complete already"),
        "{}",
        mended.stderr
    );
    assert_eq!(mended.stdout, *table);
    // The low byte of SQLite's user_version.
    match damaged[63] {
        1 => assert_same_outcomes(folder, ["whole", "a"]),
        _ => assert_same_results(folder, ["whole", "a"]),
    }
    assert!(fs::read(folder.join("a.db.damaged")).unwrap() == damaged);
    fs::remove_file(folder.join("a.db.damaged")).unwrap();
}

#[test]
fn edits_are_named_and_undone_in_either_version() {
    for version in [1, 3] {
        let whole = finished(SAMPLE, version);
        let changed = if version == 1 { "they disagree" } else { "changed" };
        for (statements, words) in [
            ("DELETE FROM experiments WHERE id >= 2000", "1000 rows are missing; the first id lost is 2000"),
            ("DELETE FROM experiments WHERE id = 0", "1 row is missing"),
            ("DELETE FROM experiments WHERE id % 3 = 1", "1000 rows are missing"),
            ("DROP TABLE experiments", "3000 rows are missing"),
            ("UPDATE experiments SET outcome = 'masked' WHERE outcome = 'sdc'", "rows were changed"),
            ("UPDATE experiments SET outcome = 'sdc' WHERE outcome = 'masked' AND id < 50", changed),
            ("UPDATE experiments SET outcome = 'fine' WHERE id = 7", "1 row was changed"),
            ("UPDATE experiments SET fault = replace(fault, 's=1', 's=2')", "rows were changed"),
            ("UPDATE experiments SET address = address + 1 WHERE place = 'mem'", "rows were changed"),
            ("UPDATE experiments SET weight = 2 WHERE id = 7", "1 row was changed"),
            ("UPDATE experiments SET step = step + 1, ecc = 'tmr' WHERE id = 7", "1 row was changed"),
            ("UPDATE experiments SET id = 5000 WHERE id = 7", "1 row does not belong"),
            (
                "DELETE FROM experiments WHERE id = 9; UPDATE experiments SET outcome = 'hang' WHERE id = 8",
                "missing",
            ),
            ("UPDATE totals SET weight = 0 WHERE outcome = 'sdc'", changed),
            ("DELETE FROM totals", changed),
        ] {
            assert_mended(&whole, |path| edit(path, statements), words, "resume a.db");
        }
    }
}

#[test]
fn lost_bytes_are_named_and_made_again_in_either_version() {
    for (campaign, version) in [(SAMPLE, 1), (CENSUS, 3)] {
        let (whole, again) = (finished(campaign, version), format!("{campaign} --out a.db"));
        let bytes = fs::read(whole.0.path().join("whole.db")).unwrap();
        for lost in [1, 700, 4096, bytes.len() / 2] {
            let cut = |path: &Path| fs::write(path, &bytes[..bytes.len() - lost]).unwrap();
            assert_mended(&whole, cut, "its end is cut off", &again);
        }
        let mut holed = bytes.clone();
        holed[bytes.len() - 5 * 4096..][..8192].fill(0);
        assert_mended(&whole, |path| fs::write(path, &holed).unwrap(), "a part of it cannot be read", &again);
    }
}

#[test]
fn checksums_find_what_leaves_the_totals_alone_and_only_that_is_made_again() {
    let whole = finished(SAMPLE, 3);
    let blame_another = |path: &Path| {
        edit(
            path,
            "UPDATE experiments SET instruction = 1 WHERE id = (SELECT max(id) FROM experiments WHERE instruction)",
        )
    };
    assert_mended(&whole, blame_another, "1 row was changed", "resume a.db");
    for change in ["bit = bit + 1", "function = 'x'", "cause = 'x'", "latency = 12345", "accepted = 1"] {
        let statement = format!("UPDATE experiments SET {change} WHERE id = 7");
        assert_mended(&whole, |path| edit(path, &statement), "1 row was changed", "resume a.db");
    }
    blame_another(&whole.0.path().join("a.db"));
    assert!(run(whole.0.path(), "resume a.db").ok().stderr.contains("made 1 experiment again"));
}

#[test]
fn no_kind_of_campaign_in_version_1_is_taken_for_damaged() {
    for campaign in [
        "sum --model skip --exhaustive",
        "sum --target total,eflags --model stuck1 --for 5 --ecc none,chipkill --to 2 --exhaustive",
        "sum --target ram,eip --model burst --bits 3 --ecc secded64 --faults 3 --runs 50",
        "boot --target disk --model transient --reads 2 --exhaustive",
        "boot --target disk --bits 3 --runs 50",
        "nmi --target serial --faults 2 --runs 50",
    ] {
        let (folder, _) = finished(&format!("campaign {campaign}"), 1);
        assert!(run(folder.path(), "status whole.db").ok().stdout.contains("(100%)"), "{campaign}");
    }
}

#[test]
fn a_changed_description_is_refused_and_left_alone() {
    for (version, statements) in [
        (3, "UPDATE options SET value = '1' WHERE name = 'seed'"),
        (3, "DELETE FROM symbols"),
        (1, "UPDATE schemes SET experiments = 1000"),
        (1, "DELETE FROM symbols"),
        (1, "UPDATE options SET value = '5' WHERE name = 'seed'"),
        (1, "UPDATE regions SET sites = sites + 1"),
        (1, "DELETE FROM schemes WHERE ecc = 'secded'"),
    ] {
        let (folder, _) = finished(SAMPLE, version);
        let path = folder.path().join("whole.db");
        edit(&path, statements);
        let before = fs::read(&path).unwrap();
        for command in ["status whole.db", "resume whole.db", "replay whole.db 0"] {
            run(folder.path(), command).assert_refused(&["it is damaged", "run the campaign again"]);
        }
        assert!(fs::read(&path).unwrap() == before);
    }
}

#[test]
fn rows_of_another_shard_are_not_repaired_away() {
    for (campaign, shard, change) in
        [(SAMPLE, "0/1", "shards = 2"), (SAMPLE, "0/2", "shards = 1"), (CENSUS, "1/2", "shards = 3")]
    {
        let (folder, _) = finished(&format!("{campaign} --shard {shard}"), 1);
        let path = folder.path().join("whole.db");
        edit(&path, &format!("UPDATE campaign SET {change}"));
        let before = fs::read(&path).unwrap();
        for command in ["resume whole.db", "merge whole.db --out a.db"] {
            run(folder.path(), command).assert_refused(&[&format!("rows are those of shard {shard}")]);
        }
        assert!(fs::read(&path).unwrap() == before);
    }
}

#[test]
fn a_fresh_shard_is_refused_with_the_way_to_add_one_to_the_first_release() {
    let (folder, _) = finished(&format!("{SAMPLE} --shard 0/2"), 1);
    let run = |line: &str| run(folder.path(), line);
    for (name, campaign) in [("a.db", SAMPLE.into()), ("b.db", SAMPLE.replace("--cpu integer", ""))] {
        run(&format!("{campaign} --shard 1/2 --out {name}")).ok();
        for shards in [format!("whole.db {name}"), format!("{name} whole.db")] {
            run(&format!("merge {shards} --out all.db"))
                .assert_refused(&["release 0.1.0", "`syndrome resume whole.db --shard 1/2 --out NEW.db`"]);
        }
    }
    run("resume whole.db --shard 1/2 --out NEW.db").ok();
    run("merge whole.db NEW.db --out all.db").ok();
}

#[test]
fn a_program_that_names_no_processor_goes_on_with_its_file_of_the_first_release() {
    let (folder, _) =
        finished("campaign sort --cpu integer --target code --bits 4 --ecc none --runs 6000", 1);
    let (whole, path) = (folder.path().join("whole.db"), folder.path().join("a.db"));
    let rows =
        |path: &Path| Database::open(path).unwrap().experiments().map(Result::unwrap).collect::<Vec<_>>();
    let mut asked = Database::open(&whole).unwrap().description().clone();
    let former = asked.campaign().unwrap();
    (asked.subject.config.cpu, asked.subject.config.basic_services) = (None, false);
    let today = Campaign::new(asked.subject, asked.plan).unwrap();
    let mut stored = Vec::new();
    for campaign in [&former, &today] {
        fs::copy(&whole, &path).unwrap();
        edit(&path, "DELETE FROM experiments; DELETE FROM totals");
        let mut database = Database::resume(&path, campaign.description(), Shard::WHOLE).unwrap();
        let mut made = Vec::new();
        let sink = |experiments: &[Experiment]| {
            made.extend(experiments.iter().cloned().map(without_details));
            database.append(experiments)
        };
        campaign.run(Work::default(), sink).unwrap();
        database.commit().unwrap();
        drop(database);
        stored.push((made, rows(&path)));
    }
    assert!(stored[0].0 != stored[1].0, "the two machines must differ for this to show anything");
    assert!(stored[0].0 == stored[1].1);
}

#[test]
fn indexes_tables_and_columns_of_the_users_own_are_no_damage() {
    let (folder, _) = finished(SAMPLE, 3);
    let path = folder.path().join("a.db");
    fs::copy(folder.path().join("whole.db"), &path).unwrap();
    cut_short(&path, 100);
    edit(
        &path,
        "CREATE INDEX mine ON experiments (outcome); ALTER TABLE experiments ADD note; CREATE TABLE t (a); VACUUM",
    );
    assert!(run(folder.path(), "resume a.db --csv a.csv").ok().stderr.contains("Resumed a.db after 100"));
    assert_same_results(folder.path(), ["whole", "a"]);
}

#[test]
fn merge_mends_shards_of_both_versions_and_its_own_result() {
    let (folder, table) = finished(CENSUS, 3);
    let (run, edit) =
        (|line: &str| run(folder.path(), line), |name, sql| edit(&folder.path().join(name), sql));
    run(&format!("{CENSUS} --shard 0/2 --out 0.db")).ok();
    edit("0.db", TO_VERSION_1);
    run("resume 0.db --shard 1/2 --out 1.db").ok();
    edit("0.db", "UPDATE experiments SET outcome = 'sdc' WHERE outcome = 'masked'");
    edit("1.db", "DELETE FROM experiments WHERE id < 100");
    let merged = run("merge 0.db 1.db --out a.db --csv a.csv").ok();
    assert!(merged.stderr.contains("0.db is damaged") && merged.stderr.contains("50 rows are missing"));
    assert_eq!(merged.stdout, table);
    edit("a.db", "DELETE FROM experiments WHERE id = 5");
    assert!(run("merge 0.db 1.db --out a.db --csv a.csv").ok().stderr.contains("a.db is damaged"));
    assert_same_outcomes(folder.path(), ["whole", "a"]);
}

#[test]
fn replay_makes_a_lost_or_changed_row_again() {
    for version in [1, 3] {
        let (folder, _) = finished(SAMPLE, version);
        let sound = run(folder.path(), "replay whole.db 7").ok().stderr;
        for statements in [
            "UPDATE experiments SET outcome = 'recovered' WHERE id = 7",
            "DELETE FROM experiments WHERE id = 7",
        ] {
            edit(&folder.path().join("whole.db"), statements);
            let told = run(folder.path(), "replay whole.db 7");
            assert!(
                told.stderr.contains("whole.db: it is damaged") && told.stderr.ends_with(&sound),
                "{}",
                told.stderr
            );
            assert_eq!(told.status, 1);
        }
    }
}

#[test]
fn a_file_of_the_first_release_keeps_its_version_until_it_is_mended() {
    let folder = tempdir().unwrap();
    let (path, released) = (folder.path().join("old.db"), include_bytes!("../campaign/version-1.db"));
    let rows = || Database::open(&path).unwrap().experiments().map(Result::unwrap).collect::<Vec<_>>();
    fs::write(&path, released).unwrap();
    let whole = rows();
    edit(&path, "DELETE FROM experiments; DELETE FROM totals");
    assert!(!run(folder.path(), "resume old.db").ok().stderr.contains("damaged"));
    // The low byte of SQLite's user_version.
    assert_eq!((rows(), fs::read(&path).unwrap()[63]), (whole.clone(), 1));
    edit(&path, "DELETE FROM experiments WHERE id > 3");
    run(folder.path(), "resume old.db").ok();
    let mended = Vec::from_iter(rows().into_iter().map(without_details));
    assert_eq!((mended, fs::read(&path).unwrap()[63]), (whole, 3));
}
