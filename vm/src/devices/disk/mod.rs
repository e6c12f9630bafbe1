//! Disks: the ATA interface, the medium behind it, and the codes that guard each sector.

mod ata;
mod code;
mod identify;
mod image;
mod medium;

pub(super) use ata::Ata;
use ata::DRIVES;
pub use code::DiskCode;
pub use image::{DiskError, DiskImage};
pub use medium::DiskWrites;
pub(crate) use medium::Medium;
pub(crate) use medium::SectorError;

/// The data bytes in a sector.
pub const SECTOR_BYTES: usize = 512;

/// The data of one sector.
pub type Sector = [u8; SECTOR_BYTES];
