//! The text of one entry: a fault as it fires, an error event, or a traced step.

use std::fmt::Write;

use syndrome_faults::{Fault, Hit, Model, Strike};
use syndrome_vm::{Cause, Event, EventKind, Linear, Machine, MemoryEvent, Register, Scheme, Verdict};

use super::style::{BAD, FAINT, FAULT, GOOD, NOTE, Paragraph, WARNING, counted, listed};
use super::word::explain_command;
use super::{wide, word};
use crate::session::Step;
use crate::session::names::Names;

/// Of a fault that damages many words, this many are listed.
const MOST_HITS: usize = 4;

pub fn event(event: &Event, names: &Names, machine: &Machine) -> String {
    let paragraph = match &event.kind {
        EventKind::Memory(access) => memory_event(event, access, names, machine),
        EventKind::Device(device) => Paragraph::at_step(event.step, NOTE, "device:", device),
        EventKind::Notice(text) => {
            let mut paragraph = Paragraph::at_step(event.step, NOTE, "note:", text);
            code_rows(&mut paragraph, "at", event.instruction, names, machine);
            paragraph
        }
        other => Paragraph::at_step(event.step, NOTE, "event:", format_args!("{other:?}")),
    };
    paragraph.0
}

/// An instruction, and its line of source.
pub fn code_rows(paragraph: &mut Paragraph, label: &str, address: Linear, names: &Names, machine: &Machine) {
    let instruction =
        machine.disassemble(address).map_or_else(String::new, |found| format!(": {}", found.text));
    paragraph.row(label, format_args!("{}{instruction}", names.address(address)));
    if let Some(source) = names.source(address) {
        let text = source.text.map_or_else(String::new, |text| format!(": {text}"));
        paragraph.row("source", format_args!("{}:{}{text}", source.file, source.line));
    }
}

fn memory_event(event: &Event, access: &MemoryEvent, names: &Names, machine: &Machine) -> Paragraph {
    let (scheme, stored) = (machine.scheme(), access.word.stored);
    let (style, title) = match access.verdict {
        Verdict::Corrected => (GOOD, "corrected"),
        Verdict::Miscorrected => (WARNING, "miscorrected"),
        Verdict::Undetected => (WARNING, "undetected"),
        _ => (BAD, "uncorrectable"),
    };
    let rest = format!("{}-bit error in {}", access.word.error.count(), names.of_event(access, machine));
    let mut paragraph = Paragraph::at_step(event.step, style, title, rest);
    match access.cause {
        Cause::Scrub => paragraph.row("read by", "the scrubber"),
        Cause::Fetch => code_rows(&mut paragraph, "fetching", event.instruction, names, machine),
        _ => code_rows(&mut paragraph, "read by", event.instruction, names, machine),
    }
    if access.cause == Cause::Write {
        paragraph.row("", "it writes only part of the word, so the word is read first");
    }
    word::draw(&mut paragraph, scheme, &access.word);
    let syndrome = word::explain_syndrome(scheme, stored);
    syndrome.iter().for_each(|meaning| paragraph.row("syndrome", meaning));
    paragraph.row("action", action(scheme, access));
    if syndrome.is_some() {
        paragraph.row("explain", explain_command(scheme, stored));
    }
    paragraph
}

fn action(scheme: Scheme, access: &MemoryEvent) -> String {
    let right = word::data(scheme, access.word.data);
    let Some(value) = access.delivered else {
        return match access.cause {
            Cause::Scrub => "left the word as it is; a read of it will raise NMI".into(),
            _ => "raised NMI, and delivered nothing".into(),
        };
    };
    let verb = if access.cause == Cause::Scrub { "restored" } else { "delivered" };
    let result = match value == access.word.data {
        true => format!("{verb} {right}"),
        false => {
            format!("{verb} a {BAD}wrong{BAD:#} value, {} instead of {right}", word::data(scheme, value))
        }
    };
    let repaired = listed("cell", word::repaired_cells(scheme, access.word.stored).iter());
    match access.verdict {
        Verdict::Undetected if scheme == Scheme::None => format!("{result}; nothing checks this memory"),
        Verdict::Undetected => format!("{result}; the cells are another valid codeword"),
        Verdict::Uncorrectable => {
            format!("{result}; NMI is masked, so the controller only latched the error")
        }
        _ if (access.word.stuck & access.word.error).is_empty() => {
            format!("inverted {repaired}, {result}, and wrote the word back")
        }
        _ => format!("inverted {repaired} and {result}; writing back cannot change a stuck cell"),
    }
}

/// `given` is the fault as the user wrote it.
pub fn strike(strike: &Strike, given: Option<&Fault>, names: &Names, machine: &Machine) -> String {
    let title = if strike.index.is_some() { "fault" } else { "random fault" };
    let mut paragraph = Paragraph::at_step(strike.step, FAULT, title, given.unwrap_or(&strike.fault));
    let verb = if matches!(strike.fault.model, Model::Stuck(_)) { "stuck" } else { "flipped" };
    for hit in strike.hits.iter().take(MOST_HITS) {
        match *hit {
            Hit::Memory { word, linear, cells, .. } => {
                let place = names.of_word(&word, linear, machine);
                paragraph.row(verb, format_args!("{} of {place}", listed("cell", cells.iter())));
            }
            Hit::Register { register, mask, before, after, .. } => {
                let bits = listed("bit", (0..32).filter(|bit| mask >> bit & 1 == 1));
                paragraph
                    .row(verb, format_args!("{bits} of {register}: {before:#010x} became {after:#010x}"));
            }
            Hit::WideRegister { register, mask, before, after, .. } => {
                wide::damage_rows(&mut paragraph, verb, register, mask, [before, after]);
            }
            Hit::Skip => code_rows(&mut paragraph, "skipped", strike.instruction, names, machine),
            _ => {}
        }
    }
    if let Some(more) = strike.hits.len().checked_sub(MOST_HITS).filter(|&more| more > 0) {
        paragraph.row("", format_args!("and cells of {}", counted(more as u64, "more word")));
    }
    paragraph.0
}

/// One line: the step, the address, the instruction, and what it changed.
pub fn step(step: &Step, names: &Names, machine: &Machine) -> String {
    let text = step.instruction.as_ref().map_or("(interrupt or exception)", |instruction| &instruction.text);
    let mut effects = String::new();
    for &(register, value) in &step.registers {
        _ = match register {
            Register::Eflags => write!(effects, " flags=[{}]", flag_names(value as u32)),
            _ if register.bits() > 32 => {
                let mnemonic = text.split(' ').next().unwrap_or_default();
                write!(effects, " {register}={}", wide::written(register, value, mnemonic))
            }
            _ => write!(effects, " {register}={value:#x}"),
        };
    }
    for &(address, length) in &step.writes {
        let (place, mut bytes) = (names.symbol(address).unwrap_or_else(|| address.to_string()), [0; 16]);
        _ = match bytes.get_mut(..length as usize).map(|buffer| machine.peek(address, buffer)) {
            Some(_) => write!(effects, " [{place}]={:#x}", u128::from_le_bytes(bytes)),
            None => write!(effects, " [{place}]={length} bytes"),
        };
    }
    if step.instruction.is_some() && !step.retired {
        effects += " (did not complete)";
    }
    let symbol = names.symbol(step.address).unwrap_or_default();
    let line = format!(
        "{FAINT}{:>8}  {:08x}{FAINT:#}  {symbol:<20} {text:<32}{effects}",
        step.number, step.address.0
    );
    format!("{}\n", line.trim_end())
}

/// The flags that are set, such as `ZF IF`.
pub fn flag_names(eflags: u32) -> String {
    const FLAGS: [(u32, &str); 11] = [
        (0, "CF"),
        (2, "PF"),
        (4, "AF"),
        (6, "ZF"),
        (7, "SF"),
        (8, "TF"),
        (9, "IF"),
        (10, "DF"),
        (11, "OF"),
        (14, "NT"),
        (17, "VM"),
    ];
    let set: Vec<_> = FLAGS.iter().filter(|(bit, _)| eflags >> bit & 1 == 1).map(|&(_, name)| name).collect();
    set.join(" ")
}
