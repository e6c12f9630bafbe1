//! `--disk`: the images of a run, and saving what the guest writes to them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use syndrome_vm::devices::{DiskCode, DiskImage, DiskWrites, Sector};
use syndrome_vm::{Kind, Machine};

use super::{Loaded, ProgramOptions, has_source_name};
use crate::host::disk::file::{Access, ImageFile};
use crate::host::disk::seal::{self, Seal};
use crate::host::disk::seal_advice;
use crate::host::output::same_file;
use crate::host::text::counted;

const SAVE_INTERVAL: Duration = Duration::from_secs(1);

/// One `--disk`.
#[derive(Clone, Debug, Default, PartialEq)]
struct DiskSpec {
    path: PathBuf,
    save: bool,
    reed_solomon: bool,
}

impl FromStr for DiskSpec {
    type Err = anyhow::Error;

    /// Options are taken from the end, so that a path may hold commas.
    fn from_str(mut text: &str) -> Result<Self> {
        let mut spec = Self::default();
        while let Some((path, option)) = text.rsplit_once(',') {
            match option.trim().to_ascii_lowercase().as_str() {
                "save" => spec.save = true,
                "rs" => spec.reed_solomon = true,
                _ if Path::new(path).is_file() && !Path::new(text).exists() => {
                    bail!("`{option}` is not an option of a disk; choose save or rs")
                }
                _ => break,
            }
            text = path;
        }
        Ok(Self { path: text.into(), ..spec })
    }
}

/// The disks that the user names.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct DiskOptions {
    /// A raw disk image; may repeat. The file changes only with `save`; `rs` adds Reed-Solomon to each sector
    #[arg(long = "disk", value_name = "IMG[,save][,rs]")]
    specs: Vec<DiskSpec>,
}

impl DiskOptions {
    /// The images and their CRC files.
    pub fn files(&self) -> impl Iterator<Item = PathBuf> {
        self.specs.iter().flat_map(|spec| [spec.path.clone(), seal::path_for(&spec.path)])
    }

    pub fn saves(&self) -> bool {
        self.specs.iter().any(|spec| spec.save)
    }

    /// Reads the program's own disks and the user's. Naming the boot image again gives it options.
    pub fn load(&self, options: &ProgramOptions, loaded: &Loaded) -> Result<Disks> {
        let boots = loaded.program.kind() == Kind::Boot;
        let mut specs = self.specs.clone();
        let mut drives = Vec::new();
        if let Some(bytes) = loaded.boot_disk.as_deref().or(boots.then(|| loaded.program.bytes())) {
            let path = options.program.clone().unwrap_or_default();
            let is_image =
                path.metadata().is_ok_and(|file| file.is_file() && file.len() == bytes.len() as u64);
            let named = specs.iter().position(|spec| same_file(&spec.path, &path));
            drives.push(match named.map(|index| specs.remove(index)) {
                Some(spec) => Drive::open(&spec, options)?,
                None if is_image => Drive::open(&DiskSpec { path, ..DiskSpec::default() }, options)?,
                None => Drive::in_memory(bytes.to_vec())?,
            });
        }
        if let Some(bytes) = loaded.default_disk.as_ref().filter(|_| specs.is_empty()) {
            drives.push(Drive::in_memory(bytes.clone())?);
        }
        for spec in &specs {
            drives.push(Drive::open(spec, options)?);
        }
        Ok(Disks { drives, boots, saved: DiskWrites::default(), saved_at: Instant::now() })
    }
}

struct Drive {
    image: DiskImage,
    /// `None` for a disk that is no file of the user's.
    path: Option<PathBuf>,
    saver: Option<(ImageFile, Option<Seal>)>,
}

impl Drive {
    fn in_memory(bytes: Vec<u8>) -> Result<Self> {
        Ok(Self { image: DiskImage::new(bytes)?, path: None, saver: None })
    }

    fn open(spec: &DiskSpec, options: &ProgramOptions) -> Result<Self> {
        let (path, name) = (&spec.path, spec.path.display());
        let mut drive = if has_source_name(path) {
            ensure!(
                !spec.save,
                "{name} is source, so nothing can be saved in it; use `syndrome asm -f bin` first"
            );
            Self::in_memory(options.disk_image(path)?).with_context(|| name.to_string())?
        } else {
            let mut file = ImageFile::open(path, if spec.save { Access::Write } else { Access::Read })?;
            let (image, seal) = file.read()?;
            // A folder that cannot be written should stop the run now, not lose its work later.
            seal.iter().filter(|_| spec.save).try_for_each(|seal| seal.store(path))?;
            Self { image, path: Some(path.clone()), saver: spec.save.then_some((file, seal)) }
        };
        if let Some(first) = drive.image.damaged_sectors().next() {
            let (count, advice) =
                (counted(drive.image.damaged_sectors().count(), "sector"), seal_advice(path));
            anstream::eprintln!(
                "warning: {name} has {count} with a bad CRC, starting at sector {first}.\n{advice}"
            );
        }
        if spec.reed_solomon {
            drive.image = drive.image.with_code(DiskCode::ReedSolomon);
        }
        Ok(drive)
    }
}

/// The disks of a run, in the order of their drives.
pub struct Disks {
    drives: Vec<Drive>,
    /// The machine has attached drive 0 itself.
    boots: bool,
    /// The writes that the files already hold.
    saved: DiskWrites,
    saved_at: Instant,
}

impl Disks {
    pub fn images(&self) -> impl Iterator<Item = &DiskImage> {
        self.drives.iter().map(|drive| &drive.image)
    }

    pub fn attach(&self, machine: &mut Machine) -> Result<()> {
        for (number, drive) in self.drives.iter().enumerate() {
            if number == 0 && self.boots {
                machine.replace_disk(0, drive.image.clone())?;
            } else {
                machine.attach_disk(drive.image.clone()).context("too many --disk options")?;
            }
        }
        Ok(())
    }

    /// Saves the guest's writes if that was not done lately.
    pub fn save_when_due(&mut self, machine: &Machine) -> Result<()> {
        let due =
            self.drives.iter().any(|drive| drive.saver.is_some()) && self.saved_at.elapsed() >= SAVE_INTERVAL;
        if due { self.save(machine) } else { Ok(()) }
    }

    /// Saves the last writes, and says which were not kept.
    pub fn finish(mut self, machine: &Machine) -> Result<()> {
        self.save(machine)?;
        for (number, drive) in self.drives.iter().enumerate() {
            if let (Some(path), None, count @ 1..) =
                (&drive.path, &drive.saver, self.saved.sectors(number).count())
            {
                let (name, count) = (path.display(), counted(count, "sector"));
                anstream::eprintln!(
                    "note: the guest wrote to {count} of {name}, but the file is unchanged; \
                     use --disk {name},save to keep its writes"
                );
            }
        }
        Ok(())
    }

    fn save(&mut self, machine: &Machine) -> Result<()> {
        let writes = machine.disk_writes();
        for (number, drive) in self.drives.iter_mut().enumerate() {
            let Some((file, seal)) = &mut drive.saver else { continue };
            let changes = changes(&drive.image, self.saved.sectors(number).collect(), writes.sectors(number));
            if !changes.is_empty() {
                file.write(&changes, seal.as_mut())?;
            }
        }
        (self.saved, self.saved_at) = (writes, Instant::now());
        Ok(())
    }
}

/// The sectors to write to a file that holds `saved` over `image`, so that it holds `written` over it.
fn changes<'a>(
    image: &DiskImage,
    mut saved: BTreeMap<u32, &Sector>,
    written: impl Iterator<Item = (u32, &'a Sector)>,
) -> Vec<(u32, Sector)> {
    let new = written.filter(|(sector, data)| saved.remove(sector) != Some(data));
    let mut changes: Vec<_> = new.map(|(sector, data)| (sector, *data)).collect();
    changes.extend(saved.into_keys().map(|sector| (sector, image.sectors()[sector as usize])));
    changes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn options_come_off_the_end_of_the_path() {
        let spec: DiskSpec = "a,b.img,RS,save".parse().unwrap();
        assert_eq!(spec, DiskSpec { path: "a,b.img".into(), save: true, reed_solomon: true });
    }

    #[test]
    fn a_sector_that_returns_to_its_first_contents_is_saved_again() {
        let image = DiskImage::new(vec![0; 2048]).unwrap();
        let saved = BTreeMap::from([(0, &[1; 512]), (1, &[1; 512]), (2, &[1; 512])]);
        let written = [(1, &[1; 512]), (2, &[2; 512])];
        assert_eq!(changes(&image, saved, written.into_iter()), [(2, [2; 512]), (0, [0; 512])]);
    }
}
