//! `--save-files`: the only way from a guest's files to the host's, and only below the folder that the user names.

use std::collections::HashSet;
use std::fs;
use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use syndrome_vm::Files;

use super::output::{self, cannot_write, is_read_from};

#[derive(Clone, Debug, Default, clap::Args)]
pub struct SaveOptions {
    /// Write the files that the guest makes or changes into DIR
    #[arg(long, value_name = "DIR")]
    save_files: Option<PathBuf>,
}

impl SaveOptions {
    pub fn below(folder: PathBuf) -> Self {
        Self { save_files: Some(folder) }
    }

    /// Makes the folder before the run, so that no run is spent on a bad name.
    pub fn prepare(&self) -> Result<()> {
        let Some(folder) = &self.save_files else { return Ok(()) };
        fs::create_dir_all(folder).with_context(|| format!("cannot create the folder {}", folder.display()))
    }

    /// Saves all that it can, though never over one of `kept`, and then fails if anything is left.
    pub fn save(&self, files: &Files, kept: impl IntoIterator<Item = PathBuf>) -> Result<()> {
        let Some(folder) = &self.save_files else { return Ok(()) };
        let (kept, mut saved) = (Vec::from_iter(kept), HashSet::new());
        let mut save = |name: &[u8]| {
            let path = place_below(folder, name)?;
            let Some(bytes) = files.read(name) else { return make_folder(&path) };
            ensure!(saved.insert(path.clone()), "another of its files went to {}", path.display());
            ensure!(
                !kept.iter().any(|kept| is_read_from(kept, &path)),
                "this command uses {}",
                path.display()
            );
            let is_plain = path.symlink_metadata().ok().is_none_or(|old| old.is_file());
            ensure!(is_plain, "{} is there, and is no regular file", path.display());
            output::write(&path, bytes)
        };
        let failures: Vec<_> = files.paths().filter_map(|name| Some((name, save(name).err()?))).collect();
        let Some((name, error)) = failures.first() else { return Ok(()) };
        let others =
            if failures.len() > 1 { format!(" and {} more", failures.len() - 1) } else { String::new() };
        bail!("cannot save the guest's {:?}{others}: {error:#}", String::from_utf8_lossy(name))
    }
}

/// Makes the folders on the way. An absolute path is taken from `folder` too.
fn place_below(folder: &Path, guest_path: &[u8]) -> Result<PathBuf> {
    let mut path = Path::new(".").join(folder);
    for (index, name) in guest_path.split(|&byte| byte == b'/').filter(|name| !name.is_empty()).enumerate() {
        if index > 0 {
            make_folder(&path)?;
        }
        let name = host_name(name);
        let is_one_name = name.components().eq([Component::Normal(name.as_os_str())]);
        ensure!(is_one_name, "{name:?} cannot be a name on this computer");
        path.push(name);
    }
    Ok(path)
}

/// A link is not followed, since it may lead out of the folder.
fn make_folder(path: &Path) -> Result<()> {
    match path.symlink_metadata() {
        Ok(old) => ensure!(old.is_dir(), "{} is there, and is no plain folder", path.display()),
        Err(_) => fs::create_dir(path).with_context(|| cannot_write(path))?,
    }
    Ok(())
}

#[cfg(unix)]
fn host_name(name: &[u8]) -> PathBuf {
    <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(name).into()
}

#[cfg(not(unix))]
fn host_name(name: &[u8]) -> PathBuf {
    String::from_utf8_lossy(name).into_owned().into()
}
