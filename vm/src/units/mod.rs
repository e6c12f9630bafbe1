//! The sizes and addresses that every layer counts in.

mod address;
mod width;

use std::ops::Range;

pub use address::{Linear, Physical};
pub(crate) use width::Width;

pub(crate) const PAGE_BYTES: u32 = 4096;

/// The addresses of a page, given its number.
pub(crate) fn page_span(frame: u32) -> Range<u32> {
    frame * PAGE_BYTES..(frame + 1) * PAGE_BYTES
}
