//! The `syndrome` command line. docs/architecture.md has a map of its modules.

mod campaign;
mod cluster;
mod commands;
mod gdb;
mod host;
mod labs;
mod report;
mod session;
mod setup;

use std::process::ExitCode;

use anstyle::AnsiColor;
use clap::Parser;
use clap::error::{ContextKind, ContextValue, ErrorKind};
use commands::Command;
use host::text::harmless;

/// The exit status for a bad option, file or specification.
const BAD_INPUT: u8 = 2;

/// An x86 computer with ECC memory, a CRC-checked disk, a serial port and seeded faults.
#[derive(Parser)]
#[command(name = "syndrome", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

fn main() -> ExitCode {
    let cli = Cli::try_parse_from(host::lists::rejoined(std::env::args_os()));
    commands::run(cli.unwrap_or_else(|error| with_link_tip(error).exit()).command).unwrap_or_else(|error| {
        let red = AnsiColor::Red.on_default().bold();
        match error.downcast_ref::<syndrome_asm::Diagnostics>() {
            Some(diagnostics) => anstream::eprint!("{}", diagnostics.render(true)),
            None => anstream::eprintln!("{red}error:{red:#} {}", harmless(format_args!("{error:#}"))),
        }
        ExitCode::from(BAD_INPUT)
    })
}

/// Compilers take several sources in a row, so people try that here too.
fn with_link_tip(mut error: clap::Error) -> clap::Error {
    let is_source = |word: &ContextValue| word.to_string().ends_with(".asm");
    if error.kind() == ErrorKind::UnknownArgument && error.get(ContextKind::InvalidArg).is_some_and(is_source)
    {
        let tip = "give each further source of a program with `--link FILE.asm`";
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
    }
    error
}
