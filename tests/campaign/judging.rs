//! Results that are let pass, and the causes of those that are not.

use std::sync::{Arc, Mutex};

use syndrome_faults::campaign::Outcome::*;
use syndrome_faults::campaign::Sampling::{Exhaustive, Runs};
use syndrome_faults::campaign::{CampaignError, Guard, Judge};

use super::bench::Bench;
use super::*;

/// The guest prints 1,000,000 / 7, and the low three bits of `noise`.
fn flips_of(target: &str, change: impl Fn(&mut Plan)) -> Vec<Experiment> {
    let mut plan = plan(&[Scheme::None], target, "flip", 1, Exhaustive);
    (plan.to, plan.prune) = (Some(1.into()), false);
    change(&mut plan);
    experiments(&subject(STAGES), &plan)
}

#[test]
fn an_ignored_line_does_not_count() {
    let verdicts = |rows: Vec<Experiment>| Vec::from_iter(rows.iter().map(|row| (row.outcome, row.accepted)));
    assert_eq!(verdicts(flips_of("noise", |_| {})), [&[(Sdc, false); 3][..], &[(Masked, false); 5]].concat());
    let ignoring = |plan: &mut Plan| plan.ignore = vec![r"^ticks \d$".into()];
    assert_eq!(
        verdicts(flips_of("noise", ignoring)),
        [&[(Masked, true); 3][..], &[(Masked, false); 5]].concat()
    );
    assert_eq!(flips_of("state", ignoring), flips_of("state", |_| {}));
}

#[test]
fn a_number_may_differ_by_the_tolerance() {
    for (bit, row) in flips_of("state", |plan| plan.tolerance = Some(1e-3)).iter().enumerate() {
        let printed = f64::from((1_000_000u32 ^ 1 << bit) / 7 % 1_000_000);
        let is_near = (printed - 142_857.0).abs() <= 142.857;
        assert_eq!(
            (row.outcome == Masked, row.accepted),
            (is_near, is_near && printed != 142_857.0),
            "{row:?}"
        );
    }
}

#[test]
fn the_judge_is_asked_once_for_each_result_however_the_campaign_is_run() {
    let run = |prune| {
        let asked = Arc::new(Mutex::new(Vec::new()));
        let (log, mut plan) = (
            Arc::clone(&asked),
            plan(&[Scheme::None, Scheme::Parity], "reg,state,noise", "flip", 1, Runs(3000)),
        );
        (plan.prune, plan.ignore) = (prune, vec!["ticks".into()]);
        plan.judge = Some(Judge::new(move |golden, faulty| {
            assert_eq!(golden.output, b"value 142857\n");
            log.lock().unwrap().push((faulty.output.to_vec(), faulty.ending.to_string()));
            Ok(faulty.output.starts_with(b"value 14"))
        }));
        let rows = experiments(&subject(STAGES), &plan);
        let mut asked = asked.lock().unwrap().clone();
        asked.sort();
        (rows, asked)
    };
    let (rows, asked) = run(true);
    assert!(asked.len() > 10 && asked.is_sorted_by(|a, b| a < b));
    assert!(
        rows.iter().any(|row| row.accepted) && rows.iter().all(|row| !row.accepted || row.outcome == Masked)
    );
    assert_eq!((rows, asked), run(false));
}

#[test]
fn a_failing_judge_leaves_exactly_the_rows_before() {
    let mut plan = plan(&[Scheme::None], "reg", "flip", 1, Runs(2000));
    let all = experiments(&subject(STAGES), &plan);
    plan.judge = Some(Judge::new(
        |_, faulty| if faulty.output.is_empty() { Err("no output".into()) } else { Ok(false) },
    ));
    let (campaign, mut kept) = (Campaign::new(subject(STAGES), plan).unwrap(), Vec::new());
    let keep = |rows: &[Experiment]| {
        kept.extend_from_slice(rows);
        Ok(())
    };
    let error = campaign.run(Work::default(), keep).unwrap_err();
    assert!(matches!(error, CampaignError::Judge(message) if message == "no output"));
    assert_eq!(kept, all[..kept.len()]);
    let unjudged = Campaign::new(subject(STAGES), plan_of(&campaign)).unwrap();
    assert!(unjudged.description().replay(&all[kept.len()]).unwrap().faulty.output.is_empty());
}

fn plan_of(campaign: &Campaign) -> Plan {
    let mut plan = campaign.description().plan.clone();
    plan.judge = None;
    plan
}

#[test]
fn each_cause_comes_with_the_steps_that_led_to_it() {
    let cause = |source: &str, ecc, fault: &str, change: &dyn Fn(&mut Plan)| {
        let mut plan = plan(&[ecc], "reg", "flip", 1, Runs(1));
        change(&mut plan);
        let campaign = Campaign::new(subject(source), plan).unwrap();
        let mut row = campaign.experiment(0).unwrap().unwrap();
        (row.fault, row.step) = (fault.into(), fault.rsplit("at=").next().unwrap().parse().unwrap());
        let replay = campaign.description().replay(&row).unwrap();
        format!("{} {} {}", replay.outcome, replay.cause.unwrap(), replay.latency.unwrap())
    };
    let (none, plain) = (Scheme::None, &|_: &mut Plan| {});
    // `div` is the fifth instruction, and `ret` the seventh.
    assert_eq!(cause(STAGES, none, "flip,mem=divisor,bits=0+1+2,at=1", plain), "crash divide-error 3");
    assert_eq!(cause(STAGES, none, "flip,reg=esp,bits=30,at=2", plain), "crash page-fault 4");
    assert_eq!(cause(STAGES, Scheme::Parity, "flip,mem=divisor,bits=0,at=0", plain), "detected nmi 4");
    let limit =
        3 * Campaign::new(subject(STAGES), Plan::default()).unwrap().description().spaces[0].golden_steps;
    assert_eq!(
        cause(STAGES, none, "flip,reg=esi,bits=20,at=1", plain),
        format!("hang step-limit {}", limit - 1)
    );

    let labels = &|plan: &mut Plan| {
        (plan.fail, plan.detected) = (vec!["wrong".parse().unwrap()], vec!["noticed".parse().unwrap()])
    };
    assert_eq!(cause(CHECKED, none, "flip,mem=state,bits=0,at=0", labels), "recovered label:noticed 3");
    assert_eq!(cause(CHECKED, none, "flip,mem=result,bits=0,at=2", labels), "sdc label:wrong 5");
    let guards = |guards: &'static [Guard]| move |plan: &mut Plan| plan.guards = guards.into();
    let both = &guards(&[Guard::Outside, Guard::WriteOutside]);
    assert_eq!(cause(CHECKED, none, "flip,mem=index,bits=4,at=0", both), "crash guard:outside 5");

    let stray = "global _start\nsection .data\nindex: db 0, 0\nsection .text\n_start: movzx eax, byte [index]\n\
                 mov bl, [index + eax]\nmov [index + eax], bl\nmov eax, 1\nxor ebx, ebx\nint 0x80";
    let writes = &guards(&[Guard::WriteOutside]);
    assert_eq!(cause(stray, none, "flip,mem=index,bits=6,at=0", writes), "crash guard:write-outside 3");
    assert_eq!(cause(stray, none, "flip,mem=index,bits=6,at=0", both), "crash guard:outside 2");

    let halting = "org 0x7C00\nmov al, 0\ntest al, al\njz over\ncli\nhlt\nover: nop\ntimes 510 - ($ - $$) db 0\ndw 0xAA55";
    let ok = &|plan: &mut Plan| plan.ok = vec!["over".parse().unwrap()];
    assert_eq!(cause(halting, none, "flip,reg=eax,bits=0,at=1", ok), "sdc halt 4");
}

#[cfg(unix)]
#[test]
fn a_judge_comes_from_the_command_line_alone() {
    let bench = Bench::new();
    let script = |name: &str, body: &str| {
        use std::os::unix::fs::PermissionsExt;
        bench.write(name, format!("#!/bin/sh\n{body}\n"));
        std::fs::set_permissions(bench.path(name), PermissionsExt::from_mode(0o755)).unwrap();
    };
    script("lenient", "echo >>asked; cmp -s $1/ending $2/ending && grep -q 'value 14' $2/stdout");
    script("broken", "grep -q 'value 14' $2/stdout && exit 0; echo 'cannot parse' >&2; exit 3");
    script("slow", "sleep 100");
    script("killed", "kill -SEGV $$");
    let campaign = "campaign stages.asm --ecc none --target state --runs 300";
    bench.run(0, &format!("{campaign} --judge lenient --csv whole.csv"));

    for (judge, message) in [
        ("broken", "cannot parse"),
        ("missing", "cannot be run"),
        ("slow --judge-timeout 1", "has not ended within 1 s"),
        ("killed", "the judge `killed`"),
    ] {
        let said = bench.run(2, &format!("{campaign} --judge {judge} --out a.db"));
        assert!(said.contains(message) && said.contains("a.db keeps"), "{said}");
    }
    let asked = bench.read("asked");
    assert!(bench.run(2, "resume a.db").contains("give it with --judge"));
    assert_eq!(bench.read("asked"), asked);
    bench.run(0, "resume a.db --judge lenient --csv resumed.csv");
    assert_eq!(bench.read("resumed.csv"), bench.read("whole.csv"));
    assert!(!bench.read("a.db").windows(7).any(|bytes| bytes == b"lenient"));

    let (rows, asked) = (bench.rows("whole.csv"), bench.read("asked"));
    let accepted = rows.iter().find(|row| row["accepted"] == "1").unwrap();
    assert!(bench.run(0, &format!("replay a.db {}", accepted["id"])).contains("stored verdict"));
    assert_eq!(bench.read("asked"), asked);
    let output = bench.syndrome(&format!("replay a.db {} --json", accepted["id"])).output().unwrap();
    let record: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    let experiment = &record["experiment"];
    assert_eq!((&experiment["outcome"], &experiment["accepted"]), (&"masked".into(), &true.into()));
    assert_eq!(experiment["golden"]["stdout"], "value 142857\nticks 5\n");
}

#[test]
fn bad_rules_are_named() {
    let bench = Bench::new();
    for (options, message) in [
        ("--ignore (a", "not a regular expression"),
        ("--tolerance -1", "the tolerance cannot be -1"),
        ("--margin 1e-6", "can take 9.6e11 runs"),
        ("--margin 5", "a margin of 500% says nothing"),
        ("--margin 0%", "says nothing"),
        ("--model result --bits 2", "one bit a run"),
    ] {
        let said = bench.run(2, &format!("campaign stages.asm {options}"));
        assert!(said.contains(message), "{said}");
    }
}

#[cfg(unix)]
#[test]
fn an_interrupted_campaign_takes_its_judge_along() {
    use rustix::process::{Pid, Signal, kill_process};
    let bench = Bench::new();
    // It can write to the pipe only while it lives.
    bench.write("judge.sh", "echo $1 >folder.new; mv folder.new folder; exec sleep 100 >pipe");
    assert!(std::process::Command::new("mkfifo").arg(bench.path("pipe")).status().unwrap().success());
    let mut command = bench.syndrome("campaign stages.asm --ecc none --target state --jobs 1");
    let mut campaign = command.args(["--judge", "sh judge.sh", "--judge-timeout", "200"]).spawn().unwrap();
    let pipe = std::fs::File::open(bench.path("pipe")).unwrap();
    let folder = String::from_utf8(bench.read("folder")).unwrap();
    assert!(std::path::Path::new(folder.trim()).is_dir());
    kill_process(Pid::from_child(&campaign), Signal::TERM).unwrap();
    assert_eq!(campaign.wait().unwrap().code(), None);
    assert!(!std::path::Path::new(folder.trim()).exists());
    let (sender, closed) = std::sync::mpsc::channel();
    std::thread::spawn(move || sender.send(std::io::read_to_string(pipe).is_ok()));
    assert_eq!(closed.recv_timeout(std::time::Duration::from_secs(60)), Ok(true));
}
