//! The next contents of a regular file, kept beside it until they are whole.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use tempfile::{Builder, TempPath};

pub struct Draft {
    file: File,
    home: Home,
    target: PathBuf,
}

/// Where a draft is kept.
enum Home {
    /// In the target's folder with no name, so that a killed process leaves nothing behind.
    Nameless,
    /// In the target's folder, on a host or file system that has no nameless files.
    Named(TempPath),
    /// Among the temporary files, since the folder is closed to us and only the target is not.
    Elsewhere,
}

impl Draft {
    /// It takes over the target's permissions and, if we may give it away, its owner. A link is replaced.
    pub fn new(target: &Path) -> io::Result<Self> {
        let target = std::path::absolute(target)?;
        let old = fs::symlink_metadata(&target).ok().filter(fs::Metadata::is_file);
        let (file, home) = match create_in(folder_of(&target)) {
            Err(error) if old.is_some() && is_fixed_in_place(&error) => {
                return Ok(Self { file: tempfile::tempfile()?, home: Home::Elsewhere, target });
            }
            created => created?,
        };
        old.inspect(|old| host::inherit(&file, old));
        Ok(Self { file, home, target })
    }

    pub fn make_executable(&self) {
        host::make_executable(&self.file);
    }

    /// Puts it in the target's place, in one step.
    pub fn commit(self) -> io::Result<()> {
        self.close()?.commit()
    }

    /// Does all that needs room on the disk. Any number of closed drafts can wait together.
    pub fn close(self) -> io::Result<Closed> {
        // A network file system reports a full disk only here.
        self.file.sync_data()?;
        let name = match self.home {
            Home::Named(name) => name,
            Home::Nameless => names()
                .make_in(folder_of(&self.target), |name| nameless::link(&self.file, name))?
                .into_temp_path(),
            Home::Elsewhere => return Ok(Closed::Elsewhere(self.file, self.target)),
        };
        Ok(Closed::Named(name, self.target))
    }
}

/// A whole draft, and its target.
pub enum Closed {
    Named(TempPath, PathBuf),
    Elsewhere(File, PathBuf),
}

impl Closed {
    pub fn commit(self) -> io::Result<()> {
        match self {
            Self::Elsewhere(mut file, target) => copy_over(&mut file, &target),
            Self::Named(name, target) => match name.persist(&target) {
                Err(failure) if is_fixed_in_place(&failure.error) && target.is_file() => {
                    copy_over(&mut File::open(&failure.path)?, &target)
                }
                renamed => renamed.map_err(|failure| failure.error),
            },
        }
    }
}

impl Write for Draft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn folder_of(target: &Path) -> &Path {
    target.parent().unwrap_or(target)
}

fn names() -> Builder<'static, 'static> {
    let mut names = Builder::new();
    names.prefix(".syndrome-").suffix(".tmp");
    names
}

fn create_in(folder: &Path) -> io::Result<(File, Home)> {
    if let Some(file) = nameless::create(folder) {
        return Ok((file, Home::Nameless));
    }
    let (file, name) = names().make_in(folder, |name| File::create_new(name))?.into_parts();
    Ok((file, Home::Named(name)))
}

/// The folder is not ours to change, or the file is mounted on its own, as into a container.
fn is_fixed_in_place(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem | ErrorKind::ResourceBusy
    )
}

/// The part that needs more room goes first, so that a full disk is met before an old byte is lost.
fn copy_over(draft: &mut File, target: &Path) -> io::Result<()> {
    let file = File::options().write(true).open(target)?;
    let (old_length, new_length) = (file.metadata()?.len(), draft.metadata()?.len());
    let mut copy = |start: u64, length: u64| {
        draft.seek(SeekFrom::Start(start))?;
        (&file).seek(SeekFrom::Start(start))?;
        io::copy(&mut Read::by_ref(draft).take(length), &mut &file)?;
        file.sync_data()
    };
    copy(old_length, u64::MAX).inspect_err(|_| _ = file.set_len(old_length))?;
    copy(0, old_length)?;
    file.set_len(new_length)
}

#[cfg(target_os = "linux")]
mod nameless {
    use std::os::fd::AsRawFd;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    use super::*;

    pub fn create(folder: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from(0o666)).ok()?);
        descriptor(&file).exists().then_some(file)
    }

    pub fn link(file: &File, name: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(CWD, descriptor(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
    }

    fn descriptor(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }
}

#[cfg(not(target_os = "linux"))]
mod nameless {
    use super::*;

    pub fn create(_folder: &Path) -> Option<File> {
        None
    }

    pub fn link(_file: &File, _name: &Path) -> io::Result<()> {
        Err(ErrorKind::Unsupported.into())
    }
}

/// Some file systems, such as FAT, have neither owners nor permissions, which is no reason to fail.
#[cfg(unix)]
mod host {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};

    use super::*;

    pub fn inherit(file: &File, old: &fs::Metadata) {
        _ = fchown(file, Some(old.uid()), Some(old.gid())).or_else(|_| fchown(file, None, Some(old.gid())));
        _ = file.set_permissions(fs::Permissions::from_mode(old.mode() & 0o777));
    }

    pub fn make_executable(file: &File) {
        let Ok(mode) = file.metadata().map(|file| file.mode()) else { return };
        _ = file.set_permissions(fs::Permissions::from_mode(mode | (mode & 0o444) >> 2));
    }
}

#[cfg(not(unix))]
mod host {
    use super::*;

    pub fn inherit(_file: &File, _old: &fs::Metadata) {}

    pub fn make_executable(_file: &File) {}
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_cannot_be_replaced_gets_the_same_contents() {
        let folder = tempfile::tempdir().unwrap();
        let target = folder.path().join("a");
        for new in ["", "new", "as long!", "longer than before"] {
            fs::write(&target, "previous").unwrap();
            let mut draft =
                Draft { file: tempfile::tempfile().unwrap(), home: Home::Elsewhere, target: target.clone() };
            draft.write_all(new.as_bytes()).unwrap();
            draft.commit().unwrap();
            assert_eq!(fs::read_to_string(&target).unwrap(), new);
        }
    }
}
