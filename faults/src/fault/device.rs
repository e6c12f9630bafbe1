//! The places `disk=` and `serial=`: their grammar, and which of their cells exist.

use syndrome_vm::Machine;
use syndrome_vm::devices::{Direction, DiskError, SECTOR_BYTES};

use super::parse::Fields;
use super::{Fault, Place};
use crate::error::refuse;
use crate::{FaultError, typed};

pub(super) fn disk(sector: &str, fields: &mut Fields) -> Result<Place, FaultError> {
    let drive = fields.take("drive").map_or(Ok(0), |text| typed::count(text, "a drive"))?;
    Ok(Place::Disk { drive, sector: typed::count(sector, "a sector")? })
}

pub(super) fn serial(byte: &str, fields: &mut Fields) -> Result<Place, FaultError> {
    let direction = match fields.take("dir").map(str::to_ascii_lowercase).as_deref() {
        Some("rx") => Direction::Rx,
        Some("tx") | None => Direction::Tx,
        Some(other) => {
            refuse!("`{other}` is not a direction; dir=rx is towards the guest, and dir=tx from it")
        }
    };
    Ok(Place::Serial { direction, byte: typed::count(byte, "the number of a byte")? })
}

impl Fault {
    pub(super) fn sector_problem(&self, drive: usize, sector: u32, machine: &Machine) -> Option<String> {
        let Some(image) = machine.disk(drive) else {
            return Some(format!("{}; attach one with --disk", DiskError::NoDrive(drive)));
        };
        if sector >= image.sector_count() {
            return Some(DiskError::NoSector { sector, last: image.sector_count() - 1 }.to_string());
        }
        let (unit, count) = if self.bits.are_cells() {
            ("cell", image.code().cells())
        } else {
            ("bit", 8 * SECTOR_BYTES as u32)
        };
        let position = self.positions().find(|&position| position >= count)?;
        Some(format!("{unit} {position} is out of range: a sector has {unit}s 0 to {}", count - 1))
    }
}
