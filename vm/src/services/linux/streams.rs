//! Standard input, output and error. There are no other files.
//!
//! All three look like a terminal wherever the host's streams lead, so that a C library prints its
//! prompts before it reads, and behaves the same in every run.

use super::address_space::PAGE;
use super::errno::{Call, EBADF, EFAULT, EINVAL, EMFILE, ENOENT, ENOTTY, ensure};
use super::{process, read_words, reply, words};
use crate::events::Intent;
use crate::services::Notice;
use crate::system::System;
use crate::units::Linear;

/// An address and a length.
type Buffer = (u32, u32);

/// One call moves no more than this, so that one step takes the host a bounded time.
const MAX_TRANSFER: u32 = 1 << 20;
const PAGE_CHECK_WORK: usize = 4;
const MAX_BUFFERS: u32 = 1024;
/// A character device that its owner may read and write.
const TERMINAL_MODE: u32 = 0o20600;
const BLOCK_SIZE: u32 = 1024;

/// Where a descriptor's writes go. Any descriptor reads standard input, and 0 can be written, as on a terminal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Sink {
    Output,
    Error,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Descriptors([Option<Sink>; 16]);

impl Default for Descriptors {
    fn default() -> Self {
        Self(std::array::from_fn(|index| [Sink::Output, Sink::Output, Sink::Error].get(index).copied()))
    }
}

pub(super) fn check_open(system: &mut System, stream: u32) -> Call<Sink> {
    process(system).descriptors.0.get(stream as usize).copied().flatten().ok_or(EBADF)
}

pub(super) fn dup(system: &mut System, stream: u32) -> Call {
    let free = process(system).descriptors.0.iter().position(Option::is_none).ok_or(EMFILE)?;
    dup2(system, stream, free as u32)
}

pub(super) fn dup2(system: &mut System, stream: u32, copy: u32) -> Call {
    let sink = check_open(system, stream)?;
    *process(system).descriptors.0.get_mut(copy as usize).ok_or(EBADF)? = Some(sink);
    Ok(copy)
}

/// The buffers that `readv` or `writev` lists.
pub(super) fn vector(system: &mut System, address: u32, count: u32) -> Call<Vec<Buffer>> {
    ensure(count <= MAX_BUFFERS, EINVAL)?;
    (0..count).map(|index| read_words(system, address.wrapping_add(8 * index)).map(Buffer::from)).collect()
}

/// The buffers up to their first page that the call may not use, as Linux moves what it can.
fn usable(system: &mut System, buffers: &[Buffer], intent: Intent) -> Call<Vec<Buffer>> {
    let process = process(system);
    let allowed = |address| process.translate(Linear(address), intent).is_some();
    let (mut usable, mut total) = (Vec::new(), 0);
    for &(start, length) in buffers {
        let wanted = length.min(MAX_TRANSFER - total);
        let mut good = 0;
        while good < wanted && allowed(start + good) {
            good = wanted.min(good + PAGE - (start + good) % PAGE);
        }
        usable.push((start, good));
        total += good;
        if good < wanted {
            ensure(total > 0, EFAULT)?;
            break;
        }
    }
    system.charge((total / PAGE) as usize * PAGE_CHECK_WORK);
    Ok(usable)
}

/// Returns at a newline, a full buffer or the end of input, and never because input is slow to come.
pub(super) fn read(system: &mut System, stream: u32, buffers: &[Buffer]) -> Call {
    check_open(system, stream)?;
    let buffers = usable(system, buffers, Intent::Write)?;
    let capacity = buffers.iter().map(|&(_, length)| length as usize).sum();
    while process(system).line.len() < capacity
        && process(system).line.last() != Some(&b'\n')
        && let Some(byte) = system.next_input()?
    {
        process(system).line.push(byte);
    }
    let line = &mut process(system).line;
    let line: Vec<u8> = line.drain(..capacity.min(line.len())).collect();
    let mut rest = &line[..];
    for (start, length) in buffers {
        let part;
        (part, rest) = rest.split_at(rest.len().min(length as usize));
        system.write_buffer(Linear(start), part)?;
    }
    Ok(line.len() as u32)
}

pub(super) fn write(system: &mut System, stream: u32, buffers: &[Buffer]) -> Call {
    let sink = check_open(system, stream)?;
    let mut bytes = Vec::new();
    for (start, length) in usable(system, buffers, Intent::Read)? {
        bytes.extend(system.read_buffer(Linear(start), length as usize)?);
    }
    match sink {
        Sink::Output => system.print(&bytes),
        Sink::Error => system.print_error(&bytes),
    }
    Ok(bytes.len() as u32)
}

pub(super) fn close(system: &mut System, stream: u32) -> Call {
    check_open(system, stream)?;
    process(system).descriptors.0[stream as usize] = None;
    Ok(0)
}

pub(super) fn open(system: &mut System, path: u32) -> Call {
    const MAX_SHOWN: usize = 200;
    let path = system.read_until(0, (0..MAX_SHOWN as u32).map(|index| Linear(path).offset(index)))?;
    // A C library looks in these for time zones and the like, and does without.
    if !["/etc/", "/proc/", "/sys/", "/usr/"].iter().any(|folder| path.starts_with(folder.as_bytes())) {
        system.notify(Notice::NoFiles { path: String::from_utf8_lossy(&path).into_owned() });
    }
    Err(ENOENT)
}

/// An empty path means the descriptor itself.
pub(super) fn names_stream(system: &mut System, path: u32) -> Call<()> {
    ensure(system.read_buffer(Linear(path), 1)? == [0], ENOENT)
}

pub(super) fn ioctl(system: &mut System, stream: u32, request: u32, argument: u32) -> Call {
    const TCGETS: u32 = 0x5401;
    const TCSETS: u32 = 0x5402;
    const TCSETSF: u32 = 0x5404;
    const TIOCGWINSZ: u32 = 0x5413;
    /// The input, output, control and local modes of a new terminal, then no control characters.
    const TERMIOS: [u32; 9] = [0x500, 0x5, 0xBF, 0x8A3B, 0, 0, 0, 0, 0];
    check_open(system, stream)?;
    match request {
        TCGETS => reply(system, argument, &words(&TERMIOS)),
        TCSETS..=TCSETSF => Ok(0),
        TIOCGWINSZ => reply(system, argument, &[25, 0, 80, 0, 0, 0, 0, 0]),
        _ => Err(ENOTTY),
    }
}

pub(super) fn fcntl(system: &mut System, stream: u32, command: u32) -> Call {
    const O_RDWR: u32 = 2;
    check_open(system, stream)?;
    match command {
        1 | 2 | 4 => Ok(0), // F_GETFD, F_SETFD, F_SETFL
        3 => Ok(O_RDWR),    // F_GETFL
        _ => Err(EINVAL),
    }
}

pub(super) fn fstat64(system: &mut System, stream: u32, address: u32) -> Call {
    check_open(system, stream)?;
    let mut stat = [0; 24];
    (stat[4], stat[5], stat[13]) = (TERMINAL_MODE, 1, BLOCK_SIZE); // st_mode, st_nlink, st_blksize
    reply(system, address, &words(&stat))
}

pub(super) fn statx(system: &mut System, stream: u32, address: u32) -> Call {
    const BASIC_STATS: u32 = 0x7FF;
    check_open(system, stream)?;
    let mut stat = [0; 64];
    (stat[0], stat[1], stat[4], stat[7]) = (BASIC_STATS, BLOCK_SIZE, 1, TERMINAL_MODE);
    reply(system, address, &words(&stat))
}
