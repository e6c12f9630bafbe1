//! The record of an access that met a damaged word.

use syndrome_codes::memory::Cells;

use crate::units::{Linear, Physical};

/// One word of memory, as it is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Word {
    /// The address of its first byte.
    pub address: Physical,
    /// The data that it should hold, lowest byte first.
    pub data: u128,
    /// Its cells.
    pub stored: Cells,
    /// The cells that differ from the codeword of `data`.
    pub error: Cells,
    /// The cells that no write changes.
    pub stuck: Cells,
}

/// An access to a word whose cells were not the codeword of its data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MemoryEvent {
    /// The word, as the access found it.
    pub word: Word,
    /// Where the program sees the word. The scrubber and page walks have no such address.
    pub linear: Option<Linear>,
    /// What reached the word.
    pub cause: Cause,
    /// The decoder's syndrome.
    pub syndrome: u32,
    /// The data that the decoder handed on, if it did.
    pub delivered: Option<u128>,
    /// What came of it.
    pub verdict: Verdict,
}

/// What reached a word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// A load, a system call's buffer, or the processor reading one of its tables.
    Read,
    /// An instruction fetch.
    Fetch,
    /// A write. One that covers only part of the word reads the word first.
    Write,
    /// The background scrubber.
    Scrub,
}

/// What came of an access to a damaged word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// The code restored the data, and the word was written back.
    Corrected,
    /// The code believed that it restored the data, but made it wrong.
    Miscorrected,
    /// The cells are the codeword of other data, so the code saw nothing.
    Undetected,
    /// The code saw an error that it cannot correct. It raised NMI, unless the data was delivered or it was scrubbing.
    Uncorrectable,
    /// A write replaced the whole word, and the error with it.
    Overwritten,
}
