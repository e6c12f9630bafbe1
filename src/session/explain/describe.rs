//! Answers to the debugger's questions, in the words of the run's own report.

use syndrome_vm::{Linear, Machine, Word};

use super::style::{NOTE, Paragraph};
use super::word::explain_command;
use super::{Reporter, entry, summary, word};
use crate::session::{Ending, Entry};

impl Reporter {
    pub fn describe(&self, entry: &Entry, machine: &Machine) -> String {
        match entry {
            Entry::Step(step) => entry::step(step, &self.names, machine),
            Entry::Event(event) => entry::event(event, &self.names, machine),
            Entry::Fault(strike) => {
                let given = strike.index.and_then(|index| self.log.faults.get(index));
                entry::strike(strike, given, &self.names, machine)
            }
        }
    }

    /// The fault with this index, if it has lately fired.
    pub fn describe_strike(&self, index: usize, machine: &Machine) -> Option<String> {
        let is_it = |entry: &&Entry| matches!(entry, Entry::Fault(strike) if strike.index == Some(index));
        self.log.latest.iter().find(is_it).map(|entry| self.describe(entry, machine))
    }

    pub fn describe_latest(&self, machine: &Machine) -> String {
        if self.log.latest.is_empty() {
            return "no faults or error events so far\n".into();
        }
        let entries = self.log.latest.iter().map(|entry| self.describe(entry, machine));
        let counts = self.log.tally.events.iter().map(|(kind, count)| format!("{count} {kind}"));
        let counts = Some(counts.collect::<Vec<_>>().join(", ")).filter(|counts| !counts.is_empty());
        entries.chain(counts.map(|counts| format!("events so far: {counts}\n"))).collect()
    }

    pub fn describe_position(&self, machine: &Machine) -> String {
        let state = if machine.is_halted() { "halted" } else { "running" };
        let state = machine.stop().map_or(state, |_| "ended");
        let mut paragraph = Paragraph(format!("step {}: {NOTE}{state}{NOTE:#}\n", machine.steps()));
        entry::code_rows(&mut paragraph, "at", machine.next_instruction(), &self.names, machine);
        paragraph.0
    }

    /// The cells of a word, and what a read of it would give.
    pub fn describe_word(&self, word: &Word, linear: Option<Linear>, machine: &Machine) -> String {
        let (scheme, location) = (machine.scheme(), self.names.of_word(word, linear, machine));
        let physical =
            location.linear.map_or_else(String::new, |_| format!(", physical {}", location.physical));
        let mut paragraph = Paragraph(format!("{scheme} word at {location}{physical}\n"));
        word::draw(&mut paragraph, scheme, word);
        let syndrome = word::explain_syndrome(scheme, word.stored);
        syndrome.iter().for_each(|meaning| paragraph.row("syndrome", meaning));
        paragraph.row("a read", word::foretell_read(scheme, word));
        syndrome.iter().for_each(|_| paragraph.row("explain", explain_command(scheme, word.stored)));
        paragraph.0
    }

    /// The crash or the error that ended the run, and the totals.
    pub fn describe_end(&self, ending: &Ending, machine: &Machine) -> String {
        let is_fatal =
            |entry: &&Entry| matches!(entry, Entry::Event(event) if super::is_fatal(event, machine));
        let error = self.log.latest.back().filter(is_fatal).map(|entry| self.describe(entry, machine));
        let cause = summary::crash(machine, &self.names).or(error).unwrap_or_default();
        cause + &summary::totals(ending, machine, &self.log.tally, &self.names)
    }
}
