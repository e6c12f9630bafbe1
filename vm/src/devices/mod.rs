//! Everything on the bus but memory: interrupt controllers, timers, disks and the serial line.
//!
//! Each device is a plain state struct that knows nothing of the machine. Nothing ticks: a device is told
//! the step of each access, and says at which step it next needs attention. `Board` wires them together.

mod address_map;
mod board;
mod cmos;
mod console;
mod disk;
mod interrupts;
mod keyboard;
mod log;
mod outside;
mod pit;
mod queue;
mod routing;
mod script;
mod serial;
pub(crate) mod video;

pub(crate) use board::{Board, Request};
pub use console::InputMode;
pub(crate) use console::InputState;
pub(crate) use disk::SectorError;
pub use disk::{DiskCode, DiskError, DiskImage, DiskWrites, SECTOR_BYTES, Sector};
pub(crate) use interrupts::mp_tables;
pub(crate) use keyboard::keys;
pub(crate) use log::DeviceLog;
pub use log::{DeviceCounts, Transfer, TransferKind};
pub(crate) use script::Look;
pub use script::{Action, Script};
pub use serial::{LineNoise, SerialSpeed};
pub use video::{Cell, Picture, Screen};

pub use crate::events::{DeviceEvent, DeviceEventKind, Direction};

/// The nominal clock: timers and baud rates take this many steps for one second.
pub const STEPS_PER_SECOND: u64 = 100_000_000;

/// What a fault does to one cell of a sector or of a serial frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CellDamage {
    /// Inverts the cell once.
    Flip,
    /// Gives the cell this value once.
    Set(bool),
    /// Holds the cell at this value until it is released.
    Stick(bool),
    /// Ends a [`CellDamage::Stick`].
    Release,
}

/// Carried along in snapshots, but no part of the state that is compared.
#[derive(Clone, Debug, Default)]
struct Uncompared<T>(T);

impl<T> PartialEq for Uncompared<T> {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// The first of some steps, each of which may never come.
fn earliest<const N: usize>(steps: [Option<u64>; N]) -> Option<u64> {
    steps.into_iter().flatten().min()
}

/// A crystal, which converts between its own ticks and steps without drift.
#[derive(Clone, Copy)]
struct Clock {
    hertz: u64,
}

impl Clock {
    /// The ticks that have passed by this step.
    fn ticks_at(self, step: u64) -> u64 {
        (u128::from(step) * u128::from(self.hertz) / u128::from(STEPS_PER_SECOND)) as u64
    }

    /// The first step by which this tick has passed.
    fn step_of(self, tick: u64) -> Option<u64> {
        (u128::from(tick) * u128::from(STEPS_PER_SECOND)).div_ceil(self.hertz.into()).try_into().ok()
    }
}
