//! The jobs of a campaign, and their shell scripts.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::Submission;
use super::folder::{Folder, PLAN};
use super::packing::Packing;
use super::progress::ranges;
use crate::campaign::{JudgeOptions, judge};
use crate::host::output;

pub struct Job {
    pub file: PathBuf,
    /// For sbatch. The script has them too, but there a site's `SBATCH_…` variables would override them.
    pub options: Vec<String>,
    pub script: String,
}

/// What all the jobs of a campaign have in common.
pub struct Scripts<'a> {
    pub args: &'a Submission<'a>,
    pub folder: &'a Folder,
    pub count: u32,
}

impl Scripts<'_> {
    /// Slurm limits an array's highest index, so each block of `limit` shards is an array that counts from 0.
    /// Each comes with the number of its shards.
    pub fn arrays(&self, shards: &[u32], limit: u32) -> Result<Vec<(Job, usize)>> {
        let first_of = |shard: u32| shard - shard % limit.max(1);
        let blocks = shards.chunk_by(|&shard, &next| first_of(shard) == first_of(next));
        let array = |block: &[u32]| {
            let first = first_of(block[0]);
            let tasks: Vec<_> = block.iter().map(|shard| shard - first).collect();
            Ok((self.array(first, (limit > 0).then(|| ranges(&tasks).join(",")))?, block.len()))
        };
        blocks.map(array).collect()
    }

    fn array(&self, first: u32, tasks: Option<String>) -> Result<Job> {
        let index =
            if tasks.is_some() { format!("$(({first} + SLURM_ARRAY_TASK_ID))") } else { first.to_string() };
        let commands = format!("shard={index}\nexec {}", self.resume()?);
        let mut job = vec![format!("--job-name={}+{first}", self.folder.job_prefix())];
        job.extend(tasks.map(|tasks| format!("--array={tasks}")));
        self.job(&format!("shards-{first}.sh"), self.cores(), job, &commands)
    }

    /// One array whose tasks each make several shards in turn.
    pub fn packed_array(&self, packing: &Packing) -> Result<Job> {
        let (first, size) = (packing.first(), packing.size());
        let case = |(task, shards): (u32, &[u32])| {
            let shards: Vec<_> = shards.iter().map(u32::to_string).collect();
            format!("{task}) shards='{}' ;;\n", shards.join(" "))
        };
        let commands = format!(
            "case $SLURM_ARRAY_TASK_ID in\n{}esac\nstatus=0\nfor shard in $shards; do\n  {} || status=$?\ndone\nexit $status",
            packing.tasks().map(case).collect::<String>(),
            self.resume()?
        );
        let tasks: Vec<_> = packing.tasks().map(|(task, _)| task).collect();
        let job = vec![
            format!("--job-name={}+{first}x{size}", self.folder.job_prefix()),
            format!("--array={}", ranges(&tasks).join(",")),
        ];
        self.job(&format!("packed-{first}.sh"), self.cores(), job, &commands)
    }

    /// The command that makes `$shard`.
    fn resume(&self) -> Result<String> {
        let engine = self.args.engine.map(|engine| format!(" --engine {engine}")).unwrap_or_default();
        Ok(format!(
            "{} resume {PLAN} --shard \"$shard/{}\" --out \"$shard.db\" \\\n    \
             --jobs \"${{SLURM_CPUS_PER_TASK:-{}}}\"{engine}{} >>\"$shard.log\" 2>&1",
            program()?,
            self.count,
            self.cores(),
            self.judge()?
        ))
    }

    /// No database holds the judge, so each job is given it. It runs in the folder that it was named in.
    fn judge(&self) -> Result<String> {
        let JudgeOptions { judge: Some(command), judge_timeout } = self.args.judge else {
            return Ok(String::new());
        };
        let command =
            format!("cd {} || exit 2; {}", quoted(&std::env::current_dir()?)?, judge::script(command));
        Ok(format!(" --judge {} --judge-timeout {judge_timeout}", shlex::try_quote(&command)?))
    }

    fn cores(&self) -> usize {
        self.args.work.jobs.map_or(1, usize::from)
    }

    pub fn merge(&self) -> Result<Job> {
        let commands =
            format!("exec {} merge . {} >>merge.log 2>&1", program()?, self.results(std::path::absolute)?);
        self.job("merge.sh", 1, vec![format!("--job-name={}-merge", self.folder.job_prefix())], &commands)
    }

    /// The options of the merge, whose paths pass through `place`.
    fn results(&self, place: impl Fn(PathBuf) -> std::io::Result<PathBuf>) -> Result<String> {
        let (work, rates) = (&self.args.work, self.args.rates);
        let mut options = Vec::new();
        for (name, path) in [("out", &work.out), ("csv", &work.csv)] {
            if let Some(path) = path {
                options.push(format!("--{name} {}", quoted(&place(path.clone())?)?));
            }
        }
        options.push(format!("--upset-rate {} --clock {}", rates.upset_rate, rates.clock));
        Ok(options.join(" "))
    }

    /// The last of two like options counts: the user's override the defaults, and not the job's own.
    fn job(&self, file: &str, cores: usize, own: Vec<String>, commands: &str) -> Result<Job> {
        // Slurm takes these for patterns even in the name of the log's folder, and then fails the job.
        let is_pattern = self.folder.absolute.to_string_lossy().contains(['%', '\\']);
        let log = if is_pattern { "--output=/dev/null" } else { "--output=slurm.log" };
        let defaults = ["--requeue", log, "--open-mode=append", &format!("--cpus-per-task={cores}")];
        let options = [defaults.map(String::from).to_vec(), self.args.cluster.words(), own].concat();
        let directives: String = options.chunk_by(|_, next| !next.starts_with('-')).map(directive).collect();
        let script =
            format!("#!/bin/sh\n{directives}\ncd {} || exit\n{commands}\n", quoted(&self.folder.absolute)?);
        let file = self.folder.absolute.join(file);
        output::write(&file, &script)?;
        Ok(Job { file, options, script })
    }

    /// The commands that do the jobs' work without Slurm.
    pub fn by_hand(&self, shards: &[u32]) -> Result<String> {
        const MOST_LISTED: usize = 64;
        let (count, folder) = (self.count, &self.folder.path);
        let plan = quoted(&folder.join(PLAN))? + &self.judge()?;
        let mut lines = Vec::new();
        if shards.len() > MOST_LISTED {
            let (last, folder) = (count - 1, quoted(folder)?);
            lines.push(format!(
                "for i in $(seq 0 {last}); do syndrome resume {plan} --shard $i/{count} --out {folder}/$i.db; done"
            ));
        } else {
            for &index in shards {
                let out = quoted(&self.folder.shard(index))?;
                lines.push(format!("syndrome resume {plan} --shard {index}/{count} --out {out}"));
            }
        }
        lines.push(format!("syndrome merge {} {}", quoted(folder)?, self.results(Ok)?));
        Ok(lines.iter().map(|line| format!("\n  {line}")).collect())
    }
}

/// The commands that submit the jobs' scripts. Where a site has several clusters, sbatch answers `ID;CLUSTER`.
pub fn submission(folder: &Folder, arrays: &[Job], merge: &Job, earlier: &str) -> Result<String> {
    let name = |job: &Job| job.file.file_name().unwrap_or_default().display().to_string();
    let submit = |job| format!("  job=$(sbatch --parsable {}) && jobs=$jobs:${{job%%;*}}\n", name(job));
    let arrays: String = arrays.iter().map(submit).collect();
    let after = if arrays.is_empty() && earlier.is_empty() { "" } else { " --dependency=afterany$jobs" };
    Ok(format!("  cd {}\n  jobs={earlier}\n{arrays}  sbatch{after} {}", quoted(&folder.path)?, name(merge)))
}

/// sbatch reads these lines itself, with quotes and backslashes much as in a shell.
fn directive(words: &[String]) -> String {
    let word = |word: &String| match word.contains([' ', '"', '\'', '\\', '#']) || word.is_empty() {
        true => format!(" \"{}\"", word.replace('\\', r"\\").replace('"', "\\\"")),
        false => format!(" {word}"),
    };
    format!("#SBATCH{}\n", words.iter().map(word).collect::<String>())
}

/// The nodes run this very file, whatever their `PATH` holds.
fn program() -> Result<String> {
    quoted(&std::env::current_exe().context("cannot find the running program's file")?)
}

/// As one word of a shell, which no command takes for an option.
pub fn quoted(path: &Path) -> Result<String> {
    let text =
        path.to_str().with_context(|| format!("the name {} is not UTF-8; rename it", path.display()))?;
    let dot = if text.starts_with('-') { "./" } else { "" };
    Ok(shlex::try_quote(&format!("{dot}{text}"))?.into_owned())
}
