//! What the record of a replayed run says of its experiment.

use serde::Serialize;
use syndrome_faults::campaign::{Course, Departure, Experiment, Replay};

#[derive(Serialize)]
pub struct ExperimentRecord {
    id: u64,
    fault: String,
    outcome: &'static str,
    stored_outcome: &'static str,
    weight: u64,
    step: u64,
    bit: Option<u32>,
    function: Option<String>,
    cause: Option<String>,
    latency: Option<u64>,
    accepted: bool,
    departure: Option<DepartureRecord>,
    detour: Option<DepartureRecord>,
    golden: CourseRecord,
    faulty: CourseRecord,
    differing_files: Vec<String>,
    same_disks: bool,
}

#[derive(Serialize)]
struct DepartureRecord {
    step: u64,
    instruction: u32,
    registers: Vec<&'static str>,
}

#[derive(Serialize)]
struct CourseRecord {
    ending: String,
    steps: u64,
    stdout: String,
    stderr: String,
}

impl ExperimentRecord {
    pub fn new(experiment: &Experiment, replay: &Replay) -> Self {
        Self {
            id: experiment.id,
            fault: experiment.fault.clone(),
            outcome: replay.outcome.name(),
            stored_outcome: experiment.outcome.name(),
            weight: experiment.weight,
            step: experiment.step,
            bit: experiment.bit(),
            function: experiment.function.clone(),
            cause: replay.cause.clone(),
            latency: replay.latency,
            accepted: replay.accepted,
            departure: replay.departure.as_ref().map(DepartureRecord::new),
            detour: replay.detour.as_ref().map(DepartureRecord::new),
            golden: CourseRecord::new(&replay.golden),
            faulty: CourseRecord::new(&replay.faulty),
            differing_files: replay.golden.files.differences(&replay.faulty.files).map(text).collect(),
            same_disks: replay.same_disks,
        }
    }
}

impl DepartureRecord {
    fn new(departure: &Departure) -> Self {
        let narrow = departure.registers.iter().map(|(register, ..)| register.name());
        let wide = departure.wide_registers.iter().map(|(register, ..)| register.name());
        Self {
            step: departure.step,
            instruction: departure.instruction.0,
            registers: narrow.chain(wide).collect(),
        }
    }
}

impl CourseRecord {
    fn new(course: &Course) -> Self {
        let (stdout, stderr) = (text(&course.output), text(&course.error_output));
        Self { ending: course.ending.to_string(), steps: course.steps, stdout, stderr }
    }
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}
