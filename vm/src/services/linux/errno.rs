//! How a system call fails.

use crate::events::{Abort, Vector};

/// A system call's result.
pub(crate) type Call<T = u32> = Result<T, Failure>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Failure {
    /// The call returns this number, negated.
    Errno(u32),
    /// The call does not return.
    Abort(Abort),
}

pub(super) const EPERM: Failure = Failure::Errno(1);
pub(super) const ENOENT: Failure = Failure::Errno(2);
pub(super) const ESRCH: Failure = Failure::Errno(3);
pub(super) const EBADF: Failure = Failure::Errno(9);
pub(super) const ENOMEM: Failure = Failure::Errno(12);
pub(super) const EFAULT: Failure = Failure::Errno(14);
pub(super) const EEXIST: Failure = Failure::Errno(17);
pub(super) const ENODEV: Failure = Failure::Errno(19);
pub(super) const EINVAL: Failure = Failure::Errno(22);
pub(super) const EMFILE: Failure = Failure::Errno(24);
pub(super) const ENOTTY: Failure = Failure::Errno(25);
pub(super) const ESPIPE: Failure = Failure::Errno(29);
pub(super) const ENOSYS: Failure = Failure::Errno(38);

/// A bad pointer fails the call. An uncorrectable word in a buffer ends the process, like any other.
impl From<Abort> for Failure {
    fn from(abort: Abort) -> Self {
        match abort {
            Abort::Exception(Vector::PAGE_FAULT, _) => EFAULT,
            _ => Self::Abort(abort),
        }
    }
}

pub(super) fn ensure(rule: bool, failure: Failure) -> Call<()> {
    if rule { Ok(()) } else { Err(failure) }
}
