//! The options of `campaign --slurm`.

use anyhow::{Context, Result, bail, ensure};

use crate::host::typed;

pub const MOST_SHARDS: u64 = 100_000;
/// The options of sbatch by which the jobs are placed, and found again.
const RESERVED: [(&str, Option<&str>); 6] = [
    ("--array", Some("-a")),
    ("--job-name", Some("-J")),
    ("--chdir", Some("-D")),
    ("--clusters", Some("-M")),
    ("--wait", Some("-W")),
    ("--wrap", None),
];

#[derive(clap::Args)]
pub struct SlurmOptions {
    /// Submit N shards as a job array, and a job that merges them; again, only what is missing
    #[arg(long, value_name = "N", requires = "out", conflicts_with = "shard", value_parser = typed::within::<u32>(1..=MOST_SHARDS))]
    pub slurm: Option<u32>,

    /// The partition for the jobs
    #[arg(long, value_name = "NAME", requires = "slurm", value_parser = parse_line)]
    partition: Option<String>,

    /// The time limit of each job, as sbatch takes it
    #[arg(long, value_name = "TIME", requires = "slurm", value_parser = parse_line)]
    time: Option<String>,

    /// More options for sbatch, such as '--account=lab --mem=2G'; may repeat
    #[arg(long, value_name = "OPTIONS", requires = "slurm", allow_hyphen_values = true, value_parser = parse_options)]
    sbatch: Vec<Words>,

    /// Print the job script, and submit nothing
    #[arg(long, visible_alias = "dry-run", requires = "slurm")]
    pub print_script: bool,
}

#[derive(Clone)]
struct Words(Vec<String>);

impl SlurmOptions {
    /// The user's arguments for sbatch.
    pub fn words(&self) -> Vec<String> {
        let named = [("partition", &self.partition), ("time", &self.time)];
        let named =
            named.into_iter().filter_map(|(name, value)| Some(format!("--{name}={}", value.as_ref()?)));
        named.chain(self.sbatch.iter().flat_map(|words| words.0.clone())).collect()
    }
}

/// A second line would leave the `#SBATCH` comment, and be run as a command.
fn parse_line(text: &str) -> Result<String> {
    ensure!(!text.contains(char::is_control), "write it on one line");
    Ok(text.into())
}

fn parse_options(text: &str) -> Result<Words> {
    let words = shlex::split(text).context("a quote is not closed")?;
    ensure!(
        words.first().is_some_and(|word| word.starts_with('-')),
        "begin with an option, such as --mem=2G"
    );
    for word in &words {
        parse_line(word)?;
        let is_named = |(long, short): &(&str, Option<&str>)| {
            word.split('=').next() == Some(long) || short.is_some_and(|short| word.starts_with(short))
        };
        if let Some((name, _)) = RESERVED.into_iter().find(is_named) {
            bail!("Syndrome could not keep track of jobs with your own {name}; leave it out");
        }
    }
    Ok(Words(words))
}
