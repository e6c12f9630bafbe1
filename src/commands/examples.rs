//! `syndrome examples`: lists, shows and copies the built-in programs.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Result, anyhow};
use clap::Subcommand;

use crate::host::new_files::{Placed, place};
use crate::host::stdout::print;
use crate::setup::builtin::{self, Program};

/// The options of `syndrome examples`.
#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Option<Action>,
}

#[derive(Subcommand)]
enum Action {
    /// List the examples, one a line (the default)
    List,
    /// Print an example's source
    Show {
        /// The example's name
        name: String,
    },
    /// Copy an example and the files that it includes; existing files are kept
    Copy {
        /// The example's name, `all`, or `libc` for the C library
        name: String,
        /// The folder to copy into
        #[arg(default_value = ".")]
        dir: PathBuf,
    },
}

/// Runs the subcommand.
pub fn run(args: Args) -> Result<ExitCode> {
    match args.action.unwrap_or(Action::List) {
        Action::List => print(&list())?,
        Action::Show { name } => print(str::from_utf8(find(&name)?.source)?)?,
        Action::Copy { name, dir } if name.eq_ignore_ascii_case("all") => {
            for program in builtin::programs() {
                // A program with a disk has many files, so it gets a folder of its own.
                copy(program, &if program.disk.is_some() { dir.join(program.name) } else { dir.clone() })?;
            }
        }
        Action::Copy { name, dir } if name.eq_ignore_ascii_case("libc") => {
            builtin::c_library().try_for_each(|(path, contents)| copy_file(contents, &dir.join(path)))?;
        }
        Action::Copy { name, dir } => copy(find(&name)?, &dir)?,
    }
    Ok(ExitCode::SUCCESS)
}

fn list() -> String {
    let width = builtin::programs().map(|program| program.name.len()).max().unwrap_or(0);
    builtin::programs().map(|program| format!("{:width$}  {}\n", program.name, program.summary())).collect()
}

fn find(name: &str) -> Result<Program> {
    builtin::program(name.strip_suffix(".asm").unwrap_or(name)).ok_or_else(|| {
        let names: Vec<&str> = builtin::programs().map(|program| program.name).collect();
        anyhow!("there is no example called `{name}`; choose one of {}", names.join(", "))
    })
}

fn copy(program: Program, dir: &Path) -> Result<()> {
    for path in program.paths() {
        let target = dir.join(path.split_once('/').map_or(path.as_str(), |(_, name)| name));
        copy_file(builtin::file(&path).unwrap_or_default(), &target)?;
    }
    Ok(())
}

fn copy_file(contents: &[u8], target: &Path) -> Result<()> {
    match place(target, contents)? {
        Placed::Created => anstream::eprintln!("wrote {}", target.display()),
        Placed::Kept => anstream::eprintln!("kept your {}; delete it for a fresh copy", target.display()),
        Placed::Same => {}
    }
    Ok(())
}
