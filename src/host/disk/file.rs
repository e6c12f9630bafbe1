//! An image file on the host: opened under a lock, read whole, and kept in step with its CRC file.

use std::fs::{self, File, TryLockError};
use std::io::{Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use syndrome_vm::devices::{DiskError, DiskImage, SECTOR_BYTES, Sector};

use super::seal::{self, Seal};
use crate::host::input;

/// What is to be done to an image. All but readers keep others out.
#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    Read,
    /// Only the CRC file changes.
    Seal,
    Write,
}

/// An open image file. Its lock lasts as long as this value.
pub struct ImageFile {
    pub path: PathBuf,
    file: File,
}

impl ImageFile {
    pub fn open(path: &Path, access: Access) -> Result<Self> {
        let open = || {
            // Asked first, since opening a named pipe would block.
            let metadata = fs::metadata(path)?;
            ensure!(metadata.is_file(), "it is not a regular file");
            ensure!(metadata.len() <= DiskImage::MAX_BYTES, DiskError::TooLarge);
            let writing = access == Access::Write;
            ensure!(
                !writing || !metadata.permissions().readonly(),
                "it is read-only; make it writable, or use a copy"
            );
            let file = File::options().read(true).write(writing).open(path)?;
            // A file system that has no locks is no reason to refuse.
            match if access == Access::Read { file.try_lock_shared() } else { file.try_lock() } {
                Err(TryLockError::WouldBlock) => {
                    bail!("it is in use; wait for the other run to end, or use a copy")
                }
                _ => Ok(file),
            }
        };
        let file = open().with_context(|| format!("cannot open the disk image {}", path.display()))?;
        Ok(Self { path: path.to_owned(), file })
    }

    /// The image alone, sealed in memory.
    pub fn read_raw(&mut self) -> Result<DiskImage> {
        // With room for the zeros that fill the last sector, since growing would take twice the memory.
        let length = self.file.metadata()?.len().next_multiple_of(SECTOR_BYTES as u64);
        input::read_stream(&self.file, length, DiskImage::MAX_BYTES)
            .and_then(|bytes| Ok(DiskImage::new(bytes)?))
            .with_context(|| format!("cannot read {}", self.path.display()))
    }

    /// The image with the check bytes of its CRC file, if it has one.
    pub fn read(&mut self) -> Result<(DiskImage, Option<Seal>)> {
        let image = self.read_raw()?;
        let Some(mut seal) = Seal::load(&self.path)? else { return Ok((image, None)) };
        let code = seal.code;
        seal.resolve(|sector, checks| {
            image.sectors().get(sector as usize).is_some_and(|data| code.checks(data) == checks)
        });
        let image = image.with_checks(code, &seal.checks).with_context(|| {
            let (image, crc) = (self.path.display(), seal::path_for(&self.path));
            format!("{} belongs to an older image, so run `syndrome disk seal {image}` again", crc.display())
        })?;
        Ok((image, Some(seal)))
    }

    /// Writes sectors so that the image and its CRC file agree wherever the process is killed:
    /// while the image changes, the CRC file accepts both the old and the new data.
    pub fn write(&mut self, sectors: &[(u32, Sector)], seal: Option<&mut Seal>) -> Result<()> {
        let Some(seal) = seal else { return self.write_raw(sectors) };
        sectors.iter().for_each(|(sector, data)| seal.announce(*sector, data));
        seal.store(&self.path)?;
        self.write_raw(sectors)?;
        seal.resolve(|_, _| true);
        seal.store(&self.path)
    }

    fn write_raw(&mut self, sectors: &[(u32, Sector)]) -> Result<()> {
        let mut write = || {
            for (sector, data) in sectors {
                self.file.seek(SeekFrom::Start(u64::from(*sector) * SECTOR_BYTES as u64))?;
                self.file.write_all(data)?;
            }
            self.file.sync_data()
        };
        write().with_context(|| format!("cannot write {}", self.path.display()))
    }
}

#[cfg(test)]
mod tests {
    use syndrome_vm::devices::DiskCode;

    use super::*;

    #[test]
    fn a_save_that_stopped_after_any_sector_leaves_no_bad_one() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.img");
        let sectors = [(0, [1; 512]), (2, [2; 512])];
        for written in 0..=sectors.len() {
            fs::write(&path, [0; 1536]).unwrap();
            let mut seal = Seal::of(&[[0; 512]; 3], DiskCode::Crc);
            sectors.iter().for_each(|(sector, data)| seal.announce(*sector, data));
            seal.store(&path).unwrap();
            ImageFile::open(&path, Access::Write).unwrap().write_raw(&sectors[..written]).unwrap();
            let (image, _) = ImageFile::open(&path, Access::Read).unwrap().read().unwrap();
            assert_eq!(image.damaged_sectors().count(), 0);
        }
    }
}
