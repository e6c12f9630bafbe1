//! `syndrome status`: how far a campaign has come, on a cluster or off it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Result;
use syndrome_faults::campaign::{Database, Shard};

use crate::campaign::table::{amount, grouped};
use crate::cluster::folder::{Folder, PLAN};
use crate::cluster::progress::{Jobs, Progress, State, ranges};
use crate::host::stdout;
use crate::host::text::{counted, harmless};

/// Runs of shards in one line.
const MOST_LISTED: usize = 12;

#[derive(clap::Args)]
pub struct Args {
    /// What the campaign was given as --out; a shard's database will do too
    #[arg(required = true, value_name = "X.db")]
    campaigns: Vec<PathBuf>,
}

pub fn run(args: Args) -> Result<ExitCode> {
    for path in &args.campaigns {
        stdout::print(&harmless(match Folder::find(path).or_else(|| Folder::around(path)) {
            Some(folder) => of_folder(&folder)?,
            None => of_file(path)?,
        }))?;
    }
    Ok(ExitCode::SUCCESS)
}

fn heading(path: &Path, done: u64, planned: u64) -> String {
    // Rounded down, so that only a finished campaign shows 100%.
    let percent = (u128::from(done) * 100).checked_div(planned.into()).unwrap_or(100);
    format!("{}: {} of {} ({percent}%)", path.display(), grouped(done), amount(planned, "experiment"))
}

fn of_file(path: &Path) -> Result<String> {
    let database = Database::open(path)?;
    let shard = (database.shard() != Shard::WHOLE).then(|| format!(" in shard {}", database.shard()));
    Ok(format!("{}{}\n", heading(path, database.done(), database.planned()), shard.unwrap_or_default()))
}

fn of_folder(folder: &Folder) -> Result<String> {
    let plan = Database::open(folder.path.join(PLAN))?;
    let (description, count, out) = (plan.description(), plan.shard().count(), folder.out());
    let jobs = Jobs::ask(folder).unwrap_or_else(|error| {
        anstream::eprintln!("warning: {error:#}, so it is not known which shards are running");
        None
    });
    let merge = Progress::of_merge(&out, description, jobs.as_ref());
    // Checking a file takes time, and a finished merge has all that the shards have.
    let shards = match merge.state {
        State::Finished => Vec::new(),
        _ => Progress::of_shards(folder, description, count, jobs.as_ref()),
    };
    let done = shards.iter().fold(0u64, |sum, shard| sum.saturating_add(shard.done)).max(merge.done);
    let mut lines =
        vec![format!("{} in {}", heading(&out, done, description.experiments()), counted(count, "shard"))];
    lines.extend(by_state(&shards));
    let rows = if merge.done > 0 { format!(", {}", amount(merge.done, "row")) } else { String::new() };
    lines.push(format!("The merge is {}{rows}.", merge.state.name()));
    let all = || shards.iter().chain([&merge]);
    lines.extend(all().filter_map(|file| Some(file.problem.as_ref()?.to_string())).take(MOST_LISTED));
    let is_left_out =
        |file: &Progress| matches!(file.state, State::Stopped | State::Missing | State::Damaged);
    if jobs.is_some() && all().any(is_left_out) {
        let logs = folder.path.display();
        lines.push(format!(
            "The same `campaign --slurm` command submits what is missing. The logs are in {logs}."
        ));
    }
    Ok(lines.join("\n") + "\n")
}

fn by_state(shards: &[Progress]) -> impl Iterator<Item = String> {
    let mut states = BTreeMap::<State, Vec<u32>>::new();
    (0..).zip(shards).for_each(|(index, shard)| states.entry(shard.state).or_default().push(index));
    states.into_iter().map(|(state, indices)| {
        let mut runs = ranges(&indices);
        if runs.len() > MOST_LISTED {
            runs.splice(MOST_LISTED.., ["…".into()]);
        }
        format!("{:>7} {:10}  {}", indices.len(), state.name(), runs.join(","))
    })
}
