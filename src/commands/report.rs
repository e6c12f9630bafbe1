//! `syndrome report`: campaigns as one HTML page that needs no other file and no network.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Result, ensure};

use crate::host::{input, output};
use crate::report::{self, Source};

const EXAMPLES: &str = "\
Examples:
  syndrome report sort.db                             writes sort.html
  syndrome report plain.db hardened.db -o both.html   compares the others with the first";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// What `campaign --out` or `merge` wrote; several are compared
    #[arg(value_name = "X.db", required = true)]
    databases: Vec<PathBuf>,

    /// The page to write; - is standard output [default: the first database's name, with .html]
    #[arg(short, long, value_name = "X.html")]
    out: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let sources = Source::open_all(&args.databases)?;
    let out = args.out.unwrap_or_else(|| args.databases[0].with_extension("html"));
    let is_stdout = output::is_standard_stream(&out);
    ensure!(
        is_stdout || may_replace(&out),
        "{} is not an HTML page, and is left as it is; choose another -o, or delete it",
        out.display()
    );

    output::write(&out, report::render(&sources)?)?;
    if !is_stdout {
        let _ = writeln!(anstream::stderr(), "Wrote {}. Open it in a browser.", out.display());
    }
    Ok(ExitCode::SUCCESS)
}

/// A slip of the keyboard must not cost the user a database or a program.
fn may_replace(path: &Path) -> bool {
    const DOCTYPE: &[u8] = b"<!doctype html";
    let start = input::start_of(path, DOCTYPE.len());
    start.is_empty() || start.eq_ignore_ascii_case(DOCTYPE)
}
