//! The layout and colours that all entries share. The stream drops the colours unless it is a terminal.

use std::fmt::{Display, Write};

use anstyle::{AnsiColor, Style};

pub use crate::host::text::counted;
use crate::host::text::harmless;

pub const GOOD: Style = AnsiColor::Green.on_default().bold();
pub const BAD: Style = AnsiColor::Red.on_default().bold();
pub const WARNING: Style = AnsiColor::Yellow.on_default().bold();
pub const FAULT: Style = AnsiColor::Magenta.on_default().bold();
pub const NOTE: Style = AnsiColor::Cyan.on_default().bold();
pub const FAINT: Style = Style::new().dimmed();

/// A headline, and labelled rows under it.
pub struct Paragraph(pub String);

impl Paragraph {
    /// `step 19: corrected: ...`
    pub fn at_step(step: u64, style: Style, title: &str, rest: impl Display) -> Self {
        Self(format!("step {step}: {style}{title}{style:#} {}\n", harmless(rest)))
    }

    pub fn row(&mut self, label: &str, text: impl Display) {
        _ = writeln!(self.0, "  {FAINT}{label:<9}{FAINT:#} {text}");
    }
}

/// `cell 7`, `cells 7 and 11`, `cells 1, 2 and 3`
pub fn listed(noun: &str, numbers: impl Iterator<Item = u32>) -> String {
    const MOST_LISTED: usize = 12;
    let numbers: Vec<String> = numbers.map(|number| number.to_string()).collect();
    match numbers.split_last() {
        None => format!("no {noun}"),
        Some((only, [])) => format!("{noun} {only}"),
        Some((last, others)) if others.len() < MOST_LISTED => {
            format!("{noun}s {} and {last}", others.join(", "))
        }
        Some(_) => counted(numbers.len() as u64, noun),
    }
}
