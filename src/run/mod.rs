//! `syndrome run`: one program on one machine, under the faults that the user asks for.

pub mod ending;
mod faults;
pub mod names;
mod record;
pub mod report;
pub mod session;

use std::process::ExitCode;

use anyhow::{Result, ensure};
use ending::Ending;
use faults::FaultOptions;
use names::Names;
use report::{ReportOptions, Reporter};
use session::Session;
use syndrome_faults::parse_steps;
use syndrome_vm::{Machine, Scheme};

use crate::console::{Console, ConsoleOptions, SIGPIPE, same_file};
use crate::disk::{DiskOptions, Disks};
use crate::setup::{MachineOptions, ProgramOptions, scheme_parser};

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

    #[command(flatten)]
    disks: DiskOptions,

    /// End the run after N steps, with status 124
    #[arg(long, value_name = "N", value_parser = parse_steps)]
    max_steps: Option<u64>,

    #[command(flatten)]
    report: ReportOptions,

    #[command(flatten)]
    console: ConsoleOptions,
}

impl Args {
    fn refuse_to_overwrite_inputs(&self) -> Result<()> {
        let ProgramOptions { program, symbols, bios, .. } = &self.program;
        let named = [program, symbols, bios].into_iter().flatten().chain(self.console.file_read());
        for input in named.cloned().chain(self.disks.files()) {
            for output in self.console.files_written().chain(&self.report.json) {
                let name = output.display();
                ensure!(!same_file(&input, output), "{name} is an input of this run; write to another file");
            }
        }
        Ok(())
    }
}

pub fn run(args: Args) -> Result<ExitCode> {
    args.refuse_to_overwrite_inputs()?;
    let loaded = args.program.load()?;
    let mut disks = args.disks.load(&args.program, &loaded)?;
    let program = loaded.program;
    let mut machine = Machine::new(&program, &args.machine.config(args.ecc))?;
    disks.attach(&mut machine)?;
    let injector = args.faults.injector(&program, &mut machine, args.machine.seed)?;
    let names = Names::new(program.debug_info().clone(), args.program.source_folders());
    let mut reporter = Reporter::new(&args.report, names, args.faults.faults)?;
    let mut console = Console::open(&args.console, program.kind(), &mut machine)?;
    let mut session = Session::new(machine, injector, args.report.trace);

    let limit = args.max_steps.unwrap_or(u64::MAX);
    let ending = run_to_end(&mut session, limit, &mut console, &mut disks, &mut reporter);
    let ending = ending.and_then(|ending| console.finish(&session.machine).map(|()| ending));
    // What the guest wrote is saved even if the run failed on the host's side.
    disks.finish(&session.machine)?;
    let ending = ending?;
    reporter.finish(&ending, &session)?;
    Ok(ending.exit_status().into())
}

fn run_to_end(
    session: &mut Session,
    limit: u64,
    console: &mut Console,
    disks: &mut Disks,
    reporter: &mut Reporter,
) -> Result<Ending> {
    let mut entries = Vec::new();
    loop {
        let slice_end = console.slice_end(&session.machine);
        let pause = session.advance(limit.min(slice_end), &mut entries);
        let interruption = console.pump(&mut session.machine, pause)?.map(Ending::Interrupted);
        disks.save_when_due(&session.machine)?;
        entries.drain(..).for_each(|entry| reporter.tell(&entry, &session.machine));

        let stopped = session.machine.stop().cloned().map(Ending::Stopped);
        let at_limit = (session.machine.steps() >= limit).then_some(Ending::Limit);
        let unheard = reporter.is_unheard().then_some(Ending::Interrupted(SIGPIPE));
        if let Some(ending) = stopped.or(at_limit).or(interruption).or(unheard) {
            return Ok(ending);
        }
    }
}
