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
use syndrome_codes::memory::{Cells, Scheme};

pub use args::Args;
use names::Action;
use report::Report;

/// Runs `syndrome code`.
pub fn run(mut args: Args) -> Result<ExitCode> {
    let action = if args.name.is_tool() { None } else { Some(args.take_action()?) };
    args.check_options(action)?;
    ensure!(
        args.words.is_empty() || args.text.is_none() && args.file.is_empty(),
        "there are two inputs; give only one of `{}`, --text and --file",
        args.words.join(" ")
    );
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

/// The command that shows how the machine's memory decodes a stored word.
pub fn explain_command(scheme: Scheme, stored: Cells) -> String {
    let bits: String = scheme.cells().rev().map(|cell| if stored.get(cell) { '1' } else { '0' }).collect();
    format!("syndrome code {scheme} decode 0b{bits}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_event_names_its_word_highest_cell_first() {
        let stored = Scheme::Hamming.encode(b'K'.into()) ^ Cells::single(9);
        assert_eq!(explain_command(Scheme::Hamming, stored), "syndrome code hamming decode 0b010111010110");
    }
}
