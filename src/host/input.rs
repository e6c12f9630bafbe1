//! Reading a file whole, within a limit, so that a wrong file cannot use up the memory.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, ensure};

/// A pipe or device has no length to refuse it by, and may never end.
const MOST_STREAMED: u64 = 64 << 20;

/// Refuses a file of more than `most` bytes without reading it.
pub fn read(path: &Path, most: u64) -> Result<Vec<u8>> {
    let read = || {
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        ensure!(!metadata.is_dir(), "it is a folder; name a file in it");
        let most = if metadata.is_file() { most } else { most.min(MOST_STREAMED) };
        read_stream(file, metadata.len(), most)
    };
    read().with_context(|| format!("cannot read {}", path.display()))
}

/// Reads to the end, which is expected after `length` bytes and must come within `most`.
pub fn read_stream(stream: impl Read, length: u64, most: u64) -> Result<Vec<u8>> {
    ensure!(length <= most, too_large(most));
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(length.try_into()?).ok().context("there is not enough memory to hold it")?;
    stream.take(most + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() as u64 <= most, too_large(most));
    Ok(bytes)
}

/// The first bytes of a regular file, by which to tell its kind. Anything else has none.
pub fn start_of(path: &Path, length: usize) -> Vec<u8> {
    let mut start = Vec::new();
    if path.is_file() {
        _ = File::open(path).and_then(|file| file.take(length as u64).read_to_end(&mut start));
    }
    start
}

fn too_large(most: u64) -> String {
    let (number, unit) = if most >= 1 << 20 { (most >> 20, "MiB") } else { (most >> 10, "KiB") };
    format!("it is larger than the limit of {number} {unit}")
}
