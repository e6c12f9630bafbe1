//! Files as the host sees them: what a guest is given, and what it leaves.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Contents, DEEPEST, FIXTURES, HOME, LONGEST_NAME, names};

/// Files and folders, by their paths in the guest. Copies are cheap.
///
/// A path has `/` between its names. A relative one starts from the guest's working folder, `/home/guest`.
///
/// ```
/// let mut files = syndrome_vm::Files::default();
/// files.add_file(b"data/../in.txt", b"abc")?;
/// assert_eq!(files.read(b"/home/guest/in.txt").unwrap(), b"abc");
/// assert_eq!(files.paths().collect::<Vec<_>>(), [&b"data"[..], b"in.txt"]);
/// # Ok::<(), syndrome_vm::FileError>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Files {
    /// By absolute paths, so that each comes after its folder. A folder has no contents.
    pub(super) entries: Arc<BTreeMap<Vec<u8>, Option<Contents>>>,
    bytes: u64,
}

/// Why a guest cannot have a file.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FileError {
    /// The limit of size or number is reached.
    #[error(
        "a guest has at most {} files and folders, with {} MiB in all",
        Files::MOST_FILES,
        Files::MOST_BYTES >> 20
    )]
    Full,
    /// The path is too long or too deep, or holds a zero byte.
    #[error("a guest's path has up to {DEEPEST} names, each of up to {LONGEST_NAME} bytes other than zero")]
    BadPath,
    /// Something else has this path.
    #[error("the guest has something else at {0:?}")]
    Taken(String),
}

impl Files {
    /// The most that a guest's files hold together.
    pub const MOST_BYTES: u64 = 256 << 20;
    /// The most files and folders that a guest has.
    pub const MOST_FILES: usize = 10_000;

    /// Adds a file, and the folders on the way to it. Adding the same again changes nothing.
    pub fn add_file(&mut self, path: &[u8], bytes: &[u8]) -> Result<(), FileError> {
        self.add(path, Some(Contents::new(bytes)))
    }

    /// Adds a folder, and those on the way to it.
    pub fn add_folder(&mut self, path: &[u8]) -> Result<(), FileError> {
        self.add(path, None)
    }

    /// The path of each file and folder, a folder before what it holds. Those in the working folder are relative.
    pub fn paths(&self) -> impl Iterator<Item = &[u8]> {
        self.entries.keys().map(|path| shortened(path))
    }

    /// Whether there is a file or folder at this path.
    pub fn contains(&self, path: &[u8]) -> bool {
        self.entry(path).is_some()
    }

    /// The bytes of a file; `None` for a folder, or if there is nothing.
    pub fn read(&self, path: &[u8]) -> Option<Vec<u8>> {
        self.entry(path)?.as_ref().map(|contents| contents.read(0, usize::MAX))
    }

    /// The paths at which only one of the two has something, or where they have different things.
    pub fn differences<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = &'a [u8]> {
        let ours = self.entries.iter().filter(|&(path, entry)| other.entries.get(path) != Some(entry));
        let theirs = other.entries.iter().filter(|&(path, _)| !self.entries.contains_key(path));
        ours.chain(theirs).map(|(path, _)| shortened(path))
    }

    pub(super) fn of(entries: BTreeMap<Vec<u8>, Option<Contents>>) -> Self {
        Self { bytes: entries.values().flatten().map(Contents::size).sum(), entries: Arc::new(entries) }
    }

    fn entry(&self, path: &[u8]) -> Option<&Option<Contents>> {
        self.entries.get(&way(path).ok()?.pop()?)
    }

    fn add(&mut self, path: &[u8], contents: Option<Contents>) -> Result<(), FileError> {
        let mut folders = way(path)?;
        let last = folders.pop().unwrap_or_default();
        folders.into_iter().try_for_each(|folder| self.put(folder, None))?;
        self.put(last, contents)
    }

    fn put(&mut self, path: Vec<u8>, contents: Option<Contents>) -> Result<(), FileError> {
        let fixture = FIXTURES.iter().chain(&[(&b""[..], None)]).find(|fixture| fixture.0 == path).copied();
        let is_same = match (fixture, self.entries.get(&path)) {
            (Some((_, device)), _) => device.is_none() && contents.is_none(),
            (None, Some(old)) => *old == contents,
            (None, None) => {
                let bytes = self.bytes + contents.as_ref().map_or(0, Contents::size);
                if bytes > Self::MOST_BYTES || self.entries.len() == Self::MOST_FILES {
                    return Err(FileError::Full);
                }
                self.bytes = bytes;
                Arc::make_mut(&mut self.entries).insert(path, contents);
                return Ok(());
            }
        };
        is_same
            .then_some(())
            .ok_or_else(|| FileError::Taken(String::from_utf8_lossy(shortened(&path)).into()))
    }
}

/// The absolute path after each name of `path`. That of the root is empty.
fn way(path: &[u8]) -> Result<Vec<Vec<u8>>, FileError> {
    let mut way = vec![if path.starts_with(b"/") { Vec::new() } else { HOME.to_vec() }];
    for name in names(path).filter(|&name| name != b".") {
        let folder = &way[way.len() - 1];
        let next = match name {
            b".." => folder[..folder.iter().rposition(|&byte| byte == b'/').unwrap_or(0)].to_vec(),
            _ => [folder, &b"/"[..], name].concat(),
        };
        if name.len() > LONGEST_NAME || name.contains(&0) || names(&next).count() > DEEPEST {
            return Err(FileError::BadPath);
        }
        way.push(next);
    }
    Ok(way)
}

fn shortened(path: &[u8]) -> &[u8] {
    path.strip_prefix(HOME).and_then(|rest| rest.strip_prefix(b"/")).unwrap_or(path)
}
