//! A student's files: finding them, and laying them over the lab's own.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind};
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use syndrome_asm::{DiskFiles, Files, FolderFiles};

use super::folder::Lab;
use super::spec;

/// How many files and folders are looked at in search of a student's work.
const MAX_ENTRIES: usize = 100_000;

/// All that a program may be built from: the submitted files, the lab's, and the student's other files,
/// in that order. So a student's copy of a test file is never used.
#[derive(Clone)]
pub struct Sources {
    lab: Arc<Lab>,
    submitted: Arc<BTreeMap<String, Vec<u8>>>,
    folder: Option<FolderFiles>,
}

impl Sources {
    /// The lab's own files, starter code included.
    pub fn of_lab(lab: &Arc<Lab>) -> Self {
        Self { lab: lab.clone(), submitted: Arc::default(), folder: None }
    }

    fn new(
        lab: &Arc<Lab>,
        folder: Option<FolderFiles>,
        read: impl Fn(&str) -> Result<Vec<u8>>,
    ) -> Result<Self> {
        let submitted = lab.spec.submit.iter().map(|name| Ok((name.clone(), read(name)?)));
        Ok(Self { lab: lab.clone(), submitted: Arc::new(submitted.collect::<Result<_>>()?), folder })
    }

    /// With the reference solution.
    pub fn of_solution(lab: &Arc<Lab>) -> Result<Self> {
        Self::new(lab, None, |name| lab.solution(name))
    }

    /// With the work that lies directly in `folder`.
    pub fn of_folder(lab: &Arc<Lab>, folder: &Path) -> Result<Self> {
        let files = FolderFiles::new(folder);
        let entries = visible_entries(folder).context("the folder cannot be read")?;
        Self::new(lab, Some(files.clone()), |name| {
            let found = find_file(&entries, name).with_context(|| format!("{name} is missing"))?;
            let spelling = Path::new(found.file_name().unwrap_or_default());
            files.read(spelling).with_context(|| format!("{name} cannot be read"))
        })
    }

    /// With what a student handed in: a folder that holds the work at any depth, or the one file itself.
    pub fn of_submission(lab: &Arc<Lab>, path: &Path) -> Result<Self> {
        let first = &lab.spec.submit[0];
        if path.is_dir() {
            return Self::of_folder(lab, &folder_with(path, first)?);
        }
        let extension = |path: &Path| path.extension().map(|extension| extension.to_ascii_lowercase());
        ensure!(
            lab.spec.submit.len() == 1 && extension(path) == extension(Path::new(first)),
            "{first} is missing: this is neither that file nor a folder; unpack it if it is an archive"
        );
        ensure!(!path.is_symlink(), "{first} cannot be read: it is a link");
        Self::new(lab, None, |name| DiskFiles.read(path).with_context(|| format!("{name} cannot be read")))
    }
}

impl Files for Sources {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        let plain: PathBuf = path.components().filter(|part| *part != Component::CurDir).collect();
        let name = plain.to_str().unwrap_or_default();
        if let Some(contents) = self.submitted.get(name) {
            return Ok(contents.clone());
        }
        // An error message quotes its source line, and the teacher's tests may be secret.
        if !name.eq_ignore_ascii_case(spec::FILE_NAME) {
            match self.lab.read(name) {
                Err(error) if error.kind() == ErrorKind::NotFound => {}
                found => return found,
            }
        }
        match &self.folder {
            Some(folder) => folder.read(path),
            None if spec::is_plain_name(name) => Err(ErrorKind::NotFound.into()),
            None => Err(io::Error::new(ErrorKind::PermissionDenied, "it is outside the program's folder")),
        }
    }
}

/// What a folder holds, in order, without hidden files and what archivers leave behind.
pub fn visible_entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for entry in folder.read_dir()? {
        let entry = entry?;
        if !entry.file_name().as_encoded_bytes().starts_with(b".") && entry.file_name() != "__MACOSX" {
            paths.push(entry.path());
        }
    }
    paths.sort();
    Ok(paths)
}

/// The file called `name`, or else one whose name differs only in letter case.
fn find_file<'a>(entries: &'a [PathBuf], name: &str) -> Option<&'a PathBuf> {
    let is_match = |path: &&PathBuf| path.file_name().is_some_and(|found| found.eq_ignore_ascii_case(name));
    entries.iter().filter(is_match).filter(|path| !path.is_dir()).min_by_key(|path| !path.ends_with(name))
}

/// The shallowest folder under `root` that has a file called `name`. Links to folders are not followed.
fn folder_with(root: &Path, name: &str) -> Result<PathBuf> {
    let mut level = vec![root.to_owned()];
    let mut seen = 0;
    while !level.is_empty() {
        let (mut found, mut deeper) = (Vec::new(), Vec::new());
        for folder in level {
            let entries = visible_entries(&folder).context("a folder cannot be read")?;
            seen += entries.len();
            ensure!(seen <= MAX_ENTRIES, "{name} is not among the first {MAX_ENTRIES} files");
            if find_file(&entries, name).is_some() {
                found.push(folder);
            }
            deeper.extend(entries.into_iter().filter(|path| path.is_dir() && !path.is_symlink()));
        }
        match found.as_slice() {
            [] => level = deeper,
            [only] => return Ok(only.clone()),
            [one, other, ..] => {
                let [one, other] =
                    [one, other].map(|folder| folder.strip_prefix(root).unwrap_or(folder).display());
                bail!("{name} is both in {one} and in {other}; keep the one that counts");
            }
        }
    }
    bail!("{name} is missing")
}
