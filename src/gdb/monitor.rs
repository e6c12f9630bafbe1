//! GDB's `monitor` commands: inject a fault, look at stored cells, and list what has happened.

use std::convert::Infallible;

use anyhow::{Context, Result, bail, ensure};
use gdbstub::target::ext::monitor_cmd::{ConsoleOutput, MonitorCmd};
use syndrome_faults::{Address, Fault, When, parse_steps};
use syndrome_vm::{Linear, Physical};

use super::target::Debuggee;
use crate::host::text::harmless;

const HELP: &str = "\
monitor fault SPEC    inject a fault, as --fault does; without at=, now
monitor faults        list the faults, and what has become of each
monitor word PLACE    show the stored cells and syndrome at a symbol, an address or phys=ADDRESS
monitor damage        list the words that hold an error now
monitor events        list the latest faults and error events up to this step
monitor catch WHAT    stop at each of: faults, errors, end; or none
monitor where         show the step, the instruction and its source line
monitor goto STEP     go to a step that has been run before
";
/// GDB keeps the registers that it last read until the guest runs.
const REFRESH: &str =
    "GDB still shows the old registers; `maintenance flush register-cache` reads them again\n";
const MOST_WORDS: usize = 50;

impl MonitorCmd for Debuggee<'_> {
    fn handle_monitor_cmd(&mut self, line: &[u8], mut out: ConsoleOutput<'_>) -> Result<(), Infallible> {
        let text = self
            .monitor(&String::from_utf8_lossy(line))
            .unwrap_or_else(|error| format!("error: {error:#}\n"));
        for line in harmless(anstream::adapter::strip_str(&text)).lines() {
            gdbstub::outputln!(out, "{line}");
            out.flush();
        }
        Ok(())
    }
}

impl Debuggee<'_> {
    fn monitor(&mut self, line: &str) -> Result<String> {
        let line = line.trim();
        let (command, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        let (machine, reporter, rest) = (self.timeline.machine(), &*self.timeline.reporter, rest.trim());
        match command.to_ascii_lowercase().as_str() {
            "" | "help" => Ok(HELP.into()),
            "fault" | "inject" => self.inject(rest),
            "faults" => Ok(self.list_faults()),
            "word" | "cells" => self.show_word(rest),
            "damage" => Ok(self.list_damage()),
            "events" => Ok(reporter.describe_latest(machine)),
            "catch" => self.catch(rest),
            "where" => Ok(reporter.describe_position(machine)),
            "goto" => self.go_to(rest),
            _ => bail!("`{command}` is not a monitor command; choose from these:\n{HELP}"),
        }
    }

    fn inject(&mut self, spec: &str) -> Result<String> {
        let timeline = &mut self.timeline;
        ensure!(
            timeline.ending().is_none(),
            "the run has ended; go back first, with reverse-stepi or reverse-continue"
        );
        let (mut fault, now): (Fault, _) = (spec.parse()?, timeline.machine().steps());
        match fault.when {
            When::Step(0) => fault.when = now.into(),
            When::Step(step) => ensure!(
                step >= now,
                "step {step} has passed; leave at= out, or use `monitor goto {step}` first"
            ),
            _ => {}
        }
        let (session, before) = (&mut *timeline.session, timeline.reporter.log.faults.len());
        session.injector.add(fault.clone(), &timeline.reporter.names.info, &session.machine)?;
        timeline.reporter.log.faults.push(fault.clone());
        timeline.note_edit();
        let changes_register = matches!(fault.place, Some(syndrome_faults::Place::Register(_)));
        Ok(match timeline.reporter.describe_strike(before, timeline.machine()) {
            Some(text) if changes_register => text + REFRESH,
            Some(text) => text,
            None => format!("fault {fault} is planned\n"),
        })
    }

    fn list_faults(&self) -> String {
        let faults = self.timeline.reporter.log.faults.iter().zip(self.timeline.session.injector.fates());
        let lines = faults.map(|(fault, fate)| match fate.step() {
            Some(step) => format!("{fault}: {} (step {step})\n", fate.name()),
            None => format!("{fault}: waiting\n"),
        });
        or_else(lines.collect(), "there are no faults; `monitor fault SPEC` adds one\n")
    }

    fn show_word(&self, place: &str) -> Result<String> {
        let (machine, reporter) = (self.timeline.machine(), &*self.timeline.reporter);
        let resolve =
            |text: &str| -> Result<Linear> { Ok(text.parse::<Address>()?.resolve(&reporter.names.info)?) };
        let (physical, linear) = match place.split_once('=').unwrap_or(("mem", place)) {
            (key, address) if key.eq_ignore_ascii_case("phys") => (Some(Physical(resolve(address)?.0)), None),
            (_, address) => resolve(address).map(|linear| (machine.translate(linear), Some(linear)))?,
        };
        let word = physical.and_then(|physical| machine.word(physical));
        let word = word.with_context(|| format!("{place} is not mapped to memory now"))?;
        let first_byte = linear.map(|linear| Linear(linear.0 - linear.0 % machine.scheme().word_bytes()));
        Ok(reporter.describe_word(&word, first_byte, machine))
    }

    fn list_damage(&self) -> String {
        let (machine, names) = (self.timeline.machine(), &self.timeline.reporter.names);
        let lines = machine.damaged_words().take(MOST_WORDS).map(|word| {
            let cells: Vec<_> = (word.error | word.stuck).iter().map(|cell| cell.to_string()).collect();
            format!("{}: cells={}\n", names.of_word(&word, None, machine), cells.join("+"))
        });
        let more = machine.damaged_words().skip(MOST_WORDS).count();
        let lines = lines.chain((more > 0).then(|| format!("and {more} more\n")));
        or_else(lines.collect(), "no word is damaged\n")
    }

    fn catch(&mut self, list: &str) -> Result<String> {
        let stops = &mut self.timeline.stops;
        for what in list.to_ascii_lowercase().split([' ', ',']).filter(|word| !word.is_empty()) {
            match what {
                "faults" => stops.catches_faults = true,
                "errors" => stops.catches_errors = true,
                "end" => self.catches_end = true,
                "none" => {
                    (stops.catches_faults, stops.catches_errors, self.catches_end) = (false, false, false)
                }
                _ => bail!("cannot catch `{what}`; choose faults, errors, end or none"),
            }
        }
        let all =
            [("faults", stops.catches_faults), ("errors", stops.catches_errors), ("end", self.catches_end)];
        let caught: Vec<_> = all.into_iter().filter_map(|(name, is_on)| is_on.then_some(name)).collect();
        Ok(format!("catching {}\n", or_else(caught.join(", "), "nothing")))
    }

    fn go_to(&mut self, step: &str) -> Result<String> {
        let (step, furthest) = (parse_steps(step)?, self.timeline.present_step());
        ensure!(
            step <= furthest,
            "the run has only reached step {furthest}; use continue or stepi to go further"
        );
        self.timeline.go_to_step(step)?;
        Ok(self.timeline.reporter.describe_position(self.timeline.machine()) + REFRESH)
    }
}

fn or_else(text: String, if_empty: &str) -> String {
    if text.is_empty() { if_empty.into() } else { text }
}
