//! The run's record, which `--json` writes.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;

use anyhow::{Result, anyhow};
use serde::Serialize;
use syndrome_faults::{Fate, Fault};
use syndrome_vm::{Cause, CpuModel, Event, EventKind, Linear, Machine, MemoryEvent, Register, Stop, Verdict};

use super::Session;
use super::ending::Ending;
use super::experiment_record::ExperimentRecord;
use super::explain::{Log, kind_name, wide};
use super::names::Names;
use crate::host::output::{Output, unless_closed};
use crate::host::text::harmless_json;

const VERSION: u32 = 1;
/// The events of each kind that are listed. The counts take in all.
pub const MAX_EVENTS_OF_A_KIND: u64 = 2000;

/// How every record begins.
pub const RECORD_START: &str = "{\n  \"version\": 1,\n  \"stop\": ";

/// The file, opened before the run so that a bad path costs no time.
pub struct Recorder {
    file: Output,
    pub experiment: Option<ExperimentRecord>,
}

#[derive(Serialize)]
struct Record<'a> {
    version: u32,
    stop: &'static str,
    exit_code: u8,
    steps: u64,
    ecc: &'static str,
    cpu: &'static str,
    corrected: u64,
    uncorrectable: u64,
    nmis: u64,
    registers: BTreeMap<&'static str, u32>,
    /// In hex, since no number in JSON is wide enough. An empty register of the x87 has none.
    wide_registers: BTreeMap<&'static str, Option<String>>,
    exception: Option<ExceptionRecord>,
    faults: Vec<FaultRecord>,
    random_flips: u64,
    event_counts: BTreeMap<&'static str, u64>,
    events_omitted: u64,
    events: Vec<&'a EventRecord>,
    #[serde(skip_serializing_if = "Option::is_none")]
    experiment: Option<ExperimentRecord>,
}

#[derive(Serialize)]
struct ExceptionRecord {
    vector: u8,
    error_code: Option<u16>,
    address: Option<u32>,
    message: String,
    #[serde(flatten)]
    code: CodeRecord,
}

#[derive(Serialize)]
struct FaultRecord {
    fault: String,
    fate: &'static str,
    step: Option<u64>,
}

#[derive(Serialize)]
pub struct EventRecord {
    step: u64,
    kind: &'static str,
    #[serde(flatten)]
    word: Option<WordRecord>,
    #[serde(skip_serializing_if = "Option::is_none")]
    message: Option<String>,
    #[serde(flatten)]
    code: CodeRecord,
}

/// An instruction.
#[derive(Serialize)]
struct CodeRecord {
    instruction: u32,
    label: Option<String>,
    source: Option<String>,
    line: Option<u32>,
    text: Option<String>,
}

#[derive(Serialize)]
struct WordRecord {
    address: u32,
    physical: u32,
    symbol: Option<String>,
    access: &'static str,
    syndrome: u32,
    stored: String,
    bad_cells: Vec<u32>,
    delivered: Option<String>,
    expected: String,
    wrong: bool,
}

impl Recorder {
    /// `-` is standard output. An older record stays until there is a new one, since the run may yet be refused.
    pub fn create(path: &Path) -> Result<Self> {
        let file = Output::create(path).map_err(|error| anyhow!("{error:#}; give --json another path"))?;
        Ok(Self { file, experiment: None })
    }

    pub fn write(mut self, ending: &Ending, session: &Session, log: &Log, names: &Names) -> Result<()> {
        let Log { faults, tally, recorded, .. } = log;
        let (machine, counters) = (&session.machine, session.machine.counters());
        let has_float = machine.cpu() != CpuModel::Integer;
        let float_control = Register::FLOAT_CONTROL.iter().filter(|_| has_float);
        let wide = Register::X87.into_iter().chain(Register::XMM).filter(|_| has_float);
        let hex = |register| {
            (!machine.is_empty_register(register))
                .then(|| wide::hex(register, machine.wide_register(register)))
        };
        let record = Record {
            version: VERSION,
            stop: ending.name(),
            exit_code: ending.exit_status(),
            steps: machine.steps(),
            ecc: machine.scheme().name(),
            cpu: machine.cpu().name(),
            corrected: counters.corrected,
            uncorrectable: counters.uncorrectable,
            nmis: counters.nmis,
            registers: Register::ALL
                .iter()
                .chain(float_control)
                .map(|&register| (register.name(), machine.register(register)))
                .collect(),
            wide_registers: wide.map(|register| (register.name(), hex(register))).collect(),
            exception: ExceptionRecord::new(machine, names),
            faults: faults.iter().zip(session.injector.fates()).map(FaultRecord::new).collect(),
            random_flips: tally.random_flips,
            event_counts: tally.events.clone(),
            events_omitted: tally.events.values().sum::<u64>() - recorded.len() as u64,
            events: recorded.iter().map(|event| &**event).collect(),
            experiment: self.experiment.take(),
        };
        let json = harmless_json(&serde_json::to_string_pretty(&record)?)
            + "
";
        unless_closed(self.file.write_all(json.as_bytes()))?;
        self.file.finish()
    }
}

impl EventRecord {
    pub fn new(event: &Event, names: &Names, machine: &Machine) -> Self {
        let (word, message) = match &event.kind {
            EventKind::Memory(access) => (Some(WordRecord::new(access, names, machine)), None),
            EventKind::Device(device) => (None, Some(device.to_string())),
            EventKind::Notice(text) => (None, Some(text.clone())),
            _ => (None, None),
        };
        let (step, kind, code) = (event.step, kind_name(event), CodeRecord::new(event.instruction, names));
        Self { step, kind, word, message, code }
    }
}

impl ExceptionRecord {
    fn new(machine: &Machine, names: &Names) -> Option<Self> {
        let Some(Stop::Exception(crash)) = machine.stop() else { return None };
        Some(Self {
            vector: crash.first.vector,
            error_code: crash.first.error_code,
            address: crash.first.address.map(|address| address.0),
            message: crash.to_string(),
            code: CodeRecord::new(machine.next_instruction(), names),
        })
    }
}

impl FaultRecord {
    fn new((fault, fate): (&Fault, Fate)) -> Self {
        Self { fault: fault.to_string(), fate: fate.name(), step: fate.step() }
    }
}

impl CodeRecord {
    fn new(address: Linear, names: &Names) -> Self {
        let source = names.source(address);
        Self {
            instruction: address.0,
            label: names.symbol(address),
            source: source.as_ref().map(|source| format!("{}:{}", source.file, source.line)),
            line: source.as_ref().map(|source| source.line),
            text: source.and_then(|source| source.text),
        }
    }
}

impl WordRecord {
    fn new(event: &MemoryEvent, names: &Names, machine: &Machine) -> Self {
        let (scheme, word, location) = (machine.scheme(), event.word, names.of_event(event, machine));
        let data = |value: u128| format!("0b{value:0width$b}", width = 8 * scheme.word_bytes() as usize);
        let stored: String =
            scheme.cells().rev().map(|cell| if word.stored.get(cell) { '1' } else { '0' }).collect();
        Self {
            address: location.linear.map_or(location.physical.0, |linear| linear.0),
            physical: location.physical.0,
            symbol: location.symbol,
            access: match event.cause {
                Cause::Fetch => "fetch",
                Cause::Write => "write",
                Cause::Scrub => "scrub",
                _ => "read",
            },
            syndrome: event.syndrome,
            stored: format!("0b{stored}"),
            bad_cells: word.error.iter().collect(),
            delivered: event.delivered.map(data),
            expected: data(word.data),
            wrong: event.verdict != Verdict::Corrected
                && event.delivered.is_some_and(|value| value != word.data),
        }
    }
}
