//! `syndrome disasm`: shows a program's instructions in NASM syntax.

mod input;
mod print;

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result};

use crate::host::{stdout, typed};

#[derive(clap::Args)]
pub struct Args {
    /// An ELF file, a flat binary, assembly source, or the name of a built-in example
    program: PathBuf,
    /// Assemble and link another source; may repeat
    #[arg(long = "link", value_name = "FILE.asm")]
    links: Vec<PathBuf>,
    /// The size of the code, 16 or 32 [default: 32 for ELF and Multiboot files, 16 for other binaries]
    #[arg(short, long, value_parser = code_size)]
    bits: Option<u8>,
    /// The address of a flat binary's first byte [default: where `syndrome run` loads it, or 0]
    #[arg(long, value_name = "ADDRESS", value_parser = typed::address::<u32>)]
    org: Option<u32>,
}

fn code_size(text: &str) -> Result<u8> {
    typed::count(text).ok().filter(|bits| matches!(bits, 16 | 32)).context("choose 16 or 32")
}

pub fn run(args: Args) -> Result<ExitCode> {
    let subject = match input::load(&args) {
        Ok(subject) => subject,
        Err(error) => {
            crate::commands::asm::show(&error.downcast()?);
            return Ok(ExitCode::from(crate::BAD_INPUT));
        }
    };
    let mut out = BufWriter::new(io::stdout().lock());
    stdout::finish(print::print(&subject, &mut out).and_then(|()| out.flush()))?;
    Ok(ExitCode::SUCCESS)
}
