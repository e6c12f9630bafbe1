//! `syndrome lab check`: a student's own test run.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use anyhow::Result;

use super::feedback::{self, Reader};
use super::folder::Lab;
use super::mark::{Failure, Marks, TestMark};
use super::plan::Plan;
use super::submission::Sources;
use crate::host::output;
use crate::host::typed;

/// The subfolder that gets the input, disks and expected output of failed runs.
const REPLAY: &str = "replay";

#[derive(clap::Args)]
pub struct Args {
    /// The lab's folder
    #[arg(default_value = ".")]
    dir: PathBuf,
    /// Seeds the tests' inputs and faults
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = typed::count::<u64>)]
    seed: u64,
    /// Run only the test of this number
    #[arg(long, value_name = "N", value_parser = typed::count::<u32>)]
    test: Option<u32>,
    /// For teachers: test the files in the lab's `solution` folder
    #[arg(long)]
    solution: bool,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    let lab = Arc::new(Lab::in_folder(&args.dir)?);
    let sources =
        if args.solution { Ok(Sources::of_solution(&lab)?) } else { Sources::of_folder(&lab, &args.dir) };
    let plan = Plan::draw(&lab, args.seed, args.test)?;
    let marks = Marks::of(&plan, sources);
    let folder = args.dir.strip_prefix(".").unwrap_or(&args.dir);
    let replay = |mark: &TestMark, failure: &Failure| {
        commands(folder, mark, failure)
            .unwrap_or_else(|error| vec![("replay", format!("cannot write into {REPLAY}/: {error}"))])
    };
    // `run` would take the starter code, not the solution.
    let report =
        feedback::report(&marks, Reader::Author, if args.solution { &|_, _| Vec::new() } else { &replay });
    crate::host::stdout::print(&report)?;
    Ok(if marks.all_passed() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// Saves what a failed run was given, and returns the commands that give it the same again.
fn commands(folder: &Path, mark: &TestMark, failure: &Failure) -> Result<Vec<(&'static str, String)>> {
    let (case, conditions) = (failure.case, &failure.case.conditions);
    let saved = folder.join(REPLAY).join(mark.test.number.to_string());
    fs::create_dir_all(&saved)?;
    let save = |name: &str, contents: &[u8]| {
        output::write(&saved.join(name), contents).map(|()| quote_path(&saved.join(name)))
    };
    if let Some(output) = &case.output {
        save("expected.txt", output)?;
    }

    let mut machine =
        format!("{} --ecc {}", quote_path(&folder.join(&mark.test.program)), conditions.ecc.name());
    for (drive, image) in conditions.disks.iter().enumerate() {
        machine += &format!(" --disk {}", save(&format!("disk{drive}.img"), image)?);
    }
    let mut tail: String = conditions.args.iter().map(|arg| format!(" {}", quote(arg))).collect();
    if !tail.is_empty() {
        tail.insert_str(0, " --");
    }
    tail += &format!(" < {}", save("input.txt", &conditions.input)?);

    let faults: String = failure.faults.iter().map(|fault| format!(" --fault {}", quote(fault))).collect();
    let mut commands = vec![(
        "replay",
        format!("syndrome run {machine} --max-steps {}{faults}{tail}", conditions.max_steps),
    )];
    if let Some(goal) = &case.goal {
        let added = failure.targets.iter().skip(1).map(|target| format!(",{target}"));
        let target = quote(&added.fold(goal.campaign.target.clone(), |list, target| list + &target));
        commands
            .push(("measure", format!("syndrome campaign {machine} --target {target} --exhaustive{tail}")));
    }
    Ok(commands)
}

/// A path as one word of a shell command.
pub fn quote_path(path: &Path) -> String {
    let text = path.to_string_lossy();
    quote(&if text.starts_with('-') { format!("./{text}") } else { text.into_owned() })
}

fn quote(word: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || "-_./,=+:#".contains(c);
    if word.starts_with(|first| !"#=".contains(first)) && word.chars().all(is_plain) {
        return word.to_owned();
    }
    format!("'{}'", word.replace('\'', r"'\''"))
}
