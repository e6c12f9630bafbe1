//! Error-detecting and error-correcting codes that show their working.

pub mod hamming;
pub mod memory;
mod status;

pub use status::Status;
