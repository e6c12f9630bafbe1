//! Time, random bytes and facts about the machine. None of them comes from the host.

use super::address_space::PAGE;
use super::errno::{Call, EINTR, EINVAL, ensure};
use super::signals::timers;
use super::{process, read_words, reply, words};
use crate::devices::STEPS_PER_SECOND;
use crate::system::System;

pub(super) const REALTIME: u32 = 0;
pub(super) const BILLION: u64 = 1_000_000_000;
pub(super) const NANOSECONDS_PER_STEP: u64 = BILLION / STEPS_PER_SECOND;
/// The process starts at midnight on 1 January 2000, as the CMOS clock does.
pub(super) const START_SECONDS: u64 = 946_684_800;
pub(crate) const TICKS_PER_SECOND: u32 = 100;

/// The seed's stream of bytes (SplitMix64). It does not depend on the step of the call, so a fault
/// that only delays a program does not change what it draws.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Random(pub u64);

impl Random {
    pub fn bytes(&mut self, count: usize) -> Vec<u8> {
        let mut bytes =
            (0..count.div_ceil(8)).map(|_| self.word().to_le_bytes()).collect::<Vec<_>>().into_flattened();
        bytes.truncate(count);
        bytes
    }

    fn word(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        mixed ^ mixed >> 31
    }
}

/// The unit of a time's fraction, and the width of its two fields.
#[derive(Clone, Copy)]
pub(super) enum TimeFormat {
    Micro32,
    Nano32,
    Nano64,
}

impl TimeFormat {
    pub fn encode(self, nanoseconds: u64) -> Vec<u8> {
        let (seconds, fraction) = (nanoseconds / BILLION, (nanoseconds % BILLION) as u32);
        match self {
            Self::Micro32 => words(&[seconds as u32, fraction / 1000]),
            Self::Nano32 => words(&[seconds as u32, fraction]),
            Self::Nano64 => words(&[seconds as u32, (seconds >> 32) as u32, fraction, 0]),
        }
    }
}

pub(super) fn nanoseconds_run(system: &System) -> u64 {
    system.steps.saturating_mul(NANOSECONDS_PER_STEP)
}

fn nanoseconds(system: &mut System, clock: u32) -> Call<u64> {
    let running = nanoseconds_run(system);
    let elapsed = running.saturating_add(process(system).nanoseconds_slept);
    match clock {
        REALTIME | 5 => Ok(elapsed.saturating_add(START_SECONDS * BILLION)),
        2 | 3 => Ok(running),         // the process's and the thread's CPU time
        1 | 4 | 6 | 7 => Ok(elapsed), // the monotonic clocks
        _ => Err(EINVAL),
    }
}

pub(super) fn clock_gettime(system: &mut System, clock: u32, address: u32, format: TimeFormat) -> Call {
    let now = nanoseconds(system, clock)?;
    reply(system, address, &format.encode(now))
}

pub(super) fn clock_getres(system: &mut System, clock: u32, address: u32, format: TimeFormat) -> Call {
    nanoseconds(system, clock)?;
    if address == 0 { Ok(0) } else { reply(system, address, &format.encode(NANOSECONDS_PER_STEP)) }
}

/// Only the user time is counted.
pub(super) fn getrusage(system: &mut System, address: u32) -> Call {
    let mut usage = TimeFormat::Micro32.encode(nanoseconds_run(system));
    usage.resize(72, 0);
    reply(system, address, &usage)
}

pub(super) fn time(system: &mut System, address: u32) -> Call {
    let seconds = (nanoseconds(system, REALTIME)? / BILLION) as u32;
    if address != 0 {
        reply(system, address, &seconds.to_le_bytes())?;
    }
    Ok(seconds)
}

pub(super) fn times(system: &mut System, address: u32) -> Call {
    let ticks = |nanoseconds: u64| (nanoseconds / (BILLION / u64::from(TICKS_PER_SECOND))) as u32;
    if address != 0 {
        reply(system, address, &words(&[ticks(nanoseconds_run(system)), 0, 0, 0]))?;
    }
    nanoseconds(system, 1).map(ticks)
}

/// If a signal cuts it short, what is left goes to `rest`.
pub(super) fn sleep(
    system: &mut System,
    clock: u32,
    flags: u32,
    [address, rest]: [u32; 2],
    format: TimeFormat,
) -> Call {
    const ABSOLUTE: u32 = 1;
    let (seconds, fraction) = match format {
        TimeFormat::Nano64 => {
            read_words(system, address).map(|[seconds, _, fraction]| (seconds, fraction))?
        }
        _ => read_words(system, address)?.into(),
    };
    ensure(seconds as i32 >= 0 && u64::from(fraction) < BILLION, EINVAL)?;
    let now = nanoseconds(system, clock)?;
    let time = u64::from(seconds) * BILLION + u64::from(fraction);
    let time = if flags & ABSOLUTE == 0 { time } else { time.saturating_sub(now) };
    let before = process(system).nanoseconds_slept;
    let result = timers::wait(system, Some(time));
    if result == Err(EINTR) && flags & ABSOLUTE == 0 && rest != 0 {
        let slept = process(system).nanoseconds_slept - before;
        reply(system, rest, &format.encode(time - slept))?;
    }
    result
}

pub(super) fn getrandom(system: &mut System, address: u32, count: u32) -> Call {
    const MAX_COUNT: u32 = 1 << 16;
    let bytes = process(system).random.bytes(count.min(MAX_COUNT) as usize);
    reply(system, address, &bytes).map(|_| bytes.len() as u32)
}

pub(super) fn sysinfo(system: &mut System, address: u32) -> Call {
    let mut info = [0; 16];
    info[0] = (nanoseconds(system, 1)? / BILLION) as u32;
    (info[4], info[5]) =
        (system.memory.ram.size() / PAGE, super::mapping::space(system).free_frame_count() as u32);
    (info[10], info[13]) = (1, PAGE); // the number of processes, and the unit of the two sizes
    reply(system, address, &words(&info))
}

pub(super) fn uname(system: &mut System, address: u32) -> Call {
    let fields = ["Linux", "syndrome", "6.1.0", "#1", "i686", "(none)"];
    reply(system, address, fields.map(|field| format!("{field:\0<65}")).concat().as_bytes())
}
