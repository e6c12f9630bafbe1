//! Problems as text for people.

use std::fmt::{self, Write};

const RED: &str = "\x1b[1;31m";
const YELLOW: &str = "\x1b[1;33m";
const CYAN: &str = "\x1b[1;36m";
const BOLD: &str = "\x1b[1m";
const PLAIN: &str = "\x1b[0m";

/// The errors and warnings of one source, in the order of its lines.
///
/// It displays as [`render`](Self::render) without colour.
#[derive(Clone, Debug, Default, thiserror::Error)]
pub struct Diagnostics {
    pub(super) messages: Vec<Message>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Message {
    pub is_error: bool,
    pub text: String,
    pub place: Place,
    pub notes: Vec<(String, Place)>,
    pub help: Option<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Place {
    pub file: String,
    pub excerpt: Option<Excerpt>,
}

/// A source line, cut in three around the word that is blamed.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Excerpt {
    pub line: u32,
    pub column: usize,
    pub before: String,
    pub word: String,
    pub after: String,
}

impl Message {
    pub fn about_file(file: &str, text: String, help: String) -> Self {
        let place = Place { file: file.to_owned(), excerpt: None };
        Self { is_error: true, text, place, notes: Vec::new(), help: Some(help) }
    }
}

impl Diagnostics {
    /// Whether there is nothing to show.
    pub fn is_empty(&self) -> bool {
        self.messages.is_empty()
    }

    /// Each problem with its line, a caret, the macro that it came from and a suggestion.
    /// Every line ends in a newline. With `colour` the text has ANSI escapes.
    pub fn render(&self, colour: bool) -> String {
        let mut page = Page { text: String::new(), colour };
        for message in &self.messages {
            page.message(message);
        }
        page.text
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.render(false).trim_end())
    }
}

struct Page {
    text: String,
    colour: bool,
}

impl Page {
    fn message(&mut self, message: &Message) {
        let (label, style) = if message.is_error { ("error", RED) } else { ("warning", YELLOW) };
        self.entry(&message.place, label, style, &message.text);
        for (note, place) in &message.notes {
            self.entry(place, "note", CYAN, note);
        }
        if let Some(help) = &message.help {
            self.write(CYAN, "  help: ");
            self.write("", help);
            self.text.push('\n');
        }
    }

    /// The first line has the form that editors can jump to.
    fn entry(&mut self, place: &Place, label: &str, style: &str, text: &str) {
        let numbers = place.excerpt.as_ref().map(|excerpt| format!(":{}:{}", excerpt.line, excerpt.column));
        self.write(BOLD, &format!("{}{}: ", place.file, numbers.unwrap_or_default()));
        self.write(style, &format!("{label}: "));
        self.write(BOLD, text);
        self.text.push('\n');
        let Some(Excerpt { line, before, word, after, .. }) = &place.excerpt else { return };
        let number = format!("{line:>5}");
        self.write("", &format!("{number} | {before}{word}{after}"));
        let indent: String = before.chars().map(|c| if c == '\t' { c } else { ' ' }).collect();
        let _ = write!(self.text, "\n{:1$} | {indent}", "", number.len());
        self.write(style, &"^".repeat(word.chars().count().max(1)));
        self.text.push('\n');
    }

    /// Control characters in a source must not reach the terminal.
    fn write(&mut self, style: &str, text: &str) {
        let styled = self.colour && !style.is_empty();
        self.text.push_str(if styled { style } else { "" });
        self.text.extend(
            text.chars().map(|c| if c.is_control() && c != '\t' { char::REPLACEMENT_CHARACTER } else { c }),
        );
        self.text.push_str(if styled { PLAIN } else { "" });
    }
}
