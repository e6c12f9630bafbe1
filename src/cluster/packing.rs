//! Several shards in each task of an array, for a site that counts every task against its limit on queued jobs.

/// Task T has those of the shards that lie in the Tth stretch of `size` numbers. The queue shows no more of a task
/// than its number and its array's name, which is then enough to tell its shards.
pub struct Packing<'a> {
    /// Ascending, and at least one.
    shards: &'a [u32],
    size: u32,
}

impl<'a> Packing<'a> {
    /// Ever fewer tasks, down to one, in an array whose indices stay below `limit`.
    pub fn attempts(shards: &'a [u32], limit: u32) -> impl Iterator<Item = Self> {
        let span = shards.last().map_or(0, |last| last - shards[0] + 1);
        // Each attempt is a call of sbatch, so the size grows by a quarter.
        let next = move |&size: &u32| (size < span).then(|| span.min(size + 1 + size / 4));
        let sizes = std::iter::successors((span > 0 && limit > 0).then(|| span.div_ceil(limit)), next);
        let mut fewest = shards.len();
        sizes.map(move |size| Self { shards, size }).filter(move |packing| {
            let tasks = packing.tasks().count();
            let is_fewer = tasks < fewest;
            fewest = fewest.min(tasks);
            is_fewer
        })
    }

    pub fn first(&self) -> u32 {
        self.shards[0]
    }

    pub fn size(&self) -> u32 {
        self.size
    }

    /// The number of each task, and its shards.
    pub fn tasks(&self) -> impl Iterator<Item = (u32, &'a [u32])> {
        let task = |shard: &u32| (shard - self.first()) / self.size;
        self.shards.chunk_by(move |a, b| task(a) == task(b)).map(move |shards| (task(&shards[0]), shards))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_attempt_has_each_shard_once_and_the_last_has_one_task() {
        for (shards, limit) in
            [(Vec::from_iter(0..100_000), 1001), (vec![3, 4, 90, 91, 500], 3), (vec![7, 8], 9)]
        {
            let attempts: Vec<_> = Packing::attempts(&shards, limit).collect();
            for packing in &attempts {
                assert_eq!(Vec::from_iter(packing.tasks().flat_map(|(_, shards)| shards).copied()), shards);
                assert!(packing.tasks().all(|(task, _)| task < limit));
            }
            assert!(attempts.len() < 40 && attempts.last().unwrap().tasks().count() == 1);
        }
        assert_eq!(Packing::attempts(&[5], 9).chain(Packing::attempts(&[1, 2], 0)).count(), 0);
    }
}
