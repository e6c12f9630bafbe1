//! The system calls of release 0.1.0, which the campaigns that it stored go on with.

use super::errno::{Call, EINVAL, ENODEV, ENOENT, ensure};
use super::status::Layout;
use super::{calls, descriptors, mapping, paths, read_words, status};
use crate::services::files::open_flags::READ_WRITE;
use crate::system::System;
use crate::units::Linear;

pub(super) const MOST_DESCRIPTORS: u32 = 16;

/// Those that work as they do with all services.
const UNCHANGED: &[u32] = &[
    1, 3, 4, 6, 13, 19, 20, 24, 37, 41, 43, 45, 47, 48, 49, 50, 54, 63, 64, 76, 77, 78, 91, 116, 122, 125,
    140, 145, 146, 158, 162, 163, 174, 175, 191, 197, 199, 200, 201, 202, 219, 224, 238, 240, 242, 243, 252,
    258, 265, 266, 267, 270, 311, 340, 355, 386, 403, 406, 407, 422,
];

pub(super) fn dispatch(system: &mut System, number: u32, arguments: [u32; 6]) -> Call {
    let [a, b, c, d, e, _] = arguments;
    match number {
        5 | 8 => open(system, a),
        295 => open(system, b),
        10 | 33 | 85 | 106 | 195 | 196 | 305 | 307 => Err(ENOENT),
        300 => names_stream(system, b).and_then(|()| status::fstat(system, a, c, Layout::Stat64)),
        383 => names_stream(system, b).and_then(|()| status::fstat(system, a, e, Layout::Statx)),
        55 | 221 => descriptors::check_open(system, a).and(match b {
            1 | 2 | 4 => Ok(0),
            3 => Ok(READ_WRITE),
            _ => Err(EINVAL),
        }),
        90 => read_words(system, a).and_then(|arguments| mmap(system, arguments)),
        192 => mmap(system, [a, b, c, d]),
        _ if UNCHANGED.contains(&number) => calls::dispatch(system, number, arguments),
        _ => calls::unknown(system, number),
    }
}

fn open(system: &mut System, address: u32) -> Call {
    let path = paths::read_path(system, address, 200)?;
    paths::miss(system, &path);
    Err(ENOENT)
}

fn names_stream(system: &mut System, path: u32) -> Call<()> {
    ensure(system.read_buffer(Linear(path), 1)? == [0], ENOENT)
}

fn mmap(system: &mut System, arguments: [u32; 4]) -> Call {
    ensure(arguments[3] & mapping::ANONYMOUS != 0, ENODEV)?;
    mapping::mmap(system, arguments, 0, 0)
}
