//! Going backwards, by running forwards from a checkpoint.

use anyhow::Result;

use super::{Interrupt, Moment, Move, Reason, Stops, Timeline};

/// Going back leaves a checkpoint this far before its goal, so that the next steps back are quick.
const FOOTHOLD_STEPS: u64 = 2000;

impl Timeline<'_> {
    /// Undoes one instruction. One that crashed the machine had no effect, so that is the one before it.
    pub fn step_back(&mut self, interrupt: Interrupt) -> Result<Reason> {
        let crashed_at = self.machine().stop().map(|_| (self.now().step, self.machine().next_instruction()));
        let reason = self.undo()?;
        if reason == Reason::Stepped
            && crashed_at == Some((self.now().step, self.machine().next_instruction()))
        {
            return self.step_back(interrupt);
        }
        if reason != Reason::Stepped || !self.machine().is_halted() {
            return Ok(reason);
        }
        // A halt can last millions of steps, so look for the HLT, which is one byte long.
        let hlt = self.machine().next_instruction().offset(u32::MAX);
        let stops = Stops { breakpoints: [hlt].into(), ..Stops::default() };
        let found = self.with_stops(stops, |timeline| timeline.resume_backwards(interrupt))?;
        Ok(if found == Reason::Breakpoint { Reason::Stepped } else { found })
    }

    /// Goes back to the latest breakpoint, or to just before the latest thing that was watched or caught.
    pub fn resume_backwards(&mut self, interrupt: Interrupt) -> Result<Reason> {
        let mut end = self.now();
        while let Some(start) = self.checkpoints.before(end) {
            let Some((moment, reason)) = self.last_stop(start, end, interrupt)? else {
                end = start;
                continue;
            };
            self.go_to(moment)?;
            if !matches!(reason, Reason::Breakpoint | Reason::Interrupted) {
                self.undo()?;
            }
            return Ok(reason);
        }
        self.go_to(end)?;
        Ok(Reason::Start)
    }

    /// Goes to the first moment of a step that has been reached before.
    pub fn go_to_step(&mut self, step: u64) -> Result<()> {
        let mut start = self.checkpoints.up_to(self.present.map_or(self.now(), |(moment, _)| moment)).moment;
        while let Some(earlier) = self.checkpoints.before(start).filter(|_| start.step >= step) {
            start = earlier;
        }
        self.restore(start);
        self.with_stops(Stops::default(), |timeline| timeline.run_to(step))
    }

    /// Runs from `start` to `end`, and returns the last reason to stop with the moment at which it showed.
    fn last_stop(
        &mut self,
        start: Moment,
        end: Moment,
        interrupt: Interrupt,
    ) -> Result<Option<(Moment, Reason)>> {
        self.restore(start);
        let mut last = None;
        while self.now() < end && self.ending().is_none() {
            if self.stops.is_at_breakpoint(self.machine()) {
                last = Some((self.now(), Reason::Breakpoint));
            }
            if let Move { trigger: Some(reason), .. } = self.forward(end.step, false)? {
                last = Some((self.now(), reason));
            }
            if interrupt() {
                return Ok(Some((end, Reason::Interrupted)));
            }
        }
        Ok(last)
    }

    /// Goes to the moment before this one, and says if the move between them is one to stop for.
    fn undo(&mut self) -> Result<Reason> {
        let end = self.now();
        if end <= self.checkpoints.start() {
            return Ok(Reason::Start);
        }
        self.go_to_step(end.step.saturating_sub(1))?;
        let (mut previous, mut trigger) = (self.now(), None);
        while self.now() < end && self.ending().is_none() {
            previous = self.now();
            trigger = self.forward(end.step, true)?.trigger;
        }
        self.go_to(previous)?;
        Ok(trigger.unwrap_or(Reason::Stepped))
    }

    fn go_to(&mut self, moment: Moment) -> Result<()> {
        self.restore(moment);
        self.with_stops(Stops::default(), |timeline| {
            timeline.run_to(moment.step)?;
            while timeline.now() < moment && timeline.ending().is_none() {
                timeline.forward(moment.step, true)?;
            }
            Ok(())
        })
    }

    fn run_to(&mut self, step: u64) -> Result<()> {
        let foothold =
            (step.saturating_sub(self.now().step) > 2 * FOOTHOLD_STEPS).then(|| step - FOOTHOLD_STEPS);
        for goal in foothold.into_iter().chain([step]) {
            while self.now().step < goal && self.ending().is_none() {
                self.forward(goal, false)?;
            }
            if goal != step {
                self.save(false);
            }
        }
        Ok(())
    }

    fn with_stops<T>(&mut self, stops: Stops, work: impl FnOnce(&mut Self) -> T) -> T {
        let own = self.replace_stops(stops);
        let result = work(self);
        self.replace_stops(own);
        result
    }

    fn replace_stops(&mut self, stops: Stops) -> Stops {
        let old = self.take_stops();
        stops.breakpoints.iter().for_each(|&address| self.set_breakpoint(address, true));
        stops.watchpoints.iter().for_each(|&point| self.set_watchpoint(point, true));
        self.stops = stops;
        old
    }
}
