//! The fault space: every cell that a fault can hit, at every step of the window.

mod moments;
mod patterns;
mod regions;
mod sample;
mod site;

use std::collections::BTreeMap;
use std::ops::Range;

pub(super) use moments::Moments;
pub(super) use patterns::Patterns;
pub(super) use regions::regions;
pub(super) use sample::{Sampler, draw_below};
pub(super) use site::Shot;
pub use site::{Region, Site};
use syndrome_vm::{Linear, Physical, Scheme};

use super::error::Result;
use super::{Plan, Sampling};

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
    /// How many of the window's steps count.
    pub(super) exposed: u64,
    /// In an exhaustive campaign, how many faults a site has at each step, by its cells.
    patterns: BTreeMap<u32, u64>,
}

impl Space {
    /// With no experiments yet.
    pub(super) fn new(
        plan: &Plan,
        ecc: Scheme,
        golden_steps: u64,
        window: Range<u64>,
        exposed: u64,
        regions: Vec<Region>,
    ) -> Result<Self> {
        let exhaustive = plan.sampling == Sampling::Exhaustive;
        let count = |region: &Region| Ok((region.cells, Patterns::new(plan, ecc, region)?.count()));
        let patterns = regions.iter().filter(|_| exhaustive).map(count).collect::<Result<_>>()?;
        Ok(Self { ecc, ids: 0..0, exhaustive, golden_steps, window, exposed, regions, patterns })
    }

    /// What experiments of this weight at a site count for.
    ///
    /// A site is struck in proportion to its cells, however many patterns a fault can make in them. So in an
    /// exhaustive campaign this is their part of cells × steps: weight × the site's cells ÷ its patterns.
    /// A sample is drawn in that proportion, and there it is the weight itself.
    pub fn exposure(&self, site: Site, weight: u64) -> f64 {
        self.exposure_by_width(self.width(site), weight)
    }

    pub(super) fn exposure_by_width(&self, cells: u32, weight: u64) -> f64 {
        let Some(&patterns) = self.patterns.get(&cells) else { return weight as f64 };
        // Whole and fraction apart, so that a whole number comes out exactly.
        let (product, patterns) = (u128::from(weight) * u128::from(cells), u128::from(patterns));
        (product / patterns) as f64 + (product % patterns) as f64 / patterns as f64
    }

    /// The cells of a site, where they bear on its exposure, and else 0.
    pub(super) fn width(&self, site: Site) -> u32 {
        if self.exhaustive { self.region_of(site).map_or(0, |region| region.cells) } else { 0 }
    }

    pub(super) fn region_of(&self, site: Site) -> Option<&Region> {
        let region = self.regions[..self.regions.partition_point(|region| region.first <= site)].last()?;
        (site <= region.site(region.sites.checked_sub(1)?, self.ecc)).then_some(region)
    }

    /// The stored cells of all places, check bits included.
    pub fn cells(&self) -> u64 {
        self.regions.iter().fold(0, |cells, region| cells.saturating_add(region.all_cells()))
    }

    /// The steps for which each cell is exposed. A cell of the serial line passes only once, and so does a bit of
    /// a result.
    pub fn steps(&self) -> u64 {
        match self.regions.first().map(|region| region.first) {
            Some(Site::Frame { .. }) => 1,
            _ => self.exposed,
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
                let word = Physical(address.0 - address.0 % self.ecc.word_bytes());
                let region = self.region_of(Site::Physical(word))?;
                let Site::Physical(first) = region.first else { return None };
                region.linear.map(|linear| linear.offset(address.0.wrapping_sub(first.0)))
            }
            _ => None,
        }
    }
}
