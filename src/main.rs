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
    commands::run(Cli::parse_from(host::lists::rejoined(std::env::args_os())).command).unwrap_or_else(
        |error| {
            let red = AnsiColor::Red.on_default().bold();
            match error.downcast_ref::<syndrome_asm::Diagnostics>() {
                Some(diagnostics) => anstream::eprint!("{}", diagnostics.render(true)),
                None => anstream::eprintln!("{red}error:{red:#} {}", harmless(format_args!("{error:#}"))),
            }
            ExitCode::from(BAD_INPUT)
        },
    )
}
