//! Builds a lab's programs, and runs them with their output captured.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use syndrome_asm::{Assembly, Files, Options};
use syndrome_faults::campaign::Subject;
use syndrome_faults::{Fate, Fault, Injector};
use syndrome_vm::devices::{DiskImage, TransferKind};
use syndrome_vm::{Kind, Machine, Pause, Program, Scheme, Stop};

use super::submission::Sources;
use crate::host::text::counted;
use crate::setup::source;

const MAX_OUTPUT_BYTES: usize = 1 << 20;
/// The work that system calls may do in a run, in bytes: so much for each step of its limit, and some more.
const WORK_PER_STEP: u64 = 64;
const SPARE_WORK: u64 = 4 << 20;

/// All that a run is given, besides its program.
#[derive(Clone)]
pub struct Conditions {
    pub ecc: Scheme,
    pub max_steps: u64,
    pub args: Vec<String>,
    pub input: Vec<u8>,
    pub disks: Vec<Vec<u8>>,
    pub faults: Vec<String>,
}

pub struct Run {
    pub output: Vec<u8>,
    /// The exit status, or how the run went wrong, in words that complete "The program …".
    pub ending: Result<u8, String>,
    /// A fault whose moment never came.
    pub unfired: Option<String>,
    /// As the run left it.
    pub machine: Machine,
    pub reads: SectorTally,
    pub writes: SectorTally,
}

/// A count for each drive and sector.
pub type SectorTally = BTreeMap<(usize, u32), u64>;

/// `fault`, if its syntax is right.
pub fn checked_fault(fault: String) -> Result<String> {
    fault.parse::<Fault>().with_context(|| format!("the fault {fault}"))?;
    Ok(fault)
}

/// Reads an executable, or assembles source and links it with the sources `link`.
pub fn build(sources: &Sources, name: &str, link: &[String]) -> Result<Program> {
    let bytes = read(sources, name)?;
    if source::has_source_name(Path::new(name)) {
        let mut options = Options::new().files(sources.clone());
        for other in link {
            options = options.link(other, read(sources, other)?);
        }
        return source::program(name, &assemble(name, &bytes, options, None)?, None);
    }
    ensure!(link.is_empty(), "`link` joins assembly sources, and {name} is already built");
    Program::new(name, bytes).context(name.to_owned())
}

/// Reads a raw disk image, or assembles one.
pub fn build_image(sources: &Sources, name: &str, defines: &[(&str, String)]) -> Result<Vec<u8>> {
    let bytes = read(sources, name)?;
    if !source::has_source_name(Path::new(name)) {
        return Ok(bytes);
    }
    let options = Options::new().files(sources.clone());
    let options = defines.iter().fold(options, |options, (name, value)| options.define(*name, value));
    Ok(assemble(name, &bytes, options, Some(Kind::Boot))?.bytes)
}

fn read(sources: &Sources, name: &str) -> Result<Vec<u8>> {
    sources.read(Path::new(name)).with_context(|| format!("cannot read {name}"))
}

fn assemble(name: &str, text: &[u8], options: Options, kind: Option<Kind>) -> Result<Assembly> {
    source::assemble(name, text, &options, kind)
        .map_err(|error| anyhow::anyhow!("{name} does not assemble:\n{error}"))
}

pub fn subject(program: &Program, conditions: &Conditions) -> Result<Subject> {
    let mut subject = Subject::new(program.clone());
    subject.config.arguments = conditions.args.iter().map(|arg| arg.as_bytes().to_vec()).collect();
    subject.input.clone_from(&conditions.input);
    for image in &conditions.disks {
        subject.attach_disk(DiskImage::new(image.clone())?)?;
    }
    Ok(subject)
}

pub fn run(program: &Program, conditions: &Conditions) -> Result<Run> {
    let mut machine = subject(program, conditions)?.machine(conditions.ecc)?;
    machine.limit_service_work(conditions.max_steps.saturating_mul(WORK_PER_STEP).saturating_add(SPARE_WORK));
    if machine.disk(0).is_some() {
        machine.record_transfers();
    }
    let mut injector = Injector::new();
    for fault in &conditions.faults {
        injector
            .add(fault.parse()?, program.debug_info(), &machine)
            .with_context(|| format!("the fault {fault}"))?;
    }

    let (mut output, mut error_bytes) = (Vec::new(), 0);
    let (mut reads, mut writes) = (SectorTally::new(), SectorTally::new());
    let ending = loop {
        let pause = injector.run_until(&mut machine, conditions.max_steps);
        output.extend(machine.take_output());
        error_bytes += machine.take_error_output().len();
        machine.take_events();
        for transfer in machine.take_transfers() {
            match transfer.kind {
                TransferKind::SectorRead { drive, sector } => *reads.entry((drive, sector)).or_default() += 1,
                TransferKind::SectorWritten { drive, sector } => {
                    *writes.entry((drive, sector)).or_default() += 1
                }
                _ => {}
            }
        }
        if output.len() + error_bytes > MAX_OUTPUT_BYTES {
            output.truncate(MAX_OUTPUT_BYTES);
            break Err(format!("printed more than {} MiB", MAX_OUTPUT_BYTES >> 20));
        }
        if pause != Pause::News {
            break ending(program, &machine);
        }
    };
    let mut fates = conditions.faults.iter().zip(injector.fates());
    let unfired = fates.find(|(_, fate)| matches!(fate, Fate::Waiting { .. } | Fate::Missed { .. }));
    Ok(Run { output, ending, unfired: unfired.map(|(fault, _)| fault.clone()), machine, reads, writes })
}

fn ending(program: &Program, machine: &Machine) -> Result<u8, String> {
    let address = machine.next_instruction();
    let place = match program.debug_info().line_at(address) {
        Some(line) => format!("{}:{}", line.file, line.line),
        None => address.to_string(),
    };
    match machine.stop() {
        Some(stop @ (Stop::Exit(_) | Stop::Halt)) => Ok(stop.exit_status()),
        Some(Stop::Exception(crash)) => Err(format!("crashed at {place}: {}", crash.first)),
        Some(Stop::WorkLimit) => Err(format!("passed the limit on the work of system calls, at {place}")),
        Some(_) => Err(format!("stopped at {place} on a memory error that it did not handle")),
        None => Err(format!("was still running after {}, at {place}", counted(machine.steps(), "step"))),
    }
}
