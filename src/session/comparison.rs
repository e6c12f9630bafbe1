//! How a replayed run differs from the golden run, in words.

use syndrome_faults::campaign::{Course, Departure, Experiment, Replay};
use syndrome_vm::{Files, Machine, Register};

use crate::session::explain::entry::{code_rows, flag_names};
use crate::session::explain::style::{BAD, GOOD, Paragraph, WARNING, counted};
use crate::session::explain::wide;
use crate::session::names::{Names, printable};

/// Of a line that differs, this many bytes are shown on either side of the first difference.
const CONTEXT_BYTES: usize = 36;
const MOST_FILES: usize = 8;

pub fn heading(experiment: &Experiment, program: &str) -> String {
    let Experiment { id, ecc, fault, .. } = experiment;
    format!("experiment {id} of {}: --ecc {ecc} --fault {}\n", printable(program), fault.escape_debug())
}

/// Where damage first reached the guest, or a register first differed.
pub fn departure(departure: &Departure, names: &Names, machine: &Machine) -> String {
    let title = if departure.next.is_some() { "takes another path" } else { "leaves the golden run" };
    let mut paragraph = Paragraph::at_step(departure.step, WARNING, title, "");
    paragraph.0 = format!("{}\n", paragraph.0.trim_end());
    code_rows(&mut paragraph, "at", departure.instruction, names, machine);
    if let Some((golden, faulty)) = departure.next {
        paragraph.row("goes to", format_args!("{}, not {}", names.address(faulty), names.address(golden)));
    }
    for &(register, golden, faulty) in &departure.registers {
        let value = |value| {
            if register == Register::Eflags {
                format!("[{}]", flag_names(value))
            } else {
                format!("{value:#010x}")
            }
        };
        paragraph.row(register.name(), format_args!("{}, not {}", value(faulty), value(golden)));
    }
    for &(register, golden, faulty) in &departure.wide_registers {
        let [golden, faulty] = [golden, faulty].map(|bits| wide::value(register, bits));
        paragraph.row(register.name(), format_args!("{faulty}, not {golden}"));
    }
    paragraph.0
}

/// The outcome, and each part of the result that differs.
pub fn verdict(experiment: &Experiment, replay: &Replay) -> String {
    let (Replay { outcome, golden, faulty, .. }, stored) = (replay, experiment.outcome);
    let style = if outcome.is_failure() { BAD } else { GOOD };
    let remark = if *outcome == stored {
        String::new()
    } else {
        format!(", but the campaign found {stored}; was the row edited, or made by another release?")
    };
    let mut paragraph = Paragraph(format!("outcome: {style}{outcome}{style:#}{remark}\n"));
    if let Some(cause) = &replay.cause {
        let latency = replay.latency.map(|steps| format!(", {} after the fault", counted(steps, "step")));
        paragraph.row("cause", format_args!("{}{}", printable(cause), latency.unwrap_or_default()));
    }
    if replay.accepted {
        paragraph.row("result", "differs, and is let pass");
    }
    let end = |course: &Course| {
        format!(
            "{}, after {}",
            course.ending.to_string().lines().next().unwrap_or_default(),
            counted(course.steps, "step")
        )
    };
    paragraph.row("ends", end(faulty));
    paragraph.row("golden", if end(golden) == end(faulty) { "the same".into() } else { end(golden) });
    output_rows(&mut paragraph, "output", &golden.output, &faulty.output);
    if golden.error_output != faulty.error_output {
        output_rows(&mut paragraph, "stderr", &golden.error_output, &faulty.error_output);
    }
    file_rows(&mut paragraph, &golden.files, &faulty.files);
    if !replay.same_disks {
        paragraph.row("disks", "are written differently");
    }
    paragraph.0
}

fn file_rows(paragraph: &mut Paragraph, golden: &Files, faulty: &Files) {
    let mut paths = golden.differences(faulty);
    for path in paths.by_ref().take(MOST_FILES) {
        let name = printable(&String::from_utf8_lossy(path)).to_string();
        match (golden.read(path), faulty.read(path)) {
            (Some(golden), Some(faulty)) => {
                paragraph.row("file", name);
                output_rows(paragraph, "", &golden, &faulty);
            }
            _ if !faulty.contains(path) => paragraph.row("file", format_args!("{name} is missing")),
            _ => paragraph.row("file", format_args!("{name} is not the golden run's")),
        }
    }
    if let more @ 1.. = paths.count() {
        paragraph.row("files", format_args!("differ in {}", counted(more as u64, "more place")));
    }
}

fn output_rows(paragraph: &mut Paragraph, label: &str, golden: &[u8], faulty: &[u8]) {
    if golden == faulty {
        return paragraph.row(label, "is the golden run's");
    }
    let same = golden.iter().zip(faulty).take_while(|(golden, faulty)| golden == faulty).count();
    let line_start = golden[..same].iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
    let line = 1 + golden[..same].iter().filter(|&&byte| byte == b'\n').count();
    let (length, golden_length) = (counted(faulty.len() as u64, "byte"), golden.len());
    let lengths = if faulty.len() == golden_length {
        String::new()
    } else {
        format!(" ({length}, not {golden_length})")
    };
    paragraph.row(label, format_args!("differs from line {line}, column {}{lengths}", same - line_start + 1));
    let from = line_start.max(same.saturating_sub(CONTEXT_BYTES));
    for (label, output) in [("expected", golden), ("got", faulty)] {
        let line = output[from..].split_inclusive(|&byte| byte == b'\n').next().unwrap_or_default();
        let shown = &line[..line.len().min(2 * CONTEXT_BYTES)];
        let cut = |is_cut| if is_cut { "…" } else { "" };
        paragraph.row(
            label,
            format_args!(
                "{}\"{}\"{}",
                cut(from > line_start),
                shown.escape_ascii(),
                cut(shown.len() < line.len())
            ),
        );
    }
}
