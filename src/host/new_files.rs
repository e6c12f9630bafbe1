//! Copies built-in files into a user's folder without replacing anything that is there.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};

use super::{input, output};

/// What became of a file that was to be created.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Placed {
    /// It is new.
    Created,
    /// It was there already, with the same contents.
    Same,
    /// It was there already with other contents, which are untouched.
    Kept,
}

/// Creates `path`, and the folders above it, unless it exists.
pub fn place(path: &Path, contents: &[u8]) -> Result<Placed> {
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder)
            .with_context(|| format!("cannot create the folder {}", folder.display()))?;
    }
    if path.symlink_metadata().is_ok() {
        let is_same = path.is_file() && input::start_of(path, contents.len() + 1) == contents;
        return Ok(if is_same { Placed::Same } else { Placed::Kept });
    }
    output::write(path, contents)?;
    Ok(Placed::Created)
}
