//! The fault space: every cell that a fault can hit, at every step of the window.

mod patterns;
mod regions;
mod sample;
mod site;

use std::ops::Range;

pub(super) use patterns::Patterns;
pub(super) use regions::regions;
pub(super) use sample::Sampler;
pub(super) use site::Shot;
pub use site::{Region, Site};
use syndrome_vm::{Linear, Scheme};

/// The fault space under one scheme, and the experiments that explore it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Space {
    /// The memory's code.
    pub ecc: Scheme,
    /// The ids of its experiments, in all shards together.
    pub ids: Range<u64>,
    /// Whether they cover all of it.
    pub exhaustive: bool,
    /// The length of the fault-free run.
    pub golden_steps: u64,
    /// The steps after which a fault may strike.
    pub window: Range<u64>,
    /// The places where it may, in order.
    pub regions: Vec<Region>,
}

impl Space {
    /// The stored cells of all places, check bits included.
    pub fn cells(&self) -> u64 {
        self.regions.iter().fold(0, |cells, region| cells.saturating_add(region.all_cells()))
    }

    /// The steps for which each cell is exposed. A cell of the serial line passes only once.
    pub fn steps(&self) -> u64 {
        match self.regions.first().map(|region| region.first) {
            Some(Site::Frame { .. }) => 1,
            _ => self.window.end.saturating_sub(self.window.start),
        }
    }

    /// Cells × steps.
    pub fn size(&self) -> u128 {
        u128::from(self.cells()) * u128::from(self.steps())
    }

    /// The check cells that the scheme adds to memory, as a share of its data bits.
    pub fn overhead(&self) -> f64 {
        self.ecc.cells().len() as f64 / f64::from(8 * self.ecc.word_bytes()) - 1.0
    }

    /// Where the program sees a word of memory, which is where its symbols apply.
    pub fn linear_address(&self, site: Site) -> Option<Linear> {
        match site {
            Site::Memory(address) => Some(address),
            Site::Physical(address) => {
                let region =
                    self.regions[..self.regions.partition_point(|region| region.first <= site)].last()?;
                let Site::Physical(first) = region.first else { return None };
                let offset = address.0.checked_sub(first.0)?;
                let inside = u64::from(offset / self.ecc.word_bytes()) < region.sites;
                region.linear.filter(|_| inside).map(|linear| linear.offset(offset))
            }
            _ => None,
        }
    }
}
