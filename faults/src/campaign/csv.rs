//! Experiments as a table for spreadsheets and scripts.

use std::borrow::Cow;
use std::io::{self, Write};

use super::{Description, Experiment};

const COLUMNS: [&str; 15] = [
    "id", "ecc", "fault", "outcome", "weight", "place", "address", "step", "symbol", "line", "bit",
    "function", "cause", "latency", "accepted",
];

/// Writes a header, and then one row for each experiment.
pub struct CsvWriter<'a, W: Write> {
    table: csv::Writer<W>,
    description: &'a Description,
}

impl<'a, W: Write> CsvWriter<'a, W> {
    /// Writes the header. Output is buffered.
    pub fn new(output: W, description: &'a Description) -> io::Result<Self> {
        let mut table = csv::WriterBuilder::new().buffer_capacity(1 << 16).from_writer(output);
        table.write_record(COLUMNS).map_err(io_error)?;
        Ok(Self { table, description })
    }

    /// Writes a row.
    pub fn write(&mut self, experiment: &Experiment) -> io::Result<()> {
        let Experiment { id, ecc, fault, outcome, weight, site, step, instruction, .. } = experiment;
        let names = self.description.subject.program.debug_info();
        let space = self.description.spaces.iter().find(|space| space.ecc == *ecc);
        let symbol = space.and_then(|space| names.symbol_at(space.linear_address(*site)?));
        let line = instruction.and_then(|address| names.line_at(address));
        let line = line.map(|line| format!("{}:{}", line.file, line.line)).unwrap_or_default();
        let (place, address) = site.columns();
        let address = if site.is_memory() { format!("{address:#x}") } else { address.to_string() };
        let row: [&str; COLUMNS.len()] = [
            &id.to_string(),
            ecc.name(),
            &visible(fault),
            outcome.name(),
            &weight.to_string(),
            place,
            &address,
            &step.to_string(),
            &as_text(symbol.map_or("", |(symbol, _)| &symbol.name)),
            &as_text(&line),
            &experiment.bit().map(|bit| bit.to_string()).unwrap_or_default(),
            &as_text(experiment.function.as_deref().unwrap_or_default()),
            &as_text(experiment.cause.as_deref().unwrap_or_default()),
            &experiment.latency.map(|steps| steps.to_string()).unwrap_or_default(),
            if experiment.accepted { "1" } else { "0" },
        ];
        self.table.write_record(row).map_err(io_error)
    }

    /// Writes what is still buffered, and returns the output.
    pub fn finish(self) -> io::Result<W> {
        self.table.into_inner().map_err(csv::IntoInnerError::into_error)
    }
}

/// Keeps the kind, by which a closed pipe is told from a full disk.
fn io_error(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    }
}

/// An apostrophe keeps a spreadsheet from taking a name for a formula.
fn as_text(name: &str) -> Cow<'_, str> {
    let name = visible(name);
    if name.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{name}").into() } else { name }
}

/// Spells out the characters that would steer a terminal, or reorder the text around them.
fn visible(text: &str) -> Cow<'_, str> {
    let steers =
        |sign: char| sign.is_control() || matches!(sign, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
    if !text.contains(steers) {
        return text.into();
    }
    text.chars()
        .map(|sign| if steers(sign) { sign.escape_default().to_string() } else { sign.into() })
        .collect()
}
