//! Slurm's own commands: sbatch, squeue, scancel and scontrol.

use std::ffi::OsStr;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

/// Slurm's default for MaxArraySize.
const USUAL_ARRAY_SIZE: u32 = 1001;
/// However scattered the indices of an array this large, their list fits into one argument.
const LARGEST_ARRAY: u32 = 10_000;

/// A job, or one task of an array, that Slurm has not finished with.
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

/// Returns the job's id.
pub fn submit(arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Result<u64> {
    let answer = output(Command::new("sbatch").arg("--parsable").args(arguments))?;
    job_id(&answer).with_context(|| format!("sbatch named no job; it said `{}`", answer.trim()))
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
    fn the_id_is_found_in_any_answer() {
        for answer in ["41\n", "41;alpha\n", "Hours left: 7\nSubmitted batch job 41\n"] {
            assert_eq!(job_id(answer), Some(41), "{answer}");
        }
    }
}
