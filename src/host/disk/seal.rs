//! The file `IMG.crc`, which holds the check bytes of each sector so that the image itself stays raw.
//! docs/devices/disk.md gives its layout.

use std::fs;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use crc::{CRC_32_ISO_HDLC, Crc};
use syndrome_vm::devices::{DiskCode, DiskImage, Sector};

use crate::host::input;
use crate::host::output::{Draft, cannot_write};

const MAGIC: &[u8; 8] = b"SYNDCRC\n";
const VERSION: u32 = 1;
/// A code's number in the file is its place here.
const CODES: [DiskCode; 2] = [DiskCode::Crc, DiskCode::ReedSolomon];
const FILE_CRC: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);
/// Far above the file of the largest image.
const MAX_FILE_BYTES: u64 = DiskImage::MAX_BYTES / 4;

/// The contents of a CRC file.
#[derive(Debug, PartialEq)]
pub struct Seal {
    pub code: DiskCode,
    /// The check bytes of each sector in turn.
    pub checks: Vec<u8>,
    /// Sectors that are being rewritten, with their new check bytes. Their old and new data are both sound.
    pending: Vec<(u32, Vec<u8>)>,
}

/// The CRC file of an image.
pub fn path_for(image: &Path) -> PathBuf {
    image.with_added_extension("crc")
}

impl Seal {
    pub fn of<'a>(sectors: impl IntoIterator<Item = &'a Sector>, code: DiskCode) -> Self {
        Self {
            code,
            checks: sectors.into_iter().flat_map(|data| code.checks(data)).collect(),
            pending: Vec::new(),
        }
    }

    /// Reads the CRC file of an image, if it has one.
    pub fn load(image: &Path) -> Result<Option<Self>> {
        let path = path_for(image);
        let read = || match fs::metadata(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            found => {
                let found = found?;
                ensure!(found.is_file() && found.len() <= MAX_FILE_BYTES, "it is not a CRC file");
                // A file of another kind fails on its first bytes.
                let start = input::start_of(&path, MAGIC.len());
                let is_other_kind = !start.is_empty() && start != MAGIC;
                Self::parse(&if is_other_kind { start } else { fs::read(&path)? }, image).map(Some)
            }
        };
        read().with_context(|| format!("cannot use {}", path.display()))
    }

    /// Replaces the CRC file in one step. The caller holds the image's lock.
    pub fn store(&self, image: &Path) -> Result<()> {
        let path = path_for(image);
        let write = |mut draft: Draft| draft.write_all(&self.to_bytes()).and_then(|()| draft.commit());
        Draft::new(&path).and_then(write).with_context(|| cannot_write(&path))
    }

    /// Notes that a sector is about to get this data.
    pub fn announce(&mut self, sector: u32, data: &Sector) {
        self.pending.push((sector, self.code.checks(data)));
    }

    /// Takes over the new check bytes of the announced sectors that were written, and forgets the rest.
    pub fn resolve(&mut self, was_written: impl Fn(u32, &[u8]) -> bool) {
        for (sector, checks) in self.pending.drain(..).filter(|(sector, checks)| was_written(*sector, checks))
        {
            if let Some(slot) = self.checks.chunks_mut(checks.len()).nth(sector as usize) {
                slot.copy_from_slice(&checks);
            }
        }
    }

    fn to_bytes(&self) -> Vec<u8> {
        let code = CODES.iter().position(|&code| code == self.code).unwrap_or_default();
        let header =
            [VERSION as usize, code, self.checks.len() / self.code.check_bytes(), self.pending.len()];
        let mut bytes = MAGIC.to_vec();
        bytes.extend(header.into_iter().flat_map(|field| (field as u32).to_le_bytes()));
        bytes.extend(&self.checks);
        for (sector, checks) in &self.pending {
            bytes.extend(sector.to_le_bytes().iter().chain(checks));
        }
        bytes.extend(FILE_CRC.checksum(&bytes).to_le_bytes());
        bytes
    }

    fn parse(bytes: &[u8], image: &Path) -> Result<Self> {
        let damaged = || {
            anyhow!("it is damaged, or is no CRC file; run `syndrome disk seal {}` again", image.display())
        };
        let mut rest = bytes.strip_prefix(MAGIC).ok_or_else(damaged)?;
        let version = take_u32(&mut rest).ok_or_else(damaged)?;
        ensure!(version <= VERSION, NewerFormat(version));
        let (body, crc) = bytes.split_last_chunk().ok_or_else(damaged)?;
        let intact = FILE_CRC.checksum(body) == u32::from_le_bytes(*crc);
        intact.then(|| Self::parse_body(rest)).flatten().ok_or_else(damaged)
    }

    fn parse_body(mut rest: &[u8]) -> Option<Self> {
        let code = *CODES.get(take_u32(&mut rest)? as usize)?;
        let (sectors, pending) = (take_u32(&mut rest)?, take_u32(&mut rest)?);
        let checks = rest.split_off(..(sectors as usize).checked_mul(code.check_bytes())?)?.to_vec();
        let entry = |_| Some((take_u32(&mut rest)?, rest.split_off(..code.check_bytes())?.to_vec()));
        Some(Self { code, checks, pending: (0..pending).map(entry).collect::<Option<_>>()? })
    }
}

/// The CRC file comes from a later release.
#[derive(Debug)]
pub struct NewerFormat(u32);

impl std::fmt::Display for NewerFormat {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "it has format version {}, and this Syndrome reads up to {VERSION}; upgrade Syndrome",
            self.0
        )
    }
}

fn take_u32(bytes: &mut &[u8]) -> Option<u32> {
    Some(u32::from_le_bytes(bytes.split_off(..4)?.try_into().ok()?))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Version 1, written by Python's `struct` and `zlib`: a sector of zeros and one of FF,
    /// and sector 0 being rewritten with FF.
    const VERSION_1: &[u8] = b"SYNDCRC\n\x01\0\0\0\0\0\0\0\x02\0\0\0\x01\0\0\0\
        \x78\x75\xaa\xb2\x9f\xc3\x7b\xbd\0\0\0\0\x9f\xc3\x7b\xbd\xf8\x5e\xaf\x01";

    fn parse(bytes: &[u8]) -> Result<Seal> {
        Seal::parse(bytes, Path::new("a.img"))
    }

    #[test]
    fn version_1_is_read_and_written() {
        let mut seal = Seal::of(&[[0; 512], [0xFF; 512]], DiskCode::Crc);
        seal.announce(0, &[0xFF; 512]);
        assert_eq!(seal.to_bytes(), VERSION_1);
        assert_eq!(parse(VERSION_1).unwrap(), seal);
    }

    #[test]
    fn a_cut_or_changed_file_is_refused() {
        for at in 0..VERSION_1.len() {
            let mut changed = VERSION_1.to_vec();
            changed[at] ^= 1;
            assert!(parse(&changed).is_err() && parse(&VERSION_1[..at]).is_err(), "byte {at}");
        }
    }

    #[test]
    fn a_newer_version_is_named() {
        assert!(parse(b"SYNDCRC\n\x02\0\0\0").unwrap_err().to_string().contains("version 2"));
    }
}
