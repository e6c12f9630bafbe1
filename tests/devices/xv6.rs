//! Unmodified xv6. `SYNDROME_XV6` names the folder in which it was built.

use std::path::PathBuf;

use syndrome_vm::{DebugInfo, Engine};

use crate::{Finished, Folder, Running};

fn built() -> Option<PathBuf> {
    let folder = std::env::var_os("SYNDROME_XV6").map(PathBuf::from);
    if folder.is_none() {
        eprintln!("skipped: SYNDROME_XV6 is not set");
    }
    folder
}

/// Types each command at a prompt, and stops at the prompt after the last.
fn shell(options: &str, commands: &[&str]) -> Option<Finished> {
    let mut command = Folder::new().command(&format!("run xv6.img --disk fs.img --mem 512M {options}"));
    for line in commands {
        command.args(["--expect", "\n$ ", "--send", &format!("{line}\n")]);
    }
    command.args(["--stop-at", "\n$ ", "--max-steps", "1e11"]).current_dir(built()?);
    let run = Running::start(&mut command).finish();
    assert_eq!(run.status, 0, "{}{}", run.text(), run.stderr);
    Some(run)
}

#[test]
#[ignore = "needs xv6, built in SYNDROME_XV6"]
fn usertests_pass() {
    let Some(run) = shell("--ecc secded", &["usertests"]) else { return };
    assert!(run.text().contains("ALL TESTS PASSED"), "{}", run.text());
}

#[test]
#[ignore = "needs xv6, built in SYNDROME_XV6"]
fn usertests_pass_in_a_rain_of_flips_with_the_scrubber_on() {
    let folder = Folder::new();
    let options = format!("--rate 2 --scrub 1e8 --json {}", folder.path("run.json").display());
    let Some(run) = shell(&options, &["usertests"]) else { return };
    assert!(run.text().contains("ALL TESTS PASSED"), "{}", run.text());
    let record: serde_json::Value = serde_json::from_slice(&folder.read("run.json")).unwrap();
    assert!(record["corrected"].as_u64().unwrap() > 1000);
}

#[test]
#[ignore = "needs xv6, built in SYNDROME_XV6"]
fn xv6_kills_a_process_with_a_double_flip_and_carries_on() {
    let Some(xv6) = built() else { return };
    let program = DebugInfo::from_elf(std::fs::read(xv6.join("_mkdir")).unwrap()).unwrap();
    let exit = program.symbol("exit").unwrap().address;
    let options = format!("--symbols kernel --fault flip,mem={exit},bits=0+1,at=sys_mkdir");
    let text = shell(&options, &["mkdir d", "echo still here"]).unwrap().text();
    assert!(text.contains("mkdir: trap 2 ") && text.contains("kill proc"), "{text}");
    assert!(text.ends_with("\nstill here\n$ "), "{text}");
}

#[test]
#[ignore = "needs xv6, built in SYNDROME_XV6"]
fn every_engine_gives_the_same_record_of_xv6() {
    let folder = Folder::new();
    let record = |engine: &Engine| {
        let options =
            format!("--engine {engine} --rate 2 --scrub 1e8 --json {}", folder.path("run.json").display());
        Some((shell(&options, &["ls | wc", "forktest"])?.text(), folder.read("run.json")))
    };
    let Some(records) = Engine::ALL.iter().map(record).collect::<Option<Vec<_>>>() else { return };
    assert!(records[0].0.contains("fork test OK"), "{}", records[0].0);
    assert!(records.iter().all(|record| *record == records[0]));
}
