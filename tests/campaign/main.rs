//! Campaigns, through the library and through the command line.

mod bench;
mod command;
mod exactness;
mod figures;
mod judging;
mod moments;
mod outcomes;
mod released;
mod screen;
mod sizes;

use syndrome_asm::Options;
use syndrome_faults::Target;
use syndrome_faults::campaign::{Campaign, Experiment, Plan, Sampling, Subject, Work};
use syndrome_vm::{DebugInfo, Linear, Program, Scheme, Symbol};

const MIXED: &str = include_str!("guests/mixed.asm");
const CATCHER: &str = include_str!("guests/catcher.asm");
const CHECKED: &str = include_str!("guests/checked.asm");
const COPIER: &str = include_str!("guests/copier.asm");
const HEAP: &str = include_str!("guests/heap.asm");
const WATCHER: &str = include_str!("guests/watcher.asm");
const SLEEPER: &str = include_str!("guests/sleeper.asm");
const STAGES: &str = include_str!("guests/stages.asm");
const PAGED: &str = include_str!("guests/paged.asm");

fn subject(source: &str) -> Subject {
    let assembly = syndrome_asm::assemble("guest.asm", source.as_bytes(), &Options::new()).unwrap();
    let symbols =
        assembly.symbols.iter().map(|symbol| Symbol::new(&symbol.name, Linear(symbol.address), symbol.size));
    let names = DebugInfo::new(symbols.collect(), Vec::new());
    let mut subject = Subject::new(Program::new("guest", assembly.bytes).unwrap().with_debug_info(names));
    subject.input = b"xyz".into();
    subject.config.memory_bytes = Some(4 << 20);
    subject
}

fn address(subject: &Subject, name: &str) -> Linear {
    subject.program.debug_info().symbol(name).unwrap().address
}

/// The bytes from `state` to `end`.
fn state(subject: &Subject) -> String {
    format!("{}..{}", address(subject, "state"), address(subject, "end"))
}

fn plan(schemes: &[Scheme], targets: &str, model: &str, bits: u32, sampling: Sampling) -> Plan {
    let mut plan = Plan::default();
    plan.schemes = schemes.into();
    plan.targets = targets.split(',').map(|target| target.parse::<Target>().unwrap()).collect();
    plan.set_model(model, bits).unwrap();
    plan.sampling = sampling;
    plan
}

fn rows(campaign: &Campaign, work: Work) -> Vec<Experiment> {
    let mut rows = Vec::new();
    let keep = |experiments: &[Experiment]| {
        rows.extend_from_slice(experiments);
        Ok(())
    };
    campaign.run(work, keep).unwrap();
    rows
}

fn experiments(subject: &Subject, plan: &Plan) -> Vec<Experiment> {
    rows(&Campaign::new(subject.clone(), plan.clone()).unwrap(), Work::default())
}
