//! `syndrome disasm`: shows a program's instructions in NASM syntax.

mod input;
mod print;

use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::builder::{PossibleValuesParser, TypedValueParser};

#[derive(clap::Args)]
pub struct Args {
    /// An ELF file, a flat binary, assembly source, or the name of a built-in example
    program: PathBuf,
    /// The size of the code [default: 32 for ELF and Multiboot files, 16 for other binaries]
    #[arg(short, long, value_parser = PossibleValuesParser::new(["16", "32"]).try_map(|bits| bits.parse::<u8>()))]
    bits: Option<u8>,
    /// The address of a flat binary's first byte [default: where `syndrome run` loads it, or 0]
    #[arg(long, value_name = "ADDRESS", value_parser = address)]
    org: Option<u32>,
}

fn address(text: &str) -> Result<u32, String> {
    let lower = text.to_ascii_lowercase();
    let hex = lower.strip_prefix("0x").or(lower.strip_suffix('h'));
    let number = hex.map_or_else(|| lower.parse(), |digits| u32::from_str_radix(digits, 16));
    number.map_err(|_| "write a 32-bit address such as 0x7c00".to_owned())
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
    match print::print(&subject, &mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(ExitCode::SUCCESS),
    }
}
