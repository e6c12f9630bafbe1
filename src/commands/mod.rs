//! One module a subcommand: options in, result printed.

mod asm;
mod campaign;
mod code;
mod completions;
mod disasm;
mod disk;
mod examples;
mod lab;
mod man;
mod merge;
mod replay;
mod report;
mod resume;
mod run;
mod status;

use std::process::ExitCode;

use clap::Subcommand;

#[derive(Subcommand)]
pub enum Command {
    /// Run a program on ECC memory, with faults if you ask for them
    Run(Box<run::Args>),
    /// Run a program many times with faults, and count how often it fails
    Campaign(Box<campaign::Args>),
    /// Run one experiment of a campaign again, and show where it went wrong
    Replay(replay::Args),
    /// Draw the results of campaigns as one HTML page
    Report(report::Args),
    /// Assemble NASM source into a flat binary, an ELF object or a linked program
    Asm(asm::Args),
    /// Show a program's instructions, with its labels and source lines
    Disasm(disasm::Args),
    /// Go on with a campaign, or make a shard of it, from its database alone
    Resume(resume::Args),
    /// Show how far a campaign and its Slurm jobs have come
    Status(status::Args),
    /// Join the shards of a campaign
    Merge(merge::Args),
    /// Encode, decode or analyze with an error code, and show the working
    Code(Box<code::Args>),
    /// Create, seal, check or corrupt a disk image
    Disk(disk::Args),
    /// List, show and copy the built-in example programs
    Examples(examples::Args),
    /// Hand out, check and grade exercises
    Lab(lab::Args),
    /// Print the script with which a shell completes these commands
    Completions(completions::Args),
    /// Print or install the manual pages
    Man(man::Args),
}

pub fn run(command: Command) -> anyhow::Result<ExitCode> {
    match command {
        Command::Run(args) => run::run(*args),
        Command::Campaign(args) => campaign::run(*args),
        Command::Replay(args) => replay::run(args),
        Command::Report(args) => report::run(args),
        Command::Asm(args) => asm::run(args),
        Command::Disasm(args) => disasm::run(args),
        Command::Resume(args) => resume::run(args),
        Command::Status(args) => status::run(args),
        Command::Merge(args) => merge::run(args),
        Command::Code(args) => code::run(*args),
        Command::Disk(args) => disk::run(args),
        Command::Examples(args) => examples::run(args),
        Command::Lab(args) => lab::run(args),
        Command::Completions(args) => completions::run(args),
        Command::Man(args) => man::run(args),
    }
}
