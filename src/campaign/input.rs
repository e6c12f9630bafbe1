//! Standard input, which is read once and given to every experiment.

use std::io::{self, IsTerminal, Read};
use std::sync::mpsc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use syndrome_faults::campaign::{Plan, Subject};
use syndrome_vm::{Kind, Machine, Pause};

const MOST_BYTES: u64 = 64 << 20;
/// Long enough for a file, or for a pipe that is already closed.
const GLANCE: Duration = Duration::from_millis(20);
/// A guest that drives its own devices may take input without ever waiting for it.
const GRACE: Duration = Duration::from_secs(1);

/// A script or a job often inherits a pipe that nobody ever closes. So the end of a silent pipe, or of a
/// terminal, is awaited only for a guest that needs it.
pub fn read(subject: &Subject, plan: &Plan) -> Result<Vec<u8>> {
    let at_terminal = io::stdin().is_terminal();
    if at_terminal && !waits_for_input(subject, plan)? {
        return Ok(Vec::new());
    }
    let (begun, has_begun) = mpsc::channel();
    let reader = std::thread::spawn(move || {
        let mut stdin = io::stdin().lock();
        let mut bytes = Vec::new();
        stdin.by_ref().take(1).read_to_end(&mut bytes)?;
        let _ = begun.send(());
        if !bytes.is_empty() {
            stdin.take(MOST_BYTES).read_to_end(&mut bytes)?;
        }
        io::Result::Ok(bytes)
    });
    let stays_silent = |time| has_begun.recv_timeout(time) == Err(mpsc::RecvTimeoutError::Timeout);
    if stays_silent(GLANCE) {
        if at_terminal || waits_for_input(subject, plan)? {
            anstream::eprintln!(
                "note: the guest reads standard input; waiting for all of it (Ctrl-D ends it)"
            );
        } else if stays_silent(if subject.program.kind() == Kind::Linux { Duration::ZERO } else { GRACE }) {
            return Ok(Vec::new());
        }
    }
    let bytes = reader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
    let bytes = bytes.context("cannot read standard input")?;
    ensure!(
        bytes.len() as u64 <= MOST_BYTES,
        "standard input is longer than 64 MiB; give the guest a --disk instead"
    );
    Ok(bytes)
}

/// Whether a fault-free run comes to a standstill without input. A scripted one has its input.
fn waits_for_input(subject: &Subject, plan: &Plan) -> Result<bool> {
    if !subject.script.is_empty() {
        return Ok(false);
    }
    let mut machine = subject.machine(plan.schemes[0])?;
    machine.limit_service_work(Machine::service_work_for(plan.max_steps));
    machine.set_input_open(true);
    // A guest that polls for input uses this up, and then pauses like one that blocks.
    machine.set_idle_allowance(Some(plan.max_steps / 2));
    for label in &plan.ok {
        machine.add_breakpoint(label.resolve(subject.program.debug_info())?);
    }
    loop {
        match machine.run_until(plan.max_steps) {
            Pause::News => drop((machine.take_output(), machine.take_error_output())),
            pause => return Ok(pause == Pause::Input),
        }
    }
}
