//! What a decoder concluded.

use std::fmt;

/// What a decoder concluded. It can be mistaken when there are more errors than its code handles.
///
/// The order is from best to worst, so the status of many blocks is their `max`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Status {
    /// The word is a valid codeword.
    Clean,
    /// The word was not valid, and the decoder moved it to a codeword nearby.
    Corrected,
    /// The word is not valid, and the decoder cannot repair it.
    Detected,
}

impl Status {
    /// `clean`, `corrected` or `detected`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Clean => "clean",
            Self::Corrected => "corrected",
            Self::Detected => "detected",
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
