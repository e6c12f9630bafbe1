//! A campaign's choices as names and values, which are those of the command line.

use syndrome_vm::Kind;
use syndrome_vm::devices::{InputMode, SerialSpeed};

use super::problem::{Problem, Stored};
use crate::Model;
use crate::campaign::{Description, Judge, Plan, Sampling, Subject};

/// The edition of the PC. The first has no option.
const PC: &str = "2";

impl Description {
    /// The choices that make this campaign, by the names of the command line. A list has one pair for each item.
    pub fn options(&self) -> Vec<(&'static str, String)> {
        let (Subject { program, config, keyboard, input_mode, .. }, plan) = (&self.subject, &self.plan);
        let mut options = Vec::new();
        let mut add =
            |name, values: Vec<String>| options.extend(values.into_iter().map(|value| (name, value)));
        add("as", texts([program.kind().name()]));
        add("cpu", texts([config.cpu.unwrap_or_default()]));
        add("mem", texts(config.memory_bytes));
        add("scrub", texts(config.scrub_period));
        add("serial-speed", texts(Some(config.serial_speed).filter(|&speed| speed != SerialSpeed::Real)));
        add("guest-seed", texts([config.seed]));
        add("keyboard", texts([keyboard]));
        add("stdin", texts((*input_mode != InputMode::Lines).then_some(input_mode.name())));
        add("stdout", texts(config.output_is_file.then_some("file")));
        add("basic-services", texts(config.basic_services.then_some(true)));
        add("pc", texts((sees_the_pc(program.kind()) && !config.first_pc).then_some(PC)));
        add("ecc", texts(&plan.schemes));
        add("target", texts(&plan.targets));
        add("model", texts([plan.model_name()]));
        add("bits", texts([if let Model::Burst(length) = plan.model { length } else { plan.bits }]));
        add("for", texts(plan.duration));
        add("reads", texts(if let Model::Transient(reads) = plan.model { Some(reads) } else { None }));
        add("faults", texts([plan.faults]));
        match plan.sampling {
            Sampling::Runs(_) if plan.margin.is_some() => add("margin", texts(plan.margin)),
            Sampling::Runs(runs) => add("runs", texts([runs])),
            Sampling::Exhaustive => add("exhaustive", texts([true])),
        }
        add("seed", texts([plan.seed]));
        add("from", texts(&plan.from));
        add("to", texts(&plan.to));
        add("in", texts(&plan.functions));
        add("hang-factor", texts([plan.hang_factor]));
        add("ok", texts(&plan.ok));
        add("fail", texts(&plan.fail));
        add("detected", texts(&plan.detected));
        add("guard", texts(&plan.guards));
        add("ignore", texts(&plan.ignore));
        add("tolerance", texts(plan.tolerance));
        add("judge", texts(plan.judge.as_ref().map(|_| true)));
        add("no-prune", texts([!plan.prune]));
        add("max-steps", texts([plan.max_steps]));
        options
    }
}

fn texts(values: impl IntoIterator<Item = impl ToString>) -> Vec<String> {
    values.into_iter().map(|value| value.to_string()).collect()
}

fn sees_the_pc(kind: Kind) -> bool {
    kind != Kind::Linux
}

pub(super) fn kind(options: &[(String, String)]) -> Stored<Kind> {
    Ok(options.iter().find(|(name, _)| name == "as").map_or("", |(_, value)| value).parse()?)
}

/// Sets the subject's options, and returns the plan.
pub(super) fn apply(options: &[(String, String)], subject: &mut Subject) -> Stored<Plan> {
    let mut plan = Plan { schemes: Vec::new(), targets: Vec::new(), ..Plan::default() };
    let (mut model, mut reads) = ("", None);
    subject.config.first_pc = sees_the_pc(subject.program.kind());
    for (name, value) in options {
        match name.as_str() {
            "as" => {}
            "cpu" => subject.config.cpu = Some(value.parse()?),
            "mem" => subject.config.memory_bytes = Some(value.parse()?),
            "scrub" => subject.config.scrub_period = Some(value.parse()?),
            "serial-speed" if value == "instant" => subject.config.serial_speed = SerialSpeed::Instant,
            "guest-seed" => subject.config.seed = value.parse()?,
            "keyboard" => subject.keyboard = value.parse()?,
            "stdin" if value == InputMode::File.name() => subject.input_mode = InputMode::File,
            "stdin" if value == InputMode::Detect.name() => subject.input_mode = InputMode::Detect,
            "stdout" if value == "file" => subject.config.output_is_file = true,
            "basic-services" => subject.config.basic_services = value.parse()?,
            "pc" if value == PC => subject.config.first_pc = false,
            "ecc" => plan.schemes.push(value.parse()?),
            "target" => plan.targets.push(value.parse()?),
            "model" => model = value,
            "bits" => plan.bits = value.parse()?,
            "for" => plan.duration = Some(value.parse()?),
            "reads" => reads = Some(value.parse()?),
            "faults" => plan.faults = value.parse()?,
            "runs" => plan.sampling = Sampling::Runs(value.parse()?),
            "exhaustive" => plan.sampling = Sampling::Exhaustive,
            "seed" => plan.seed = value.parse()?,
            "from" => plan.from = Some(value.parse()?),
            "to" => plan.to = Some(value.parse()?),
            "hang-factor" => plan.hang_factor = value.parse()?,
            "ok" => plan.ok.push(value.parse()?),
            "fail" => plan.fail.push(value.parse()?),
            "detected" => plan.detected.push(value.parse()?),
            "guard" => plan.guards.push(value.parse()?),
            "in" => plan.functions.push(value.clone()),
            "margin" => plan.margin = Some(value.parse()?),
            "ignore" => plan.ignore.push(value.clone()),
            "tolerance" => plan.tolerance = Some(value.parse()?),
            "judge" => plan.judge = Some(Judge::ABSENT),
            "no-prune" => plan.prune = !value.parse::<bool>()?,
            "max-steps" => plan.max_steps = value.parse()?,
            _ => {
                return Err(Problem(format!(
                    "it uses the option `{name}`, which this Syndrome lacks; upgrade Syndrome"
                )));
            }
        }
    }
    plan.set_model(model, plan.bits)?;
    plan.model = reads.map_or(plan.model, Model::Transient);
    plan.check()?;
    Ok(plan)
}
