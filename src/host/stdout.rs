//! Printing a whole text at once.

use std::io::{self, Write};

use anyhow::{Context, Result};

use super::output::unless_closed;

/// Colours reach only a terminal.
pub fn print(text: &str) -> Result<()> {
    finish(anstream::stdout().write_all(text.as_bytes()))
}

/// For a guest's output, which is passed on as it is.
pub fn write(bytes: &[u8]) -> Result<()> {
    finish(io::stdout().write_all(bytes))
}

/// Flushes what was written. A reader that has gone away is no error, but a full disk is.
pub fn finish(written: io::Result<()>) -> Result<()> {
    unless_closed(written.and_then(|()| io::stdout().flush())).context("cannot write to standard output")
}
