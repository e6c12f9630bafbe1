//! `syndrome campaign`: many runs with faults, and how often they fail.

use std::num::NonZeroU64;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Result, ensure};
use syndrome_faults::campaign::{Campaign, CampaignFile, Guard, Plan, Sampling, Subject};
use syndrome_faults::{Address, Model, Target, When, parse_steps};
use syndrome_vm::Scheme;
use syndrome_vm::devices::{DiskError, InputMode};

use crate::campaign::results::TABLE_START;
use crate::campaign::table::Rates;
use crate::campaign::{JudgeOptions, Progress, WorkOptions, conduct, input};
use crate::cluster::folder::{Folder, PLAN};
use crate::cluster::{self, SlurmOptions, Submission};
use crate::host::console::{CUT_SHORT, ScriptOptions, StdinOptions};
use crate::host::output::refuse_overlap;
use crate::host::saved_files::SaveOptions;
use crate::host::text::harmless;
use crate::host::typed;
use crate::setup::{DiskOptions, FileOptions, MachineOptions, ProgramOptions};

const EXAMPLES: &str = "\
Examples:
  syndrome campaign sum --ecc none,parity,secded --exhaustive          compares three codes exactly
  syndrome campaign sort --target reg --runs 100000 --out sort.db      keeps a sample, for replay and report
  syndrome campaign crc --bits 2 --ecc hamming,secded --csv crc.csv    tries double errors

Standard input is read once, and given to every experiment. The same command again goes on where it stopped.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    program: ProgramOptions,

    #[command(flatten)]
    machine: MachineOptions,

    #[command(flatten)]
    disks: DiskOptions,

    #[command(flatten)]
    files: FileOptions,

    #[command(flatten)]
    save: SaveOptions,

    #[command(flatten)]
    stdin: StdinOptions,

    #[command(flatten)]
    script: ScriptOptions,

    /// Type the input on the PC keyboard, not on COM1
    #[arg(long)]
    keyboard: bool,

    #[command(flatten, next_help_heading = "Faults")]
    faults: FaultOptions,

    #[command(flatten, next_help_heading = "Judging a run")]
    judging: JudgingOptions,

    #[command(flatten, next_help_heading = "Work and results")]
    work: WorkOptions,

    #[command(flatten)]
    rates: Rates,

    #[command(flatten, next_help_heading = "On a Slurm cluster")]
    cluster: SlurmOptions,
}

#[derive(clap::Args)]
struct FaultOptions {
    /// The memory's codes, side by side
    #[arg(long, value_name = "SCHEME,…", value_delimiter = ',', default_value = "secded", value_parser = typed::one_of(Scheme::ALL))]
    ecc: Vec<Scheme>,

    /// Where faults strike: reg, eflags, eip, x87, xmm, data, code, mem, ram, disk, serial, a symbol or FIRST-LAST
    /// [default: data; for results reg, x87 and xmm]
    #[arg(long, value_name = "T,…", value_delimiter = ',')]
    target: Vec<Target>,

    /// What a fault does: flip, burst, stuck0, stuck1, skip, transient, or result (flips what an instruction computes)
    #[arg(long, value_name = "M", default_value = "flip")]
    model: String,

    /// The cells that a fault hits in one word; for a burst, in a row
    #[arg(long, visible_alias = "len", value_name = "K", default_value_t = 1, value_parser = typed::count::<u32>)]
    bits: u32,

    /// How long a stuck cell lasts [default: for ever]
    #[arg(long = "for", value_name = "STEPS", value_parser = typed::positive::<NonZeroU64>)]
    duration: Option<NonZeroU64>,

    /// How many reads of a sector a transient fault fails [default: 1]
    #[arg(long, value_name = "N", value_parser = typed::count::<u32>)]
    reads: Option<u32>,

    /// The faults in one run
    #[arg(long, value_name = "K", default_value_t = 1, value_parser = typed::count::<u32>)]
    faults: u32,

    /// Sample N runs for each scheme; a larger N grows the sample that --out has
    #[arg(long, value_name = "N", default_value = "1000", value_parser = typed::positive::<NonZeroU64>)]
    runs: NonZeroU64,

    /// Sample until the 95% interval of the share of failures is within this on each side, such as 1%
    #[arg(long, value_name = "M", conflicts_with_all = ["runs", "exhaustive"], allow_negative_numbers = true, value_parser = typed::share)]
    margin: Option<f64>,

    /// Try every cell at every step
    #[arg(long, conflicts_with = "runs")]
    exhaustive: bool,

    /// Strike only while an instruction of these functions runs
    #[arg(long = "in", value_name = "FUNCTION,…", value_delimiter = ',')]
    functions: Vec<String>,

    /// Strike from this moment on: a step, LABEL or LABEL#K
    #[arg(long, value_name = "WHEN")]
    from: Option<When>,

    /// Strike only before this moment
    #[arg(long, value_name = "WHEN")]
    to: Option<When>,
}

#[derive(clap::Args)]
struct JudgingOptions {
    /// A run hangs when it passes F times the golden run's steps
    #[arg(long, value_name = "F", default_value_t = Plan::default().hang_factor, allow_negative_numbers = true, value_parser = typed::real)]
    hang_factor: f64,

    /// A run ends well at this label; may repeat
    #[arg(long, value_name = "LABEL")]
    ok: Vec<Address>,

    /// A run ends with a wrong result at this label; may repeat
    #[arg(long, value_name = "LABEL")]
    fail: Vec<Address>,

    /// A run has signalled an error at this label, and goes on; may repeat
    #[arg(long, value_name = "LABEL")]
    detected: Vec<Address>,

    /// Count as a crash a write to code (text), or an access (outside) or a write (write-outside) to memory that is
    /// not the program's
    #[arg(long, value_name = "GUARD,…", value_delimiter = ',')]
    guard: Vec<Guard>,

    /// Lines of output that match do not count; may repeat
    #[arg(long, value_name = "REGEX", allow_hyphen_values = true)]
    ignore: Vec<String>,

    /// Numbers in the output may differ by this relative amount, such as 1e-6 or 1%
    #[arg(long, value_name = "T", allow_negative_numbers = true, value_parser = typed::share)]
    tolerance: Option<f64>,

    #[command(flatten)]
    judge: JudgeOptions,

    /// The golden run must end within N steps
    #[arg(long, value_name = "N", default_value_t = Plan::default().max_steps, value_parser = parse_steps)]
    max_steps: u64,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let progress = Progress::new();
    let plan = args.plan()?;
    let (subject, kept) = subject(&args, &plan)?;
    args.save.prepare()?;
    let campaign =
        progress.prepare(args.work.jobs, |preparation| Campaign::prepare(subject, plan, preparation))?;
    args.save.save(campaign.written_files(), kept)?;
    for request in &campaign.description().unmet_requests {
        anstream::eprintln!("warning: in the golden run, {request}");
    }
    warn_of_failure(&campaign);
    if campaign.input_was_cut_short() && !args.stdin.is_given() {
        anstream::eprintln!("{CUT_SHORT}");
    }
    if let (Some(shards), Some(out)) = (args.cluster.slurm, &args.work.out)
        && let Some(status) = cluster::submit(&args.submission(), campaign.description(), out, shards)?
    {
        return Ok(status);
    }
    conduct(&campaign, &args.work, args.rates, &progress)
}

/// An exit code alone may be the program's result.
fn warn_of_failure(campaign: &Campaign) {
    const MOST_SHOWN: usize = 200;
    let Some((code, errors)) = campaign.golden_failure() else { return };
    if let Some(line) = String::from_utf8_lossy(errors).trim().lines().next() {
        let line = harmless(String::from_iter(line.chars().take(MOST_SHOWN)));
        anstream::eprintln!("warning: the golden run exits with code {code}, and says: {line}");
    }
}

/// Also returns the files that none of the guest's may replace.
fn subject(args: &Args, plan: &Plan) -> Result<(Subject, Vec<PathBuf>)> {
    ensure!(!args.disks.saves(), "a campaign changes no disk; leave `,save` out");
    let loaded = args.program.load()?;
    let mut kept: Vec<_> = args.program.files_read(&loaded).chain(args.disks.files()).collect();
    let (arguments, outputs) =
        (&args.machine.arguments, Vec::from_iter(args.work.out.iter().chain(&args.work.csv)));
    refuse_overlap(kept.iter().cloned().chain(args.files.files_read(arguments)), &outputs)?;
    // The database refuses a file that is not its own.
    args.files.refuse_within(args.work.csv.iter().map(|path| (path, Some(TABLE_START))))?;
    kept.extend(outputs.iter().copied().cloned());
    let disks = args.disks.load(&args.program, &loaded)?;
    let mut subject = Subject::new(loaded.program);
    let mut images = disks.images().cloned();
    subject.drives = std::array::from_fn(|_| images.next());
    ensure!(images.next().is_none(), "too many --disk options: {}", DiskError::TooManyDrives);
    (subject.script, subject.keyboard) = (args.script.0.clone(), args.keyboard);
    subject.config = args.machine.config(plan.schemes[0]);
    // A campaign goes on with the processor, the services and the PC that it began with, unless the user asks for others.
    let submitted = args.cluster.slurm.and(args.work.out.as_deref()).and_then(Folder::find);
    let mut begun = args.work.out.iter().cloned().chain(submitted.map(|folder| folder.path.join(PLAN)));
    if let Some(Ok(file)) = begun.find(|path| path.is_file()).map(CampaignFile::open) {
        let stored = &file.description().subject.config;
        subject.config.cpu = subject.config.cpu.or(stored.cpu);
        subject.config.basic_services = stored.basic_services && args.files.is_empty();
        subject.config.first_pc = stored.first_pc;
    }
    // The seed draws the faults. The guest's own random bytes stay those that a plain `run --fault` gives it.
    subject.config.seed = 0;
    let (kind, is_basic) = (subject.program.kind(), subject.config.basic_services);
    if !is_basic {
        args.files.give(&mut subject.config, kind, arguments, &outputs)?;
    }
    subject.input_mode = args.stdin.mode(kind, InputMode::Lines)?;
    subject.input = input::read(&subject, plan)?;
    if !is_basic {
        subject.input_mode = args.stdin.mode(kind, InputMode::suited_to(&subject.input))?;
    }
    Ok((subject, kept))
}

impl Args {
    fn submission(&self) -> Submission<'_> {
        Submission {
            cluster: &self.cluster,
            work: &self.work,
            rates: self.rates,
            engine: self.machine.engine,
            judge: &self.judging.judge,
        }
    }

    fn plan(&self) -> Result<Plan> {
        let (faults, judging, mut plan) = (&self.faults, &self.judging, Plan::default());
        plan.schemes.clone_from(&faults.ecc);
        plan.set_model(&faults.model, faults.bits)?;
        if !faults.target.is_empty() {
            plan.targets.clone_from(&faults.target);
        } else if plan.results {
            plan.targets = vec![Target::Registers, Target::X87, Target::Xmm];
        }
        plan.functions = faults.functions.iter().map(|name| name.trim().into()).collect();
        (plan.margin, plan.tolerance, plan.judge) = (faults.margin, judging.tolerance, judging.judge.judge());
        plan.ignore.clone_from(&judging.ignore);
        if let Some(reads) = faults.reads {
            ensure!(
                matches!(plan.model, Model::Transient(_)),
                "--reads is only for --model transient; leave it out"
            );
            plan.model = Model::Transient(reads);
        }
        (plan.duration, plan.faults, plan.seed) = (faults.duration, faults.faults, self.machine.seed);
        plan.sampling =
            if faults.exhaustive { Sampling::Exhaustive } else { Sampling::Runs(faults.runs.get()) };
        (plan.from, plan.to) = (faults.from.clone(), faults.to.clone());
        (plan.ok, plan.fail, plan.detected) =
            (judging.ok.clone(), judging.fail.clone(), judging.detected.clone());
        plan.guards.clone_from(&judging.guard);
        (plan.hang_factor, plan.max_steps, plan.prune) =
            (judging.hang_factor, judging.max_steps, !self.work.no_prune);
        plan.check()?;
        Ok(plan)
    }
}
