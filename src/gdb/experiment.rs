//! `replay --gdb`: the experiment under the debugger, from its first step.

use std::io::{self, Write};

use anyhow::Result;
use syndrome_vm::{Machine, Pause, Program};

use super::{Listener, Request};
use crate::host::stdout;
use crate::session::{Ending, Host, Run};

const SLICE_STEPS: u64 = 1_000_000;

/// An experiment's input and disks are in the machine already, so there is only output to pass on.
struct Printer;

impl Host for Printer {
    fn slice_end(&self, machine: &Machine) -> u64 {
        machine.steps().saturating_add(SLICE_STEPS)
    }

    fn pump(&mut self, machine: &mut Machine, _: Pause) -> Result<Option<u8>> {
        stdout::write(&machine.take_output())?;
        _ = io::stderr().write_all(&machine.take_error_output());
        Ok(None)
    }
}

/// A wrong result shows only at the exit, so that stops too.
pub fn open(port: u16, program: &Program, run: &mut Run) -> Result<Ending> {
    let symbol_file = program.bytes().starts_with(b"\x7FELF").then(|| program.bytes().to_vec());
    let request = Request { listener: Listener::bind(port)?, program, symbol_file, catches_end: true };
    super::debug(request, &mut run.session, run.limit, &mut Printer, &mut run.reporter)
}
