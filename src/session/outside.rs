//! The world outside the machine, and the loop that runs a session against it.

use anyhow::Result;
use syndrome_vm::{Machine, Pause};

use super::{Ending, Reporter, Session};
use crate::host::console::{Console, SIGPIPE};
use crate::setup::Disks;

/// Takes the guest's output and gives it input, between slices of a run.
pub trait Host {
    /// The step up to which the machine may run before the next call of [`Self::pump`].
    fn slice_end(&self, machine: &Machine) -> u64;

    /// Returns the number of a signal if the run is to end as by that signal.
    fn pump(&mut self, machine: &mut Machine, pause: Pause) -> Result<Option<u8>>;
}

/// The user's terminal and disk files.
pub struct Peripherals {
    pub console: Console,
    pub disks: Disks,
}

impl Peripherals {
    /// What the guest wrote to its disks is saved even if the run failed on the host's side.
    pub fn finish(self, ending: Result<Ending>, machine: &Machine) -> Result<Ending> {
        let ending = ending.and_then(|ending| self.console.finish(machine).map(|()| ending));
        self.disks.finish(machine)?;
        ending
    }
}

impl Host for Peripherals {
    fn slice_end(&self, machine: &Machine) -> u64 {
        self.console.slice_end(machine)
    }

    fn pump(&mut self, machine: &mut Machine, pause: Pause) -> Result<Option<u8>> {
        let signal = self.console.pump(machine, pause)?;
        self.disks.save_when_due(machine)?;
        Ok(signal)
    }
}

pub fn run_to_end(
    session: &mut Session,
    limit: u64,
    host: &mut dyn Host,
    reporter: &mut Reporter,
) -> Result<Ending> {
    let mut entries = Vec::new();
    loop {
        let pause = session.advance(limit.min(host.slice_end(&session.machine)), &mut entries);
        let signal = host.pump(&mut session.machine, pause)?;
        entries.drain(..).for_each(|entry| reporter.tell(&entry, &session.machine));

        let signal = signal.or(reporter.is_unheard().then_some(SIGPIPE));
        if let Some(ending) = Ending::of(&session.machine, limit).or(signal.map(Ending::Interrupted)) {
            return Ok(ending);
        }
    }
}
