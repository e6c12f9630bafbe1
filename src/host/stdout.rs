//! Printing a whole text at once.

use std::io::{self, ErrorKind, Write};

/// Colours reach only a terminal, and a reader that has gone away is no error.
pub fn print(text: &str) -> io::Result<()> {
    match anstream::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        result => result,
    }
}
