//! Ways to write digits, text and real numbers as bits, and the patterns that each forbids.
//!
//! ```
//! use syndrome_codes::representation::{Charset, DigitCode, Representation};
//!
//! assert_eq!(DigitCode::PackedBcd.encode("146")?.to_string(), "000101000110");
//! assert_eq!(Charset::Ebcdic.encode("Az9")?.to_bytes(), [0xC1, 0xA9, 0xF9]);
//! # Ok::<(), syndrome_codes::Error>(())
//! ```

mod charset;
pub(crate) mod digits;
mod ebcdic;
pub(crate) mod float;

use crate::error::Result;
use crate::{Bits, Status, Working};
pub use charset::Charset;
pub use digits::{DigitCode, bcd_add};
pub use float::Float;

/// A way to write a value as bits.
// It is implemented in `explain`, so that no code imports its own explanation.
pub trait Representation {
    /// The bits for a value, given as the text that a person would write.
    fn encode(&self, value: &str) -> Result<Bits>;

    /// The value that `bits` stand for.
    fn decode(&self, bits: &[bool]) -> Result<Reading>;

    /// The steps of `encode`.
    fn explain_encode(&self, value: &str) -> Result<Working>;

    /// The steps of `decode`.
    fn explain_decode(&self, bits: &[bool]) -> Result<Working>;
}

/// What some bits stand for.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reading {
    /// The value as text. An invalid digit reads as `?`, and an invalid character as U+FFFD.
    pub value: String,
    /// The index of the first bit of each invalid pattern.
    pub invalid: Vec<usize>,
}

impl Reading {
    /// `Detected` if any pattern is invalid, and otherwise `Clean`.
    pub fn status(&self) -> Status {
        if self.invalid.is_empty() { Status::Clean } else { Status::Detected }
    }
}
