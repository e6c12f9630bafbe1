//! `campaign --slurm` against stand-ins for Slurm's commands, with its scripts run by a real shell.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use tempfile::TempDir;

use crate::shell::Ran;
use crate::{AWKWARD, assert_same_results, cut_short};

const CAMPAIGN: &str = "campaign sum --ecc none,secded --runs 40";
const RESULTS: &str = "--out all.db --csv all.csv";
/// Counts up job ids, and notes its arguments without their folders.
const SBATCH: &str = r#"read id <"$PATH/id"; echo $((id + 1)) >"$PATH/id"; echo "$id;site"
for word; do case $word in --chdir=*) ;; *) call="$call ${word##*/}";; esac; done
echo "sbatch$call" >>"$PATH/calls""#;

/// A folder with an awkward name to work in, and a `PATH` that holds no real Slurm.
struct Site {
    root: TempDir,
    work: PathBuf,
}

impl Site {
    fn bare() -> Self {
        let root = TempDir::new().unwrap();
        let work = root.path().join(format!("{AWKWARD}\n\\"));
        fs::create_dir(&work).unwrap();
        symlink(env!("CARGO_BIN_EXE_syndrome"), root.path().join("syndrome")).unwrap();
        Self { root, work }
    }

    fn with_array_limit(limit: u32) -> Self {
        let site = Self::bare();
        site.command("scontrol", &format!("echo 'MaxArraySize = {limit}'"));
        site.command("squeue", "");
        site.command("scancel", r#"echo "scancel $1" >>"$PATH/calls""#);
        site.command("sbatch", SBATCH);
        fs::write(site.root.path().join("id"), "1\n").unwrap();
        site
    }

    /// Its sbatch counts every task of an array, as Slurm does, and refuses what passes the limit.
    fn with_submit_limit(limit: u32) -> Self {
        let site = Self::with_array_limit(1001);
        let admit = r#"tasks=1; read used <"$PATH/used"
for word; do case $word in --array=0-*) tasks=$((${word#*=0-} + 1));; esac; done
[ $((used + tasks)) -le LIMIT ] || { echo 'sbatch: error: AssocMaxSubmitJobLimit' >&2; exit 1; }
echo $((used + tasks)) >"$PATH/used""#;
        site.command("sbatch", &format!("{}\n{SBATCH}", admit.replace("LIMIT", &limit.to_string())));
        site.command("scancel", r#"read used <"$PATH/used"; echo $((used - 1)) >"$PATH/used""#);
        site.empty_queue();
        site
    }

    fn empty_queue(&self) {
        fs::write(self.root.path().join("used"), "0\n").unwrap();
    }

    /// A child writes it: a file that this process has open for writing cannot be run.
    fn command(&self, name: &str, body: &str) {
        let mut shell = Command::new("sh");
        shell.args(["-c", r#"printf '#!/bin/sh\n%s\n' "$1" >"$0" && chmod +x "$0""#]);
        assert!(shell.arg(self.root.path().join(name)).arg(body).status().unwrap().success());
    }

    fn shell(&self, line: &str) -> Ran {
        let mut shell = Command::new("/bin/sh");
        shell.args(["-ec", line]).current_dir(&self.work).env("PATH", self.root.path()).stdin(Stdio::null());
        let output = shell.output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Ran { status: output.status.code().unwrap(), stdout, stderr }
    }

    fn submit(&self, options: &str) -> Ran {
        self.shell(&format!("syndrome {CAMPAIGN} {RESULTS} --slurm {options}"))
    }

    /// The calls of sbatch and scancel since the last look.
    fn calls(&self) -> Vec<String> {
        let path = self.root.path().join("calls");
        let calls = fs::read_to_string(&path).unwrap_or_default();
        fs::write(path, "").unwrap();
        calls.lines().map(String::from).collect()
    }

    #[track_caller]
    fn assert_calls(&self, endings: &[&str]) -> Vec<String> {
        let calls = self.calls();
        let fit =
            calls.len() == endings.len() && calls.iter().zip(endings).all(|(call, end)| call.ends_with(end));
        assert!(fit, "expected {endings:#?}, and got {calls:#?}");
        calls
    }

    fn run_job(&self, script: &str, tasks: &[u32]) {
        for task in tasks {
            self.shell(&format!("SLURM_ARRAY_TASK_ID={task} /bin/sh all.db.shards/{script}")).ok();
        }
    }

    fn assert_complete(&self) {
        self.shell(&format!("syndrome {CAMPAIGN} --out whole.db --csv whole.csv")).ok();
        assert_same_results(&self.work, ["whole", "all"]);
    }
}

#[test]
fn a_large_array_is_split_and_only_what_is_missing_is_submitted_again() {
    let site = Site::with_array_limit(3);
    site.submit("5 --partition long --time 2:00:00 --sbatch '--mem 1G'").ok();
    let calls = site.assert_calls(&[
        "+0 --array=0-2 shards-0.sh",
        "+3 --array=0-1 shards-3.sh",
        "-merge --dependency=afterany:1:2 merge.sh",
    ]);
    assert!(calls.iter().all(|call| call.contains("--partition=long --time=2:00:00 --mem 1G")));
    site.run_job("shards-0.sh", &[0, 1]);
    site.run_job("shards-3.sh", &[0]);
    cut_short(&site.work.join("all.db.shards/0.db"), 4);
    fs::write(site.work.join("all.db.shards/2.db"), "").unwrap();

    let prefix = calls[0].split_once("--job-name=").unwrap().1.split_once('+').unwrap().0;
    let queue = format!("2|1|RUNNING|{prefix}+3\n3|N/A|PENDING|{prefix}-merge\n9|0|RUNNING|another+0");
    site.command("squeue", &format!("echo '{queue}'"));
    let status = site.shell("syndrome status all.db").ok().stdout;
    let words = status.split_whitespace().collect::<Vec<_>>().join(" ");
    let states = "2 finished 1,3 1 running 4 1 stopped 0 1 not begun 2 The merge is waiting.";
    assert!(
        words.starts_with(&format!("all.db: 36 of 80 experiments (45%) in 5 shards {states}")),
        "{status}"
    );

    site.submit("5").ok();
    site.assert_calls(&["scancel 3", "+0 --array=0,2 shards-0.sh", "--dependency=afterany:2:4 merge.sh"]);
    site.run_job("shards-0.sh", &[0, 2]);
    site.run_job("shards-3.sh", &[1]);
    site.run_job("merge.sh", &[0]);
    site.assert_complete();

    site.command("squeue", "");
    assert!(site.submit("5").ok().stderr.contains("complete already"));
    site.assert_calls(&[]);
}

#[test]
fn shards_share_tasks_where_the_site_limits_queued_jobs() {
    let site = Site::with_submit_limit(5);
    let messages = site.submit("10").ok().stderr;
    assert!(messages.contains("4 tasks, with up to 3 shards") && !messages.contains("error"), "{messages}");
    let calls = site.assert_calls(&["merge.sh", "+0x3 --array=0-3 packed-0.sh", "afterany:2 merge.sh"]);

    site.run_job("packed-0.sh", &[0, 3]);
    let name = calls[1].split_once("--job-name=").unwrap().1.split_once(' ').unwrap().0;
    site.command("squeue", &format!("echo '2|1|PENDING|{name}'"));
    site.empty_queue();
    site.submit("10").ok();
    site.command("squeue", "");
    let calls = site.calls();
    assert!(
        calls[0].ends_with("+0 --array=6-8 shards-0.sh") && calls[1].contains("afterany:2:4"),
        "{calls:?}"
    );
    site.run_job("packed-0.sh", &[1]);
    site.run_job("shards-0.sh", &[6, 7, 8]);
    site.run_job("merge.sh", &[0]);
    site.assert_complete();
}

#[test]
fn submitting_again_succeeds_with_room_for_one_job() {
    let site = Site::with_submit_limit(1);
    site.submit("3").assert_refused(&["Submitted 3 of 3", "the merge was not", "AssocMaxSubmitJobLimit"]);
    site.assert_calls(&["merge.sh", "+0x3 --array=0 packed-0.sh"]);
    site.run_job("packed-0.sh", &[0]);
    site.empty_queue();
    site.submit("3").ok();
    site.assert_calls(&["-merge merge.sh"]);
    site.run_job("merge.sh", &[0]);
    site.assert_complete();
}

#[test]
fn the_printed_commands_keep_the_clusters_name_out_of_the_dependency() {
    let site = Site::with_array_limit(2);
    let messages = site.submit("3 --print-script").ok().stderr;
    site.shell(messages.split_once("yourself:").unwrap().1).ok();
    site.assert_calls(&["shards-0.sh", "shards-2.sh", "--dependency=afterany:1:2 merge.sh"]);
}

#[test]
fn damaged_files_are_listed_and_submitted_again() {
    let site = Site::with_array_limit(3);
    site.submit("2").ok();
    site.run_job("shards-0.sh", &[0, 1]);
    site.run_job("merge.sh", &[0]);
    for name in ["all.db", "all.db.shards/1.db"] {
        crate::damage::edit(&site.work.join(name), "DELETE FROM experiments WHERE id = 7");
    }
    let status = site.shell("syndrome status all.db").ok().stdout;
    assert!(status.contains("1 damaged") && status.contains("The merge is damaged"), "{status}");
    site.calls();
    site.submit("2").ok();
    assert_eq!(site.calls().len(), 2);
    site.run_job("shards-0.sh", &[1]);
    site.run_job("merge.sh", &[0]);
    site.assert_complete();
}

#[test]
fn a_site_without_arrays_gets_single_jobs() {
    let site = Site::with_array_limit(0);
    site.submit("2").ok();
    site.assert_calls(&["+0 shards-0.sh", "+1 shards-1.sh", "afterany:1:2 merge.sh"]);
    ["shards-0.sh", "shards-1.sh", "merge.sh"].iter().for_each(|script| site.run_job(script, &[0]));
    site.assert_complete();
}

#[test]
fn a_printed_script_runs_and_nothing_is_submitted() {
    let site = Site::with_array_limit(1001);
    site.submit("9 --print-script").ok();
    let script = site.submit("2 --print-script --jobs 3 --sbatch \"--comment 'a b'\"").ok().stdout;
    site.assert_calls(&[]);
    for line in ["#SBATCH --array=0-1\n", "#SBATCH --cpus-per-task=3\n", "#SBATCH --comment \"a b\"\n"] {
        assert!(script.contains(line), "{script}");
    }
    fs::write(site.work.join("all.db.shards/printed.sh"), script).unwrap();
    site.run_job("printed.sh", &[0, 1]);
    site.run_job("merge.sh", &[0]);
    site.assert_complete();
}

#[test]
fn without_sbatch_the_commands_are_shown() {
    let site = Site::bare();
    let refusal = site.submit("3");
    refusal.assert_refused(&["cannot find sbatch", "--shard 0/3", "--shard 2/3"]);
    site.shell(refusal.stderr.split_once('\n').unwrap().1).ok();
    site.assert_complete();
    assert!(site.shell("syndrome status all.db").ok().stdout.contains("80 of 80"));
}

#[test]
fn mistakes_are_refused_before_anything_is_submitted() {
    let site = Site::with_array_limit(1001);
    site.submit("2 --print-script").ok();
    site.run_job("shards-0.sh", &[0]);
    for (options, cause) in [
        ("3", "go on with --slurm 2"),
        ("2 --seed 1", "different campaign"),
        ("0", "--slurm"),
        ("2 --shard 0/2", "--shard"),
        ("2 --sbatch=--array=1", "your own --array"),
        ("2 --sbatch \"--comment='a\"", "not closed"),
        ("2 --partition 'a\nb'", "one line"),
    ] {
        site.submit(options).assert_refused(&[cause]);
    }
    for (results, cause) in [("", "--out"), ("--out a.db --csv -", "a file"), ("--out a.db --csv x/a", "x/a")]
    {
        site.shell(&format!("syndrome {CAMPAIGN} --slurm 2 {results}")).assert_refused(&[cause]);
    }
    site.assert_calls(&[]);
    site.command("sbatch", "echo 'sbatch: error: invalid partition' >&2; exit 1");
    site.submit("2").assert_refused(&["invalid partition", "the same command again"]);
    fs::write(site.work.join("all.db.shards/1.db"), "no database").unwrap();
    site.submit("2").assert_refused(&["shard 1 cannot go on"]);
}

#[test]
fn a_campaign_that_the_first_release_submitted_goes_on() {
    let site = Site::with_array_limit(1001);
    site.submit("2 --cpu integer").ok();
    crate::damage::edit(&site.work.join("all.db.shards/plan.sqlite"), crate::damage::TO_VERSION_1);
    site.submit("2").ok();
    site.run_job("shards-0.sh", &[0, 1]);
    site.run_job("merge.sh", &[0]);
    site.assert_complete();
}
