//! Copies built-in files into a user's folder without replacing anything that is there.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::Path;

use anyhow::{Context, Result};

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
    let written = match File::create_new(path) {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => {
            let same = path.is_file() && fs::read(path).is_ok_and(|existing| existing == contents);
            return Ok(if same { Placed::Same } else { Placed::Kept });
        }
        // Half a file would later pass for the user's own work, and be kept.
        Ok(mut file) => file.write_all(contents).inspect_err(|_| _ = fs::remove_file(path)),
        Err(error) => Err(error),
    };
    written.with_context(|| format!("cannot write {}", path.display()))?;
    Ok(Placed::Created)
}
