//! The BIOS's drives: which disk each number stands for, and its geometry.
//!
//! Floppy drives 0 and 1 lead to disks 0 and 1 whatever their size, since boot sectors often assume a floppy.

use crate::devices::{DiskImage, SECTOR_BYTES};
use crate::program::CdBoot;
use crate::system::System;

pub const FIRST_HARD_DISK: u8 = 0x80;
const CD: u8 = 0xE0;
/// A CD's sector is four of a disk's.
pub const SECTORS_PER_BLOCK: u32 = 4;

/// What the machine was started from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Boot {
    /// No drive: the loader put a kernel into memory.
    Kernel,
    HardDisk,
    Floppy(Floppy),
    Cd(CdBoot),
}

impl Boot {
    /// An image that has exactly a floppy's size is one.
    pub fn of_image(bytes: usize) -> Self {
        let floppy = Floppy::of_size((bytes / SECTOR_BYTES) as u32);
        floppy.filter(|_| bytes.is_multiple_of(SECTOR_BYTES)).map_or(Self::HardDisk, Self::Floppy)
    }

    pub fn drive_number(self) -> u8 {
        match self {
            _ if self.floppy().is_some() => 0,
            Self::Cd(_) => CD,
            _ => FIRST_HARD_DISK,
        }
    }

    /// The floppy that was booted, which may be an image on a CD.
    pub fn floppy(self) -> Option<Floppy> {
        match self {
            Self::Floppy(floppy) => Some(floppy),
            Self::Cd(cd) => Floppy::of_size([0, 2400, 2880, 5760][usize::from(cd.emulation)]),
            Self::Kernel | Self::HardDisk => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Geometry {
    pub cylinders: u32,
    pub heads: u32,
    /// On each track.
    pub sectors: u32,
}

impl Geometry {
    const fn new(cylinders: u32, heads: u32, sectors: u32) -> Self {
        Self { cylinders, heads, sectors }
    }

    /// As a hard disk of this many sectors has it.
    pub fn of_disk(size: u32) -> Self {
        Self::new((size / (16 * 63)).max(2), 16, 63)
    }

    /// With as many heads as it takes to need no more than the 1,024 cylinders that `int 0x13` can name.
    pub fn translated(self) -> Self {
        let factor =
            (0..).map(|shift| 1 << shift).find(|factor| self.cylinders / factor <= 1024).unwrap_or(1);
        Self::new(self.cylinders / factor, self.heads * factor, self.sectors)
    }

    pub fn size(self) -> u32 {
        self.cylinders * self.heads * self.sectors
    }
}

/// One of the standard formats, from 160 KiB to 2.88 MB.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Floppy(pub Geometry);

impl Floppy {
    pub const USUAL: Self = Self(Geometry::new(80, 2, 18));

    fn of_size(size: u32) -> Option<Self> {
        let formats = [
            (40, 1, 8),
            (40, 1, 9),
            (40, 2, 8),
            (40, 2, 9),
            (80, 2, 9),
            (80, 2, 15),
            (80, 2, 18),
            (80, 2, 36),
        ];
        let mut all =
            formats.into_iter().map(|(cylinders, heads, sectors)| Geometry::new(cylinders, heads, sectors));
        all.find(|geometry| geometry.size() == size).map(Self)
    }

    /// The drive that takes it, as the CMOS numbers them: 2 for 1.2 MB, 4 for 1.44 MB, and 5 for 2.88 MB.
    pub fn drive_type(self) -> u8 {
        match self.0 {
            Geometry { cylinders: 40, .. } | Geometry { sectors: 15, .. } => 2,
            Geometry { sectors: 36, .. } => 5,
            _ => 4,
        }
    }

    /// The largest format of that drive, which is what a BIOS reports whatever is in it.
    pub fn drive_geometry(self) -> Geometry {
        Geometry::new(
            80,
            2,
            match self.drive_type() {
                2 => 15,
                4 => 18,
                _ => 36,
            },
        )
    }
}

/// `None` on the first PC.
pub fn booted(system: &System) -> Option<Boot> {
    system.services.firmware()?.boot
}

/// The floppies that the tables list: the one that was booted, and a second disk of a floppy's size beside it.
pub fn floppy_drives(system: &System) -> Vec<Floppy> {
    let second = system.board.disk(1).and_then(|disk| Floppy::of_size(disk.sector_count()));
    [booted(system).and_then(Boot::floppy), second].into_iter().map_while(|floppy| floppy).collect()
}

/// The sizes of the hard disks that the tables list.
pub fn hard_disks(system: &System) -> Vec<u32> {
    let first = usize::from(matches!(booted(system), Some(Boot::Floppy(_) | Boot::Cd(_))));
    (first..).map_while(|index| system.board.disk(index)).map(DiskImage::sector_count).collect()
}

#[derive(Clone, Copy, PartialEq)]
pub enum Class {
    /// With its format, unless it is a disk of another size that stands in for one.
    Floppy(Option<Floppy>),
    HardDisk,
    Cd,
}

/// A stretch of one of the machine's disks.
pub struct Drive {
    pub class: Class,
    pub disk: usize,
    pub start: u32,
    pub size: u32,
    pub geometry: Geometry,
    pub is_read_only: bool,
}

impl Drive {
    pub fn find(system: &System, number: u8) -> Option<Self> {
        let boot = booted(system);
        let cd = if let Some(Boot::Cd(cd)) = boot { Some(cd) } else { None };
        let disk = match number {
            ..FIRST_HARD_DISK => number.into(),
            CD if cd.is_some() => 0,
            _ => usize::from(number - FIRST_HARD_DISK) + system.board.master_disk(),
        };
        let (mut start, mut size) = (0, system.board.disk(disk)?.sector_count());
        let class = match (number, cd) {
            (CD, _) => Class::Cd,
            (FIRST_HARD_DISK.., _) => Class::HardDisk,
            (0, Some(cd)) => {
                let floppy = boot?.floppy()?;
                (start, size) = (cd.block * SECTORS_PER_BLOCK, floppy.0.size());
                Class::Floppy(Some(floppy))
            }
            _ => Class::Floppy(Floppy::of_size(size).filter(|_| boot.is_some())),
        };
        let mut geometry = match class {
            Class::Floppy(floppy) => floppy.unwrap_or(Floppy::USUAL).0,
            _ if size == Floppy::USUAL.0.size() => Floppy::USUAL.0,
            _ if boot.is_none() => Geometry::of_disk(size),
            _ => Geometry::of_disk(size).translated(),
        };
        if boot.is_none() {
            geometry.cylinders = size.div_ceil(geometry.heads * geometry.sectors).clamp(1, 1024);
        }
        Some(Self { class, disk, start, size, geometry, is_read_only: cd.is_some() && disk == 0 })
    }
}
