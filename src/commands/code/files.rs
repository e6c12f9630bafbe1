//! `--file` and `--out`: whole files, streamed.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use syndrome_codes::representation::Charset;
use syndrome_codes::stream::Stream;
use syndrome_codes::{Bits, Error, Status};

use super::input::Notation;
use super::names::Action;
use super::report::Report;
use super::{Args, codes};
use crate::host::output::{self, is_standard_stream, unless_closed};
use crate::host::text::counted;

/// The longest result that is kept for `--json` when there is no `--out`.
const LONGEST_KEPT: usize = 1 << 16;
/// The longest file that is read as if it had been typed.
const LONGEST_TYPED: u64 = 1 << 20;

pub(super) fn open(path: &Path) -> Result<Box<dyn Read>> {
    if is_standard_stream(path) {
        return Ok(Box::new(io::stdin()));
    }
    ensure!(!path.is_dir(), "{} is a folder; --file takes a file", path.display());
    Ok(Box::new(File::open(path).with_context(|| format!("cannot open {}", path.display()))?))
}

fn only_file(args: &Args) -> Result<&Path> {
    let [path] = &args.file[..] else { bail!("this takes one --file, not {}", args.file.len()) };
    Ok(path)
}

/// The text of a small file that stands in for typed input.
pub(super) fn read_typed(args: &Args) -> Result<String> {
    ensure!(args.out.is_none(), "--out does not apply here; the result is printed");
    let (path, mut text) = (only_file(args)?, Vec::new());
    let mut input = open(path)?.take(LONGEST_TYPED + 1);
    let converted = Charset::Utf8.encode_stream(&mut input, &mut text);
    ensure!(
        input.limit() > 0,
        "{} has more than {LONGEST_TYPED} bytes, too many to work through",
        path.display()
    );
    converted.with_context(|| format!("cannot read {}", path.display()))?;
    Ok(String::from_utf8(text)?)
}

/// Where a streamed result goes.
pub(super) enum Output {
    File(output::Output),
    /// Memory, until the result proves too long.
    Kept(Option<Vec<u8>>),
}

impl Output {
    pub(super) fn new(args: &Args) -> Result<Self> {
        let Some(path) = &args.out else { return Ok(Self::Kept(Some(Vec::new()))) };
        output::Output::create(path).map(Self::File)
    }

    pub(super) fn finish(self, args: &Args, bytes: u64, report: &mut Report) -> Result<()> {
        match self {
            Self::File(file) => file.finish()?,
            Self::Kept(Some(kept)) => report.field("result", Notation::Hex.write(&Bits::from_bytes(&kept))),
            Self::Kept(None) => {}
        }
        report.field("bytes_out", bytes);
        match &args.out {
            Some(path) => report.line("wrote", format!("{} to {}", counted(bytes, "byte"), path.display())),
            None => report.line("wrote", format!("nothing; --out FILE saves the {}", counted(bytes, "byte"))),
        }
        Ok(())
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::File(file) => return file.write(bytes),
            Self::Kept(Some(kept)) if kept.len() + bytes.len() <= LONGEST_KEPT => {
                kept.extend_from_slice(bytes)
            }
            Self::Kept(kept) => *kept = None,
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        if let Self::File(file) = self { unless_closed(file.flush()) } else { Ok(()) }
    }
}

/// The result of a pass over a stream, or nothing if the output's reader left early.
pub(super) fn finished<T>(pass: Result<T, Error>) -> Result<Option<T>> {
    match pass {
        Err(Error::Io(error)) => Ok(unless_closed(Err(error)).map(|()| None)?),
        other => Ok(Some(other?)),
    }
}

pub(super) fn run(args: &Args, action: Action, code: &dyn Stream, report: &mut Report) -> Result<()> {
    ensure!(args.svg.is_none(), "a whole file has no working to draw; --svg needs typed input");
    let path = only_file(args)?;
    let (mut input, mut output) = (open(path)?, Output::new(args)?);
    let (verb, pass) = match action {
        Action::Encode => ("encode", code.encode_stream(&mut input, &mut output)),
        _ => ("decode", code.decode_stream(&mut input, &mut output)),
    };
    let Some(summary) = finished(pass).with_context(|| format!("cannot {verb} {}", path.display()))? else {
        return Ok(());
    };
    report.line("read", format!("{} from {}", counted(summary.bytes_read, "byte"), path.display()));
    report.field("bytes_in", summary.bytes_read);
    output.finish(args, summary.bytes_written, report)?;
    if let Some(check) = &summary.check {
        report.show("check", codes::check_label(args), Notation::Hex.write(check));
    }
    if action == Action::Decode {
        report.field("first_detected", summary.first_detected);
        for (status, count) in [(Status::Corrected, summary.corrected), (Status::Detected, summary.detected)]
        {
            report.field(status.name(), count);
            if count > 0 && summary.check.is_none() {
                report.line(status.name(), counted(count, "codeword"));
            }
        }
        let place = summary
            .first_detected
            .filter(|_| summary.check.is_none())
            .map(|offset| format!(", first at byte {offset}"));
        report.status(summary.status(), &format!("the data is beyond repair{}", place.unwrap_or_default()));
    }
    Ok(())
}
