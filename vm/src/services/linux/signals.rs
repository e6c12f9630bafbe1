//! Signals that a process sends itself, as `abort` does. Handlers are remembered but never run.

use std::collections::BTreeMap;

use super::errno::{Call, EINVAL, ESRCH, ensure};
use super::{PROCESS_ID, process, read_words, reply, words};
use crate::services::Notice;
use crate::system::System;

const LAST_SIGNAL: u32 = 64;
const SIG_IGN: u32 = 1;
/// SIGKILL and SIGSTOP.
const UNCATCHABLE: [u32; 2] = [9, 19];
/// SIGCHLD, SIGCONT, the four that would only pause the process, SIGURG and SIGWINCH.
const HARMLESS: [u32; 8] = [17, 18, 19, 20, 21, 22, 23, 28];

/// A `struct sigaction`, whose first word is the handler.
type Action = [u32; 5];

/// In each set, bit 0 stands for signal 1.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Signals {
    actions: BTreeMap<u32, Action>,
    blocked: u64,
    pending: u64,
}

pub(super) fn kill(system: &mut System, target: u32, signal: u32) -> Call {
    ensure(signal <= LAST_SIGNAL, EINVAL)?;
    ensure(target == 0 || target == PROCESS_ID, ESRCH)?;
    process(system).signals.pending |= signal.checked_sub(1).map_or(0, |bit| 1 << bit);
    deliver(system)
}

/// Ends the process as a shell would report it, if a signal that it does not ignore is due.
fn deliver(system: &mut System) -> Call {
    let signals = &mut process(system).signals;
    let due = signals.pending & !signals.blocked;
    signals.pending &= !due;
    let handler = |signal| signals.actions.get(&signal).map_or(0, |action| action[0]);
    let is_fatal = |&signal: &u32| !HARMLESS.contains(&signal) && handler(signal) != SIG_IGN;
    let Some(signal) = (1..=LAST_SIGNAL).filter(|signal| due >> (signal - 1) & 1 != 0).find(is_fatal) else {
        return Ok(0);
    };
    let has_handler = handler(signal) != 0;
    system.notify(Notice::Signal { number: signal as u8, has_handler });
    Err(system.exit(128 + signal as u8).into())
}

fn exchange(system: &mut System, signal: u32, new: Option<Action>) -> Call<Action> {
    ensure((1..=LAST_SIGNAL).contains(&signal) && !(new.is_some() && UNCATCHABLE.contains(&signal)), EINVAL)?;
    let actions = &mut process(system).signals.actions;
    let old = actions.get(&signal).copied();
    actions.extend(new.map(|action| (signal, action)));
    Ok(old.unwrap_or_default())
}

pub(super) fn signal(system: &mut System, signal: u32, handler: u32) -> Call {
    exchange(system, signal, Some([handler, 0, 0, 0, 0])).map(|old| old[0])
}

pub(super) fn sigaction(system: &mut System, signal: u32, new: u32, old: u32) -> Call {
    let new = (new != 0).then(|| read_words(system, new)).transpose()?;
    let action = exchange(system, signal, new)?;
    if old == 0 { Ok(0) } else { reply(system, old, &words(&action)) }
}

pub(super) fn sigprocmask(system: &mut System, how: u32, new: u32, old: u32) -> Call {
    let before = process(system).signals.blocked;
    if new != 0 {
        let [low, high] = read_words(system, new)?;
        let set = u64::from(high) << 32 | u64::from(low);
        let choices = [before | set, before & !set, set]; // SIG_BLOCK, SIG_UNBLOCK, SIG_SETMASK
        let blocked = *choices.get(how as usize).ok_or(EINVAL)?;
        process(system).signals.blocked =
            UNCATCHABLE.iter().fold(blocked, |set, signal| set & !(1 << (signal - 1)));
    }
    if old != 0 {
        reply(system, old, &before.to_le_bytes())?;
    }
    deliver(system)
}
