//! The unchanging contents of a disk, which all snapshots and copies of a machine share.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use super::code::Verdict;
use super::{DRIVES, DiskCode, SECTOR_BYTES, Sector};

/// Why a disk cannot be made, attached or damaged.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DiskError {
    /// The image has no bytes.
    #[error("the image is empty; a disk needs at least one sector")]
    Empty,
    /// The image is larger than [`DiskImage::MAX_BYTES`].
    #[error("the image is larger than the limit of 2 GiB")]
    TooLarge,
    /// The check bytes are for another number of sectors.
    #[error("the check bytes are for {sealed} sector{}, but the image has {sectors}", if *sealed == 1 { "" } else { "s" })]
    WrongSeal {
        /// The sectors that the check bytes cover.
        sealed: usize,
        /// The sectors of the image.
        sectors: u32,
    },
    /// Both drives are taken.
    #[error("the machine takes {DRIVES} disks, and a boot image is one of them")]
    TooManyDrives,
    /// No disk is attached as this drive.
    #[error("no disk is attached as drive {0}")]
    NoDrive(usize),
    /// The sector lies past the end of the disk.
    #[error("there is no sector {sector}; the disk has sectors 0 to {last}")]
    NoSector {
        /// The sector that was named.
        sector: u32,
        /// The disk's last sector.
        last: u32,
    },
    /// The cell lies past the end of the stored sector.
    #[error("there is no cell {cell}; a stored sector has cells 0 to {last}")]
    NoCell {
        /// The cell that was named.
        cell: u32,
        /// The sector's last cell.
        last: u32,
    },
}

/// A raw disk image and the check bytes of its sectors. Clones share the bytes.
///
/// ```
/// use syndrome_vm::devices::{DiskCode, DiskImage};
///
/// let checks = DiskCode::Crc.checks(&[0; 512]).repeat(2);
/// let mut bytes = vec![0; 1024];
/// bytes[600] ^= 1;
/// let image = DiskImage::new(bytes)?.with_checks(DiskCode::Crc, &checks)?;
/// assert_eq!(image.damaged_sectors().collect::<Vec<_>>(), [1]);
/// # Ok::<(), syndrome_vm::devices::DiskError>(())
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct DiskImage {
    bytes: Arc<Vec<u8>>,
    code: DiskCode,
    /// The stored check bytes of the sectors where they do not fit the data. All others need no storing.
    mismatched: Arc<BTreeMap<u32, Vec<u8>>>,
}

impl DiskImage {
    /// The size of the largest image. Images are held in the host's memory.
    pub const MAX_BYTES: u64 = 2 << 30;

    /// An image whose sectors all have the right CRC. A last, partial sector is filled up with zeros.
    pub fn new(mut bytes: Vec<u8>) -> Result<Self, DiskError> {
        if bytes.is_empty() {
            return Err(DiskError::Empty);
        }
        if bytes.len() as u64 > Self::MAX_BYTES {
            return Err(DiskError::TooLarge);
        }
        bytes.resize(bytes.len().next_multiple_of(SECTOR_BYTES), 0);
        Ok(Self { bytes: Arc::new(bytes), code: DiskCode::default(), mismatched: Arc::default() })
    }

    /// The same disk under this code. A sector that fails its CRC stays bad.
    pub fn with_code(self, code: DiskCode) -> Self {
        if code == self.code {
            return self;
        }
        let recoded = |sector: u32| {
            let checks = code.wrap(&self.damaged(sector)?).split_off(SECTOR_BYTES);
            (checks != code.checks(&self.sectors()[sector as usize])).then_some((sector, checks))
        };
        let mismatched = Arc::new(self.damaged_sectors().filter_map(recoded).collect());
        Self { bytes: self.bytes, code, mismatched }
    }

    /// The same data with check bytes that were stored earlier: those of each sector in turn.
    pub fn with_checks(self, code: DiskCode, checks: &[u8]) -> Result<Self, DiskError> {
        if checks.len() != self.sectors().len() * code.check_bytes() {
            return Err(DiskError::WrongSeal {
                sealed: checks.len() / code.check_bytes(),
                sectors: self.sector_count(),
            });
        }
        let mismatched = (0..)
            .zip(self.sectors().iter().zip(checks.chunks(code.check_bytes())))
            .filter(|(_, (data, stored))| code.checks(data) != *stored)
            .map(|(sector, (_, stored))| (sector, stored.to_vec()))
            .collect();
        Ok(Self { bytes: self.bytes, code, mismatched: Arc::new(mismatched) })
    }

    /// The stored check bytes of each sector in turn, as [`Self::with_checks`] takes them.
    pub fn checks(&self) -> Vec<u8> {
        let stored =
            |(sector, data)| self.mismatched.get(&sector).cloned().unwrap_or_else(|| self.code.checks(data));
        (0..).zip(self.sectors()).flat_map(stored).collect()
    }

    /// The code that guards the sectors.
    pub fn code(&self) -> DiskCode {
        self.code
    }

    /// The data of all sectors, as stored.
    pub fn sectors(&self) -> &[Sector] {
        self.bytes.as_chunks().0
    }

    /// The number of sectors.
    pub fn sector_count(&self) -> u32 {
        self.sectors().len() as u32
    }

    /// The sectors whose data and check bytes disagree, in order.
    pub fn damaged_sectors(&self) -> impl Iterator<Item = u32> + '_ {
        self.mismatched.keys().copied()
    }

    /// What a drive would deliver for this sector, or `None` if the read would fail.
    pub fn read(&self, sector: u32) -> Option<Sector> {
        let Some(mut stored) = self.damaged(sector) else {
            return self.sectors().get(sector as usize).copied();
        };
        let readable = self.code.decode(&mut stored) != Verdict::Unreadable;
        stored.first_chunk().copied().filter(|_| readable)
    }

    /// The data and check bytes of a damaged sector.
    pub(super) fn damaged(&self, sector: u32) -> Option<Vec<u8>> {
        self.mismatched.get(&sector).map(|checks| [&self.sectors()[sector as usize][..], checks].concat())
    }
}

impl fmt::Debug for DiskImage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "DiskImage({} sectors, {:?})", self.sector_count(), self.code)
    }
}
