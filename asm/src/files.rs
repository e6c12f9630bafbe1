//! Where `%include` and `incbin` get their files.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fs;
use std::io::{self, ErrorKind, Read};
use std::path::{Component, Path, PathBuf};

use crate::limits::INPUT_BYTES;

/// A source of files. The assembler reads nothing in any other way.
pub trait Files: Send + Sync {
    /// The whole file at `path`.
    ///
    /// # Errors
    ///
    /// After an error the assembler tries its next folder. If none has the file, it reports the first
    /// error that was not [`ErrorKind::NotFound`].
    fn read(&self, path: &Path) -> io::Result<Vec<u8>>;
}

/// The host's regular files of up to 64 MiB. Devices and pipes are refused, since they may never end.
#[derive(Clone, Copy, Debug, Default)]
pub struct DiskFiles;

impl Files for DiskFiles {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        if !fs::metadata(path)?.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        let mut bytes = Vec::new();
        fs::File::open(path)?.take(INPUT_BYTES as u64 + 1).read_to_end(&mut bytes)?;
        if bytes.len() > INPUT_BYTES {
            return Err(io::Error::other(format!("it is larger than {} MiB", INPUT_BYTES >> 20)));
        }
        Ok(bytes)
    }
}

/// The files below one folder, from which relative paths start. Neither `..` nor a link leads out of it.
#[derive(Clone, Debug)]
pub struct FolderFiles {
    root: PathBuf,
}

impl FolderFiles {
    /// Confines reading to `root`.
    pub fn new(root: impl Into<PathBuf>) -> Self {
        Self { root: root.into() }
    }
}

impl Files for FolderFiles {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        let outside = || io::Error::new(ErrorKind::PermissionDenied, "it is outside the program's folder");
        let root = self.root.canonicalize()?;
        let wanted = without_dots(&root.join(path));
        // Checked before touching the disk too, so that messages do not tell which outside files exist.
        if !wanted.starts_with(&root) && !wanted.starts_with(without_dots(&std::path::absolute(&self.root)?))
        {
            return Err(outside());
        }
        let real = wanted.canonicalize()?;
        if real.starts_with(&root) { DiskFiles.read(&real) } else { Err(outside()) }
    }
}

/// Files held in memory, collected from pairs of a path and its contents.
#[derive(Clone, Debug, Default)]
pub struct MemoryFiles {
    files: BTreeMap<PathBuf, Cow<'static, [u8]>>,
}

impl<P: AsRef<Path>, B: Into<Cow<'static, [u8]>>> FromIterator<(P, B)> for MemoryFiles {
    fn from_iter<I: IntoIterator<Item = (P, B)>>(files: I) -> Self {
        let files = files.into_iter().map(|(path, bytes)| (without_dots(path.as_ref()), bytes.into()));
        Self { files: files.collect() }
    }
}

impl MemoryFiles {
    /// The files, in the order of their paths.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (&Path, &[u8])> {
        self.files.iter().map(|(path, bytes)| (path.as_path(), &**bytes))
    }
}

impl Files for MemoryFiles {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        let bytes = self.files.get(&without_dots(path)).ok_or(ErrorKind::NotFound)?;
        Ok(bytes.to_vec())
    }
}

/// Resolves `.` and `..` without looking at the disk.
fn without_dots(path: &Path) -> PathBuf {
    let mut clean = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if clean.file_name().is_some() => drop(clean.pop()),
            _ => clean.push(component),
        }
    }
    clean
}
