//! Tells the user what happens in a run, on standard error and in the record.

pub mod entry;
mod flood;
pub mod style;
mod summary;
pub mod word;

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
pub use flood::{Tally, kind_name};
use syndrome_faults::{Fault, Strike};
use syndrome_vm::{Event, EventKind, Machine, Stop, Verdict};

use super::ending::Ending;
use super::names::Names;
use super::record::{MAX_EVENTS_OF_A_KIND, Recorder};
use super::session::{Entry, Session};
use style::NOTE;

/// Notes are few and POST codes were asked for, so of these many more are shown.
const MOST_NOTES: u64 = 1000;

/// What is told of a run.
#[derive(Clone, Debug, clap::Args)]
pub struct ReportOptions {
    /// Print each instruction, and what it changed
    #[arg(long)]
    pub trace: bool,

    /// Show N error events of each kind in full, and only count the rest
    #[arg(long, value_name = "N", default_value_t = 5)]
    pub max_events: u64,

    /// Print no events and no summary, unless the run fails
    #[arg(short, long)]
    pub quiet: bool,

    /// Write the run's record; - is standard output
    #[arg(long, value_name = "FILE")]
    pub json: Option<PathBuf>,
}

pub struct Reporter {
    pub names: Names,
    /// As the user gave them, in the injector's order.
    pub faults: Vec<Fault>,
    options: ReportOptions,
    tally: Tally,
    recorder: Option<Recorder>,
    is_heard: bool,
}

impl Reporter {
    pub fn new(options: &ReportOptions, names: Names, faults: Vec<Fault>) -> Result<Self> {
        let recorder = options.json.as_deref().map(Recorder::create).transpose()?;
        Ok(Self {
            names,
            faults,
            options: options.clone(),
            tally: Tally::default(),
            recorder,
            is_heard: true,
        })
    }

    /// Whether a trace is going into a closed pipe, so that the run may as well end.
    pub fn is_unheard(&self) -> bool {
        self.options.trace && !self.is_heard
    }

    pub fn tell(&mut self, entry: &Entry, machine: &Machine) {
        match entry {
            Entry::Step(step) => self.print(&entry::step(step, &self.names, machine)),
            Entry::Fault(strike) => self.tell_strike(strike, machine),
            Entry::Event(event) => self.tell_event(event, machine),
        }
    }

    fn tell_strike(&mut self, strike: &Strike, machine: &Machine) {
        self.tally.random_flips += u64::from(strike.index.is_none() && !strike.hits.is_empty());
        let given = strike.index.and_then(|index| self.faults.get(index));
        let is_wanted = given.is_some() || self.tally.random_flips <= self.options.max_events;
        if is_wanted && !self.options.quiet && !strike.hits.is_empty() {
            self.print(&entry::strike(strike, given, &self.names, machine));
        }
    }

    fn tell_event(&mut self, event: &Event, machine: &Machine) {
        let (most, is_fatal) = match &event.kind {
            // No error was read; the fault's fate says that it was overwritten.
            EventKind::Memory(access) if access.verdict == Verdict::Overwritten => return,
            EventKind::Memory(access) => {
                (self.options.max_events, access.delivered.is_none() && machine.stop() == Some(&Stop::Nmi))
            }
            _ if matches!(kind_name(event), "notice" | "post-code") => (MOST_NOTES, false),
            _ => (self.options.max_events, false),
        };
        let count = self.tally.count(event);
        if let Some(recorder) = self.recorder.as_mut().filter(|_| count <= MAX_EVENTS_OF_A_KIND || is_fatal) {
            recorder.add(event, &self.names, machine);
        }
        if is_fatal || count <= most && !self.options.quiet {
            return self.print(&entry::event(event, &self.names, machine));
        }
        self.tally.hide(event);
        if count - 1 == most && most > 0 && !self.options.quiet {
            let kind = kind_name(event);
            self.print(&format!(
                "{NOTE}note:{NOTE:#} further `{kind}` events are only counted; --max-events shows more\n"
            ));
        }
    }

    /// Prints the end of the run, and writes its record.
    pub fn finish(self, ending: &Ending, session: &Session) -> Result<()> {
        self.finish_with(None, ending, session)
    }

    /// The same, with the caller's own last words in place of the totals.
    pub fn finish_with(mut self, closing: Option<&str>, ending: &Ending, session: &Session) -> Result<()> {
        let (machine, names) = (&session.machine, &self.names);
        let mut text = summary::crash(machine, names).unwrap_or_default();
        if !self.options.quiet {
            text.extend(self.tally.summary(names, machine));
            let fates = self.faults.iter().zip(session.injector.fates());
            text.extend(
                fates.filter_map(|(fault, fate)| summary::unread_fault(fault, fate, machine.steps())),
            );
        }
        if let Some(closing) = closing {
            text += closing;
        } else if !self.options.quiet || !matches!(ending, Ending::Stopped(Stop::Exit(_) | Stop::Halt)) {
            text += &summary::totals(ending, machine, &self.tally, names);
        }
        self.print(&text);
        self.recorder.map_or(Ok(()), |recorder| {
            recorder.write(ending, session, &self.faults, &self.tally, &self.names)
        })
    }

    pub fn print(&mut self, text: &str) {
        self.is_heard &= anstream::stderr().write_all(text.as_bytes()).is_ok();
    }
}
