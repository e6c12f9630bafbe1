//! `syndrome man`: manual pages, made from the same text as `--help`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::{Command, CommandFactory};
use clap_mangen::Man;

use crate::Cli;
use crate::host::{output, stdout};

const EXAMPLES: &str = "\
Examples:
  syndrome man campaign | man -l -            shows one page
  syndrome man --out ~/.cargo/share/man/man1  installs them all";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The command, such as `run` or `disk new` [default: syndrome itself]
    command: Vec<String>,

    /// Write its page, and those of the commands under it, into this folder
    #[arg(short, long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let mut root = Cli::command().disable_help_subcommand(true);
    root.build();
    let command = args.command.iter().try_fold(&root, |command, name| {
        let unknown = || format!("there is no command `{name}`; `{} --help` lists them", title(command, " "));
        command.find_subcommand(name.to_lowercase()).with_context(unknown)
    })?;
    match &args.out {
        Some(folder) => {
            write(command, folder).with_context(|| format!("cannot write in {}", folder.display()))?
        }
        None => stdout::print(&page(command)?)?,
    }
    Ok(ExitCode::SUCCESS)
}

fn title(command: &Command, separator: &str) -> String {
    command.get_bin_name().unwrap_or(command.get_name()).replace(' ', separator)
}

fn page(command: &Command) -> Result<String> {
    let source = concat!("Syndrome ", env!("CARGO_PKG_VERSION"));
    let mut page = Vec::new();
    Man::new(command.clone().after_help(None).after_long_help(None)).source(source).render(&mut page)?;
    let mut page = String::from_utf8(page)?;
    // The examples stand in columns, which filling the lines would undo.
    if let Some(notes) = command.get_after_long_help().or(command.get_after_help()) {
        page += ".SH NOTES\n.nf\n";
        page.extend(notes.to_string().lines().map(|line| format!("\\&{}\n", escaped(line))));
        page += ".fi\n";
    }
    Ok(in_ascii(&page))
}

fn escaped(line: &str) -> String {
    line.replace('\\', r"\e").replace('-', r"\-").replace('\'', r"\(aq")
}

/// Not every `man` takes its input for UTF-8.
fn in_ascii(page: &str) -> String {
    let spelled =
        |sign: char| if sign.is_ascii() { sign.into() } else { format!("\\[u{:04X}]", u32::from(sign)) };
    page.chars().map(spelled).collect()
}

fn write(command: &Command, folder: &Path) -> Result<()> {
    fs::create_dir_all(folder)?;
    output::write(&folder.join(title(command, "-") + ".1"), page(command)?)?;
    command
        .get_subcommands()
        .filter(|command| !command.is_hide_set())
        .try_for_each(|command| write(command, folder))
}
