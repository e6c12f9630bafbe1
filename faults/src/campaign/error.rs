//! Why a campaign cannot start or go on.

use std::path::PathBuf;

use syndrome_vm::MachineError;
use syndrome_vm::devices::DiskError;

use crate::FaultError;

/// Each message gives the cause and the remedy.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum CampaignError {
    /// The plan contradicts itself, or does not fit the program.
    #[error("{0}")]
    Plan(String),
    /// The fault-free run cannot serve as the measure for the others.
    #[error("{0}")]
    Golden(String),
    /// A label, a target or a fault is refused.
    #[error(transparent)]
    Fault(#[from] FaultError),
    /// The machine cannot be built.
    #[error(transparent)]
    Machine(#[from] MachineError),
    /// A disk cannot be attached.
    #[error(transparent)]
    Disk(#[from] DiskError),
    /// A database cannot be read or written.
    #[error("{}: {problem}", path.display())]
    #[non_exhaustive]
    Database {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        problem: String,
    },
    /// A database has lost rows, or they were changed. [`Database::repair`](super::Database::repair) mends it.
    #[error("{}: it is damaged ({damage}); give it to `syndrome resume`, which repairs it", path.display())]
    #[non_exhaustive]
    Damaged {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        damage: String,
    },
    /// A thread cannot be started, or results cannot be written out.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// The judge gave no verdict. The experiments before that one have been handed on.
    #[error("{0}")]
    Judge(String),
}

pub(super) type Result<T, E = CampaignError> = std::result::Result<T, E>;

/// Returns a [`CampaignError`] of the named kind with a formatted message.
macro_rules! fail {
    ($kind:ident, $($message:tt)*) => {
        return Err($crate::campaign::CampaignError::$kind(format!($($message)*)))
    };
}
pub(super) use fail;
