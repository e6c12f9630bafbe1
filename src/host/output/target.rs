//! What the name of an output leads to.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use same_file::Handle;

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

pub enum Target {
    /// A regular file or a free name, at the end of all symbolic links.
    File(PathBuf),
    Stream(Box<dyn Write + Send>),
}

/// Whether a path is `-`, which stands for standard input or output.
pub fn is_standard_stream(path: &Path) -> bool {
    path == "-"
}

impl Target {
    pub fn of(path: &Path) -> io::Result<Self> {
        if is_standard_stream(path) {
            return Ok(Self::Stream(Box::new(io::stdout())));
        }
        if path.exists() && !path.is_file() {
            return Ok(Self::Stream(Box::new(File::options().write(true).open(path)?)));
        }
        let file = follow_links(path)?;
        if is_descriptor(&file) {
            return open_descriptor(&file).map(Self::Stream);
        }
        // Replacing a file takes only the folder's permission, but the file's own is what its owner meant.
        match File::options().write(true).open(&file) {
            Err(error) if error.kind() == ErrorKind::PermissionDenied => Err(error),
            _ => Ok(Self::File(file)),
        }
    }
}

/// The one absolute name of a file that need not exist yet. A descriptor's name is not followed.
pub fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..MOST_LINKS {
        let is_folder = path.as_os_str().to_string_lossy().ends_with(std::path::is_separator);
        let (Some(folder), Some(name), false) = (path.parent(), path.file_name(), is_folder) else {
            return Err(ErrorKind::IsADirectory.into());
        };
        let folder = folder.canonicalize()?;
        let file = folder.join(name);
        match fs::read_link(&file) {
            Ok(next) if !is_descriptor(&file) => path = folder.join(next),
            _ => return Ok(file),
        }
    }
    Err(io::Error::other("its symbolic links run in a circle"))
}

/// Whether it names a file that is open already, as `/dev/stdout` does after `>> log`.
fn is_descriptor(file: &Path) -> bool {
    file.starts_with("/dev/fd") || file.starts_with("/proc")
}

/// What the shell has put into the file stays, and so does the order of what we print to it.
fn open_descriptor(path: &Path) -> io::Result<Box<dyn Write + Send>> {
    let file = File::options().append(true).open(path)?;
    let handle = Handle::from_file(file.try_clone()?)?;
    Ok(if Handle::stdout().is_ok_and(|stdout| stdout == handle) {
        Box::new(io::stdout())
    } else if Handle::stderr().is_ok_and(|stderr| stderr == handle) {
        Box::new(io::stderr())
    } else {
        Box::new(file)
    })
}
