//! `syndrome run`: one program on one machine, under the faults that the user asks for.

use std::process::ExitCode;

use anyhow::Result;
use syndrome_faults::parse_steps;
use syndrome_vm::{Machine, Scheme};

use crate::gdb;
use crate::host::console::{Console, ConsoleOptions};
use crate::host::output::refuse_overlap;
use crate::host::typed;
use crate::session::{Names, Peripherals, ReportOptions, Reporter, Session, run_to_end};
use crate::setup::{DiskOptions, FaultOptions, Loaded, MachineOptions, ProgramOptions};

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
    #[arg(long, value_name = "SCHEME", default_value = "secded", value_parser = typed::one_of(Scheme::ALL))]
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

    /// Wait for GDB on this port of 127.0.0.1; 0 picks a free one
    #[arg(long, value_name = "PORT", value_parser = typed::port)]
    gdb: Option<u16>,

    #[command(flatten)]
    report: ReportOptions,

    #[command(flatten)]
    console: ConsoleOptions,
}

impl Args {
    fn refuse_to_overwrite_inputs(&self, loaded: &Loaded) -> Result<()> {
        let inputs = self.program.files_read(loaded).into_iter().chain(self.disks.files());
        refuse_overlap(
            inputs.chain(self.console.file_read().cloned()),
            self.console.files_written().chain(&self.report.json),
        )
    }
}

pub fn run(args: Args) -> Result<ExitCode> {
    let loaded = args.program.load()?;
    args.refuse_to_overwrite_inputs(&loaded)?;
    let disks = args.disks.load(&args.program, &loaded)?;
    let program = &loaded.program;
    let mut machine = Machine::new(program, &args.machine.config(args.ecc))?;
    disks.attach(&mut machine)?;
    let injector = args.faults.injector(program, &mut machine, args.machine.seed)?;
    let listener = args.gdb.map(gdb::Listener::bind).transpose()?;
    let names = Names::new(program.debug_info().clone(), args.program.source_folders());
    let mut reporter = Reporter::new(&args.report, names, args.faults.faults)?;
    let mut host =
        Peripherals { console: Console::open(&args.console, program.kind(), &mut machine)?, disks };
    let mut session = Session::new(machine, injector, args.report.trace);

    let limit = args.max_steps.unwrap_or(u64::MAX);
    let ending = match listener {
        Some(listener) => {
            let request = gdb::Request {
                listener,
                kind: program.kind(),
                symbol_file: loaded.symbol_file(),
                catches_end: false,
            };
            gdb::debug(request, &mut session, limit, &mut host, &mut reporter)
        }
        None => run_to_end(&mut session, limit, &mut host, &mut reporter),
    };
    let ending = ending.and_then(|ending| host.console.finish(&session.machine).map(|()| ending));
    // What the guest wrote is saved even if the run failed on the host's side.
    host.disks.finish(&session.machine)?;
    let ending = ending?;

    reporter.finish(&ending, &session)?;
    Ok(ending.exit_status().into())
}
