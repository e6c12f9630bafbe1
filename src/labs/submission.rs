//! A student's files, laid over the lab's own.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind};
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result};
use syndrome_asm::{Files, FolderFiles};

use super::folder::Lab;
use super::spec;

/// All that a program may be built from: the submitted files, the lab's, and the student's other files,
/// in that order. So a student's copy of a test file is never used.
#[derive(Clone)]
pub struct Sources {
    lab: Arc<Lab>,
    submitted: Arc<BTreeMap<String, Vec<u8>>>,
    neighbours: Option<Arc<dyn Files>>,
    /// On the choice among the student's files.
    pub remarks: Vec<String>,
}

impl Sources {
    /// The lab's own files, starter code included.
    pub fn of_lab(lab: &Arc<Lab>) -> Self {
        Self { lab: lab.clone(), submitted: Arc::default(), neighbours: None, remarks: Vec::new() }
    }

    /// With the reference solution.
    pub fn of_solution(lab: &Arc<Lab>) -> Result<Self> {
        Ok(Self { submitted: Arc::new(read_all(lab, |name| lab.solution(name))?), ..Self::of_lab(lab) })
    }

    /// With the work that lies directly in `folder`, under the lab's names in any letter case.
    pub fn of_folder(lab: &Arc<Lab>, folder: &Path) -> Result<Self> {
        let files = FolderFiles::new(folder);
        let entries = folder.read_dir().and_then(Iterator::collect::<io::Result<Vec<_>>>);
        let entries = entries.context("the folder cannot be read")?;
        let submitted = read_all(lab, |name| {
            let names = entries.iter().filter(|entry| !entry.path().is_dir()).map(|entry| entry.file_name());
            let spellings = names.filter(|found| found.eq_ignore_ascii_case(name));
            let spelling = spellings.min_by_key(|found| (found != name, found.clone()));
            let spelling = spelling.with_context(|| format!("{name} is missing"))?;
            files.read(Path::new(&spelling)).with_context(|| format!("{name} cannot be read"))
        })?;
        Ok(Self::of_student(lab, submitted, Arc::new(files), Vec::new()))
    }

    pub fn of_student(
        lab: &Arc<Lab>,
        submitted: BTreeMap<String, Vec<u8>>,
        neighbours: Arc<dyn Files>,
        remarks: Vec<String>,
    ) -> Self {
        Self { lab: lab.clone(), submitted: Arc::new(submitted), neighbours: Some(neighbours), remarks }
    }
}

fn read_all(lab: &Lab, read: impl Fn(&str) -> Result<Vec<u8>>) -> Result<BTreeMap<String, Vec<u8>>> {
    lab.spec.submit.iter().map(|name| Ok((name.clone(), read(name)?))).collect()
}

pub fn outside() -> io::Error {
    io::Error::new(ErrorKind::PermissionDenied, "it is outside the program's folder")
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
        match &self.neighbours {
            Some(neighbours) => neighbours.read(path),
            None if spec::is_plain_name(name) => Err(ErrorKind::NotFound.into()),
            None => Err(outside()),
        }
    }
}
