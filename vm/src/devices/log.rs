//! What the devices tell the outside: output, events and traffic. None of it is machine state.

use std::collections::BTreeSet;

use crate::events::{DeviceEvent, DeviceEventKind, Direction};

/// Events past this many are dropped, so that no guest can fill the host's memory. Counts stay exact.
const MAX_EVENTS: usize = 100_000;
/// A guest that scans the bus is told of this many unknown ports and pages.
const MAX_UNKNOWN_PLACES: usize = 32;

/// How often the disks and the serial line met errors since power-on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DeviceCounts {
    /// Failed sector reads, and bytes received with a parity or framing error at either end of the line.
    pub signalled: u64,
    /// Sectors that Reed-Solomon corrected.
    pub corrected: u64,
    /// Frames that a fault changed on the wire.
    pub damaged_frames: u64,
}

/// One use of a sector or of the serial line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transfer {
    /// When it happened. Damage done at an earlier step comes before it.
    pub step: u64,
    /// What was moved.
    pub kind: TransferKind,
}

/// The kinds of [`Transfer`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TransferKind {
    /// A sector was read from the medium.
    SectorRead {
        /// The drive, 0 or 1.
        drive: usize,
        /// The sector's number.
        sector: u32,
    },
    /// A sector was rewritten.
    SectorWritten {
        /// The drive, 0 or 1.
        drive: usize,
        /// The sector's number.
        sector: u32,
    },
    /// A frame crossed the serial line.
    Frame {
        /// Which way it went.
        direction: Direction,
        /// The frame's number in that direction, from 0.
        frame: u64,
        /// Its length, from the start bit to the last stop bit.
        cells: u32,
    },
}

/// Collects what the devices produce, until the machine's user takes it.
#[derive(Clone, Debug, Default)]
pub(crate) struct DeviceLog {
    /// What the guest printed, by any route.
    pub output: Vec<u8>,
    pub events: Vec<DeviceEvent>,
    /// Recorded only when it is `Some`.
    pub transfers: Option<Vec<Transfer>>,
    /// How often the guest read a register that changes with time alone, and so without an event.
    pub clock_reads: u64,
    unknown_ports: BTreeSet<u16>,
    unknown_pages: BTreeSet<u32>,
}

impl DeviceLog {
    pub(super) fn event(&mut self, step: u64, kind: DeviceEventKind) {
        if self.events.len() < MAX_EVENTS {
            self.events.push(DeviceEvent { step, kind });
        }
    }

    pub(super) fn transfer(&mut self, step: u64, kind: TransferKind) {
        if let Some(transfers) = &mut self.transfers {
            transfers.push(Transfer { step, kind });
        }
    }

    pub(super) fn unknown_port(&mut self, step: u64, port: u16) {
        if self.unknown_ports.len() < MAX_UNKNOWN_PLACES && self.unknown_ports.insert(port) {
            self.event(step, DeviceEventKind::UnknownPort { port });
        }
    }

    pub(super) fn unknown_address(&mut self, step: u64, address: u32) {
        if self.unknown_pages.len() < MAX_UNKNOWN_PLACES && self.unknown_pages.insert(address >> 12) {
            self.event(step, DeviceEventKind::UnknownAddress { address });
        }
    }
}

/// Where a device reports during one access: the step, the log, and the counts that snapshots keep.
pub(super) struct Reporter<'a> {
    pub now: u64,
    pub log: &'a mut DeviceLog,
    pub counts: &'a mut DeviceCounts,
}

impl Reporter<'_> {
    pub fn event(&mut self, kind: DeviceEventKind) {
        match kind {
            DeviceEventKind::SectorUnreadable { .. } | DeviceEventKind::LineError { .. } => {
                self.counts.signalled += 1;
            }
            DeviceEventKind::SectorCorrected { .. } => self.counts.corrected += 1,
            DeviceEventKind::FrameDamaged { .. } => self.counts.damaged_frames += 1,
            _ => {}
        }
        self.log.event(self.now, kind);
    }

    pub fn transfer(&mut self, kind: TransferKind) {
        self.log.transfer(self.now, kind);
    }
}

#[cfg(test)]
pub(super) fn with_reporter<T>(test: impl FnOnce(&mut Reporter) -> T) -> T {
    test(&mut Reporter { now: 0, log: &mut DeviceLog::default(), counts: &mut DeviceCounts::default() })
}
