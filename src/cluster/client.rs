//! Slurm's own commands: sbatch, squeue, scancel and scontrol.

use std::ffi::OsStr;
use std::fmt;
use std::io::{BufRead, BufReader, Read};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, bail, ensure};

/// Slurm's default for MaxArraySize.
const USUAL_ARRAY_SIZE: u32 = 1001;
/// However scattered the indices of an array this large, their list fits into one argument.
const LARGEST_ARRAY: u32 = 10_000;
/// In the name of each limit on queued jobs, such as AssocMaxSubmitJobLimit and QOSGrpSubmitJobsLimit.
const SUBMIT_LIMIT: &str = "SubmitJob";
/// In the names of other limits too, such as QOSMaxWallDurationPerJobLimit.
const NAMED_LIMIT: &str = "Limit";
const ANY_POLICY: &str = "job submit limit";

/// A job, or one task of an array, that Slurm has not finished with.
#[derive(Clone)]
pub struct Queued {
    /// Of the whole array.
    pub job: u64,
    /// 0 outside an array.
    pub task: u32,
    pub waits: bool,
    pub name: String,
}

pub fn is_installed(program: &str) -> bool {
    let paths = std::env::var_os("PATH").unwrap_or_default();
    std::env::split_paths(&paths).any(|folder| folder.join(program).is_file())
}

/// Slurm's complaints go straight to the user, since it may go on trying for minutes after one.
fn output(command: &mut Command) -> Result<String> {
    let name = command.get_program().display().to_string();
    let output = command.stdin(Stdio::null()).stderr(Stdio::inherit()).output();
    let output = output.with_context(|| format!("cannot run {name}"))?;
    ensure!(output.status.success(), "{name} failed ({})", output.status);
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// Slurm's refusal of a job, or of a whole array, that would pass a limit such as MaxSubmitJobs.
#[derive(Debug)]
pub struct QueueFull(String);

impl fmt::Display for QueueFull {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the site limits your jobs in the queue, and has no room for more:\n{}", self.0.trim_end())
    }
}

impl std::error::Error for QueueFull {}

/// Returns the job's id. The error may be a [`QueueFull`].
pub fn submit(arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Result<u64> {
    let mut sbatch = Command::new("sbatch");
    sbatch
        .arg("--parsable")
        .args(arguments)
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut child = sbatch.spawn().context("cannot run sbatch")?;
    let complaints = child.stderr.take().context("cannot run sbatch")?;
    let listener = std::thread::spawn(|| refusal_among(complaints));
    let output = child.wait_with_output().context("cannot run sbatch")?;
    let refusal = listener.join().unwrap_or_default();
    if !output.status.success() && is_queue_full(&refusal) {
        bail!(QueueFull(refusal));
    }
    anstream::eprint!("{refusal}");
    ensure!(output.status.success(), "sbatch failed ({})", output.status);
    let answer = String::from_utf8_lossy(&output.stdout);
    job_id(&answer).with_context(|| format!("sbatch named no job; it said `{}`", answer.trim()))
}

/// Holds back the lines about the site's limits, which we may yet get round, and passes on the others as they come.
fn refusal_among(complaints: impl Read) -> String {
    let mut refusal = String::new();
    for line in BufReader::new(complaints).split(b'\n').map_while(Result::ok) {
        let line = String::from_utf8_lossy(&line);
        if [SUBMIT_LIMIT, ANY_POLICY, NAMED_LIMIT].iter().any(|words| line.contains(words)) {
            refusal += &format!("{line}\n");
        } else {
            anstream::eprintln!("{line}");
        }
    }
    refusal
}

/// Slurm has one sentence for all its limits. It usually names the one that was met on a line before.
fn is_queue_full(refusal: &str) -> bool {
    refusal.contains(SUBMIT_LIMIT) || refusal.contains(ANY_POLICY) && !refusal.contains(NAMED_LIMIT)
}

/// The answer is `ID` or `ID;CLUSTER`, to which a site's wrapper may add words and lines.
fn job_id(answer: &str) -> Option<u64> {
    answer.lines().rev().find_map(|line| line.split(';').next()?.split_whitespace().last()?.parse().ok())
}

pub fn cancel(job: u64) -> Result<()> {
    output(Command::new("scancel").arg(job.to_string())).map(drop)
}

/// All of the user's.
pub fn queue() -> Result<Vec<Queued>> {
    let mut squeue = Command::new("squeue");
    // These variables filter the list, and a job that is not seen would be submitted twice.
    for (name, _) in std::env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(b"SQUEUE_")) {
        squeue.env_remove(name);
    }
    let list = output(squeue.args(["--me", "--all", "--array", "--noheader", "--format=%F|%K|%T|%j"]))?;
    Ok(list.lines().filter_map(queued).collect())
}

fn queued(line: &str) -> Option<Queued> {
    let [job, task, state, name] = line.trim().splitn(4, '|').collect::<Vec<_>>().try_into().ok()?;
    let waits = state == "PENDING" || state.starts_with("REQUEUE");
    Some(Queued { job: job.parse().ok()?, task: task.parse().unwrap_or(0), waits, name: name.into() })
}

/// The most tasks in one array at this site; 0 where arrays are switched off.
pub fn array_limit() -> u32 {
    limit_in(&output(Command::new("scontrol").args(["show", "config"])).unwrap_or_default())
}

fn limit_in(config: &str) -> u32 {
    let value = |name| {
        let value = config.split_once(name)?.1.trim_start_matches([' ', '=']);
        value.split(|character: char| !character.is_ascii_digit()).next()?.parse().ok()
    };
    let size = value("MaxArraySize").unwrap_or(USUAL_ARRAY_SIZE);
    size.min(value("max_array_tasks").unwrap_or(size)).min(LARGEST_ARRAY)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lower_of_the_two_limits_holds() {
        assert_eq!(limit_in("MaxArraySize            = 101\nMaxJobCount = 5\n"), 101);
        assert_eq!(limit_in("MaxArraySize = 5001\nSchedulerParameters = defer,max_array_tasks=30,x=1\n"), 30);
        assert_eq!([limit_in("MaxArraySize = 0\n"), limit_in("")], [0, 1001]);
    }

    #[test]
    fn a_full_queue_is_told_from_other_limits() {
        let policy = "Job violates accounting/QOS policy (job submit limit, user's size and/or time limits)";
        for name in ["", "AssocMaxSubmitJobLimit", "QOSMaxSubmitJobPerUserLimit", "MaxSubmitJobsPerAccount"] {
            assert!(is_queue_full(&format!("{name}\n{policy}")), "{name}");
        }
        assert!(!is_queue_full(&format!("QOSMaxWallDurationPerJobLimit\n{policy}")) && !is_queue_full(""));
    }

    #[test]
    fn the_id_is_found_in_any_answer() {
        for answer in ["41\n", "41;alpha\n", "Hours left: 7\nSubmitted batch job 41\n"] {
            assert_eq!(job_id(answer), Some(41), "{answer}");
        }
    }
}
