//! How a system call fails.

use crate::events::{Abort, Vector};
use crate::services::files::Refusal;

/// A system call's result.
pub(crate) type Call<T = u32> = Result<T, Failure>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Failure {
    /// The call returns this number, negated.
    Errno(u32),
    /// The guest's files are at a limit: the call returns ENOSPC, and the user is told.
    Full,
    /// The call does not return.
    Abort(Abort),
}

pub(super) const EPERM: Failure = Failure::Errno(1);
pub(super) const ENOENT: Failure = Failure::Errno(2);
pub(super) const ESRCH: Failure = Failure::Errno(3);
pub(super) const EINTR: Failure = Failure::Errno(4);
pub(super) const ENXIO: Failure = Failure::Errno(6);
pub(super) const EBADF: Failure = Failure::Errno(9);
pub(super) const ENOMEM: Failure = Failure::Errno(12);
pub(super) const EACCES: Failure = Failure::Errno(13);
pub(super) const EFAULT: Failure = Failure::Errno(14);
pub(super) const EBUSY: Failure = Failure::Errno(16);
pub(super) const EEXIST: Failure = Failure::Errno(17);
pub(super) const ENODEV: Failure = Failure::Errno(19);
pub(super) const ENOTDIR: Failure = Failure::Errno(20);
pub(super) const EISDIR: Failure = Failure::Errno(21);
pub(super) const EINVAL: Failure = Failure::Errno(22);
pub(super) const EMFILE: Failure = Failure::Errno(24);
pub(super) const ENOTTY: Failure = Failure::Errno(25);
pub(super) const NO_SPACE: u32 = 28;
pub(super) const ENOSPC: Failure = Failure::Errno(NO_SPACE);
pub(super) const ESPIPE: Failure = Failure::Errno(29);
pub(super) const ERANGE: Failure = Failure::Errno(34);
pub(super) const ENAMETOOLONG: Failure = Failure::Errno(36);
pub(super) const ENOSYS: Failure = Failure::Errno(38);
pub(super) const ENOTEMPTY: Failure = Failure::Errno(39);
pub(super) const EOVERFLOW: Failure = Failure::Errno(75);
pub(super) const EOPNOTSUPP: Failure = Failure::Errno(95);

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::NoFile | Refusal::NoFolder => ENOENT,
            Refusal::NotAFolder => ENOTDIR,
            Refusal::IsAFolder => EISDIR,
            Refusal::Exists => EEXIST,
            Refusal::NotEmpty => ENOTEMPTY,
            Refusal::Full => Self::Full,
            Refusal::NameTooLong => ENAMETOOLONG,
            Refusal::Denied => EACCES,
            Refusal::IsAFixture => EBUSY,
            Refusal::IntoItself => EINVAL,
            Refusal::BadHandle => EBADF,
            Refusal::TooManyHandles => EMFILE,
        }
    }
}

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
