//! The files of a Linux or DOS guest. They lie in the host's memory, and are part of the machine's state.
//!
//! A copy shares all that has not been written since, and a comparison passes over what is shared.

mod contents;
mod handles;
mod set;
mod tree;

pub(crate) use contents::Contents;
pub(crate) use handles::{Handles, Open, Target, open_flags};
pub use set::{FileError, Files};
pub(crate) use tree::{Body, Device, Id, Place, Tree};

const LONGEST_NAME: usize = 255;
/// No path has more names than this.
const DEEPEST: usize = 32;
/// Where a guest starts.
const HOME: &[u8] = b"/home/guest";

/// What every guest finds, each after its folder. None of it can be removed or renamed.
const FIXTURES: [(&[u8], Option<Device>); 13] = [
    (b"/home", None),
    (HOME, None),
    (b"/tmp", None),
    (b"/dev", None),
    (b"/dev/null", Some(Device::Null)),
    (b"/dev/zero", Some(Device::Zero)),
    (b"/dev/random", Some(Device::Random)),
    (b"/dev/urandom", Some(Device::Random)),
    (b"/dev/stdin", Some(Device::Input)),
    (b"/dev/stdout", Some(Device::Output)),
    (b"/dev/stderr", Some(Device::Error)),
    (b"/dev/tty", Some(Device::Terminal)),
    (b"/dev/full", Some(Device::Full)),
];

/// Why something cannot be done with a file. Linux and DOS each have their numbers for these.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Refusal {
    NoFile,
    /// A folder on the way is missing.
    NoFolder,
    NotAFolder,
    IsAFolder,
    Exists,
    NotEmpty,
    /// One of the limits on size, number and depth is reached.
    Full,
    NameTooLong,
    Denied,
    IsAFixture,
    IntoItself,
    BadHandle,
    TooManyHandles,
}

type Answer<T = ()> = Result<T, Refusal>;

fn refuse_unless(rule: bool, refusal: Refusal) -> Answer {
    if rule { Ok(()) } else { Err(refusal) }
}

fn names(path: &[u8]) -> impl Iterator<Item = &[u8]> {
    path.split(|&byte| byte == b'/').filter(|name| !name.is_empty())
}
