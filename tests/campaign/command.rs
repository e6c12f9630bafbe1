//! `syndrome campaign` and `syndrome replay`, as a user meets them.

use std::collections::HashMap;
use std::io::Read;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use syndrome_faults::campaign::{Database, Outcome};

use super::bench::{Bench, Row};
use super::*;

impl Bench {
    /// The outcome by the manual's table, from what `run` prints and records. Its guests write no disk that matters.
    fn outcome_under_run(&self, machine: &str, row: &Row) -> &'static str {
        let run = |options: String| {
            let output = self
                .syndrome(&format!("run {machine} --ecc {} --json r.json {options}", row["ecc"]))
                .output()
                .unwrap();
            (output.stdout, serde_json::from_slice::<serde_json::Value>(&self.read("r.json")).unwrap())
        };
        let (golden_output, golden) = run(String::new());
        let (output, record) =
            run(format!("--max-steps {} --fault {}", 3 * golden["steps"].as_u64().unwrap(), row["fault"]));
        let same = output == golden_output
            && ["stop", "exit_code"].iter().all(|field| record[field] == golden[field]);
        let line_errors = record["events"]
            .as_array()
            .unwrap()
            .iter()
            .any(|event| event["kind"].as_str().unwrap().ends_with("-error"));
        match (record["stop"].as_str().unwrap(), same, record["nmis"] != 0 || line_errors) {
            ("limit", ..) => "hang",
            ("exception", ..) => "crash",
            (_, false, true) => "detected",
            (_, false, false) => "sdc",
            (_, true, true) => "recovered",
            _ if record["corrected"] != 0 => "corrected",
            _ => "masked",
        }
    }
}

#[test]
fn rows_give_their_outcomes_again_under_run() {
    let (bench, mut seen) = (Bench::new(), std::collections::BTreeSet::new());
    for (machine, options) in [
        ("sort", "--target reg --ecc none --seed 5"),
        ("sum --scrub 40", "--target numbers,total,code --ecc none,hamming,chipkill --bits 2 --faults 3"),
        ("sum", "--model skip"),
        ("nmi", "--target table --model burst --bits 2 --ecc secded32"),
        ("paged.asm", "--target state,code --ecc tmr --model stuck1 --for 50"),
        ("paged.asm", "--target serial"),
    ] {
        bench.run(0, &format!("campaign {machine} {options} --runs 1000 --csv rows.csv"));
        let firsts: HashMap<_, _> =
            bench.rows("rows.csv").into_iter().map(|row| (row["outcome"].clone(), row)).collect();
        for (outcome, row) in firsts {
            assert_eq!(bench.outcome_under_run(machine, &row), outcome, "{machine}: {row:?}");
            seen.insert(outcome);
        }
    }
    assert_eq!(seen.len(), Outcome::ALL.len(), "{seen:?}");
}

#[test]
fn the_summary_gives_absolute_counts_and_rates() {
    let text = Bench::new()
        .run(0, "campaign checked.asm --ecc none,secded --exhaustive --upset-rate 5e6 --clock 1e3");
    // A fifth of the faults in 32 cells fail: 32 FIT, or one in 3,565 years, or 8.89e-14 in a run of 10 ms.
    for expected in
        ["32 cells × 10 steps = 320", "64 (hang", "16 (sdc)", "32 FIT", "3,565 years", "8.89e-14", "62.5%"]
    {
        assert!(text.contains(expected), "{expected}: {text}");
    }
}

#[test]
fn the_risk_in_one_run_is_a_probability() {
    // 32 FIT for ten steps of a million years each.
    let line = "campaign checked.asm --ecc none --exhaustive --upset-rate 5e6 --clock 3e-14";
    Bench::new().says(0, line, "risk in one run   1, at");
}

#[test]
fn a_census_of_registers_and_memory_gives_the_sum_of_both() {
    let (bench, line) = (Bench::new(), "campaign checked.asm --ecc none --bits 2 --exhaustive --target");
    let silent = |target: &str| {
        let text = bench.run(0, &format!("{line} {target}"));
        let count = text
            .split("  silent ")
            .nth(1)
            .unwrap()
            .split_whitespace()
            .next()
            .unwrap()
            .parse::<f64>()
            .unwrap();
        (count, text.contains("The places differ in width"))
    };
    let [(register, false), (memory, false), (both, true)] = ["ebx", "copy", "ebx,copy"].map(silent) else {
        panic!()
    };
    assert!(
        register > 0.0 && memory > 0.0 && (both - register - memory).abs() < 0.5,
        "{register} + {memory}: {both}"
    );
}

#[test]
fn a_shard_of_a_census_gives_bounds_and_no_rates() {
    let bench = Bench::new();
    // The whole has 64 failures under `none`, among 320 faults.
    for shard in ["0/2", "9/1000", "999/1000"] {
        let text =
            bench.run(0, &format!("campaign checked.asm --ecc none,secded --exhaustive --shard {shard}"));
        let row = text.lines().find(|line| line.starts_with("  none ")).unwrap();
        let numbers: Vec<u64> = row.split_whitespace().filter_map(|word| word.parse().ok()).collect();
        match shard {
            "999/1000" => assert!(row.contains("not measured") && numbers.is_empty(), "{text}"),
            _ => assert!(row.contains("between") && numbers[0] <= 64 && 64 < numbers[1], "{text}"),
        }
        assert!(text.contains("no fair sample") && !text.contains("FIT") && !text.contains("MTTF"), "{text}");
    }
}

#[test]
fn replay_needs_only_the_database_and_shows_where_the_run_went_wrong() {
    let bench = Bench::new();
    bench.run(0, "campaign mixed.asm --ecc none --target typed --exhaustive --out a.db --csv a.csv");
    std::fs::remove_file(bench.0.path().join("mixed.asm")).unwrap();
    bench.write("input", "other");
    let failure = bench.rows("a.csv").into_iter().find(|row| row["outcome"] == "sdc").unwrap();
    assert_eq!(failure["symbol"], "typed");
    let text = bench.run(0, &format!("replay a.db {} --trace", failure["id"]));
    for expected in [
        &failure["fault"],
        "leaves the golden run",
        &failure["line"],
        "add al, [typed + ebp]",
        "rep movsb",
        "outcome: sdc",
    ] {
        assert!(text.contains(expected), "{expected}: {text}");
    }
    bench.says(2, "replay a.db 9999", "there is no experiment 9999");
    bench.says(2, "replay a.db 0 --json a.db", "is an input");
    bench.run(0, "campaign sum --shard 1/3 --out b.db");
    bench.says(2, "replay b.db 5", "is in shard 2/3");
}

#[test]
fn disks_and_scripts_are_kept_in_the_database() {
    let bench = Bench::new();
    bench.run(0, "asm sleeper.asm -f bin -o boot.img");
    bench.run(0, "disk seal boot.img");
    let mut image = bench.read("boot.img");
    image[1600] ^= 1;
    bench.write("boot.img", image);
    let line = "campaign boot.img --disk boot.img,rs --target disk --model transient --reads 2 --send a --expect b --stop-at c --out a.db --csv a.csv";
    bench.run(0, line);
    bench.says(0, line, "was complete already");
    let failure = bench.rows("a.csv").into_iter().find(|row| row["outcome"] == "detected").unwrap();
    bench.says(0, &format!("replay a.db {}", failure["id"]), "are written differently");
}

#[test]
fn a_killed_campaign_resumes_to_the_same_rows() {
    let (bench, line) = (Bench::new(), "campaign mixed.asm --ecc none,secded --runs 20000");
    bench.run(0, &format!("{line} --csv whole.csv"));
    // It can go on only as fast as its table is read.
    let mut child =
        bench.syndrome(&format!("{line} --out a.db --csv -")).stdout(Stdio::piped()).spawn().unwrap();
    while !Database::open(bench.0.path().join("a.db")).is_ok_and(|database| database.done() > 0) {
        child.stdout.as_mut().unwrap().read_exact(&mut [0; 1 << 16]).unwrap();
        std::thread::sleep(Duration::from_millis(200));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    bench.says(0, &format!("{line} --out a.db --csv resumed.csv --no-prune --jobs 3"), "Resumed a.db after");
    assert!(bench.read("resumed.csv") == bench.read("whole.csv"));
}

#[cfg(unix)]
#[test]
fn a_campaign_that_ran_out_of_room_resumes_to_the_same_rows() {
    let (bench, line) = (Bench::new(), "campaign mixed.asm --runs 20000");
    bench.run(0, &format!("{line} --csv whole.csv"));
    let mut shell = Command::new("sh");
    shell.args(["-c", "trap '' XFSZ; ulimit -f 500; exec \"$0\" \"$@\"", env!("CARGO_BIN_EXE_syndrome")]);
    let output = bench.prepare(shell, &format!("{line} --out a.db")).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("run the same command again"), "{output:?}");
    bench.run(0, &format!("{line} --out a.db --csv resumed.csv"));
    assert!(bench.read("resumed.csv") == bench.read("whole.csv"));
}

#[test]
fn no_other_file_is_overwritten() {
    let bench = Bench::new();
    bench.run(0, "campaign mixed.asm --runs 10 --out a.db --csv a.csv");
    bench.write("x", "x");
    let contents = || ["a.db", "a.csv", "mixed.asm", "x"].map(|name| bench.read(name));
    let before = contents();
    for (options, expected) in [
        ("mixed.asm --seed 1 --out a.db --csv a.csv", "its --seed is 0, here 1"),
        ("mixed.asm --shard 0/2 --out a.db", "it is shard 0/1, not 0/2"),
        ("mixed.asm --out a.db -- more", "its arguments differ"),
        ("checked.asm --out a.db", "its program differs"),
        ("mixed.asm --out mixed.asm", "is an input"),
        ("mixed.asm --out x", "not a campaign's database"),
        ("mixed.asm --out a.db --csv a.db", "named for two outputs"),
        ("mixed.asm --csv a.db", "not a table of experiments"),
        ("mixed.asm --csv mixed.asm", "is an input"),
    ] {
        bench.says(2, &format!("campaign --runs 10 {options}"), expected);
    }
    assert!(contents() == before);
}

#[test]
fn bad_campaigns_are_refused_with_their_cause() {
    let bench = Bench::new();
    bench.write("crash.asm", "global _start\nsection .text\n_start: div ecx");
    bench.write("endless.asm", "global _start\nsection .text\n_start: jmp _start");
    bench.write("loud.asm", "global _start\nsection .bss\nx: resb 1 << 20\nsection .text\n_start: mov eax, 4\nmov ebx, 1\nmov ecx, x\nmov edx, 1 << 20\nint 0x80\njmp _start");
    for (options, expected) in [
        ("crash.asm", "the golden run crashes at step 0, in `_start`"),
        ("endless.asm --max-steps 1000", "has not ended by step 1000"),
        ("loud.asm", "prints more than 64 MiB"),
        ("checked.asm --target 0x1000+16", "is empty"),
        ("checked.asm --target disk", "no disk is attached"),
        ("checked.asm --target serial", "no byte crosses"),
        ("checked.asm --target stat", "state"),
        ("checked.asm --from wrong", "the window never opens"),
        ("checked.asm --from check#2", "ends after `check#1`"),
        ("checked.asm --from 10", "the window never opens"),
        ("checked.asm --from done --to check", "the window never opens"),
        ("checked.asm --ok wrong", "without reaching an --ok label"),
        ("checked.asm --fail check", "with no fault"),
        ("checked.asm --bits 14", "which has 13"),
        ("checked.asm --exhaustive --faults 2", "one fault a run"),
        ("checked.asm --exhaustive --ecc chipkill --bits 60", "too many faults"),
        ("checked.asm --hang-factor 0.5", "hang factor"),
        ("checked.asm --shard 3/3", "count from 0"),
        ("checked.asm --model flop", "did you mean `flip`"),
        ("checked.asm --disk input,save", "changes no disk"),
    ] {
        bench.says(2, &format!("campaign {options} --out a.db"), expected);
    }
    assert!(!bench.0.path().join("a.db").exists());
}

#[test]
fn a_pipe_that_stays_open_holds_up_no_guest_that_ignores_it() {
    let bench = Bench::new();
    let mut child = bench
        .syndrome("campaign sum --runs 10")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let _open = child.stdin.take();
    assert!(child.wait_with_output().unwrap().status.success());
}

#[test]
fn names_that_look_like_formulas_stay_text() {
    let bench = Bench::new();
    bench.write("=1+1.asm", CHECKED.replace("state", "@state"));
    bench.run(0, "campaign =1+1.asm --ecc parity --exhaustive --csv a.csv");
    let row = &bench.rows("a.csv")[0];
    assert_eq!((row["symbol"].as_str(), row["line"].as_str()), ("'@state", "'=1+1.asm:12"));
}

#[test]
fn version_1_of_the_format_still_opens_and_a_newer_one_is_refused() {
    let (bench, mut file) = (Bench::new(), include_bytes!("version-1.db").to_vec());
    bench.write("old.db", &file);
    let database = Database::open(bench.0.path().join("old.db")).unwrap();
    let rows: Vec<_> = database.experiments().map(Result::unwrap).collect();
    assert_eq!((rows.len(), database.summaries()[0].weight(&[Outcome::Sdc])), (16, 16));
    for row in rows {
        assert_eq!(database.description().replay(&row).unwrap().outcome, row.outcome);
    }
    assert_eq!(database.description().subject.config.cpu, Some(syndrome_vm::CpuModel::Integer));
    // The low byte of SQLite's user_version.
    file[63] = 4;
    bench.write("new.db", file);
    bench.says(2, "replay new.db 0", "upgrade Syndrome");
}

#[test]
fn files_are_stored_and_replayed() {
    const CAMPAIGN: &str =
        "campaign copier.asm --file in.txt --ecc none --target mark --exhaustive --out c.db";
    let bench = Bench::new();
    bench.write("copier.asm", COPIER);
    bench.write("in.txt", "abcdef");
    assert!(!bench.run(0, &format!("{CAMPAIGN} --csv c.csv --save-files golden")).contains("golden run,"));
    assert_eq!(bench.read("golden/out.txt"), b"*cdefg");
    bench.write("in.txt", "other");
    bench.says(2, CAMPAIGN, "its files differ");
    let wrong = bench.rows("c.csv").into_iter().find(|row| row["outcome"] == "sdc").unwrap();
    bench.says(0, &format!("replay c.db {} --save-files faulty", wrong["id"]), "out.txt");
    let faulty = bench.read("faulty/out.txt");
    assert_eq!(((faulty[0] ^ b'*').count_ones(), &faulty[1..]), (1, &b"cdefg"[..]));
}

#[test]
fn a_golden_run_that_lacks_a_file_is_told_of_everywhere() {
    let bench = Bench::new();
    bench.write("lost.asm", COPIER.replace("mov [eax], cl", ""));
    let text = bench.run(0, "campaign lost.asm --runs 5 --out lost.db");
    assert!(text.contains("warning: in the golden run, the guest looked for \"in.txt\""), "{text}");
    assert!(text.contains("may be those of an error path"), "{text}");
    bench.says(0, "merge lost.db --out merged.db", "error path");
    bench.run(0, "report merged.db --out lost.html");
    assert!(String::from_utf8(bench.read("lost.html")).unwrap().contains("error path"));
}

#[test]
#[ignore = "needs xv6, built in SYNDROME_XV6"]
fn a_campaign_on_xv6_is_the_same_without_pruning() {
    let Some(xv6) = std::env::var_os("SYNDROME_XV6") else {
        return eprintln!("skipped: SYNDROME_XV6 is not set");
    };
    let bench = Bench::new();
    for name in ["xv6.img", "fs.img", "kernel"] {
        std::fs::copy(Path::new(&xv6).join(name), bench.0.path().join(name)).unwrap();
    }
    bench.write("input", "");
    let line = r"campaign xv6.img --disk fs.img --mem 512M --symbols kernel --expect $\x20 --send echo\x20hi\n --stop-at $\x20
                 --from sys_exec#3 --ecc none --target reg,ptable,code --runs 300 --hang-factor 1.1";
    bench.run(0, &format!("{line} --csv pruned.csv"));
    bench.run(0, &format!("{line} --csv full.csv --no-prune"));
    assert_eq!(bench.rows("pruned.csv"), bench.rows("full.csv"));
    assert!(bench.rows("full.csv").iter().any(|row| row["outcome"] != "masked"));
}
