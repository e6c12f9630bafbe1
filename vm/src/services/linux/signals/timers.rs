//! The three interval timers, and waiting. Times are nanoseconds on a timer's own clock.

use super::{SI_KERNEL, bit, sift};
use crate::events::{Abort, Stop};
use crate::services::Notice;
use crate::services::linux::errno::{Call, EINTR, EINVAL, ensure};
use crate::services::linux::world::{BILLION, NANOSECONDS_PER_STEP, TimeFormat, nanoseconds_run};
use crate::services::linux::{Process, process, read_words, reply};
use crate::system::System;

/// ITIMER_REAL, which also runs while the process sleeps.
const REAL: usize = 0;
/// SIGALRM, SIGVTALRM and SIGPROF.
const SIGNALS: [u32; 3] = [14, 26, 27];

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Timer {
    due: Option<u64>,
    interval: u64,
}

pub(super) type Timers = [Timer; 3];

impl Process {
    fn time_asleep(&self, timer: usize) -> u64 {
        if timer == REAL { self.nanoseconds_slept } else { 0 }
    }

    /// The step at which the first timer runs out.
    #[inline]
    pub fn next_timer(&self) -> u64 {
        let step = |(index, timer): (usize, &Timer)| {
            Some(timer.due?.saturating_sub(self.time_asleep(index)).div_ceil(NANOSECONDS_PER_STEP))
        };
        self.signals.timers.iter().enumerate().filter_map(step).min().unwrap_or(u64::MAX)
    }
}

fn now(system: &mut System, timer: usize) -> u64 {
    nanoseconds_run(system).saturating_add(process(system).time_asleep(timer))
}

fn time_left(system: &mut System, timer: usize) -> Option<u64> {
    process(system).signals.timers[timer].due.map(|due| due.saturating_sub(now(system, timer)))
}

/// Raises the signal of each timer that has run out, and starts it again if it has an interval.
pub(crate) fn expire_timers(system: &mut System) {
    if system.services.process().is_none() {
        return;
    }
    for (index, signal) in SIGNALS.into_iter().enumerate() {
        let (now, signals) = (now(system, index), &mut process(system).signals);
        let Timer { due, interval } = &mut signals.timers[index];
        if let Some(late) = due.and_then(|due| now.checked_sub(due)) {
            *due = late.checked_rem(*interval).and_then(|gone| now.checked_add(*interval - gone));
            signals.pending.entry(signal).or_insert(SI_KERNEL);
        }
    }
}

fn start(system: &mut System, timer: usize, time: u64, interval: u64) {
    let due = now(system, timer).checked_add(time).filter(|_| time > 0);
    process(system).signals.timers[timer] = Timer { due, interval: if time > 0 { interval } else { 0 } };
    system.end_slice();
}

/// Returns the seconds that were left, rounded, but never to 0.
pub(in crate::services::linux) fn alarm(system: &mut System, seconds: u32) -> Call {
    let left = time_left(system, REAL).map_or(0, |left| ((left + BILLION / 2) / BILLION).max(1));
    start(system, REAL, u64::from(seconds) * BILLION, 0);
    Ok(left as u32)
}

/// Tells the old setting if `old` is given, and takes the `new` one if that is.
pub(in crate::services::linux) fn itimer(
    system: &mut System,
    timer: u32,
    new: Option<u32>,
    old: u32,
) -> Call {
    let timer = timer as usize;
    ensure(timer < SIGNALS.len(), EINVAL)?;
    let nanoseconds = |seconds: u32, micro: u32| {
        ensure(seconds as i32 >= 0 && micro < 1_000_000, EINVAL)
            .map(|()| u64::from(seconds) * BILLION + u64::from(micro) * 1000)
    };
    let new = match new.map(|new| if new == 0 { Ok([0; 4]) } else { read_words(system, new) }).transpose()? {
        Some([a, b, c, d]) => Some((nanoseconds(a, b)?, nanoseconds(c, d)?)),
        None => None,
    };
    if old != 0 {
        let left = time_left(system, timer).map_or(0, |left| left.max(1000));
        let setting = [process(system).signals.timers[timer].interval, left];
        reply(system, old, &setting.map(|time| TimeFormat::Micro32.encode(time)).concat())?;
    }
    if let Some((interval, time)) = new {
        start(system, timer, time, interval);
    }
    Ok(0)
}

/// Moves the process's clocks on, by `time` or up to a signal, and takes no steps.
pub(in crate::services::linux) fn wait(system: &mut System, time: Option<u64>) -> Call {
    sift(system)?;
    ensure(!process(system).has_signal_due(), EINTR)?;
    let signals = &process(system).signals;
    let wakes = signals.blocked & bit(SIGNALS[REAL]) == 0 && !signals.ignores(SIGNALS[REAL]);
    let alarm = time_left(system, REAL).filter(|&left| wakes && time.is_none_or(|time| left < time));
    let Some(passing) = alarm.or(time) else {
        system.notify(Notice::NoSignal);
        system.finish(Stop::Halt);
        return Err(Abort::Stopped.into());
    };
    let slept = &mut process(system).nanoseconds_slept;
    *slept = slept.saturating_add(passing);
    expire_timers(system);
    sift(system)?;
    ensure(alarm.is_none(), EINTR).map(|()| 0)
}
