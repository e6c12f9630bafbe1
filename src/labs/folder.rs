//! A lab's files: built in, or in a folder. Subfolders are the teacher's, and no guest or student sees them.

use std::collections::BTreeSet;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use syndrome_asm::{DiskFiles, Files};

use super::spec::{self, Spec};
use crate::setup::builtin;

/// The subfolder that holds the reference solution's copies of the submitted files.
pub const SOLUTION: &str = "solution";

enum Home {
    /// A folder of the embedded files, with its final slash.
    Builtin(String),
    Folder(PathBuf),
}

impl Home {
    fn read(&self, name: &str) -> io::Result<Vec<u8>> {
        match self {
            Self::Builtin(folder) => {
                Ok(builtin::file(format!("{folder}{name}")).ok_or(ErrorKind::NotFound)?.to_vec())
            }
            Self::Folder(folder) => DiskFiles.read(&folder.join(name)),
        }
    }

    fn file_names(&self) -> io::Result<Vec<String>> {
        match self {
            Self::Builtin(folder) => {
                Ok(builtin::paths().filter_map(|path| path.strip_prefix(folder)).map(String::from).collect())
            }
            Self::Folder(folder) => {
                let entries = folder.read_dir()?.collect::<io::Result<Vec<_>>>()?;
                let files = entries.iter().filter(|entry| entry.path().is_file());
                Ok(files.filter_map(|entry| entry.file_name().into_string().ok()).collect())
            }
        }
    }
}

pub struct Lab {
    pub name: String,
    pub spec: Spec,
    home: Home,
}

impl Lab {
    /// The labs that come with Syndrome, in the order of their titles.
    pub fn builtins() -> Result<Vec<Self>> {
        let names = builtin::paths().filter_map(|path| path.strip_prefix("labs/")?.strip_suffix("/lab.toml"));
        let open = |name: &str| Self::open(name.to_owned(), Home::Builtin(format!("labs/{name}/")));
        let mut labs = names.map(open).collect::<Result<Vec<_>>>()?;
        labs.sort_by(|a, b| a.spec.title.cmp(&b.spec.title));
        Ok(labs)
    }

    /// A built-in lab, or else a folder. The name wins, so that a student's copy is never taken for the lab.
    pub fn named(name: &Path) -> Result<Self> {
        let mut labs = Self::builtins()?;
        if let Some(index) = labs.iter().position(|lab| name.as_os_str().eq_ignore_ascii_case(&lab.name)) {
            if name.join(spec::FILE_NAME).exists() {
                anstream::eprintln!(
                    "note: using the built-in lab; write ./{} for the folder",
                    name.display()
                );
            }
            return Ok(labs.swap_remove(index));
        }
        if !name.exists() {
            let names: Vec<&str> = labs.iter().map(|lab| lab.name.as_str()).collect();
            bail!(
                "there is no lab `{}`; name a lab's folder, or one of {}",
                name.display(),
                names.join(", ")
            );
        }
        Self::in_folder(name)
    }

    pub fn in_folder(folder: &Path) -> Result<Self> {
        ensure!(
            folder.join(spec::FILE_NAME).exists(),
            "{} is not a folder with a {}; `syndrome lab new NAME DIR` makes one",
            folder.display(),
            spec::FILE_NAME
        );
        let name =
            folder.canonicalize()?.file_name().map_or("lab".into(), |name| name.to_string_lossy().into());
        Self::open(name, Home::Folder(folder.to_owned()))
            .with_context(|| format!("cannot use {}", folder.join(spec::FILE_NAME).display()))
    }

    fn open(name: String, home: Home) -> Result<Self> {
        let bytes = home.read(spec::FILE_NAME)?;
        // UTF-16 and UTF-32 are recognised for certain, and both are full of zero bytes.
        if str::from_utf8(&bytes).is_err() && !bytes.contains(&0) {
            anstream::eprintln!("warning: {} was read as Windows-1252; save it as UTF-8", spec::FILE_NAME);
        }
        Ok(Self { name, spec: Spec::parse(&syndrome_asm::decode_text(&bytes))?, home })
    }

    /// `None` for a built-in lab.
    pub fn folder(&self) -> Option<&Path> {
        if let Home::Folder(folder) = &self.home { Some(folder) } else { None }
    }

    /// The built-in files that `library` names, each with the name that it has in the lab.
    fn library(&self) -> impl Iterator<Item = (&'static str, &'static str)> {
        let wanted = |path: &&str| {
            self.spec
                .library
                .iter()
                .any(|entry| entry == path || entry.ends_with('/') && path.starts_with(entry))
        };
        builtin::paths().filter(wanted).filter_map(|path| Some((path.rsplit_once('/')?.1, path)))
    }

    /// One of the files that students get.
    pub fn read(&self, name: &str) -> io::Result<Vec<u8>> {
        if !spec::is_plain_name(name) {
            return Err(ErrorKind::NotFound.into());
        }
        self.home.read(name).or_else(|error| match self.library().find(|&(known, _)| known == name) {
            Some((_, path)) if error.kind() == ErrorKind::NotFound => {
                Ok(builtin::file(path).unwrap_or_default().to_vec())
            }
            _ => Err(error),
        })
    }

    /// `lab.toml` without its tests that are not visible, if it has any.
    pub fn spec_for_students(&self) -> Result<Option<String>> {
        if self.spec.tests.iter().all(spec::Test::is_visible) {
            return Ok(None);
        }
        self.spec.for_students(&syndrome_asm::decode_text(&self.home.read(spec::FILE_NAME)?)).map(Some)
    }

    /// The names of all the files that students get.
    pub fn file_names(&self) -> io::Result<BTreeSet<String>> {
        let own = self.home.file_names()?.into_iter().filter(|name| spec::is_plain_name(name));
        Ok(own.chain(self.library().map(|(name, _)| name.to_owned())).collect())
    }

    /// The reference solution's copy of a submitted file.
    pub fn solution(&self, name: &str) -> Result<Vec<u8>> {
        let path = format!("{SOLUTION}/{name}");
        self.home.read(&path).with_context(|| format!("cannot read {path} of the lab {}", self.name))
    }
}
