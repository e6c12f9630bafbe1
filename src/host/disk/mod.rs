//! Disk images as files of the host, each with its CRC file.

pub mod file;
pub mod seal;

use std::path::Path;

pub fn seal_advice(path: &Path) -> String {
    let name = path.display();
    format!(
        "If {name} was changed on purpose, its CRC file is out of date: run `syndrome disk seal {name}` again."
    )
}
