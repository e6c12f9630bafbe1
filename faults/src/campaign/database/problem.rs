//! What can be wrong with a database, in words that name the remedy.

use std::path::Path;

use rusqlite::{ErrorCode, Row};
use syndrome_codes::memory::UnknownScheme;
use syndrome_vm::devices::DiskError;
use syndrome_vm::{ProgramError, UnknownKind};

use crate::FaultError;
use crate::campaign::CampaignError;

pub(super) const FOREIGN: &str = "it is not a campaign's database, and is left as it is; name another file";
pub(super) const DESCRIPTION_CUT_OFF: &str = "its end is cut off, and a part of its description with it";

pub(super) struct Problem(pub String);

pub(super) type Stored<T> = Result<T, Problem>;

impl Problem {
    pub fn about(self, path: &Path) -> CampaignError {
        CampaignError::Database { path: path.into(), problem: self.0 }
    }

    pub fn damage(detail: impl std::fmt::Display) -> Self {
        Self(format!("it is damaged ({detail}); run the campaign again with another --out"))
    }
}

pub(super) fn ensure(condition: bool, problem: &str) -> Stored<()> {
    if condition { Ok(()) } else { Err(Problem(problem.into())) }
}

pub(super) fn number(row: &Row, column: usize) -> Stored<u64> {
    Ok(row.get::<_, i64>(column)?.try_into()?)
}

/// `None` if the file's content is at fault. Any other failure, such as a lock that is held, is passed on.
pub(super) fn unless_damaged<T>(result: rusqlite::Result<T>) -> Stored<Option<T>> {
    use ErrorCode::{DatabaseCorrupt, NotADatabase, TooBig, Unknown};
    match result {
        Err(error)
            if matches!(
                error.sqlite_error_code(),
                None | Some(DatabaseCorrupt | NotADatabase | TooBig | Unknown)
            ) =>
        {
            Ok(None)
        }
        result => Ok(Some(result?)),
    }
}

impl From<rusqlite::Error> for Problem {
    fn from(error: rusqlite::Error) -> Self {
        const RESUME: &str = "and run the same command again to go on from the last commit";
        Self(match error.sqlite_error_code() {
            Some(ErrorCode::NotADatabase) => FOREIGN.into(),
            Some(ErrorCode::DiskFull) => format!("the disk is full; make room, {RESUME}"),
            Some(ErrorCode::SystemIoFailure) => {
                format!("it cannot be read or written ({error}); check the disk and your quota, {RESUME}")
            }
            Some(ErrorCode::CannotOpen) => {
                "it cannot be opened; check that its folder exists and that you may use it".into()
            }
            Some(ErrorCode::ReadOnly) => {
                "it, or its folder, is read-only; copy it to where you may write".into()
            }
            Some(ErrorCode::DatabaseBusy | ErrorCode::ConstraintViolation) => {
                "another process is using it; let that finish, or give each process its own --shard and --out"
                    .into()
            }
            _ => return Self::damage(error),
        })
    }
}

impl From<std::io::Error> for Problem {
    fn from(error: std::io::Error) -> Self {
        Self(error.to_string())
    }
}

/// A stored value that cannot be read back.
macro_rules! is_damage {
    ($($error:ty),*) => {$(
        impl From<$error> for Problem {
            fn from(error: $error) -> Self {
                Self::damage(error)
            }
        }
    )*};
}

is_damage!(
    CampaignError,
    FaultError,
    DiskError,
    syndrome_vm::FileError,
    ProgramError,
    UnknownKind,
    syndrome_vm::UnknownCpuModel,
    UnknownScheme,
    rusqlite::types::FromSqlError,
    std::num::ParseFloatError,
    std::num::ParseIntError,
    std::num::TryFromIntError,
    std::str::ParseBoolError
);
