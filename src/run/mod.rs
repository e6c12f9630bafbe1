//! `syndrome run`: one program on one machine, under the faults that the user asks for.

mod ending;
mod faults;
mod names;
mod record;
mod report;
mod session;
mod stdio;

use std::process::ExitCode;

use anyhow::Result;
use ending::Ending;
use faults::FaultOptions;
use names::Names;
use report::{ReportOptions, Reporter};
use session::Session;
use stdio::Console;
use syndrome_faults::parse_steps;
use syndrome_vm::devices::DiskImage;
use syndrome_vm::{Machine, Scheme};

use crate::setup::{Loaded, MachineOptions, ProgramOptions, scheme_parser};

const SIGPIPE: u8 = 13;

const EXAMPLES: &str = "\
Examples:
  syndrome run sum --fault flip,mem=total,bits=3,at=sum_loop#5              is corrected
  syndrome run sum --fault flip,mem=total,bits=3+6,at=sum_loop#5            stops on NMI
  syndrome run sum --fault flip,mem=total,bits=3,at=sum_loop#5 --ecc none   prints a wrong sum

Exit status: the guest's own; 0 for a halt; 2 for bad input; 124 at the step limit; 135 for an NMI that nothing \
handles; 139, 136 or 132 for a memory, divide or opcode exception.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    program: ProgramOptions,

    /// The memory's code
    #[arg(long, value_name = "SCHEME", default_value = "secded", ignore_case = true, value_parser = scheme_parser())]
    ecc: Scheme,

    #[command(flatten)]
    faults: FaultOptions,

    #[command(flatten)]
    machine: MachineOptions,

    /// End the run after N steps, with status 124
    #[arg(long, value_name = "N", value_parser = parse_steps)]
    max_steps: Option<u64>,

    #[command(flatten)]
    report: ReportOptions,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let Loaded { program, boot_disk, default_disk } = args.program.load()?;
    let mut machine = Machine::new(&program, &args.machine.config(args.ecc))?;
    for image in boot_disk.into_iter().chain(default_disk) {
        machine.attach_disk(DiskImage::new(image)?)?;
    }
    let injector = args.faults.injector(&program, &machine, args.machine.seed)?;
    let names = Names::new(program.debug_info().clone(), args.program.source_folders());
    let mut reporter = Reporter::new(&args.report, names, args.faults.faults)?;
    let mut console = Console::open(&mut machine)?;
    let mut session = Session::new(machine, injector, args.report.trace);

    let ending = run_to_end(&mut session, args.max_steps.unwrap_or(u64::MAX), &mut console, &mut reporter)?;
    reporter.finish(&ending, &session)?;
    Ok(ending.exit_status().into())
}

fn run_to_end(
    session: &mut Session,
    limit: u64,
    console: &mut Console,
    reporter: &mut Reporter,
) -> Result<Ending> {
    let mut entries = Vec::new();
    loop {
        let slice_end = session.machine.steps().saturating_add(console.slice());
        let pause = session.advance(limit.min(slice_end), &mut entries);
        let interruption = console.pump(&mut session.machine, pause)?;
        entries.drain(..).for_each(|entry| reporter.tell(&entry, &session.machine));

        let stopped = session.machine.stop().cloned().map(Ending::Stopped);
        let at_limit = (session.machine.steps() >= limit).then_some(Ending::Limit);
        let unheard = reporter.is_unheard().then_some(Ending::Interrupted(SIGPIPE));
        if let Some(ending) = stopped.or(at_limit).or(interruption).or(unheard) {
            return Ok(ending);
        }
    }
}
