//! What the disks, the serial line and the bus notice.

use std::fmt;

/// No size of memory reaches this address.
const DEVICE_SPACE: u32 = 3 << 30;

/// A direction of the serial line, as the guest sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Direction {
    /// Towards the guest.
    Rx,
    /// From the guest.
    Tx,
}

impl fmt::Display for Direction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Rx { "rx" } else { "tx" })
    }
}

/// Something that a device noticed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DeviceEvent {
    /// When it happened.
    pub step: u64,
    /// What happened.
    pub kind: DeviceEventKind,
}

/// The kinds of [`DeviceEvent`]. `Display` gives a sentence for the user.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DeviceEventKind {
    /// The first access to an I/O port where no device answers.
    UnknownPort {
        /// The port's number.
        port: u16,
    },
    /// The first access to a page above RAM where no device answers.
    UnknownAddress {
        /// The physical address.
        address: u32,
    },
    /// A byte was written to the watched POST port.
    PostCode {
        /// The byte.
        code: u8,
    },
    /// A read failed, and the guest was told.
    SectorUnreadable {
        /// The drive, 0 or 1.
        drive: usize,
        /// The sector's number.
        sector: u32,
    },
    /// Reed-Solomon repaired a sector as it was read.
    SectorCorrected {
        /// The drive, 0 or 1.
        drive: usize,
        /// The sector's number.
        sector: u32,
    },
    /// A damaged sector passed its CRC, so the guest got wrong data.
    SectorWrong {
        /// The drive, 0 or 1.
        drive: usize,
        /// The sector's number.
        sector: u32,
    },
    /// A write replaced a sector's damage.
    SectorHealed {
        /// The drive, 0 or 1.
        drive: usize,
        /// The sector's number.
        sector: u32,
    },
    /// A fault changed a frame on the serial line.
    FrameDamaged {
        /// Which way it went.
        direction: Direction,
        /// The frame's number in that direction, from 0.
        frame: u64,
        /// Bit *i* is set if cell *i* changed; cell 0 is the start bit.
        cells: u16,
    },
    /// The receiving end of the serial line found a bad parity bit, a bad stop bit or both.
    LineError {
        /// Which way the byte went.
        direction: Direction,
        /// The byte as received.
        byte: u8,
        /// Whether its parity was wrong.
        parity: bool,
        /// Whether its stop bit was missing.
        framing: bool,
    },
}

impl DeviceEventKind {
    /// A short name for records, such as `sector-unreadable`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::UnknownPort { .. } => "unknown-port",
            Self::UnknownAddress { .. } => "unknown-address",
            Self::PostCode { .. } => "post-code",
            Self::SectorUnreadable { .. } => "sector-unreadable",
            Self::SectorCorrected { .. } => "sector-corrected",
            Self::SectorWrong { .. } => "sector-wrong",
            Self::SectorHealed { .. } => "sector-healed",
            Self::FrameDamaged { .. } => "frame-damaged",
            Self::LineError { framing: true, .. } => "framing-error",
            Self::LineError { .. } => "parity-error",
        }
    }
}

impl fmt::Display for DeviceEventKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::UnknownPort { port } => {
                write!(f, "no device is at port {port:#x}; it reads as an empty bus")
            }
            Self::UnknownAddress { address } => {
                let advice =
                    if address < DEVICE_SPACE { " (does the guest need a larger --mem?)" } else { "" };
                write!(f, "nothing is at physical address {address:#x}; it reads as an empty bus{advice}")
            }
            Self::PostCode { code } => write!(f, "POST code {code:#04x}"),
            Self::SectorUnreadable { drive, sector } => {
                write!(f, "sector {sector} of drive {drive} failed its CRC; the drive reported UNC")
            }
            Self::SectorCorrected { drive, sector } => {
                write!(f, "sector {sector} of drive {drive} was corrected by Reed-Solomon")
            }
            Self::SectorWrong { drive, sector } => {
                write!(f, "sector {sector} of drive {drive} passed its CRC with wrong data")
            }
            Self::SectorHealed { drive, sector } => {
                write!(f, "sector {sector} of drive {drive} was rewritten, which healed it")
            }
            Self::FrameDamaged { direction, frame, cells } => {
                let hit: Vec<_> =
                    (0..16).filter(|cell| cells >> cell & 1 == 1).map(|c| c.to_string()).collect();
                write!(
                    f,
                    "serial byte {frame} ({direction}) was damaged on the wire, cells={}",
                    hit.join("+")
                )
            }
            Self::LineError { direction, byte, parity, framing } => {
                let error = match (parity, framing) {
                    (true, true) => "parity and framing errors",
                    (true, false) => "a parity error",
                    _ => "a framing error",
                };
                write!(f, "the serial line ({direction}) delivered {byte:#04x} with {error}")
            }
        }
    }
}
