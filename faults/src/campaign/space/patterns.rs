//! The sets of cells that one fault can hit within a site.

use std::ops::Range;

use syndrome_vm::Scheme;

use super::{Region, Site};
use crate::Model;
use crate::campaign::Plan;
use crate::campaign::error::{Result, fail};

/// Any `chosen` of `starts`, each with the `length` cells from there on.
#[derive(Clone, Debug)]
pub(in crate::campaign) struct Patterns {
    starts: Range<u32>,
    chosen: u32,
    length: u32,
}

impl Patterns {
    pub fn new(plan: &Plan, ecc: Scheme, region: &Region) -> Result<Self> {
        const LONGEST_SERIAL_BURST: u32 = 1 << 16;
        let first = if region.first.is_memory() { ecc.cells().start } else { 0 };
        let length = if let Model::Burst(length) = plan.model { length } else { 1 };
        // On the serial line a burst runs on into the next frames.
        let runs_on = matches!(region.first, Site::Frame { .. }) && length <= LONGEST_SERIAL_BURST;
        let starts = if runs_on { region.cells } else { (region.cells + 1).saturating_sub(length) };
        if plan.bits > starts {
            let place = match region.first {
                Site::Register(_) => "a register".into(),
                Site::Sector { .. } => "a sector".into(),
                Site::Frame { .. } => "a frame".into(),
                _ => format!("a `{ecc}` word"),
            };
            let hit = plan.bits.max(length);
            fail!(
                Plan,
                "a fault cannot hit {hit} cells of {place}, which has {}; lower --bits",
                region.cells
            );
        }
        Ok(Self { starts: first..first + starts, chosen: plan.bits, length })
    }

    /// `u64::MAX` if there are at least that many.
    pub fn count(&self) -> u64 {
        binomial(self.starts.len() as u32, self.chosen)
    }

    /// The patterns are numbered as in the combinatorial number system.
    pub fn nth(&self, mut index: u64) -> Vec<u32> {
        let mut offsets = vec![0; self.chosen as usize];
        for rank in (2..=self.chosen).rev() {
            let offset =
                (rank - 1..).take_while(|&offset| binomial(offset, rank) <= index).last().unwrap_or(0);
            index -= binomial(offset, rank);
            offsets[rank as usize - 1] = offset;
        }
        offsets[0] = index as u32;
        self.cells(offsets)
    }

    /// Floyd's algorithm, which makes every pattern equally likely.
    pub fn draw(&self, mut below: impl FnMut(u64) -> u64) -> Vec<u32> {
        let (count, mut offsets) = (self.starts.len() as u32, Vec::new());
        for last in count - self.chosen..count {
            let offset = below(u64::from(last) + 1) as u32;
            offsets.push(if offsets.contains(&offset) { last } else { offset });
        }
        offsets.sort_unstable();
        self.cells(offsets)
    }

    fn cells(&self, mut offsets: Vec<u32>) -> Vec<u32> {
        offsets.iter_mut().for_each(|offset| *offset += self.starts.start);
        offsets.extend(offsets[0] + 1..offsets[0] + self.length);
        offsets
    }
}

/// Saturates at `u64::MAX`.
fn binomial(n: u32, k: u32) -> u64 {
    let Some(rest) = n.checked_sub(k) else { return 0 };
    let next =
        |count: u64, i: u32| u64::try_from(u128::from(count) * u128::from(n - i) / u128::from(i + 1)).ok();
    (0..k.min(rest)).try_fold(1, next).unwrap_or(u64::MAX)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn the_numbers_reach_each_set_of_cells_once() {
        for chosen in 1..=12 {
            let patterns = Patterns { starts: 1..13, chosen, length: 1 };
            let mask = |index| patterns.nth(index).iter().map(|cell| 1 << (cell - 1)).sum();
            let masks: Vec<u32> = (0..patterns.count()).map(mask).collect();
            assert_eq!(
                masks,
                (0..1 << 12).filter(|mask: &u32| mask.count_ones() == chosen).collect::<Vec<_>>()
            );
        }
    }

    #[test]
    fn every_pair_is_drawn_equally_often() {
        let patterns = Patterns { starts: 0..5, chosen: 2, length: 1 };
        let draw = |(first, second)| patterns.draw(|bound| if bound == 4 { first } else { second });
        let drawn: Vec<_> =
            (0..4).flat_map(|first| (0..5).map(move |second| (first, second))).map(draw).collect();
        let pairs: BTreeSet<_> = drawn.iter().collect();
        assert_eq!(pairs.len(), 10);
        assert!(pairs.iter().all(|&pair| drawn.iter().filter(|&other| other == pair).count() == 2));
    }

    #[test]
    fn a_burst_stays_in_its_word() {
        let plan = Plan { model: Model::Burst(4), ..Plan::default() };
        let word = Region::new(Site::Memory(Default::default()), 1, 12);
        let patterns = Patterns::new(&plan, Scheme::Hamming, &word).unwrap();
        assert_eq!(
            (patterns.count(), patterns.nth(0), patterns.nth(8)),
            (9, vec![1, 2, 3, 4], vec![9, 10, 11, 12])
        );
    }
}
