//! Keeps a command from writing over the files that it reads, or writing two things to one file.

use std::path::Path;

use anyhow::{Result, ensure};
use same_file::Handle;

use super::target::{follow_links, is_standard_stream};

/// Whether two paths lead to one regular file, through links of either kind. A stream or device can be shared.
pub fn same_file(a: &Path, b: &Path) -> bool {
    a.is_file() && b.is_file() && same_file::is_same_file(a, b).unwrap_or(false)
}

/// The inputs are not looked at unless there is an output.
pub fn refuse_overlap(
    inputs: impl IntoIterator<Item = impl AsRef<Path>>,
    outputs: impl IntoIterator<Item = impl AsRef<Path>>,
) -> Result<()> {
    let outputs = Vec::from_iter(outputs);
    let inputs = if outputs.is_empty() { Vec::new() } else { Vec::from_iter(inputs) };
    let outputs: Vec<&Path> =
        outputs.iter().map(AsRef::as_ref).filter(|path| !is_standard_stream(path)).collect();
    for (index, output) in outputs.iter().enumerate() {
        let name = output.display();
        let is_input = inputs.iter().any(|input| is_read_from(input.as_ref(), output));
        ensure!(!is_input, "{name} is an input, and would be overwritten; write to another file");
        let is_repeated =
            outputs[..index].iter().any(|other| same_file(other, output) || same_new_file(other, output));
        ensure!(!is_repeated, "{name} is named for two outputs; give each its own name");
    }
    Ok(())
}

/// An input of `-` is the file that standard input comes from, if there is one.
pub fn is_read_from(input: &Path, file: &Path) -> bool {
    let is_stdin = || Some(Handle::stdin().ok()? == Handle::from_path(file).ok()?);
    same_file(input, file) || is_standard_stream(input) && file.is_file() && is_stdin() == Some(true)
}

fn same_new_file(a: &Path, b: &Path) -> bool {
    !a.exists() && follow_links(a).is_ok_and(|a| follow_links(b).is_ok_and(|b| a == b))
}
