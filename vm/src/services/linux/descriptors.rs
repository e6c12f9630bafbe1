//! The calls about descriptors themselves.

use super::errno::{Call, EINVAL, ENOTTY, ensure};
use super::signals::timers;
use super::streams::{Channel, look_up};
use super::{files, read_words, reply, words};
use crate::services::files::open_flags::{APPEND, CLOSE_ON_EXEC, NONBLOCKING};
use crate::system::System;

pub(super) const MOST_DESCRIPTORS: u32 = 1024;

pub(super) fn close(system: &mut System, stream: u32) -> Call {
    files(system).close(stream)?;
    Ok(0)
}

/// For a call that has nothing to do where there is one process and no disk.
pub(super) fn check_open(system: &mut System, stream: u32) -> Call {
    look_up(system, stream).map(|_| 0)
}

/// Takes the first free descriptor from `lowest` on.
pub(super) fn dup(system: &mut System, stream: u32, lowest: u32) -> Call {
    let copy = files(system).free_handle(lowest)?;
    dup2(system, stream, copy)
}

pub(super) fn dup2(system: &mut System, stream: u32, copy: u32) -> Call {
    Ok(files(system).duplicate(stream, copy)?)
}

pub(super) fn dup3(system: &mut System, stream: u32, copy: u32, flags: u32) -> Call {
    ensure(stream != copy && flags & !CLOSE_ON_EXEC == 0, EINVAL)?;
    dup2(system, stream, copy)?;
    *files(system).closes_on_exec(copy)? = flags != 0;
    Ok(copy)
}

pub(super) fn fcntl(system: &mut System, stream: u32, command: u32, argument: u32) -> Call {
    const F_DUPFD_CLOEXEC: u32 = 1030;
    const F_UNLCK: u16 = 2;
    const CHANGEABLE: u32 = APPEND | NONBLOCKING;
    let open = files(system).get(stream)?;
    match command {
        0 | F_DUPFD_CLOEXEC => {
            ensure(argument < MOST_DESCRIPTORS, EINVAL)?;
            let copy = dup(system, stream, argument)?;
            *files(system).closes_on_exec(copy)? = command == F_DUPFD_CLOEXEC;
            return Ok(copy);
        }
        1 => return Ok((*files(system).closes_on_exec(stream)?).into()), // F_GETFD
        2 => *files(system).closes_on_exec(stream)? = argument & 1 != 0, // F_SETFD
        3 => return Ok(open.flags),                                      // F_GETFL
        4 => open.flags = open.flags & !CHANGEABLE | argument & CHANGEABLE, // F_SETFL
        // No other process holds a lock.
        5 | 12 => return reply(system, argument, &F_UNLCK.to_le_bytes()), // F_GETLK
        6 | 7 | 13 | 14 => {}                                             // F_SETLK, F_SETLKW
        _ => return Err(EINVAL),
    }
    Ok(0)
}

pub(super) fn ioctl(system: &mut System, stream: u32, request: u32, argument: u32) -> Call {
    const TCGETS: u32 = 0x5401;
    const TCSETS: u32 = 0x5402;
    const TCSETSF: u32 = 0x5404;
    const TIOCGWINSZ: u32 = 0x5413;
    /// The input, output, control and local modes of a new terminal, then no control characters.
    const TERMIOS: [u32; 9] = [0x500, 0x5, 0xBF, 0x8A3B, 0, 0, 0, 0, 0];
    ensure(look_up(system, stream)?.1 == Channel::Terminal, ENOTTY)?;
    match request {
        TCGETS => reply(system, argument, &words(&TERMIOS)),
        TCSETS..=TCSETSF => Ok(0),
        TIOCGWINSZ => reply(system, argument, &[25, 0, 80, 0, 0, 0, 0, 0]),
        _ => Err(ENOTTY),
    }
}

/// Every open descriptor is ready, since the answer may not depend on how fast the host's input comes.
pub(super) fn poll(system: &mut System, list: u32, count: u32, milliseconds: u32) -> Call {
    const IN_AND_OUT: u16 = 0x145;
    const NOT_OPEN: u16 = 0x20;
    ensure(count <= MOST_DESCRIPTORS, EINVAL)?;
    let mut ready = 0;
    for address in (0..count).map(|index| list.wrapping_add(8 * index)) {
        let [stream, wanted] = read_words(system, address)?;
        let events = match files(system).get(stream) {
            Ok(_) => wanted as u16 & IN_AND_OUT,
            Err(_) if (stream as i32) < 0 => 0,
            Err(_) => NOT_OPEN,
        };
        reply(system, address.wrapping_add(6), &events.to_le_bytes())?;
        ready += u32::from(events != 0);
    }
    if ready == 0 {
        timers::wait(system, (milliseconds as i32 >= 0).then(|| u64::from(milliseconds) * 1_000_000))?;
    }
    Ok(ready)
}
