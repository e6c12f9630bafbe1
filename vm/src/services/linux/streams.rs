//! Reading, writing and seeking.
//!
//! The standard streams look like a terminal wherever the host's streams lead, so that a C library prints its
//! prompts before it reads, and behaves the same in every run. The user can make standard input or output a file.

use super::address_space::PAGE;
use super::errno::{
    Call, EBADF, EFAULT, EINVAL, ENODEV, ENOSPC, ENXIO, EOPNOTSUPP, EOVERFLOW, ESPIPE, ensure,
};
use super::{file_mapping, files, process, read_words, reply};
use crate::events::Intent;
use crate::services::files::open_flags::APPEND;
use crate::services::files::{Device, Files, Id, Open, Target};
use crate::system::System;
use crate::units::Linear;

/// An address and a length.
type Buffer = (u32, u32);

/// One call moves no more than this to or from a device, so that one step takes the host a bounded time.
/// Programs count on getting all that they ask of a file.
const MAX_TRANSFER: u32 = 1 << 20;
const MAX_FILE_TRANSFER: u32 = Files::MOST_BYTES as u32;
const PAGE_CHECK_WORK: usize = 4;
const MAX_BUFFERS: u32 = 1024;

/// What a descriptor leads to at this moment.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Channel {
    /// Any of its descriptors reads standard input, and 0 can be written.
    Terminal,
    InputFile,
    /// What is written has left the machine, so this can only grow.
    OutputFile,
    /// One of those that hold nothing.
    Device(Device),
    Node(Id),
}

pub(super) fn channel(system: &System, target: Target) -> Channel {
    match target {
        Target::Device(Device::Input) if system.input_is_file() => Channel::InputFile,
        Target::Device(Device::Output) if system.output_is_file() => Channel::OutputFile,
        Target::Device(Device::Input | Device::Output | Device::Error | Device::Terminal) => {
            Channel::Terminal
        }
        Target::Device(device) => Channel::Device(device),
        Target::Node(id) => Channel::Node(id),
    }
}

pub(super) fn look_up(system: &mut System, stream: u32) -> Call<(Open, Channel)> {
    let open = *files(system).get(stream)?;
    Ok((open, channel(system, open.target)))
}

/// A place in a file, from the two halves that a call gives it in.
pub(super) fn offset(low: u32, high: u32) -> Call<u64> {
    ensure(high as i32 >= 0, EINVAL).map(|()| u64::from(high) << 32 | u64::from(low))
}

/// The buffers that `readv` or `writev` lists.
pub(super) fn vector(system: &mut System, address: u32, count: u32) -> Call<Vec<Buffer>> {
    ensure(count <= MAX_BUFFERS, EINVAL)?;
    (0..count).map(|index| read_words(system, address.wrapping_add(8 * index)).map(Buffer::from)).collect()
}

/// The buffers up to `most` bytes, or to their first page that the call may not use, as Linux moves what it can.
fn usable(system: &mut System, buffers: &[Buffer], most: u32, intent: Intent) -> Call<Vec<Buffer>> {
    let process = process(system);
    let allowed = |address| process.translate(Linear(address), intent).is_some();
    let (mut usable, mut total) = (Vec::new(), 0);
    for &(start, length) in buffers {
        let wanted = length.min(most - total);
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

/// Reads from `at`, or else from the stream's position, which then moves on.
///
/// Nothing moves before the buffers are filled, since a signal handler may make the call start again.
pub(super) fn read(system: &mut System, stream: u32, buffers: &[Buffer], at: Option<u64>) -> Call {
    let (open, channel) = look_up(system, stream)?;
    ensure(open.may_read(), EBADF)?;
    ensure(at.is_none() || channel != Channel::Terminal, ESPIPE)?;
    let start = at.unwrap_or_else(|| position(system, open, channel));
    let most = match channel {
        Channel::Node(file) => files(system).tree.contents(file)?.size().saturating_sub(start) as u32,
        Channel::InputFile => MAX_FILE_TRANSFER,
        _ => MAX_TRANSFER,
    };
    let buffers = usable(system, buffers, most, Intent::Write)?;
    let capacity = buffers.iter().map(|&(_, length)| length as usize).sum();
    let bytes = match channel {
        Channel::Terminal => gather_line(system, capacity)?,
        Channel::InputFile => system.read_input_file(start, capacity)?,
        Channel::Device(Device::Zero | Device::Full) => vec![0; capacity],
        Channel::Device(Device::Random) => process(system).random_bytes(capacity),
        Channel::Device(_) => Vec::new(),
        Channel::OutputFile => return Err(EBADF),
        Channel::Node(file) => file_mapping::read(system, file, start, capacity)?,
    };
    let mut rest = &bytes[..];
    for (address, length) in buffers {
        let part;
        (part, rest) = rest.split_at(rest.len().min(length as usize));
        system.write_buffer(Linear(address), part)?;
    }
    if channel == Channel::Terminal {
        let process = process(system);
        process.line.drain(..bytes.len());
        process.input_was_cut = bytes.len() < capacity && bytes.ends_with(b"\n");
    } else if at.is_none() {
        set_position(system, stream, channel, start + bytes.len() as u64)?;
    }
    Ok(bytes.len() as u32)
}

/// Ends at a newline, a full buffer or the end of input, and never because input is slow to come.
fn gather_line(system: &mut System, capacity: usize) -> Call<Vec<u8>> {
    while process(system).line.len() < capacity
        && process(system).line.last() != Some(&b'\n')
        && let Some(byte) = system.next_input()?
    {
        process(system).line.push(byte);
    }
    let line = &process(system).line;
    Ok(line[..capacity.min(line.len())].to_vec())
}

/// Writes at `at`, or else at the stream's position, which then moves on.
pub(super) fn write(system: &mut System, stream: u32, buffers: &[Buffer], at: Option<u64>) -> Call {
    let (open, channel) = look_up(system, stream)?;
    ensure(open.may_write() && channel != Channel::InputFile, EBADF)?;
    ensure(at.is_none() || !matches!(channel, Channel::Terminal | Channel::OutputFile), ESPIPE)?;
    let most = if matches!(channel, Channel::Node(_)) { MAX_FILE_TRANSFER } else { MAX_TRANSFER };
    let mut bytes = Vec::new();
    for (address, length) in usable(system, buffers, most, Intent::Read)? {
        bytes.extend(system.read_buffer(Linear(address), length as usize)?);
    }
    deliver(system, stream, &bytes, at)
}

fn deliver(system: &mut System, stream: u32, bytes: &[u8], at: Option<u64>) -> Call {
    let (open, channel) = look_up(system, stream)?;
    if channel == Channel::OutputFile {
        process(system).output_size += bytes.len() as u64;
    }
    match open.target {
        Target::Device(Device::Input | Device::Output | Device::Terminal) => system.print(bytes),
        Target::Device(Device::Error) => system.print_error(bytes),
        Target::Device(Device::Full) => return Err(ENOSPC),
        Target::Device(_) => {}
        Target::Node(file) => {
            let appends = open.flags & APPEND != 0;
            let start = if appends { files(system).tree.size(file) } else { at.unwrap_or(open.position) };
            let count = file_mapping::write(system, file, start, bytes)?;
            if at.is_none() {
                set_position(system, stream, channel, start + count as u64)?;
            }
            return Ok(count as u32);
        }
    }
    Ok(bytes.len() as u32)
}

/// `address` is 0, or that of the place to read from, which then moves in place of the source's position.
pub(super) fn sendfile(system: &mut System, [sink, source, address, count]: [u32; 4], is_wide: bool) -> Call {
    let ((to, to_channel), (from, channel)) = (look_up(system, sink)?, look_up(system, source)?);
    ensure(from.may_read() && to.may_write() && to_channel != Channel::InputFile, EBADF)?;
    ensure(to.flags & APPEND == 0, EINVAL)?;
    let start = match address {
        0 => position(system, from, channel),
        _ if is_wide => read_words(system, address).and_then(|[low, high]| offset(low, high))?,
        _ => read_words(system, address).and_then(|[low]| offset(low, low & 1 << 31))?,
    };
    let most =
        count.min(if matches!(to_channel, Channel::Node(_)) { MAX_FILE_TRANSFER } else { MAX_TRANSFER });
    let bytes = match channel {
        Channel::Node(file) => file_mapping::read(system, file, start, most as usize)?,
        Channel::InputFile => system.read_input_file(start, most as usize)?,
        _ => return Err(EINVAL),
    };
    system.charge(bytes.len());
    let sent = deliver(system, sink, &bytes, None)?;
    let end = start + u64::from(sent);
    match address {
        0 => set_position(system, source, channel, end)?,
        _ => _ = reply(system, address, &end.to_le_bytes()[..if is_wide { 8 } else { 4 }])?,
    }
    Ok(sent)
}

fn position(system: &System, open: Open, channel: Channel) -> u64 {
    if channel == Channel::InputFile { system.input_position() } else { open.position }
}

fn set_position(system: &mut System, stream: u32, channel: Channel, position: u64) -> Call<()> {
    match channel {
        Channel::InputFile => ensure(system.seek_input(position), EINVAL)?,
        Channel::OutputFile => ensure(position == process(system).output_size, ESPIPE)?,
        Channel::Node(_) => files(system).get(stream)?.position = position,
        _ => {}
    }
    Ok(())
}

fn seek(system: &mut System, stream: u32, distance: i64, whence: u32) -> Call<u64> {
    const DATA: u32 = 3;
    const HOLE: u32 = 4;
    let (open, channel) = look_up(system, stream)?;
    let base = match (channel, whence) {
        (Channel::Terminal, _) => return Err(ESPIPE),
        (Channel::Device(_), _) => return Ok(0),
        (_, 0) => 0,
        (Channel::OutputFile, 1..=HOLE) => process(system).output_size,
        (_, 1) => position(system, open, channel),
        (Channel::InputFile, 2..=HOLE) => system.input_size()?,
        (Channel::Node(file), 2..=HOLE) => files(system).tree.size(file),
        _ => return Err(EINVAL),
    };
    let position = match whence {
        // A file is data up to its end, which is its only hole.
        DATA | HOLE if distance as u64 >= base => return Err(ENXIO),
        DATA => distance as u64,
        HOLE => base,
        _ => (base as i64).checked_add(distance).and_then(|sum| sum.try_into().ok()).ok_or(EINVAL)?,
    };
    set_position(system, stream, channel, position).map(|()| position)
}

pub(super) fn lseek(system: &mut System, stream: u32, distance: u32, whence: u32) -> Call {
    let position = seek(system, stream, (distance as i32).into(), whence)?;
    ensure(position <= i32::MAX as u64, EOVERFLOW).map(|()| position as u32)
}

pub(super) fn llseek(system: &mut System, [stream, high, low, result, whence]: [u32; 5]) -> Call {
    let position = seek(system, stream, i64::from(high) << 32 | i64::from(low), whence)?;
    reply(system, result, &position.to_le_bytes())
}

pub(super) fn ftruncate(system: &mut System, stream: u32, size: u64) -> Call {
    let (open, Channel::Node(file)) = look_up(system, stream)? else { return Err(EINVAL) };
    ensure(open.may_write(), EINVAL)?;
    file_mapping::resize(system, file, size).map(|()| 0)
}

pub(super) fn fallocate(system: &mut System, stream: u32, mode: u32, start: u64, length: u64) -> Call {
    const KEEP_SIZE: u32 = 1;
    let (open, channel) = look_up(system, stream)?;
    ensure(length > 0, EINVAL)?;
    ensure(mode <= KEEP_SIZE, EOPNOTSUPP)?;
    ensure(open.may_write(), EBADF)?;
    let Channel::Node(file) = channel else { return Err(ENODEV) };
    if mode != KEEP_SIZE && start + length > files(system).tree.size(file) {
        file_mapping::resize(system, file, start + length)?;
    }
    Ok(0)
}
