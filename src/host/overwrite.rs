//! Keeps a command from writing over the files that it reads, or writing two things to one file.

use std::path::{Path, PathBuf, absolute};

use anyhow::{Result, ensure};

/// Whether two paths lead to one regular file, through links of either kind. A stream or device can be shared.
pub fn same_file(a: &Path, b: &Path) -> bool {
    a.is_file() && b.is_file() && same_file::is_same_file(a, b).unwrap_or(false)
}

pub fn refuse_overlap(inputs: &[PathBuf], outputs: &[&PathBuf]) -> Result<()> {
    for (index, output) in outputs.iter().enumerate() {
        let name = output.display();
        let is_input = inputs.iter().any(|input| same_file(input, output));
        ensure!(!is_input, "{name} is an input of this run; write to another file");
        let same_new_file = |other| !output.exists() && absolute(other).ok() == absolute(output).ok();
        let repeated = outputs[..index].iter().any(|&other| same_file(other, output) || same_new_file(other));
        ensure!(!repeated, "{name} is named for two outputs; give each its own name");
    }
    Ok(())
}
