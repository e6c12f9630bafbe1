//! A campaign on a real Slurm.

use std::fs;
use std::path::Path;
use std::time::{Duration, Instant};

use syndrome_faults::campaign::Database;

use crate::daemons::Slurm;
use crate::{AWKWARD, assert_same_results, run};

const GUEST: &str = "
global _start
section .data
total:  dd 0
section .text
_start: mov ecx, 30000
again:  add [total], ecx
        loop again
        mov eax, 1
        movzx ebx, byte [total + 1]
        int 0x80
";
const CAMPAIGN: &str = "campaign guest.asm --ecc none --target total --no-prune --engine interp";

/// As many experiments as take this host some seconds, so that a shard can be caught midway.
fn a_shard(work: &Path) -> u64 {
    let takes_a_second = |runs: &u64| {
        let began = Instant::now();
        run(work, &format!("{CAMPAIGN} --runs {runs} --jobs 1")).ok();
        began.elapsed() >= Duration::from_secs(1)
    };
    5 * (7..).map(|power| 1 << power).find(takes_a_second).unwrap()
}

#[test]
#[ignore = "needs root, and slurmctld, slurmd, slurm-client and munge"]
fn a_cancelled_shard_and_a_requeued_one_resume() {
    let root = tempfile::tempdir().unwrap();
    let work = root.path().join(AWKWARD);
    fs::create_dir(&work).unwrap();
    fs::write(work.join("guest.asm"), GUEST).unwrap();
    let a_shard = a_shard(&work);
    let campaign = format!("{CAMPAIGN} --runs {}", 3 * a_shard);
    let slurm = Slurm::start(2);
    let syndrome = |line: &str| {
        let mut command = slurm.command(env!("CARGO_BIN_EXE_syndrome"));
        let output = command.args(line.split_whitespace()).current_dir(&work).output().unwrap();
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(output.status.success(), "{text}");
        text
    };
    let submit =
        || syndrome(&format!("{campaign} --slurm 3 --partition test --time 30 --out all.db --csv all.csv"));
    let file = |name: &str| work.join("all.db.shards").join(name);
    let log = |name: &str| fs::read_to_string(file(name)).unwrap();
    let await_progress = |name: &str| {
        slurm.wait_until("a shard has begun", || {
            assert!(!slurm.is_idle(), "the jobs have ended too soon");
            Database::glance(file(name)).is_some_and(|done| done > 0)
        });
    };

    assert!(submit().contains("Submitted 3 of 3 shards as jobs 1, 2."));
    await_progress("1.db");
    assert!(syndrome("status all.db").contains("running"));
    slurm.ask(&["scancel", "1_1"]);
    await_progress("2.db");
    slurm.ask(&["scontrol", "requeue", "2_0"]);
    // Slurm would hold a requeued job back for two minutes.
    slurm.wait_until("it is pending", || {
        slurm.ask(&["squeue", "--noheader", "--jobs=2", "--format=%t"]) == "PD"
    });
    // The node refuses a job that starts again within the second in which it was killed.
    slurm.ask(&["scontrol", "update", "JobId=2_0", "StartTime=now+4"]);
    slurm.wait_for_jobs();

    let kept = Database::open(file("1.db")).unwrap().done();
    assert!((1..a_shard).contains(&kept), "{kept}");
    assert!(log("2.log").contains("Resumed 2.db after"), "{}", log("2.log"));
    assert!(log("merge.log").contains("shard 1/3 is unfinished") && !work.join("all.db").exists());
    assert!(log("slurm.log").contains("CANCELLED"));
    assert!(syndrome("status all.db").contains("1 stopped     1\n"));

    assert!(submit().contains("Submitted 1 of 3 shards"));
    assert!(submit().contains("Nothing is missing"));
    slurm.wait_for_jobs();
    assert!(log("1.log").replace(',', "").contains(&format!("Resumed 1.db after {kept} experiments")));
    assert!(syndrome("status all.db").contains("The merge is finished"));

    syndrome(r##"campaign sum --slurm 2 --partition test --sbatch --comment="#\"'" --out %j\.db"##);
    slurm.wait_for_jobs();
    assert_eq!(Database::open(work.join(r"%j\.db")).unwrap().done(), 1000);
    drop(slurm);

    run(&work, &format!("{campaign} --out whole.db --csv whole.csv")).ok();
    assert_same_results(&work, ["whole", "all"]);
}
