//! The experiments of an exhaustive campaign, any of which can be had by its number.
//!
//! They go by region, then by site, then by step, then by the cells that are hit.

use super::error::{Result, fail};
use super::golden::Golden;
use super::prune::classes::{Class, Next, classes};
use super::space::{Patterns, Shot};
use super::spans::Numbering;
use super::{Plan, Space};

/// Weights are summed in a database's signed 64-bit integers.
const MOST_WEIGHT: u128 = 1 << 62;

struct Block {
    /// The experiments up to its end.
    end: u64,
    patterns: Patterns,
    classes: Option<Vec<Class>>,
}

pub(super) struct Census {
    /// One for each region.
    blocks: Vec<Block>,
    /// Those at which faults may strike.
    steps: Numbering,
}

impl Census {
    pub fn new(plan: &Plan, space: &Space, golden: &Golden, steps: Numbering) -> Result<Self> {
        let patterns = space
            .regions
            .iter()
            .map(|region| Patterns::new(plan, space.ecc, region))
            .collect::<Result<Vec<_>>>()?;
        let each_step: u128 = space
            .regions
            .iter()
            .zip(&patterns)
            .map(|(region, patterns)| u128::from(region.sites) * u128::from(patterns.count()))
            .sum();
        if each_step.saturating_mul(space.steps().into()) > MOST_WEIGHT / plan.schemes.len() as u128 {
            fail!(
                Plan,
                "there are too many faults to try them all; narrow the target or the window, or sample with --runs"
            );
        }
        // A cell that is released after a time matters or not by when it got stuck.
        let mut classes =
            if plan.prune && plan.duration.is_none() { classes(golden, space)? } else { Vec::new() }
                .into_iter();
        let mut end = 0;
        let blocks = space.regions.iter().zip(patterns).map(|(region, patterns)| {
            let classes = classes.next().flatten().map(|classes| among(&steps, classes));
            end += patterns.count()
                * classes.as_ref().map_or(region.sites * space.steps(), |classes| classes.len() as u64);
            Block { end, patterns, classes }
        });
        Ok(Self { blocks: blocks.collect(), steps })
    }

    pub fn count(&self) -> u64 {
        self.blocks.last().map_or(0, |block| block.end)
    }

    /// The fault of an experiment, its weight, and what next happens to its site.
    pub fn nth(&self, space: &Space, golden: &Golden, number: u64) -> (Shot, u64, Next) {
        let index = self.blocks.partition_point(|block| block.end <= number);
        let (block, region) = (&self.blocks[index], &space.regions[index]);
        let number = number - self.blocks[..index].last().map_or(0, |before| before.end);
        let patterns = block.patterns.count();
        let (class, cells) = (number / patterns, block.patterns.nth(number % patterns));
        let Some(classes) = &block.classes else {
            let site = region.site(class / space.steps(), space.ecc);
            let step = golden.step_for(site).unwrap_or_else(|| self.steps.nth(class % space.steps()));
            return (Shot { site, cells, step }, 1, Next::Unknown);
        };
        let Class { site, last, next } = classes[class as usize];
        let before = classes[..class as usize].last().filter(|before| before.site == site);
        let weight =
            self.steps.before(last + 1) - before.map_or(0, |before| self.steps.before(before.last + 1));
        (Shot { site: region.site(site.into(), space.ecc), cells, step: last }, weight, next)
    }
}

/// Ends each class with the last of its steps that counts, and drops those that have none.
fn among(steps: &Numbering, mut classes: Vec<Class>) -> Vec<Class> {
    classes.retain_mut(|class| {
        let last = steps.before(class.last + 1).checked_sub(1);
        last.inspect(|&number| class.last = steps.nth(number)).is_some()
    });
    classes.dedup_by_key(|class| (class.site, class.last));
    classes
}
