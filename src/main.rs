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

use std::io::Write;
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
    syndrome_vm::use_host_mmu();
    run().unwrap_or_else(|error| {
        let red = AnsiColor::Red.on_default().bold();
        let message = match error.downcast_ref::<syndrome_asm::Diagnostics>() {
            Some(diagnostics) => diagnostics.render(true),
            None => format!("{red}error:{red:#} {}\n", harmless(format_args!("{error:#}"))),
        };
        // Standard error may lie on the same full disk.
        _ = anstream::stderr().write_all(message.as_bytes());
        ExitCode::from(BAD_INPUT)
    })
}

fn run() -> anyhow::Result<ExitCode> {
    match Cli::try_parse_from(host::lists::rejoined(std::env::args_os())) {
        Ok(cli) => commands::run(cli.command),
        Err(mistake) if mistake.use_stderr() => with_link_tip(mistake).exit(),
        Err(help) => host::stdout::finish(help.print()).map(|()| ExitCode::SUCCESS),
    }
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
