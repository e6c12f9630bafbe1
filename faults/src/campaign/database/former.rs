//! Going on with a file whose processor, services or PC were the default when it was begun, and no longer are.
//!
//! A program that names none of them makes its experiments on today's machine, where a wild jump or a damaged call may
//! end otherwise. The file must replay, so its rows are made again on its own.

use std::collections::VecDeque;

use syndrome_vm::CpuModel;

use crate::campaign::error::Result;
use crate::campaign::making::Order;
use crate::campaign::{Campaign, Description, Experiment, Shard, Work};

/// Each round may trace the golden run anew, so it makes at least this many.
const ROUND: u64 = 4096;

pub(super) struct FormerMachine {
    campaign: Campaign,
    /// Experiments that are made, and not yet asked for.
    ahead: VecDeque<Experiment>,
}

impl FormerMachine {
    /// Whether `asked` differs from `stored` only by what it left to the default.
    pub fn is_meant(stored: &Description, asked: &Description) -> bool {
        let mut meant = asked.clone();
        let (config, former) = (&mut meant.subject.config, &stored.subject.config);
        if config.cpu.is_none() && former.cpu == Some(CpuModel::Integer) {
            (config.cpu, config.basic_services) = (former.cpu, former.basic_services);
        }
        config.first_pc |= former.first_pc;
        stored.difference(&meant).is_none()
    }

    pub fn new(stored: &Description) -> Result<Self> {
        Ok(Self { campaign: stored.campaign()?, ahead: VecDeque::new() })
    }

    /// The `count` experiments that follow the shard's first `done`.
    pub fn next(&mut self, shard: Shard, done: u64, count: usize) -> Result<Vec<Experiment>> {
        if self.ahead.len() < count || self.ahead.front().is_some_and(|next| next.id != shard.id_after(done))
        {
            self.ahead.clear();
            let order = Order::new(shard, done..done + ROUND.max(count as u64), Work::default().jobs);
            self.campaign.make(order, |experiments| {
                self.ahead.extend(experiments.iter().cloned());
                Ok(())
            })?;
        }
        Ok(self.ahead.drain(..count.min(self.ahead.len())).collect())
    }
}
