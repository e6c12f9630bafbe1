//! Errors and warnings: raised as [`Problem`]s, handed to the caller as [`Diagnostics`].

mod dialect;
mod locate;
mod render;
mod suggest;
pub(crate) mod toolchain;

pub(crate) use dialect::LONG_MODE;
pub use render::Diagnostics;
pub(crate) use suggest::nearest;

use crate::limits::MESSAGES;
use crate::program::Origin;
use crate::sources::Position;
use crate::unit::Unit;

pub(crate) type Outcome<T> = Result<T, Problem>;

/// Boxed, so that an [`Outcome`] is small.
pub(crate) struct Problem(Box<Details>);

struct Details {
    severity: Severity,
    message: String,
    help: Option<String>,
    /// Where the caret goes; by default under the first word of the line.
    position: Option<Position>,
    /// The line in hand when it was noted.
    origin: Origin,
    whole_file: bool,
    /// Another place that explains it.
    related: Option<(&'static str, Position)>,
    /// Such a place in another source.
    elsewhere: Option<(&'static str, render::Place)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Severity {
    Warning,
    Error,
    /// An error after which it makes no sense to go on.
    Fatal,
}

/// Messages quote the source, whose words can be of any length.
const MOST_CHARACTERS: usize = 600;

fn shortened(text: String) -> String {
    text.char_indices().nth(MOST_CHARACTERS).map_or(text.clone(), |(end, _)| format!("{}…", &text[..end]))
}

impl Problem {
    #[cold]
    fn new(severity: Severity, message: String) -> Self {
        let (message, origin) = (shortened(message), Origin::default());
        Self(Box::new(Details {
            severity,
            message,
            help: None,
            position: None,
            origin,
            whole_file: false,
            related: None,
            elsewhere: None,
        }))
    }

    pub fn warning(message: impl Into<String>) -> Self {
        Self::new(Severity::Warning, message.into())
    }

    pub fn error(message: impl Into<String>) -> Self {
        Self::new(Severity::Error, message.into())
    }

    pub fn fatal(message: impl Into<String>) -> Self {
        Self::new(Severity::Fatal, message.into())
    }

    /// Places the caret, unless it has a place already.
    pub fn at(mut self, position: impl Into<Option<Position>>) -> Self {
        self.0.position = self.0.position.or(position.into());
        self
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(shortened(help.into()));
        self
    }

    /// Help with a command, which would not run if it were cut short.
    pub fn help_in_full(mut self, help: String) -> Self {
        self.0.help = Some(help);
        self
    }

    pub fn see_in(mut self, what: &'static str, other: &Unit, origin: Origin) -> Self {
        self.0.elsewhere = Some((what, other.place_of(other.call_site(origin))));
        self
    }

    pub fn see(mut self, what: &'static str, position: Position) -> Self {
        self.0.related = Some((what, position));
        self
    }

    /// Blames no line in particular.
    pub fn whole_file(mut self) -> Self {
        self.0.whole_file = true;
        self
    }

    pub fn made_fatal(mut self) -> Self {
        self.0.severity = Severity::Fatal;
        self
    }

    pub fn is_fatal(&self) -> bool {
        self.0.severity == Severity::Fatal
    }
}

/// The problems found so far.
#[derive(Default)]
pub(crate) struct Report {
    problems: Vec<Problem>,
    errors: usize,
    warnings: usize,
}

impl Report {
    pub fn has_errors(&self) -> bool {
        self.errors > 0
    }

    fn wants_warnings(&self) -> bool {
        self.warnings < MESSAGES
    }
}

impl Unit<'_> {
    /// Records a problem of the line in hand.
    pub fn note(&mut self, mut problem: Problem) {
        self.budget.charge(crate::limits::PROBLEM_WORK + problem.0.message.len());
        if problem.0.severity != Severity::Warning {
            self.report.errors += 1;
        } else if self.report.wants_warnings() {
            self.report.warnings += 1;
        } else {
            return;
        }
        problem.0.origin = self.origin;
        self.report.problems.push(problem);
    }

    /// Records problems of other lines, as many as are shown.
    pub fn note_all(&mut self, problems: Vec<(Origin, Problem)>) {
        for (origin, problem) in problems.into_iter().take(MESSAGES.saturating_sub(self.report.errors)) {
            self.origin = origin;
            self.note(problem);
        }
    }

    /// Records a problem and goes on, if that makes sense.
    pub fn recover(&mut self, problem: Problem) -> Outcome<()> {
        if problem.is_fatal() {
            return Err(problem);
        }
        self.note(problem);
        if self.report.errors >= MESSAGES {
            return Err(Problem::fatal(format!("stopped after {MESSAGES} errors")).whole_file());
        }
        self.budget.spend(0)
    }
}
