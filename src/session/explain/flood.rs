//! Counts of events, from which a flood is summarised in a few lines.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use syndrome_vm::{Event, EventKind, Machine, MemoryEvent, Physical, Verdict};

use super::style::{NOTE, Paragraph, counted};
use crate::session::names::Names;

/// The words whose events are counted one by one.
const MOST_WORDS: usize = 10_000;
const WORDS_SHOWN: usize = 3;

/// The event's `kind` in the record.
pub fn kind_name(event: &Event) -> &'static str {
    match &event.kind {
        EventKind::Memory(access) => match access.verdict {
            Verdict::Corrected => "corrected",
            Verdict::Miscorrected => "miscorrected",
            Verdict::Undetected => "undetected",
            Verdict::Overwritten => "overwritten",
            _ => "uncorrectable",
        },
        EventKind::Device(device) => device.name(),
        _ => "notice",
    }
}

#[derive(Clone, Default)]
pub struct Tally {
    pub events: BTreeMap<&'static str, u64>,
    pub random_flips: u64,
    hidden: BTreeMap<&'static str, u64>,
    /// Each word's count of events, and the first of them.
    words: BTreeMap<Physical, (u64, MemoryEvent)>,
}

impl Tally {
    /// Counts an event, and returns how many of its kind there have now been.
    pub fn count(&mut self, event: &Event) -> u64 {
        if let EventKind::Memory(access) = &event.kind
            && (self.words.len() < MOST_WORDS || self.words.contains_key(&access.word.address))
        {
            self.words.entry(access.word.address).or_insert((0, *access)).0 += 1;
        }
        let count = self.events.entry(kind_name(event)).or_default();
        *count += 1;
        *count
    }

    pub fn hide(&mut self, event: &Event) {
        *self.hidden.entry(kind_name(event)).or_default() += 1;
    }

    /// What was not shown, and the words with the most events.
    pub fn summary(&self, names: &Names, machine: &Machine) -> Option<String> {
        let total = Some(self.hidden.values().sum::<u64>()).filter(|&total| total > 0)?;
        let kinds: Vec<_> = self.hidden.iter().map(|(kind, count)| format!("{count} {kind}")).collect();
        let headline =
            format!("{NOTE}not shown:{NOTE:#} {} ({})\n", counted(total, "more event"), kinds.join(", "));
        let mut paragraph = Paragraph(headline);
        let mut words: Vec<_> = self.words.values().filter(|(count, _)| *count > 1).collect();
        words.sort_by_key(|(count, _)| Reverse(*count));
        for (label, (count, first)) in ["most in", "", ""].into_iter().zip(words).take(WORDS_SHOWN) {
            paragraph.row(label, format_args!("{}: {count} events", names.of_event(first, machine)));
        }
        Some(paragraph.0)
    }
}
