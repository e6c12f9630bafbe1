//! What is stored after each sector's data, and how a read checks it.

use std::sync::LazyLock;

use crc::{CRC_32_ISO_HDLC, Crc, Table};
use syndrome_codes::Status;
use syndrome_codes::reed_solomon::ReedSolomon;

use super::{SECTOR_BYTES, Sector};

static CRC_32: Crc<u32, Table<16>> = Crc::<u32, Table<16>>::new(&CRC_32_ISO_HDLC);
const CRC_BYTES: usize = 4;

/// Data and CRC are dealt out to four codewords, which share the damage of a burst.
const CODEWORDS: usize = 4;
const CODEWORD_DATA: usize = (SECTOR_BYTES + CRC_BYTES) / CODEWORDS;
const CODEWORD_CHECKS: usize = 8;
static REED_SOLOMON: LazyLock<ReedSolomon> = LazyLock::new(|| {
    let code = ReedSolomon::new(CODEWORD_DATA + CODEWORD_CHECKS, CODEWORD_DATA);
    code.and_then(|code| code.interleaved(CODEWORDS)).expect("RS(137,129) exists")
});

/// The code that guards each sector of a disk.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum DiskCode {
    /// CRC-32, which detects any burst of up to 32 bits.
    #[default]
    Crc,
    /// CRC-32, inside four interleaved RS(137,129) codewords that correct any burst of up to 16 bytes.
    ReedSolomon,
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
        CRC_BYTES + if self == Self::ReedSolomon { CODEWORDS * CODEWORD_CHECKS } else { 0 }
    }

    /// The cells of a stored sector. Cell 8*k* + *i* is bit *i* of byte *k*, and the check bytes follow the data.
    pub fn cells(self) -> u32 {
        8 * (SECTOR_BYTES + self.check_bytes()) as u32
    }

    /// The CRC is stored low byte first, so that cells lie in the order in which it divides them.
    pub(super) fn encode(self, data: &Sector) -> Vec<u8> {
        self.wrap(&[&data[..], &CRC_32.checksum(data).to_le_bytes()].concat())
    }

    /// Stores the data and CRC with which `stored` begins, whether or not they agree.
    pub(super) fn wrap(self, stored: &[u8]) -> Vec<u8> {
        let inner = &stored[..SECTOR_BYTES + CRC_BYTES];
        if self == Self::ReedSolomon { REED_SOLOMON.encode_bytes(inner) } else { inner.to_vec() }
    }

    /// Checks a stored sector, and repairs it if the code can.
    pub(super) fn decode(self, stored: &mut [u8]) -> Verdict {
        let repaired = match (self == Self::ReedSolomon).then(|| REED_SOLOMON.decode_bytes(stored)) {
            Some(Ok((inner, Status::Corrected))) => Some(inner),
            _ => None,
        };
        // The CRC has the last word: it catches miscorrections, and passes data whose only damage is in check bytes.
        match repaired.filter(|inner| crc_matches(inner)) {
            Some(inner) => {
                stored.copy_from_slice(&self.wrap(&inner));
                Verdict::Corrected
            }
            None if crc_matches(stored) => Verdict::Clean,
            None => Verdict::Unreadable,
        }
    }
}

fn crc_matches(stored: &[u8]) -> bool {
    let (data, checks) = stored.split_at(SECTOR_BYTES);
    checks.starts_with(&CRC_32.checksum(data).to_le_bytes())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{RngAlgorithm, TestRng};

    use super::*;

    fn random() -> (TestRng, Sector) {
        let mut rng = TestRng::deterministic_rng(RngAlgorithm::ChaCha);
        let data = std::array::from_fn(|_| rng.random());
        (rng, data)
    }

    fn flipped(stored: &[u8], cells: impl IntoIterator<Item = u32>) -> Vec<u8> {
        let mut stored = stored.to_vec();
        cells.into_iter().for_each(|cell| stored[cell as usize / 8] ^= 1 << (cell % 8));
        stored
    }

    /// A burst's first and last cell are wrong, and those between them may be.
    fn burst(rng: &mut TestRng, code: DiskCode, longest: u32) -> Vec<u32> {
        let length = rng.random_range(1..=longest);
        let first = rng.random_range(0..=code.cells() - length);
        (first..first + length)
            .filter(|&cell| cell == first || cell == first + length - 1 || rng.random())
            .collect()
    }

    fn assert_corrected(sound: &[u8], mut damaged: Vec<u8>) {
        assert_eq!(DiskCode::ReedSolomon.decode(&mut damaged), Verdict::Corrected);
        assert_eq!(damaged, sound);
    }

    #[test]
    fn the_crc_is_zlibs() {
        assert_eq!(DiskCode::Crc.checks(&[0; 512]), 0xB2AA_7578_u32.to_le_bytes());
    }

    #[test]
    fn the_crc_detects_every_single_error_and_100_000_bursts_of_up_to_32_bits() {
        let (code, (mut rng, data)) = (DiskCode::Crc, random());
        let sound = code.encode(&data);
        let singles = (0..code.cells()).map(|cell| vec![cell]);
        for cells in singles.chain((0..100_000).map(|_| burst(&mut rng, code, 32))) {
            assert_eq!(code.decode(&mut flipped(&sound, cells)), Verdict::Unreadable);
        }
    }

    #[test]
    fn reed_solomon_corrects_every_single_error_and_bursts_of_up_to_121_bits() {
        let (code, (mut rng, data)) = (DiskCode::ReedSolomon, random());
        let sound = code.encode(&data);
        let singles = (0..code.cells()).map(|cell| vec![cell]);
        for cells in singles.chain((0..10_000).map(|_| burst(&mut rng, code, 121))) {
            assert_corrected(&sound, flipped(&sound, cells));
        }
        for first in (0..=code.cells() - 128).step_by(8) {
            assert_corrected(&sound, flipped(&sound, first..first + 128));
        }
    }

    #[test]
    fn reed_solomon_corrects_four_scattered_bytes_in_each_codeword() {
        let (mut rng, data) = random();
        let sound = DiskCode::ReedSolomon.encode(&data);
        for _ in 0..2000 {
            let mut damaged = sound.clone();
            for codeword in (0..CODEWORDS).cycle().take(4 * CODEWORDS) {
                let at = codeword + CODEWORDS * rng.random_range(0..137);
                damaged[at] = sound[at] ^ rng.random_range(1..=255_u8);
            }
            assert_corrected(&sound, damaged);
        }
    }

    #[test]
    fn past_its_bound_reed_solomon_never_delivers_wrong_data() {
        let (code, (mut rng, data)) = (DiskCode::ReedSolomon, random());
        let sound = code.encode(&data);
        for _ in 0..2000 {
            let mut stored = flipped(&sound, burst(&mut rng, code, 400));
            assert!(code.decode(&mut stored) == Verdict::Unreadable || stored.starts_with(&data));
        }
    }
}
