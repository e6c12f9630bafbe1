//! A file system that has no locks.

use std::fs;
use std::io::Read;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use syndrome_faults::campaign::Database;
use tempfile::{TempDir, tempdir};

use crate::{assert_same_results, run};

const CAMPAIGN: &str = "campaign sum --runs 20000";

fn folder_without_locks(refusal: &str) -> TempDir {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("shim.c"), include_str!("no_locks.c")).unwrap();
    let options = format!("-shared -fPIC -DREFUSAL={refusal} shim.c -o shim.so -ldl");
    assert!(Command::new("cc").args(options.split(' ')).current_dir(&folder).status().unwrap().success());
    run(folder.path(), &format!("{CAMPAIGN} --out whole.db --csv whole.csv")).ok();
    folder
}

fn lockless(folder: &Path, line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_syndrome"));
    command
        .args(line.split(' '))
        .current_dir(folder)
        .env("LD_PRELOAD", folder.join("shim.so"))
        .stdin(Stdio::null());
    // So that no installed Slurm is asked.
    command.env("PATH", "");
    command
}

#[track_caller]
fn says(folder: &Path, status: i32, line: &str, expected: &str) {
    let output = lockless(folder, line).output().unwrap();
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.code() == Some(status) && text.contains(expected), "{line}: {text}");
}

#[test]
#[ignore = "needs cc, and a binary that is linked dynamically"]
fn every_command_works() {
    for refusal in ["ENOSYS", "ENOLCK", "EOPNOTSUPP"] {
        let folder = folder_without_locks(refusal);
        for (line, expected) in [
            (&*format!("{CAMPAIGN} --shard 0/2 --out 0.db"), "They are in 0.db"),
            ("resume 0.db --shard 1/2 --out 1.db", "They are in 1.db"),
            ("merge 0.db 1.db --out a.db --csv a.csv", "They are in a.db"),
            ("resume a.db", "was complete already"),
            ("status a.db", "(100%)"),
            ("report a.db", "Wrote a.html"),
            ("replay a.db 3", "outcome:"),
            (&format!("{CAMPAIGN} --out b.db --slurm 2 --print-script"), "Nothing was submitted"),
            ("disk new a.img --size 64K", ""),
            ("disk check a.img", ""),
        ] {
            says(folder.path(), 0, line, expected);
        }
        assert_same_results(folder.path(), ["whole", "a"]);
        assert!(!folder.path().join("a.db.writer").exists());
    }
}

#[test]
#[ignore = "needs cc, and a binary that is linked dynamically"]
fn a_second_writer_is_kept_away_until_the_first_is_killed() {
    let folder = folder_without_locks("ENOLCK");
    let (folder, line) = (folder.path(), format!("{CAMPAIGN} --out a.db"));
    // It can go on only as fast as its table is read.
    let mut first = lockless(folder, &format!("{line} --csv -")).stdout(Stdio::piped()).spawn().unwrap();
    while Database::glance(folder.join("a.db")).unwrap_or(0) == 0 {
        first.stdout.as_mut().unwrap().read_exact(&mut [0; 1 << 16]).unwrap();
        std::thread::sleep(Duration::from_millis(200));
    }
    says(folder, 2, &line, &format!("process {} is writing it", first.id()));
    says(folder, 0, "status a.db", "of 20,000 experiments");
    first.kill().unwrap();
    first.wait().unwrap();
    says(folder, 0, "status a.db", "of 20,000 experiments");
    says(folder, 0, &format!("{line} --csv a.csv"), "Resumed a.db after");
    assert_same_results(folder, ["whole", "a"]);
}
