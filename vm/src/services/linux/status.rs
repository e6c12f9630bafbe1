//! What `stat` says of a file, in its three layouts. Times do not pass for files, so they cannot make runs differ.

use super::errno::Call;
use super::streams::{Channel, channel};
use super::world::START_SECONDS;
use super::{PAGE, USER_ID, files, process, reply, words};
use crate::services::files::{Body, Files, Target};
use crate::system::System;

const DEVICE: u32 = 0o2_0000;
const FOLDER: u32 = 0o4_0000;
const FILE: u32 = 0o10_0000;

#[derive(Clone, Copy)]
pub(super) enum Layout {
    Stat,
    Stat64,
    Statx,
}

#[derive(Default)]
struct Status {
    device: u32,
    inode: u32,
    mode: u32,
    links: u32,
    owner: u32,
    size: u32,
    block_size: u32,
    time: u32,
}

pub(super) fn kind_bits(body: &Body) -> u32 {
    match body {
        Body::File(_) => FILE,
        Body::Folder(_) => FOLDER,
        Body::Device(_) => DEVICE,
    }
}

fn status(system: &mut System, target: Target) -> Call<Status> {
    let usual = Status {
        device: 1,
        links: 1,
        owner: USER_ID,
        block_size: 4096,
        time: START_SECONDS as u32,
        ..Status::default()
    };
    Ok(match channel(system, target) {
        Channel::Terminal => Status { mode: DEVICE | 0o600, links: 1, block_size: 1024, ..Status::default() },
        Channel::Device(_) => Status { mode: DEVICE | 0o644, ..usual },
        Channel::InputFile => {
            Status { device: 2, inode: 1, mode: FILE | 0o644, size: system.input_size()? as u32, ..usual }
        }
        Channel::OutputFile => Status {
            device: 2,
            inode: 2,
            mode: FILE | 0o644,
            size: process(system).output_size as u32,
            ..usual
        },
        Channel::Node(id) => {
            if files(system).tree.entries(id).is_ok() {
                system.charge_for_walk();
            }
            let tree = &files(system).tree;
            let mode = tree.node(id).map(|node| kind_bits(&node.body) | node.mode)?;
            Status { inode: id as u32, mode, links: tree.links(id), size: tree.size(id) as u32, ..usual }
        }
    })
}

pub(super) fn stat(system: &mut System, target: Target, address: u32, layout: Layout) -> Call {
    const BASIC_STATS: u32 = 0x7FF;
    let Status { device, inode, mode, links, owner, size, block_size, time } = status(system, target)?;
    let blocks = size.div_ceil(4096) * 8;
    // Each has the times of the last access, of the last write and of the last change, with their nanoseconds.
    let fields: &[&[u32]] = match layout {
        Layout::Stat => &[
            &[device, inode, mode | links << 16, owner | owner << 16, 0, size, block_size, blocks],
            &[time, 0, time, 0, time, 0, 0, 0],
        ],
        Layout::Stat64 => &[
            &[device, 0, 0, inode, mode, links, owner, owner, 0, 0, 0, size, 0, block_size, blocks, 0],
            &[time, 0, time, 0, time, 0, inode, 0],
        ],
        Layout::Statx => &[
            &[BASIC_STATS, block_size, 0, 0, links, owner, owner, mode, inode, 0, size, 0, blocks, 0, 0, 0],
            &[time, 0, 0, 0, 0, 0, 0, 0, time, 0, 0, 0, time, 0, 0, 0],
            &[0, 0, 0, device],
            &[0; 28],
        ],
    };
    reply(system, address, &words(&fields.concat()))
}

pub(super) fn fstat(system: &mut System, stream: u32, address: u32, layout: Layout) -> Call {
    let target = files(system).get(stream)?.target;
    stat(system, target, address, layout)
}

/// `statfs64` and `fstatfs64`: there is one file system, and it is in memory.
pub(super) fn file_system(system: &mut System, address: u32) -> Call {
    const TMPFS_MAGIC: u32 = 0x0102_1994;
    const LONGEST_NAME: u32 = 255;
    let blocks = |bytes: u64| (bytes / u64::from(PAGE)) as u32;
    let (all, free) = (blocks(Files::MOST_BYTES), blocks(files(system).tree.free_bytes()));
    // The counts have 64 bits. Those of inodes are 0, which means that they are not kept.
    let counts = [all, 0, free, 0, free, 0, 0, 0, 0, 0];
    reply(
        system,
        address,
        &words(&[&[TMPFS_MAGIC, PAGE], &counts[..], &[0, 0, LONGEST_NAME, PAGE, 0, 0, 0, 0, 0]].concat()),
    )
}
