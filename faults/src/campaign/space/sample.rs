//! Drawing faults uniformly over cells × steps. A seed must draw the same faults in every release.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use super::{Patterns, Shot, Site, Space};
use crate::campaign::Plan;
use crate::campaign::error::Result;

pub(in crate::campaign) struct Sampler {
    /// For each region, the cells up to its end, and its patterns.
    regions: Vec<(u64, Patterns)>,
}

impl Sampler {
    pub fn new(plan: &Plan, space: &Space) -> Result<Self> {
        let mut cells = 0;
        let regions = space.regions.iter().map(|region| {
            cells += region.all_cells();
            Ok((cells, Patterns::new(plan, space.ecc, region)?))
        });
        Ok(Self { regions: regions.collect::<Result<_>>()? })
    }

    /// The faults of run `number`, by step. Each run has its own stream, which is the same under every scheme.
    /// `step_of` gives the step for a site and one of the exposed steps, by its number.
    pub fn draw(
        &self,
        plan: &Plan,
        space: &Space,
        mut step_of: impl FnMut(Site, u64) -> u64,
        number: u64,
    ) -> Vec<Shot> {
        let mut stream = stream(plan, number);
        let mut shots: Vec<_> =
            (0..plan.faults).map(|_| self.shot(space, &mut step_of, &mut stream)).collect();
        shots.sort_by_key(|shot| shot.step);
        shots
    }

    fn shot(
        &self,
        space: &Space,
        mut step_of: impl FnMut(Site, u64) -> u64,
        stream: &mut ChaCha8Rng,
    ) -> Shot {
        let cell = below(stream, self.regions.last().map_or(0, |&(cells, _)| cells));
        let index = self.regions.partition_point(|&(end, _)| end <= cell);
        let (region, (end, patterns)) = (&space.regions[index], &self.regions[index]);
        let site = region.site((cell + region.all_cells() - end) / u64::from(region.cells), space.ecc);
        let moment = below(stream, space.exposed);
        let cells = patterns.draw(|bound| below(stream, bound));
        Shot { site, cells, step: step_of(site, moment) }
    }
}

/// The one draw of run `number`, where a fault is known by its number.
pub(in crate::campaign) fn draw_below(plan: &Plan, number: u64, bound: u64) -> u64 {
    below(&mut stream(plan, number), bound)
}

fn stream(plan: &Plan, number: u64) -> ChaCha8Rng {
    let mut key = [0; 32];
    key[..8].copy_from_slice(&plan.seed.to_le_bytes());
    let mut stream = ChaCha8Rng::from_seed(key);
    stream.set_stream(number);
    stream
}

/// Lemire's unbiased method, written out so that no upgrade of a library changes the draws.
fn below(stream: &mut ChaCha8Rng, bound: u64) -> u64 {
    loop {
        let product = u128::from(stream.next_u64()) * u128::from(bound);
        if product as u64 >= bound.wrapping_neg() % bound {
            return (product >> 64) as u64;
        }
    }
}
