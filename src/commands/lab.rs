//! `syndrome lab`: exercises that are handed out, checked and graded.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use clap::Subcommand;

use crate::host::new_files::{Placed, place};
use crate::host::text::harmless;
use crate::labs::folder::{self, Lab};
use crate::labs::{check, grade, spec};

/// The options of `syndrome lab`.
#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    /// List the built-in labs, one a line
    List,
    /// Copy a lab's handout, starter code and tests into a folder; existing files are kept
    New {
        /// A built-in lab's name, or a lab's folder
        name: PathBuf,
        /// The folder to work in
        dir: PathBuf,
        /// For teachers: copy the solution too
        #[arg(long)]
        solution: bool,
    },
    /// Test the work in a lab's folder; the exit status is 0 if all passes, else 1
    Check(check::Args),
    /// Mark a folder of submissions: a gradebook, and feedback for each student
    Grade(grade::Args),
}

/// Runs the subcommand.
pub fn run(args: Args) -> Result<ExitCode> {
    match args.action {
        Action::List => list(),
        Action::New { name, dir, solution } => hand_out(&Lab::named(&name)?, &dir, solution),
        Action::Check(args) => check::run(&args),
        Action::Grade(args) => grade::run(&args),
    }
}

fn list() -> Result<ExitCode> {
    let labs = Lab::builtins()?;
    let width = labs.iter().map(|lab| lab.name.len()).max().unwrap_or(0);
    let lines: String = labs.iter().map(|lab| format!("{:width$}  {}\n", lab.name, lab.spec.title)).collect();
    crate::host::stdout::print(&lines)?;
    Ok(ExitCode::SUCCESS)
}

fn hand_out(lab: &Lab, dir: &Path, with_solution: bool) -> Result<ExitCode> {
    if let Ok(other) = Lab::in_folder(dir) {
        let title = other.spec.title;
        ensure!(
            title == lab.spec.title,
            "{} already holds \"{title}\"; choose another folder",
            dir.display()
        );
    }
    let mut files = Vec::new();
    for name in lab.file_names()? {
        files.push((
            dir.join(&name),
            lab.read(&name).with_context(|| format!("cannot read the lab's {name}"))?,
        ));
    }
    if !with_solution && let Some(text) = lab.spec_for_students()? {
        files.retain(|(path, _)| !path.ends_with(spec::FILE_NAME));
        files.push((dir.join(spec::FILE_NAME), text.into_bytes()));
        anstream::eprintln!("note: the tests that are not visible are left out of {}", spec::FILE_NAME);
        if !lab.spec.tests.is_sorted_by_key(|test| !test.is_visible()) {
            anstream::eprintln!("warning: put them last, or the students' tests get other numbers and draws");
        }
    }
    for name in lab.spec.submit.iter().filter(|_| with_solution) {
        files.push((dir.join(folder::SOLUTION).join(name), lab.solution(name)?));
    }
    for (path, contents) in &files {
        if place(path, contents)? == Placed::Kept {
            anstream::eprintln!("kept your {}; delete it for a fresh copy", harmless(path.display()));
        }
    }
    let handout = if dir.join("handout.md").exists() { "Read handout.md, work" } else { "Work" };
    anstream::eprintln!(
        "{} is in {}\n{handout} on {}, and test it with: syndrome lab check {}",
        harmless(&lab.spec.title),
        dir.display(),
        harmless(lab.spec.submit.join(", ")),
        check::quote_path(dir)
    );
    Ok(ExitCode::SUCCESS)
}
