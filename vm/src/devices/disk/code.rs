//! What is stored after each sector's data, and how a read checks it.

use crc::{CRC_32_ISO_HDLC, Crc, Table};

use super::{SECTOR_BYTES, Sector};

static CRC_32: Crc<u32, Table<16>> = Crc::<u32, Table<16>>::new(&CRC_32_ISO_HDLC);
const CRC_BYTES: usize = 4;

/// The code that guards each sector of a disk.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum DiskCode {
    /// CRC-32, which detects any burst of up to 32 bits.
    #[default]
    Crc,
}

/// What the code made of a stored sector.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Clean,
    Corrected,
    Unreadable,
}

impl DiskCode {
    /// The check bytes that are stored with this data.
    pub fn checks(self, data: &Sector) -> Vec<u8> {
        self.encode(data).split_off(SECTOR_BYTES)
    }

    /// The number of check bytes for one sector.
    pub fn check_bytes(self) -> usize {
        CRC_BYTES
    }

    /// The cells of a stored sector. Cell 8*k* + *i* is bit *i* of byte *k*, and the check bytes follow the data.
    pub fn cells(self) -> u32 {
        8 * (SECTOR_BYTES + self.check_bytes()) as u32
    }

    /// The CRC is stored low byte first, so that cells lie in the order in which it divides them.
    pub(super) fn encode(self, data: &Sector) -> Vec<u8> {
        [&data[..], &CRC_32.checksum(data).to_le_bytes()].concat()
    }

    /// Checks a stored sector, and repairs it if the code can.
    pub(super) fn decode(self, stored: &mut [u8]) -> Verdict {
        if crc_matches(stored) { Verdict::Clean } else { Verdict::Unreadable }
    }
}

fn crc_matches(stored: &[u8]) -> bool {
    let (data, checks) = stored.split_at(SECTOR_BYTES);
    checks.starts_with(&CRC_32.checksum(data).to_le_bytes())
}
