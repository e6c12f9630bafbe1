//! `syndrome run`: one program on one machine, under the faults that the user asks for.

use std::process::ExitCode;

use anyhow::Result;

use crate::gdb;
use crate::host::console::{Console, ConsoleOptions};
use crate::host::output::refuse_overlap;
use crate::host::saved_files::SaveOptions;
use crate::host::typed;
use crate::session::{Peripherals, RECORD_START, ReportOptions, Run, RunOptions, run_to_end};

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
    run: RunOptions,

    /// Wait for GDB on this port of 127.0.0.1; 0 picks a free one
    #[arg(long, value_name = "PORT", value_parser = typed::port)]
    gdb: Option<u16>,

    #[command(flatten)]
    report: ReportOptions,

    #[command(flatten)]
    console: ConsoleOptions,

    #[command(flatten)]
    save: SaveOptions,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let loaded = args.run.load()?;
    let inputs = args.run.files_read(&loaded).chain(args.console.file_read().cloned());
    refuse_overlap(inputs, args.console.files_written().chain(&args.report.json))?;
    let record = args.report.json.iter().map(|path| (path, Some(RECORD_START)));
    args.run.files.refuse_within(args.console.outputs().chain(record))?;
    let plan = args.console.plan(loaded.program.kind(), args.report.trace)?;
    let (Run { mut session, mut reporter, limit }, disks) =
        args.run.start(&loaded, &args.report, plan.needs_first_pc())?;
    args.save.prepare()?;
    let listener = args.gdb.map(gdb::Listener::bind).transpose()?;
    let console = Console::open(&args.console, plan, loaded.program.kind(), &mut session.machine)?;
    let mut host = Peripherals { console, disks };

    let ending = match listener {
        Some(listener) => {
            let request = gdb::Request {
                listener,
                program: &loaded.program,
                symbol_file: loaded.symbol_file(),
                catches_end: false,
            };
            gdb::debug(request, &mut session, limit, &mut host, &mut reporter)
        }
        None => run_to_end(&mut session, limit, &mut host, &mut reporter),
    };
    let ending = host.finish(ending, &session.machine);
    let named = args.console.files_written().chain(&args.report.json).chain(args.console.file_read());
    let kept = args.run.files_kept(&loaded).chain(named.cloned());
    let saved = args.save.save(&session.machine.written_files(), kept);
    let ending = ending?;
    reporter.finish(&ending, &session)?;
    saved?;
    Ok(ending.exit_status().into())
}
