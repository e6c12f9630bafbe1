//! Tells the user what happens in a run, on standard error and in the record.

mod describe;
pub mod entry;
mod flood;
pub mod style;
mod summary;
pub(super) mod wide;
mod word;

use std::collections::VecDeque;
use std::path::PathBuf;
use std::rc::Rc;

use anyhow::Result;
pub use flood::{Tally, kind_name};
use syndrome_faults::Fault;
use syndrome_vm::{Cause, Event, EventKind, Machine, MemoryEvent, Stop, Verdict};

use super::ending::Ending;
use super::experiment_record::ExperimentRecord;
use super::names::Names;
use super::record::{EventRecord, MAX_EVENTS_OF_A_KIND, Recorder};
use super::{Entry, Session};
use crate::host::typed;
use style::NOTE;

/// Notes are few and POST codes were asked for, so of these many more are shown.
const MOST_NOTES: u64 = 1000;

/// The entries that the debugger can list.
const LATEST_ENTRIES: usize = 20;

/// What is told of a run.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Report")]
pub struct ReportOptions {
    /// Print each instruction, and what it changed
    #[arg(long)]
    pub trace: bool,

    /// Show N error events of each kind in full, and only count the rest
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = typed::count::<u64>)]
    pub max_events: u64,

    /// Print no events and no summary, unless the run fails
    #[arg(short, long)]
    pub quiet: bool,

    /// Write the run's record; - is standard output
    #[arg(long, value_name = "FILE")]
    pub json: Option<PathBuf>,
}

/// What has been told so far. The debugger winds it back together with the machine.
#[derive(Clone, Default)]
pub struct Log {
    /// As the user gave them, in the injector's order.
    pub faults: Vec<Fault>,
    pub(super) tally: Tally,
    pub(super) recorded: Vec<Rc<EventRecord>>,
    latest: VecDeque<Entry>,
    /// Notes of missing files wait for the end, since the guest may yet make those files itself.
    held: Vec<Event>,
}

pub struct Reporter {
    pub names: Names,
    pub log: Log,
    /// Set while the debugger repeats a part of the run.
    pub is_muted: bool,
    options: ReportOptions,
    recorder: Option<Recorder>,
    is_heard: bool,
}

impl Reporter {
    pub fn new(options: &ReportOptions, names: Names, faults: Vec<Fault>) -> Result<Self> {
        let recorder = options.json.as_deref().map(Recorder::create).transpose()?;
        let log = Log { faults, ..Log::default() };
        Ok(Self { names, log, is_muted: false, options: options.clone(), recorder, is_heard: true })
    }

    pub(super) fn add_to_record(&mut self, experiment: ExperimentRecord) {
        if let Some(recorder) = &mut self.recorder {
            recorder.experiment = Some(experiment);
        }
    }

    /// Whether a trace is going into a closed pipe, so that the run may as well end.
    pub fn is_unheard(&self) -> bool {
        self.options.trace && !self.is_heard
    }

    pub fn tell(&mut self, entry: &Entry, machine: &Machine) {
        let is_shown = match entry {
            Entry::Step(_) => return self.show(entry, machine),
            Entry::Fault(strike) if strike.hits.is_empty() => return,
            Entry::Fault(strike) => {
                self.log.tally.random_flips += u64::from(strike.index.is_none());
                let is_wanted =
                    strike.index.is_some() || self.log.tally.random_flips <= self.options.max_events;
                is_wanted && !self.options.quiet
            }
            // No error was read; the fault's fate says that it was overwritten.
            Entry::Event(event) if kind_name(event) == "overwritten" => return,
            Entry::Event(event) => self.count(event, machine),
        };
        if self.log.latest.len() == LATEST_ENTRIES {
            self.log.latest.pop_front();
        }
        self.log.latest.push_back(entry.clone());
        match entry {
            _ if !is_shown => {}
            Entry::Event(event) if machine.tells_of_missed_file(event) => self.log.held.push(event.clone()),
            _ => self.show(entry, machine),
        }
    }

    /// Counts and records an event, and says whether to show it.
    fn count(&mut self, event: &Event, machine: &Machine) -> bool {
        let (kind, count, is_fatal) =
            (kind_name(event), self.log.tally.count(event), is_fatal(event, machine));
        if self.recorder.is_some() && (count <= MAX_EVENTS_OF_A_KIND || is_fatal) {
            self.log.recorded.push(EventRecord::new(event, &self.names, machine).into());
        }
        let most = if matches!(kind, "notice" | "post-code") { MOST_NOTES } else { self.options.max_events };
        if is_fatal || count <= most && !self.options.quiet {
            return true;
        }
        self.log.tally.hide(event);
        if count - 1 == most && most > 0 && !self.options.quiet {
            self.print(&format!(
                "{NOTE}note:{NOTE:#} further `{kind}` events are only counted; --max-events shows more\n"
            ));
        }
        false
    }

    fn show(&mut self, entry: &Entry, machine: &Machine) {
        if !self.is_muted {
            self.print(&self.describe(entry, machine));
        }
    }

    /// Prints the end of the run, and writes its record.
    pub fn finish(self, ending: &Ending, session: &Session) -> Result<()> {
        self.finish_with(None, ending, session)
    }

    /// The same, with the caller's own last words in place of the totals.
    pub fn finish_with(mut self, closing: Option<&str>, ending: &Ending, session: &Session) -> Result<()> {
        let (machine, names, Log { faults, tally, .. }) = (&session.machine, &self.names, &self.log);
        let unmet = machine.unmet_requests();
        let is_unmet =
            |event: &&Event| matches!(&event.kind, EventKind::Notice(text) if unmet.contains(text));
        let mut text: String =
            self.log.held.iter().filter(is_unmet).map(|event| entry::event(event, names, machine)).collect();
        text.extend(summary::crash(machine, names));
        if !self.options.quiet {
            text.extend(tally.summary(names, machine));
            let fates = faults.iter().zip(session.injector.fates());
            text.extend(
                fates.filter_map(|(fault, fate)| summary::unread_fault(fault, fate, machine.steps())),
            );
        }
        if let Some(closing) = closing {
            text += closing;
        } else if !self.options.quiet || !matches!(ending, Ending::Stopped(Stop::Exit(_) | Stop::Halt)) {
            text += &summary::totals(ending, machine, tally, names);
        }
        self.print(&text);
        self.recorder.map_or(Ok(()), |recorder| recorder.write(ending, session, &self.log, &self.names))
    }

    pub fn print(&mut self, text: &str) {
        if !self.is_muted && !text.is_empty() {
            self.is_heard &= crate::host::console::tell(text).is_ok();
        }
    }
}

/// Whether this is the error whose NMI ended the run. It is shown however many came before.
fn is_fatal(event: &Event, machine: &Machine) -> bool {
    let raised_nmi = |access: &MemoryEvent| {
        access.verdict == Verdict::Uncorrectable && access.cause != Cause::Scrub && access.delivered.is_none()
    };
    matches!(&event.kind, EventKind::Memory(access) if raised_nmi(access))
        && machine.stop() == Some(&Stop::Nmi)
}
