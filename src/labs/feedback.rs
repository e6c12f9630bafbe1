//! Marks as text: the points of each test, and for a failure what happened and how to see it again.

use std::fmt::Write;

use anstyle::{AnsiColor, Style};

use super::mark::{Failure, Marks, TestMark, Verdict, first_different_line, lines};

const SHOWN_LINES: usize = 6;
const SHOWN_COLUMNS: usize = 120;
const SHOWN_OBSTACLE_LINES: usize = 60;

/// Gives the commands that replay a failed test, each with its label.
pub type Replay<'a> = &'a dyn Fn(&TestMark, &Failure) -> Vec<(&'static str, String)>;

#[derive(Clone, Copy, PartialEq)]
pub enum Reader {
    /// Has the lab's folder, so no test is a secret.
    Author,
    /// Gets only the points of a test that is not visible.
    Student,
}

/// The whole report, with colour codes.
pub fn report(marks: &Marks, reader: Reader, replay: Replay) -> String {
    let bold = Style::new().bold();
    let mut text =
        format!("{bold}{}{bold:#} (seed {})\n\n{}", marks.plan.title, marks.plan.seed, obstacles(marks));
    for mark in &marks.tests {
        let (colour, word) = match mark.verdict {
            Verdict::Passed(_) => (AnsiColor::Green, "pass"),
            Verdict::Failed(_) | Verdict::NotRun(_) => (AnsiColor::Red, "FAIL"),
        };
        let style = colour.on_default().bold();
        let points = format!("{}/{}", mark.points, mark.test.points);
        let is_secret = reader == Reader::Student && !mark.test.is_visible();
        let name = if is_secret { "(hidden)" } else { &mark.test.name };
        _ = writeln!(text, "{style}{word}{style:#} {points:>7}  {}. {name}", mark.test.number);
        if !is_secret {
            text.extend(details(mark, replay).lines().map(|line| format!("    {line}\n")));
        }
    }
    text + &format!("\n{bold}Score: {}/{}{bold:#}\n", marks.score(), marks.full_score())
}

/// The remarks, and why programs could not be run, each followed by an empty line.
pub fn obstacles(marks: &Marks) -> String {
    marks.remarks.iter().chain(&marks.obstacles).map(|text| shortened(text) + "\n").collect()
}

fn shortened(message: &str) -> String {
    let lines = message.lines().take(SHOWN_OBSTACLE_LINES);
    lines.map(|line| printable(line.as_bytes(), 4 * SHOWN_COLUMNS) + "\n").collect()
}

/// What there is to say about one test, besides its points.
pub fn details(mark: &TestMark, replay: Replay) -> String {
    let failure = match &mark.verdict {
        Verdict::Passed(Some(note)) => return format!("The program has {note}.\n"),
        Verdict::NotRun(Some(reason)) => return shortened(&format!("Not run: {reason}")),
        Verdict::Passed(None) | Verdict::NotRun(None) => return String::new(),
        Verdict::Failed(failure) => failure,
    };
    let mut text = format!("The program {}.\n", printable(failure.reason.as_bytes(), 4 * SHOWN_COLUMNS));
    let mut field = |label: &str, lines: Vec<String>| {
        for (index, line) in lines.iter().enumerate() {
            _ = writeln!(text, "{:10}{line}", if index == 0 { format!("{label}:") } else { String::new() });
        }
    };
    let (case, output) = (failure.case, failure.output.as_deref());
    field("fault", failure.faults.clone());
    if !case.conditions.input.is_empty() {
        field("input", excerpt(&case.conditions.input, 0));
    }
    let focus = match (&case.output, output) {
        (Some(expected), Some(output)) => first_different_line(expected, output).unwrap_or(0),
        _ => lines(output.unwrap_or_default()).len().saturating_sub(1),
    };
    match &case.output {
        Some(expected) => field("expected", excerpt(expected, focus)),
        None => {
            let among = case
                .contains
                .iter()
                .map(|part| format!("... {} ...", printable(part.trim_ascii_end(), SHOWN_COLUMNS)));
            field("expected", among.chain([format!("(exit status {})", case.exit_code)]).collect());
        }
    }
    field("got", output.map(|output| excerpt(output, focus)).unwrap_or_default());
    field("hint", mark.test.hint.iter().flat_map(|hint| hint.lines()).map(String::from).collect());
    for (label, command) in replay(mark, failure) {
        field(label, vec![command]);
    }
    text
}

/// A few lines of `text`, among them line `focus`.
fn excerpt(text: &[u8], focus: usize) -> Vec<String> {
    let all = lines(text);
    let first = (focus + 1).saturating_sub(SHOWN_LINES).min(all.len());
    let end = all.len().min(first + SHOWN_LINES);
    let mut shown = Vec::from_iter((first > 0).then(|| format!("(from line {})", first + 1)));
    shown.extend(all[first..end].iter().map(|line| printable(line, SHOWN_COLUMNS)));
    shown.extend((end < all.len()).then(|| format!("(and {} more)", all.len() - end)));
    shown.extend(all.is_empty().then(|| "(nothing)".to_owned()));
    shown
}

/// One line of a student's output or source, made safe for a terminal.
pub fn printable(line: &[u8], columns: usize) -> String {
    let text = String::from_utf8_lossy(line);
    let escape = |c: char| {
        if c.is_control() && c != '\t' { format!("\\x{:02X}", u32::from(c)) } else { c.to_string() }
    };
    let cut = text.chars().nth(columns).map(|_| "...".to_owned());
    text.chars().take(columns).map(escape).chain(cut).collect()
}
