//! `X.db.shards`: the folder in which a campaign's jobs find their plan and leave their results.

use std::fs::{self, File, TryLockError};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use crc::{CRC_64_XZ, Crc};
use syndrome_faults::campaign::{Database, Description, Shard};

use crate::host::text::counted;

/// A database with no experiments, for shard 0 of N. It never changes once a job may read it,
/// and its name keeps it out of `*.db`.
pub const PLAN: &str = "plan.sqlite";
const SUFFIX: &str = ".shards";

pub struct Folder {
    /// As the user knows it.
    pub path: PathBuf,
    /// As the nodes do.
    pub absolute: PathBuf,
}

impl Folder {
    pub fn create(out: &Path) -> Result<Self> {
        let path = path_for(out);
        match fs::create_dir(&path) {
            Err(error) if error.kind() != ErrorKind::AlreadyExists => {
                Err(error).with_context(|| format!("cannot create the folder {}", path.display()))
            }
            _ => Ok(Self { absolute: path.canonicalize()?, path }),
        }
    }

    /// From its own name, or that of the merged database.
    pub fn find(name: &Path) -> Option<Self> {
        let path = [name.components().collect(), path_for(name)]
            .into_iter()
            .find(|path| path.join(PLAN).is_file())?;
        Some(Self { absolute: path.canonicalize().ok()?, path })
    }

    /// From the name of a file in it.
    pub fn around(file: &Path) -> Option<Self> {
        Self::find(file.canonicalize().ok()?.parent()?)
    }

    /// The merged database.
    pub fn out(&self) -> PathBuf {
        let is_named = self.path.extension().is_some();
        if is_named { &self.path } else { &self.absolute }.with_extension("")
    }

    pub fn shard(&self, index: u32) -> PathBuf {
        self.path.join(format!("{index}.db"))
    }

    /// What the names of its jobs begin with. They are all that is needed to find the jobs again.
    pub fn job_prefix(&self) -> String {
        let digest = Crc::<u64>::new(&CRC_64_XZ).checksum(self.absolute.as_os_str().as_encoded_bytes());
        format!("syndrome-{:010x}", digest >> 24)
    }

    /// Keeps two submissions apart, where the file system has locks, until the file is dropped.
    pub fn lock(&self) -> Result<File> {
        let path = self.path.join("lock");
        let file = File::create(&path).with_context(|| format!("cannot write {}", path.display()))?;
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            bail!("another command is submitting the jobs of {}; let it finish", self.path.display());
        }
        Ok(file)
    }

    /// Stores the plan. A different one is replaced only while nothing has come of it.
    pub fn store_plan(&self, description: &Description, shards: u32, has_jobs: bool) -> Result<()> {
        let (path, name) = (self.path.join(PLAN), self.path.display());
        if path.exists() {
            let plan = Database::open(&path)?;
            let stored = plan.shard().count();
            let is_in_use = || has_jobs || (0..stored).any(|index| self.shard(index).exists());
            match plan.description().difference(description) {
                None if stored == shards => return Ok(()),
                None if is_in_use() => {
                    bail!(
                        "{name} holds this campaign in {}; go on with --slurm {stored}",
                        counted(stored, "shard")
                    )
                }
                Some(difference) if is_in_use() => bail!(
                    "{name} holds a different campaign ({difference}), and is left as it is; choose another --out"
                ),
                _ => {}
            }
        }
        let draft = tempfile::tempdir_in(&self.path).with_context(|| format!("cannot write in {name}"))?;
        Database::resume(draft.path().join(PLAN), description, Shard::new(0, shards)?)?;
        fs::rename(draft.path().join(PLAN), &path).with_context(|| format!("cannot write {}", path.display()))
    }
}

fn path_for(out: &Path) -> PathBuf {
    let mut path = out.as_os_str().to_owned();
    path.push(SUFFIX);
    path.into()
}
