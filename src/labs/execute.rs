//! Builds a lab's programs, and runs them with their output captured.

use std::num::NonZeroUsize;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use syndrome_asm::{Assembly, Files, Options};
use syndrome_faults::campaign::{self, Campaign, Sampling, Subject, Work};
use syndrome_faults::{Fate, Fault, Injector};
use syndrome_vm::devices::DiskImage;
use syndrome_vm::{Kind, Machine, Pause, Program, Scheme, Stop};

use super::submission::Sources;
use crate::setup::source;

const MAX_OUTPUT_BYTES: usize = 1 << 20;
/// Keeps one submission's campaign from holding up a class.
const MAX_EXPERIMENTS: u64 = 2_000_000;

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
}

/// The outcome of trying every single flip.
#[derive(Default)]
pub struct Failures {
    /// The absolute failure count.
    pub count: u64,
    /// The failing fault that stands for the most others.
    pub example: Option<String>,
}

/// `fault`, if its syntax is right.
pub fn checked_fault(fault: String) -> Result<String> {
    fault.parse::<Fault>().with_context(|| format!("the fault {fault}"))?;
    Ok(fault)
}

/// Reads an executable, or assembles source.
pub fn build(sources: &Sources, name: &str) -> Result<Program> {
    let bytes = read(sources, name)?;
    if source::has_source_name(Path::new(name)) {
        return source::program(
            name,
            &assemble(name, &bytes, Options::new().files(sources.clone()), None)?,
            None,
        );
    }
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

fn subject(program: &Program, conditions: &Conditions) -> Result<Subject> {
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
    let mut injector = Injector::new();
    for fault in &conditions.faults {
        injector
            .add(fault.parse()?, program.debug_info(), &machine)
            .with_context(|| format!("the fault {fault}"))?;
    }

    let (mut output, mut error_bytes) = (Vec::new(), 0);
    let ending = loop {
        let pause = injector.run_until(&mut machine, conditions.max_steps);
        output.extend(machine.take_output());
        error_bytes += machine.take_error_output().len();
        machine.take_events();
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
    Ok(Run { output, ending, unfired: unfired.map(|(fault, _)| fault.clone()) })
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
        Some(_) => Err(format!("stopped at {place} on a memory error that it did not handle")),
        None => Err(format!("was still running after {} steps, at {place}", machine.steps())),
    }
}

pub fn count_failures(program: &Program, conditions: &Conditions, target: &str) -> Result<Failures> {
    let mut plan = campaign::Plan::default();
    plan.schemes = vec![conditions.ecc];
    plan.targets = vec![target.parse()?];
    plan.sampling = Sampling::Exhaustive;
    plan.max_steps = conditions.max_steps;
    let campaign = Campaign::new(subject(program, conditions)?, plan)?;
    let experiments = campaign.description().experiments();
    ensure!(
        experiments <= MAX_EXPERIMENTS,
        "it needs {experiments} experiments, and the limit is {MAX_EXPERIMENTS}"
    );

    let mut work = Work::default();
    if rayon::current_thread_index().is_some() {
        work.jobs = NonZeroUsize::MIN; // other submissions have the other cores
    }
    let (mut failures, mut heaviest) = (Failures::default(), 0);
    campaign.run(work, |experiments| {
        for failure in experiments.iter().filter(|experiment| experiment.outcome.is_failure()) {
            failures.count += failure.weight;
            if failure.weight > heaviest {
                (heaviest, failures.example) = (failure.weight, Some(failure.fault.clone()));
            }
        }
        Ok(())
    })?;
    Ok(failures)
}
