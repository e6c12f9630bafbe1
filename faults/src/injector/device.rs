//! Damage to sectors and to frames on the serial line, and the events that show what became of it.

use syndrome_vm::Machine;
use syndrome_vm::devices::{CellDamage, DeviceEventKind};

use super::strike::positions_and_values;
use super::{Fate, Hit};
use crate::{Fault, Model, Place};

/// Fires a fault whose place is a device. Nothing is hit if its byte has already crossed the line.
pub(super) fn hit(fault: &Fault, machine: &mut Machine) -> Option<Hit> {
    let reached = damage(fault, machine, |one| match fault.model {
        Model::Stuck(value) => CellDamage::Stick(value),
        Model::Set(_) => CellDamage::Set(one),
        _ => CellDamage::Flip,
    });
    match fault.place {
        Some(Place::Disk { drive, sector }) if reached => Some(Hit::Disk { drive, sector }),
        Some(Place::Serial { direction, byte }) if reached => Some(Hit::Serial { direction, byte }),
        _ => None,
    }
}

pub(super) fn release(fault: &Fault, machine: &mut Machine) {
    damage(fault, machine, |_| CellDamage::Release);
}

/// `effect` is given the value that `set` has for the cell. Returns whether any cell was reached.
fn damage(fault: &Fault, machine: &mut Machine, effect: impl Fn(bool) -> CellDamage) -> bool {
    let mut reached = false;
    for value in [false, true] {
        let with_value = positions_and_values(fault).filter(|&(_, one)| one == value);
        let positions: Vec<u32> = with_value.map(|(position, _)| position).collect();
        reached |= !positions.is_empty() && damage_positions(fault, &positions, effect(value), machine);
    }
    if let (Model::Transient(reads), &Some(Place::Disk { drive, sector })) = (fault.model, &fault.place) {
        reached = machine.fail_sector_reads(drive, sector, reads).is_ok();
    }
    reached
}

fn damage_positions(fault: &Fault, positions: &[u32], effect: CellDamage, machine: &mut Machine) -> bool {
    match fault.place {
        Some(Place::Disk { drive, sector }) => {
            machine.damage_sector(drive, sector, positions, effect).is_ok()
        }
        Some(Place::Serial { direction, byte }) => positions.iter().fold(false, |reached, &position| {
            // Data bits follow the start bit, and run on into the next byte's. A burst spares nothing between.
            let (bytes_on, cell) = match fault.model {
                _ if fault.bits.are_cells() => (0, position),
                Model::Burst(_) => {
                    let first = fault.bits.numbers()[0];
                    (first / 8, 1 + first % 8 + (position - first))
                }
                _ => (position / 8, 1 + position % 8),
            };
            reached | machine.damage_frame(direction, byte.saturating_add(bytes_on.into()), &[cell], effect)
        }),
        _ => false,
    }
}

/// What an event says of a hit, if anything.
pub(super) fn fate(hit: Hit, event: &DeviceEventKind, step: u64) -> Option<Fate> {
    use DeviceEventKind::{FrameDamaged, SectorCorrected, SectorHealed, SectorUnreadable, SectorWrong};
    match *event {
        SectorUnreadable { drive, sector }
        | SectorCorrected { drive, sector }
        | SectorWrong { drive, sector } => {
            (hit == Hit::Disk { drive, sector }).then_some(Fate::Read { step })
        }
        SectorHealed { drive, sector } => {
            (hit == Hit::Disk { drive, sector }).then_some(Fate::Overwritten { step })
        }
        FrameDamaged { direction: way, frame, .. } => {
            let is_it = matches!(hit, Hit::Serial { direction, byte } if direction == way && byte <= frame);
            is_it.then_some(Fate::Read { step })
        }
        _ => None,
    }
}
