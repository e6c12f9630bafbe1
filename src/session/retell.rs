//! An experiment of a campaign, told as any run is and compared with the golden run.

use anyhow::Result;
use syndrome_faults::campaign::{Experiment, Replay};
use syndrome_vm::Pause;

use super::{Ending, Run, Session, comparison};
use crate::host::stdout;

impl Run {
    /// Each departure is described on the way, while the instructions that it names are still mapped.
    /// Returns the session as it has ended.
    pub fn retell(
        mut self,
        experiment: &Experiment,
        replay: &Replay,
        prints_output: bool,
    ) -> Result<Session> {
        // Up to the first fault it is the golden run, which needs no telling.
        self.session.machine.run(experiment.step);
        self.session.machine.take_events();

        let detour = replay.detour.as_ref().filter(|&detour| Some(detour) != replay.departure.as_ref());
        for departure in replay.departure.iter().chain(detour) {
            self.tell_until(departure.step);
            let paragraph = comparison::departure(departure, &self.reporter.names, &self.session.machine);
            self.tell_until(departure.step + 1);
            self.reporter.print(&paragraph);
        }
        self.tell_until(self.limit);
        if prints_output {
            self.print_output(&replay.faulty.output)?;
        }
        let ending = self.session.machine.stop().cloned().map_or(Ending::Limit, Ending::Stopped);
        self.reporter.finish_with(Some(&comparison::verdict(experiment, replay)), &ending, &self.session)?;
        Ok(self.session)
    }

    fn tell_until(&mut self, limit: u64) {
        let Self { session, reporter, .. } = self;
        let mut entries = Vec::new();
        while !reporter.is_unheard() {
            let pause = session.advance(limit, &mut entries);
            drop((session.machine.take_output(), session.machine.take_error_output()));
            entries.drain(..).for_each(|entry| reporter.tell(&entry, &session.machine));
            if pause != Pause::News {
                break;
            }
        }
    }

    fn print_output(&mut self, output: &[u8]) -> Result<()> {
        stdout::write(output)?;
        if output.last().is_some_and(|&byte| byte != b'\n') {
            self.reporter.print("\n");
        }
        Ok(())
    }
}
