//! A set of addresses, kept as ranges.

use std::collections::BTreeMap;
use std::ops::Range;

/// Ranges that neither overlap nor touch, as a map from start to end.
#[derive(Default)]
pub(crate) struct RangeSet(BTreeMap<u32, u32>);

impl RangeSet {
    /// Says whether anything was added.
    pub fn insert(&mut self, mut range: Range<u32>) -> bool {
        while let Some((&start, &end)) =
            self.0.range(..=range.end).next_back().filter(|(_, end)| **end >= range.start)
        {
            if start <= range.start && range.end <= end {
                return false;
            }
            self.0.remove(&start);
            range = range.start.min(start)..range.end.max(end);
        }
        self.0.insert(range.start, range.end);
        true
    }

    pub fn remove(&mut self, range: Range<u32>) {
        while let Some((&start, &end)) =
            self.0.range(..range.end).next_back().filter(|(_, end)| **end > range.start)
        {
            self.0.remove(&start);
            self.0.extend(
                [(start, range.start), (range.end, end)].into_iter().filter(|(start, end)| start < end),
            );
        }
    }

    /// The members that lie in `within`, highest first.
    pub fn overlapping(&self, within: Range<u32>) -> impl Iterator<Item = Range<u32>> {
        let touching = self.0.range(..within.end).rev().take_while(move |(_, end)| **end > within.start);
        touching.map(move |(&start, &end)| start.max(within.start)..end.min(within.end))
    }

    /// The part of `within` around `address` that holds no member, or `None` if `address` is one.
    pub fn gap_around(&self, address: u32, within: Range<u32>) -> Option<Range<u32>> {
        let before = self.0.range(..=address).next_back().map_or(0, |(_, &end)| end);
        let after = self.0.range(address..within.end).next().map_or(within.end, |(&start, _)| start);
        (before <= address).then(|| before.max(within.start)..after)
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn agrees_with_an_array_of_flags(changes in prop::collection::vec((any::<bool>(), 0u32..56, 1u32..8), 0..20)) {
            let (mut set, mut model) = (RangeSet::default(), [false; 64]);
            for (add, start, length) in changes {
                let flags = &mut model[start as usize..][..length as usize];
                if add {
                    prop_assert_eq!(set.insert(start..start + length), flags.contains(&false));
                } else {
                    set.remove(start..start + length);
                }
                flags.fill(add);
            }
            let member = |address: &u32| model[*address as usize];
            let listed: Vec<u32> = set.overlapping(8..48).flat_map(Iterator::rev).collect();
            prop_assert_eq!(listed, (8..48).rev().filter(member).collect::<Vec<_>>());
            for address in 8..48 {
                let start = (8..address).rev().find(member).map_or(8, |found| found + 1);
                let end = (address..48).find(member).unwrap_or(48);
                prop_assert_eq!(set.gap_around(address, 8..48), (!member(&address)).then_some(start..end));
            }
        }
    }
}
