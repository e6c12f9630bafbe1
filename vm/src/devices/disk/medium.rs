//! The surface of one disk: a shared image, the sectors written over it, and the damage done to it.
//!
//! A sound sector needs no check bytes, since they would always fit. Only a damaged one is stored with them,
//! and goes through the real decoder.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::code::Verdict;
use super::{DRIVES, DiskError, DiskImage, Sector};
use crate::devices::log::Reporter;
use crate::devices::{CellDamage, DeviceEventKind, TransferKind};

/// The sectors that differ from the image.
type Written = Arc<BTreeMap<u32, Arc<Sector>>>;

/// The sectors that a guest has changed, without any injected damage. It is cheap to take and to compare.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct DiskWrites([Option<Written>; DRIVES]);

impl DiskWrites {
    pub(in crate::devices) fn of(media: [Option<&Medium>; DRIVES]) -> Self {
        Self(media.map(|medium| {
            medium.map(|medium| &medium.written).filter(|written| !written.is_empty()).cloned()
        }))
    }

    /// One drive's changed sectors and their data, in order.
    pub fn sectors(&self, drive: usize) -> impl Iterator<Item = (u32, &Sector)> {
        let written = self.0.get(drive).into_iter().flatten();
        written.flat_map(|written| written.iter().map(|(&sector, data)| (sector, &**data)))
    }
}

/// Why a sector was not transferred.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SectorError {
    /// There is no such drive or sector.
    NotFound,
    /// The sector failed its CRC.
    Unreadable,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Flaw {
    /// Data and check bytes, as they are on the surface.
    stored: Vec<u8>,
    stuck: BTreeMap<u32, bool>,
    /// How many of the next reads fail whatever is stored.
    failing_reads: u32,
}

impl Flaw {
    fn cell(&self, cell: u32) -> bool {
        self.stored[cell as usize / 8] >> (cell % 8) & 1 == 1
    }

    fn damage(&mut self, cell: u32, damage: CellDamage) {
        let value = match damage {
            CellDamage::Flip => !self.cell(cell),
            CellDamage::Set(value) => value,
            CellDamage::Stick(value) => *self.stuck.entry(cell).insert_entry(value).get(),
            CellDamage::Release => self.stuck.remove(&cell).unwrap_or(self.cell(cell)),
        };
        let value = self.stuck.get(&cell).copied().unwrap_or(value);
        self.stored[cell as usize / 8] ^= u8::from(value != self.cell(cell)) << (cell % 8);
    }

    fn store(&mut self, stored: Vec<u8>) {
        self.stored = stored;
        for (cell, value) in self.stuck.clone() {
            self.damage(cell, CellDamage::Set(value));
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Medium {
    drive: usize,
    pub image: DiskImage,
    written: Written,
    flaws: Arc<BTreeMap<u32, Flaw>>,
}

impl Medium {
    pub fn new(drive: usize, image: DiskImage) -> Self {
        Self { drive, image, written: Arc::default(), flaws: Arc::default() }
    }

    pub fn replace(&mut self, image: DiskImage) {
        *self = Self::new(self.drive, image);
    }

    /// Returns the data, and whether it had to be corrected.
    pub(in crate::devices) fn read(
        &mut self,
        sector: u32,
        report: &mut Reporter,
    ) -> Result<(Sector, bool), SectorError> {
        let drive = self.drive;
        let truth = *self.contents(sector).ok_or(SectorError::NotFound)?;
        report.transfer(TransferKind::SectorRead { drive, sector });
        if !self.flaws.contains_key(&sector) && self.damaged_in_image(sector).is_none() {
            return Ok((truth, false));
        }
        // The right data of a sector that came damaged is known only if the code can find it.
        let truth = if self.written.contains_key(&sector) { Some(truth) } else { self.image.read(sector) };
        let Some((data, corrected)) = self.decode(sector) else {
            report.event(DeviceEventKind::SectorUnreadable { drive, sector });
            return Err(SectorError::Unreadable);
        };
        if corrected {
            report.event(DeviceEventKind::SectorCorrected { drive, sector });
        }
        if truth.is_some_and(|truth| truth != data) {
            report.event(DeviceEventKind::SectorWrong { drive, sector });
        }
        Ok((data, corrected))
    }

    pub(in crate::devices) fn write(
        &mut self,
        sector: u32,
        data: &Sector,
        report: &mut Reporter,
    ) -> Result<(), SectorError> {
        let original = self.image.sectors().get(sector as usize).ok_or(SectorError::NotFound)?;
        report.transfer(TransferKind::SectorWritten { drive: self.drive, sector });
        // Equal disks must have equal overlays, however they came about.
        if original != data || self.image.damaged(sector).is_some() {
            Arc::make_mut(&mut self.written).insert(sector, Arc::new(*data));
        } else if self.written.contains_key(&sector) {
            Arc::make_mut(&mut self.written).remove(&sector);
        }
        if self.flaws.contains_key(&sector) {
            let stored = self.image.code().encode(data);
            self.edit_flaw(sector, |flaw| flaw.store(stored));
            if !self.flaws.contains_key(&sector) {
                report.event(DeviceEventKind::SectorHealed { drive: self.drive, sector });
            }
        }
        Ok(())
    }

    pub fn damage(&mut self, sector: u32, cells: &[u32], damage: CellDamage) -> Result<(), DiskError> {
        self.require(sector)?;
        let last = self.image.code().cells() - 1;
        if let Some(&cell) = cells.iter().find(|&&cell| cell > last) {
            return Err(DiskError::NoCell { cell, last });
        }
        self.edit_flaw(sector, |flaw| cells.iter().for_each(|&cell| flaw.damage(cell, damage)));
        Ok(())
    }

    pub fn fail_reads(&mut self, sector: u32, reads: u32) -> Result<(), DiskError> {
        self.require(sector)?;
        self.edit_flaw(sector, |flaw| flaw.failing_reads = flaw.failing_reads.saturating_add(reads));
        Ok(())
    }

    fn require(&self, sector: u32) -> Result<(), DiskError> {
        let last = self.image.sector_count() - 1;
        if sector > last { Err(DiskError::NoSector { sector, last }) } else { Ok(()) }
    }

    /// What the sector holds but for injected damage.
    fn contents(&self, sector: u32) -> Option<&Sector> {
        self.written.get(&sector).map(Arc::as_ref).or(self.image.sectors().get(sector as usize))
    }

    fn damaged_in_image(&self, sector: u32) -> Option<Vec<u8>> {
        self.image.damaged(sector).filter(|_| !self.written.contains_key(&sector))
    }

    /// Runs the decoder. Like a real drive, it writes a corrected sector back.
    fn decode(&mut self, sector: u32) -> Option<(Sector, bool)> {
        let code = self.image.code();
        self.edit_flaw(sector, |flaw| {
            if flaw.failing_reads > 0 {
                flaw.failing_reads -= 1;
                return None;
            }
            let mut stored = flaw.stored.clone();
            let verdict = code.decode(&mut stored);
            let data = *stored.first_chunk().filter(|_| verdict != Verdict::Unreadable)?;
            flaw.store(stored);
            Some((data, verdict == Verdict::Corrected))
        })
    }

    /// Changes a sector's flaw, and forgets it once nothing is left of it. The sector must exist.
    fn edit_flaw<T>(&mut self, sector: u32, edit: impl FnOnce(&mut Flaw) -> T) -> T {
        let sound = self.contents(sector).map(|data| self.image.code().encode(data));
        let stored = self.damaged_in_image(sector).or(sound).unwrap_or_default();
        let unharmed = Flaw { stored, stuck: BTreeMap::new(), failing_reads: 0 };
        let flaws = Arc::make_mut(&mut self.flaws);
        let mut flaw = flaws.remove(&sector).unwrap_or_else(|| unharmed.clone());
        let result = edit(&mut flaw);
        if flaw != unharmed {
            flaws.insert(sector, flaw);
        }
        result
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::devices::DiskCode;
    use crate::devices::log::with_reporter;

    const DATA: Sector = [0x55; 512];

    fn medium() -> Medium {
        Medium::new(0, DiskImage::new(DATA.repeat(4)).unwrap())
    }

    fn read(medium: &mut Medium) -> Result<Sector, SectorError> {
        with_reporter(|report| medium.read(1, report)).map(|(data, _)| data)
    }

    fn write(medium: &mut Medium, data: Sector) {
        with_reporter(|report| medium.write(1, &data, report)).unwrap();
    }

    #[test]
    fn a_rewrite_heals_a_flip_and_leaves_no_trace() {
        let mut disk = medium();
        disk.damage(1, &[4100], CellDamage::Flip).unwrap();
        assert_eq!([read(&mut disk), read(&mut disk)], [Err(SectorError::Unreadable); 2]);
        write(&mut disk, [1; 512]);
        assert_eq!(read(&mut disk), Ok([1; 512]));
        write(&mut disk, DATA);
        assert_eq!(disk, medium());
    }

    #[test]
    fn a_stuck_cell_spoils_only_data_that_disagrees_with_it() {
        let mut disk = medium();
        disk.damage(1, &[0], CellDamage::Stick(true)).unwrap();
        assert_eq!(read(&mut disk), Ok(DATA));
        write(&mut disk, [0; 512]);
        assert_eq!(read(&mut disk), Err(SectorError::Unreadable));
        disk.damage(1, &[0], CellDamage::Release).unwrap();
        assert_eq!(read(&mut disk), Err(SectorError::Unreadable));
        write(&mut disk, [0; 512]);
        assert_eq!(read(&mut disk), Ok([0; 512]));
    }

    #[test]
    fn a_retry_clears_a_transient_error() {
        let mut disk = medium();
        disk.fail_reads(1, 2).unwrap();
        assert_eq!([0; 3].map(|_| read(&mut disk).is_ok()), [false, false, true]);
        assert_eq!(disk, medium());
    }

    #[test]
    fn damage_that_is_a_multiple_of_the_polynomial_goes_unseen() {
        let mut disk = medium();
        let cells = [32, 26, 23, 22, 16, 12, 11, 10, 8, 7, 5, 4, 2, 1, 0].map(|power| 32 - power);
        disk.damage(1, &cells, CellDamage::Flip).unwrap();
        let events = with_reporter(|report| disk.read(1, report).map(|_| report.log.events.clone())).unwrap();
        assert_eq!(events[0].kind, DeviceEventKind::SectorWrong { drive: 0, sector: 1 });
    }

    #[test]
    fn a_sector_that_came_damaged_heals_even_when_rewritten_with_the_same_bytes() {
        let image = DiskImage::new(DATA.repeat(2)).unwrap().with_checks(DiskCode::Crc, &[0; 8]).unwrap();
        let mut disk = Medium::new(0, image);
        assert_eq!(read(&mut disk), Err(SectorError::Unreadable));
        write(&mut disk, DATA);
        assert_eq!((read(&mut disk), disk.written.len()), (Ok(DATA), 1));
    }
}
