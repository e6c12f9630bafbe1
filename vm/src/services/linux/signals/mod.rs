//! Signals: what a process has asked to be done with each, and those that wait.
//!
//! A call only marks a signal as pending. The outer loop enters its handler, as it takes an interrupt.

mod faults;
mod frame;
pub(super) mod timers;

use std::collections::BTreeMap;

pub(crate) use faults::{catches, signal_exception};
pub(super) use frame::sigreturn;

use super::errno::{Call, EINVAL, ENOMEM, EPERM, ESRCH, ensure};
use super::{PROCESS_ID, Process, USER_ID, process, read_words, reply, words};
use crate::cpu::ESP;
use crate::services::Notice;
use crate::system::System;

const LAST_SIGNAL: u32 = 64;
const SIG_DFL: u32 = 0;
const SIG_IGN: u32 = 1;
/// SIGKILL and SIGSTOP.
const UNCATCHABLE: u64 = bit(9) | bit(19);
/// SIGCHLD, SIGCONT, the four that would only pause the process, SIGURG and SIGWINCH.
const HARMLESS: [u32; 8] = [17, 18, 19, 20, 21, 22, 23, 28];

const SA_SIGINFO: u32 = 4;
const SA_RESTORER: u32 = 0x0400_0000;
const SA_ONSTACK: u32 = 0x0800_0000;
const SA_NODEFER: u32 = 0x4000_0000;
const SA_RESETHAND: u32 = 0x8000_0000;

/// Values of `si_code` that say who sent a signal.
pub(super) const SI_USER: i32 = 0;
pub(super) const SI_TKILL: i32 = -6;
const SI_KERNEL: i32 = 0x80;

/// In a set, bit 0 stands for signal 1.
const fn bit(signal: u32) -> u64 {
    1 << (signal - 1)
}

fn set_of([low, high]: [u32; 2]) -> u64 {
    u64::from(high) << 32 | u64::from(low)
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Action {
    handler: u32,
    flags: u32,
    restorer: u32,
    mask: u64,
}

/// What a handler is told.
#[derive(Clone, Copy, Default)]
struct Info {
    signal: u32,
    code: i32,
    /// The sender's ids, or an address and how many of its low bits are not known.
    details: [u32; 2],
    trap: u32,
    error_code: u32,
}

/// The stack of `sigaltstack`. There is none while its size is 0.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct OtherStack {
    start: u32,
    size: u32,
}

impl OtherStack {
    const IN_USE: u32 = 1;
    const DISABLED: u32 = 2;

    fn holds(self, pointer: u32) -> bool {
        pointer > self.start && pointer - self.start <= self.size
    }

    /// A `stack_t`.
    fn describe(self, pointer: u32) -> [u32; 3] {
        let flags =
            if self.size == 0 { Self::DISABLED } else { u32::from(self.holds(pointer)) * Self::IN_USE };
        [self.start, flags, self.size]
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Signals {
    actions: BTreeMap<u32, Action>,
    blocked: u64,
    /// The `si_code` of each. A signal that is pending already is not queued again.
    pending: BTreeMap<u32, i32>,
    /// What `blocked` was before `sigsuspend`, until a handler is entered.
    blocked_before: Option<u64>,
    other_stack: OtherStack,
    /// The code that a handler returns to if the process has given none.
    return_code: Option<u32>,
    timers: timers::Timers,
}

impl Signals {
    fn action(&self, signal: u32) -> Action {
        self.actions.get(&signal).copied().unwrap_or_default()
    }

    fn ignores(&self, signal: u32) -> bool {
        let handler = self.action(signal).handler;
        handler == SIG_IGN || handler == SIG_DFL && HARMLESS.contains(&signal)
    }

    fn due(&self) -> impl Iterator<Item = u32> {
        self.pending.keys().copied().filter(|&signal| self.blocked & bit(signal) == 0)
    }

    fn block(&mut self, set: u64) {
        self.blocked = set & !UNCATCHABLE;
    }
}

impl Process {
    #[inline]
    pub fn has_signal_due(&self) -> bool {
        !self.signals.pending.is_empty() && self.signals.due().next().is_some()
    }

    /// Whether its handler would run now.
    fn handles(&self, signal: u32) -> bool {
        !self.is_basic
            && self.signals.action(signal).handler > SIG_IGN
            && self.signals.blocked & bit(signal) == 0
    }
}

/// Drops the due signals that are ignored, and ends the process, as a shell would report it, for one that is fatal.
/// Any that are left have a handler.
fn sift(system: &mut System) -> Call {
    system.end_slice();
    let process = process(system);
    for signal in process.signals.due().collect::<Vec<_>>() {
        if process.signals.ignores(signal) || process.is_basic && HARMLESS.contains(&signal) {
            process.signals.pending.remove(&signal);
        } else if !process.handles(signal) {
            let has_handler = process.signals.action(signal).handler != SIG_DFL;
            system.notify(Notice::Signal { number: signal as u8, has_handler });
            return Err(system.exit(128 + signal as u8).into());
        }
    }
    Ok(0)
}

/// Acts on a signal that is due, between two instructions.
pub(crate) fn take_signal(system: &mut System) {
    system.trace_everything_read();
    if sift(system).is_ok()
        && let signals = &mut process(system).signals
        && let Some(signal) = { signals.due().next() }
        && let Some(code) = signals.pending.remove(&signal)
    {
        let details = if code == SI_KERNEL { [0, 0] } else { [PROCESS_ID, USER_ID] };
        if let Err(abort) = frame::enter(system, Info { signal, code, details, ..Info::default() }) {
            faults::fail_to_enter(system, abort);
        }
    }
}

pub(super) fn kill(system: &mut System, target: u32, signal: u32, code: i32) -> Call {
    ensure(signal <= LAST_SIGNAL, EINVAL)?;
    ensure(target == 0 || target == PROCESS_ID, ESRCH)?;
    if signal != 0 {
        process(system).signals.pending.entry(signal).or_insert(code);
    }
    sift(system)
}

fn exchange(system: &mut System, signal: u32, new: Option<Action>) -> Call<Action> {
    ensure((1..=LAST_SIGNAL).contains(&signal) && (new.is_none() || UNCATCHABLE & bit(signal) == 0), EINVAL)?;
    let signals = &mut process(system).signals;
    let old = signals.action(signal);
    signals.actions.extend(new.map(|action| (signal, action)));
    Ok(old)
}

/// As in System V, the handler runs once.
pub(super) fn signal(system: &mut System, signal: u32, handler: u32) -> Call {
    let flags = if process(system).is_basic { 0 } else { SA_RESETHAND | SA_NODEFER };
    exchange(system, signal, Some(Action { handler, flags, ..Action::default() })).map(|old| old.handler)
}

pub(super) fn rt_sigaction(system: &mut System, signal: u32, new: u32, old: u32) -> Call {
    let action = |[handler, flags, restorer, mask @ ..]: [u32; 5]| Action {
        handler,
        flags,
        restorer,
        mask: set_of(mask),
    };
    let new = (new != 0).then(|| read_words(system, new)).transpose()?.map(action);
    let Action { handler, flags, restorer, mask } = exchange(system, signal, new)?;
    let answer = [handler, flags, restorer, mask as u32, (mask >> 32) as u32];
    if old == 0 { Ok(0) } else { reply(system, old, &words(&answer)) }
}

pub(super) fn sigaction(system: &mut System, signal: u32, new: u32, old: u32) -> Call {
    let action =
        |[handler, mask, flags, restorer]: [u32; 4]| Action { handler, flags, restorer, mask: mask.into() };
    let new = (new != 0).then(|| read_words(system, new)).transpose()?.map(action);
    let Action { handler, flags, restorer, mask } = exchange(system, signal, new)?;
    if old == 0 { Ok(0) } else { reply(system, old, &words(&[handler, mask as u32, flags, restorer])) }
}

pub(super) fn sigprocmask(system: &mut System, how: u32, new: u32, old: u32) -> Call {
    let before = process(system).signals.blocked;
    if new != 0 {
        let set = set_of(read_words(system, new)?);
        let choices = [before | set, before & !set, set]; // SIG_BLOCK, SIG_UNBLOCK, SIG_SETMASK
        process(system).signals.block(*choices.get(how as usize).ok_or(EINVAL)?);
    }
    if old != 0 {
        reply(system, old, &before.to_le_bytes())?;
    }
    sift(system)
}

pub(super) fn sigpending(system: &mut System, address: u32) -> Call {
    let set: u64 = process(system).signals.pending.keys().map(|&signal| bit(signal)).sum();
    reply(system, address, &set.to_le_bytes())
}

pub(super) fn sigsuspend(system: &mut System, address: u32) -> Call {
    let set = set_of(read_words(system, address)?);
    let signals = &mut process(system).signals;
    signals.blocked_before = Some(signals.blocked);
    signals.block(set);
    timers::wait(system, None)
}

pub(super) fn sigaltstack(system: &mut System, new: u32, old: u32) -> Call {
    const LEAST_SIZE: u32 = 2048;
    let (before, pointer) = (process(system).signals.other_stack, system.cpu.get(ESP));
    if new != 0 {
        let [start, flags, size] = read_words(system, new)?;
        ensure(!before.holds(pointer), EPERM)?;
        ensure(flags <= OtherStack::DISABLED, EINVAL)?;
        let is_wanted = flags != OtherStack::DISABLED;
        ensure(size >= LEAST_SIZE || !is_wanted, ENOMEM)?;
        process(system).signals.other_stack =
            if is_wanted { OtherStack { start, size } } else { OtherStack::default() };
    }
    if old == 0 { Ok(0) } else { reply(system, old, &words(&before.describe(pointer))) }
}
