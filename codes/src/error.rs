//! Why a code refused its input.

/// Input that a code cannot take. Damaged data is not an error: it has a [`Status`](crate::Status).
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input is too long, too short or not a whole number of units.
    #[error("{0}")]
    Length(String),
    /// The input holds a digit, character or number that the code has no place for.
    #[error("{0}")]
    Value(String),
    /// No code has these parameters.
    #[error("{0}")]
    Parameter(String),
    /// A stream could not be read or written.
    #[error(transparent)]
    Io(#[from] std::io::Error),
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// Returns an [`Error`] of the given kind, with a formatted message, unless the condition holds.
macro_rules! require {
    ($condition:expr, $kind:ident, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::$kind(format!($($message)+)));
        }
    };
}
pub(crate) use require;
