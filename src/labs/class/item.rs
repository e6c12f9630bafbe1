//! Files and folders that were handed in, alike whether they lie on the disk or in an archive.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result};
use rawzip::FileReader;
use syndrome_asm::{Files, FolderFiles};

use super::archive::{Archive, Unpacked};
use super::names;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    File,
    Folder,
    Zip,
    Link,
    /// An archive's entry whose path leads out of the archive.
    Escape,
}

#[derive(Clone)]
pub struct Item {
    pub name: String,
    /// With what an export puts in front of the name.
    pub full_name: String,
    pub kind: Kind,
    place: Place,
}

#[derive(Clone)]
enum Place {
    Disk(PathBuf),
    Packed(Arc<Archive>, String),
}

impl Item {
    pub fn on_disk(path: PathBuf) -> io::Result<Self> {
        let name = syndrome_asm::decode_text(path.file_name().unwrap_or_default().as_encoded_bytes());
        let (name, metadata) = (name.to_string(), fs::symlink_metadata(&path)?);
        let kind = match () {
            () if metadata.is_symlink() => Kind::Link,
            () if metadata.is_dir() => Kind::Folder,
            () if metadata.is_file() => Self::kind_of_file(&name),
            () => Kind::File,
        };
        Ok(Self::new(&name, kind, Place::Disk(path)))
    }

    fn new(name: &str, kind: Kind, place: Place) -> Self {
        Self { name: name.to_owned(), full_name: name.to_owned(), kind, place }
    }

    fn kind_of_file(name: &str) -> Kind {
        if names::extension(name) == "zip" { Kind::Zip } else { Kind::File }
    }

    /// `None` for what is in an archive.
    pub fn path(&self) -> Option<&Path> {
        if let Place::Disk(path) = &self.place { Some(path) } else { None }
    }

    pub fn has_items(&self) -> bool {
        matches!(self.kind, Kind::Folder | Kind::Zip)
    }

    /// What a folder or an archive holds, by name, without litter.
    pub fn items(&self, unpacked: &Unpacked) -> Result<Vec<Self>> {
        let mut items = match (&self.place, self.kind) {
            (_, Kind::Zip) => {
                let archive =
                    self.unzip(unpacked).with_context(|| format!("cannot unpack {}", self.full_name))?;
                let escape = |name: &String| Self::new(name, Kind::Escape, self.place.clone());
                let escapes: Vec<Self> = archive.escapes.iter().map(escape).collect();
                [Self::packed_in(&Arc::new(archive), ""), escapes].concat()
            }
            (Place::Packed(archive, path), _) => Self::packed_in(archive, &format!("{path}/")),
            (Place::Disk(path), _) => {
                let items =
                    path.read_dir().and_then(|all| all.map(|one| Self::on_disk(one?.path())).collect());
                items.with_context(|| format!("the folder {} cannot be read", self.name))?
            }
        };
        items.retain(|item| item.kind == Kind::Escape || !names::is_litter(&item.name));
        items.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(items)
    }

    fn unzip(&self, unpacked: &Unpacked) -> Result<Archive> {
        match &self.place {
            Place::Disk(path) => {
                let file = File::open(path)?;
                let length = file.metadata()?.len();
                Archive::open(Box::new(FileReader::from(file)), length, 1)
            }
            Place::Packed(outer, path) => {
                let bytes = outer.read(path, unpacked)?;
                let length = bytes.len() as u64;
                Archive::open(Box::new(bytes), length, outer.nesting + 1)
            }
        }
    }

    fn packed_in(archive: &Arc<Archive>, folder: &str) -> Vec<Self> {
        let mut items: Vec<Self> = Vec::new();
        for (path, entry) in archive.entries.range(folder.to_owned()..) {
            let Some(rest) = path.strip_prefix(folder) else { break };
            let (name, kind) = match rest.split_once('/') {
                Some((name, _)) => (name, Kind::Folder),
                None if entry.is_link => (rest, Kind::Link),
                None => (rest, Self::kind_of_file(rest)),
            };
            if !name.is_empty() && items.last().is_none_or(|last| (&*last.name, last.kind) != (name, kind)) {
                let place = Place::Packed(archive.clone(), format!("{folder}{name}"));
                items.push(Self::new(name, kind, place));
            }
        }
        items
    }

    /// A link is followed only on the disk, and not out of its own folder.
    pub fn read(&self, unpacked: &Unpacked) -> io::Result<Vec<u8>> {
        match &self.place {
            Place::Disk(path) => {
                let name = Path::new(path.file_name().unwrap_or_default());
                FolderFiles::new(path.parent().unwrap_or(path)).read(name)
            }
            Place::Packed(archive, path) => archive.read(path, unpacked),
        }
    }
}
