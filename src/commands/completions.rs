//! `syndrome completions`: the script with which a shell completes commands and options.

use std::process::ExitCode;

use anyhow::Result;
use clap::CommandFactory;
use clap_complete::Shell;

use crate::Cli;
use crate::host::stdout;
use crate::host::typed;

const EXAMPLES: &str = "\
Examples:
  eval \"$(syndrome completions bash)\"                                    in ~/.bashrc
  source <(syndrome completions zsh)                                     in ~/.zshrc, after compinit
  syndrome completions fish > ~/.config/fish/completions/syndrome.fish";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The shell
    #[arg(value_parser = typed::variant::<Shell>())]
    shell: Shell,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "syndrome", &mut script);
    stdout::print(&String::from_utf8(script)?)?;
    Ok(ExitCode::SUCCESS)
}
