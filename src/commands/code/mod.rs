//! `syndrome code`: the codes of a computer-organisation course, with their working.

mod analyze;
mod args;
mod codes;
mod crc;
mod files;
mod input;
mod names;
mod report;
mod representations;
mod tools;

use std::process::ExitCode;

use anyhow::{Result, ensure};

pub use args::Args;
use names::Action;
use report::Report;

use crate::host::output::refuse_overlap;

/// Runs `syndrome code`.
pub fn run(mut args: Args) -> Result<ExitCode> {
    let action = if args.name.is_tool() { None } else { Some(args.take_action()?) };
    args.check_options(action)?;
    ensure!(
        args.words.is_empty() || args.text.is_none() && args.file.is_empty(),
        "there are two inputs; give only one of `{}`, --text and --file",
        args.words.join(" ")
    );
    refuse_overlap(&args.file, args.out.iter().chain(&args.svg))?;
    let mut report = Report::new(&args)?;
    match (action, representations::chosen(&args)) {
        (None, _) => tools::run(&args, &mut report)?,
        (Some(action), Some(representation)) => {
            representations::run(&args, action, &*representation, &mut report)?
        }
        (Some(Action::List), None) => crc::list(&mut report),
        (Some(Action::Divide), None) => crc::divide(&args, &mut report)?,
        (Some(Action::Analyze), None) => analyze::code(&args, &mut report)?,
        (Some(action), None) => codes::run(&args, action, &mut report)?,
    }
    report.deliver(&args)
}
