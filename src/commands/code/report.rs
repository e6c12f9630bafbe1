//! Gathers a result and its working, and prints them as text, JSON or SVG.

use std::io::{IsTerminal, Write};
use std::process::ExitCode;

use anstyle::{AnsiColor, Style};
use anyhow::{Context, Result, ensure};
use serde_json::{Map, Value, json};
use syndrome_codes::{Status, Working};

use super::Args;
use super::names::spelling;
use crate::host::output::{self, is_standard_stream, unless_closed};
use crate::host::text::{harmless, harmless_json};

pub(super) struct Report {
    working: Option<Working>,
    /// The labelled lines that end the text.
    lines: Vec<(String, String)>,
    fields: Map<String, Value>,
    notes: Vec<String>,
    status: Status,
}

/// Whether standard output carries a picture or a file, so that the text must keep off it.
fn claims_on_stdout(args: &Args) -> usize {
    [&args.svg, &args.out].into_iter().flatten().filter(|path| is_standard_stream(path)).count()
}

fn is_for_terminal(args: &Args) -> bool {
    claims_on_stdout(args) > 0 || std::io::stdout().is_terminal()
}

impl Report {
    pub(super) fn new(args: &Args) -> Result<Self> {
        ensure!(
            claims_on_stdout(args) + usize::from(args.json) <= 1,
            "only one of --json, --svg and --out can use standard output; give the others a file name"
        );
        // The file name is optional, so `--svg 0b1011` would otherwise swallow a word of the input.
        if let Some(path) = args.svg.as_ref().filter(|path| !is_standard_stream(path)) {
            let looks_like_a_file = path.extension().is_some() || path.components().count() > 1;
            ensure!(
                looks_like_a_file,
                "--svg takes a file name such as picture.svg, not `{}`",
                path.display()
            );
        }
        let fields = [("code", json!(spelling(args.name))), ("result", Value::Null), ("check", Value::Null)];
        let fields = fields.into_iter().map(|(key, value)| (key.to_owned(), value)).collect();
        Ok(Self { working: None, lines: Vec::new(), fields, notes: Vec::new(), status: Status::Clean })
    }

    /// Tells the user something about how the input was read.
    pub(super) fn note(&mut self, note: String) {
        let cyan = AnsiColor::Cyan.on_default().bold();
        // A closed standard error is no reason to stop.
        let _ = writeln!(anstream::stderr(), "{cyan}note:{cyan:#} {}", harmless(&note));
        self.notes.push(note);
    }

    pub(super) fn working(&mut self, working: Working) {
        self.working = Some(working);
    }

    /// A line of the text only.
    pub(super) fn line(&mut self, label: &str, value: impl ToString) {
        self.lines.push((label.into(), value.to_string()));
    }

    /// A field of the JSON only.
    pub(super) fn field(&mut self, key: &str, value: impl Into<Value>) {
        self.fields.insert(key.into(), value.into());
    }

    /// A field of the JSON that is also a line of the text.
    pub(super) fn show(&mut self, key: &str, label: &str, value: impl Into<Value> + ToString) {
        self.line(label, value.to_string());
        self.field(key, value);
    }

    /// What a decoder concluded, which also sets the exit status.
    pub(super) fn status(&mut self, status: Status, meaning_of_detected: &str) {
        self.status = status;
        let suffix =
            if status == Status::Detected { format!(": {meaning_of_detected}") } else { String::new() };
        self.line("status", format!("{status}{suffix}"));
    }

    fn write_text(&self, out: &mut dyn Write) -> std::io::Result<()> {
        let (bold, heading) = (Style::new().bold(), AnsiColor::Blue.on_default().bold());
        if let Some(working) = &self.working {
            writeln!(out, "{bold}{}{bold:#}", harmless(working.title()))?;
            for section in working.sections() {
                writeln!(out, "\n{heading}{}{heading:#}", section.heading())?;
                section
                    .lines()
                    .iter()
                    .try_for_each(|line| writeln!(out, "{}", harmless(format!("  {line}").trim_end())))?;
            }
            if !self.lines.is_empty() {
                writeln!(out)?;
            }
        }
        let width = self.lines.iter().map(|(label, _)| label.len()).max().unwrap_or(0);
        for (label, value) in &self.lines {
            let colour = match self.status {
                _ if label != "status" => Style::new(),
                Status::Clean => AnsiColor::Green.on_default(),
                Status::Corrected => AnsiColor::Yellow.on_default(),
                Status::Detected => AnsiColor::Red.on_default(),
            };
            writeln!(out, "{bold}{label:width$}{bold:#}  {colour}{}{colour:#}", harmless(value))?;
        }
        Ok(())
    }

    fn write(mut self, args: &Args, out: &mut dyn Write) -> std::io::Result<()> {
        if args.json {
            self.field("status", self.status.name());
            self.field("notes", self.notes.clone());
            self.field("working", self.working.as_ref().map(Working::to_string));
            writeln!(out, "{}", harmless_json(&format!("{:#}", Value::Object(self.fields))))
        } else if args.quiet {
            let answer =
                if args.file.is_empty() || self.fields["check"].is_null() { "result" } else { "check" };
            match &self.fields[answer] {
                // Decoded text reaches a pipe as it is.
                Value::String(text) if is_for_terminal(args) => writeln!(out, "{}", harmless(text)),
                Value::String(text) => writeln!(out, "{text}"),
                Value::Null => Ok(()),
                other => writeln!(out, "{other}"),
            }
        } else {
            self.write_text(out)
        }
    }

    pub(super) fn deliver(self, args: &Args) -> Result<ExitCode> {
        let exit = ExitCode::from(u8::from(self.status == Status::Detected));
        let mut printed = None;
        if let Some(path) = &args.svg {
            let svg = self
                .working
                .as_ref()
                .context("there is no working to draw; --svg needs typed input")?
                .to_svg();
            if is_standard_stream(path) {
                printed = Some(std::io::stdout().write_all(svg.as_bytes()));
            } else {
                output::write(path, svg)?;
            }
        }
        let printed = printed.unwrap_or_else(|| match claims_on_stdout(args) {
            0 => self.write(args, &mut anstream::stdout().lock()),
            _ => self.write(args, &mut anstream::stderr().lock()),
        });
        unless_closed(printed.and_then(|()| std::io::stdout().flush())).context("cannot print the result")?;
        Ok(exit)
    }
}
