//! Finds the lines that a problem is to be shown with.

use super::render::{Diagnostics, Excerpt, Message, Place};
use super::{Details, Severity, dialect, toolchain};
use crate::lex::first_token;
use crate::program::Origin;
use crate::sources::{MAIN_FILE, Position};
use crate::text::readable;
use crate::unit::Unit;

/// Bytes shown on either side of the caret in a very long line.
const CONTEXT: usize = 100;
const MOST_CALLS_SHOWN: usize = 4;

impl Diagnostics {
    /// The reports of all the sources of a program.
    pub(crate) fn of_units(units: &[Unit]) -> Self {
        let is_c = |unit: &&Unit| unit.report.has_errors() && toolchain::compiler_for(unit.name()).is_some();
        if let Some(unit) = units.iter().find(is_c) {
            let text = "this is C or C++ source, but Syndrome reads assembly and executables".to_owned();
            let help = format!("build it first: `{}`", toolchain::with_c_library(&units[0], &[]));
            return Self::default().with_error(unit.name(), text, help);
        }
        Self { messages: units.iter().flat_map(|unit| unit.diagnostics().messages).collect() }
    }

    /// Adds an error about a whole file.
    pub(crate) fn with_error(mut self, file: &str, text: String, help: String) -> Self {
        self.messages.push(Message::about_file(file, text, help));
        self
    }
}

impl Unit<'_> {
    /// The report, in the order of the source.
    pub fn diagnostics(&self) -> Diagnostics {
        let mut problems: Vec<&Details> = self.report.problems.iter().map(|problem| &*problem.0).collect();
        problems.sort_by_key(|problem| (problem.whole_file, self.call_site(problem.origin)));
        let mut messages: Vec<Message> = Vec::new();
        for message in problems.into_iter().map(|problem| self.message(problem)) {
            if !messages.contains(&message) {
                messages.push(message);
            }
        }
        dialect::explain(&mut messages, self);
        Diagnostics { messages }
    }

    fn message(&self, problem: &Details) -> Message {
        let mut message = Message {
            is_error: problem.severity != Severity::Warning,
            text: problem.message.clone(),
            place: Place { file: self.sources.files[MAIN_FILE].name.clone(), excerpt: None },
            notes: Vec::new(),
            help: problem.help.clone(),
        };
        if problem.whole_file {
            return message;
        }
        let origin = self.visible(problem.origin);
        let position = problem.position.filter(|&position| !self.sources.is_standard(position));
        let position = position.unwrap_or(origin.position);
        message.place = self.place_of(position);
        let mut note = |text: &str, position| message.notes.push((text.to_owned(), self.place_of(position)));
        if let Some(&definition) = self.program.macro_uses.get(&position) {
            note("that is a macro, defined here", definition);
        }
        // The caret is on an argument of the call, so the macro's own line would otherwise not be seen.
        if !self.on_one_line(position, origin.position) && origin.call != 0 {
            note("it is used by this line of the macro", origin.position);
        }
        let calls = std::iter::successors(self.call_of(origin), |call| self.call_of(self.visible(call.from)));
        let calls: Vec<_> = calls.collect();
        for (index, call) in calls.iter().enumerate() {
            let site = self.visible(call.from).position;
            if (index + 1 < MOST_CALLS_SHOWN || index + 1 == calls.len()) && !self.on_one_line(site, position)
            {
                note(
                    &format!("in macro `{}`, called here", super::shortened(self.names.show(call.name))),
                    site,
                );
            }
        }
        if let Some((what, position)) = problem.related.filter(|related| !self.sources.is_standard(related.1))
        {
            note(what, position);
        }
        message.notes.extend(problem.elsewhere.clone().map(|(what, place)| (what.to_owned(), place)));
        message
    }

    fn call_of(&self, origin: Origin) -> Option<&crate::program::Call> {
        self.program.calls.get(origin.call.checked_sub(1)? as usize)
    }

    /// Steps out of standard macros such as `align`, to the user's line.
    pub(super) fn visible(&self, mut origin: Origin) -> Origin {
        while self.sources.is_standard(origin.position)
            && let Some(call) = self.call_of(origin)
        {
            origin = call.from;
        }
        origin
    }

    pub fn on_one_line(&self, first: Position, second: Position) -> bool {
        let file = self.sources.file_at(first);
        file.start == self.sources.file_at(second).start
            && file.line_number(first) == file.line_number(second)
    }

    pub(super) fn place_of(&self, position: Position) -> Place {
        let file = self.sources.file_at(position);
        let (line, offset) = file.line_at(position);
        let (before, rest) = line.split_at(offset);
        let rest = &rest[..boundary(rest, 2 * CONTEXT)];
        let (word, after) = rest.split_at(if rest.is_empty() { 0 } else { first_token(rest).1 });
        let hidden = boundary(before, offset.saturating_sub(CONTEXT));
        let before = readable(&before[hidden..]);
        let excerpt = Excerpt {
            line: file.line_number(position),
            column: hidden + before.chars().count() + 1,
            before,
            word: readable(word),
            after: readable(after),
        };
        Place { file: file.name.clone(), excerpt: Some(excerpt) }
    }
}

/// The first offset from `offset` on that is not inside a UTF-8 character.
fn boundary(text: &[u8], offset: usize) -> usize {
    let offset = offset.min(text.len());
    offset
        + text[offset..]
            .iter()
            .take(if offset == 0 { 0 } else { 3 })
            .take_while(|&&byte| byte & 0xC0 == 0x80)
            .count()
}
