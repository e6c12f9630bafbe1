//! Making a campaign's experiments, scheme after scheme.

use std::num::NonZeroUsize;
use std::ops::Range;

use super::error::Result;
use super::prune::Pruner;
use super::spans::Numbering;
use super::stage::Stage;
use super::{Campaign, Description, Experiment, Judge, Shard, Summary, Work, margin, pool};

/// Which experiments to make.
pub(super) struct Order {
    pub shard: Shard,
    /// Their places in the shard. The ranges are in order, and do not overlap.
    pub places: Vec<Range<u64>>,
    pub jobs: NonZeroUsize,
    /// The totals of all that come before, if the schemes are to end at the plan's margin.
    pub earlier: Option<Vec<Summary>>,
}

impl Order {
    pub fn new(shard: Shard, places: Range<u64>, jobs: NonZeroUsize) -> Self {
        Self { shard, places: vec![places], jobs, earlier: None }
    }
}

impl Campaign {
    /// Makes experiments, and gives them to `sink` a few at a time, in the order of their ids.
    /// An error from `sink` ends the run.
    ///
    /// With a [margin](super::Plan::margin), a shard makes its part of the largest sample that may be needed. The whole
    /// campaign stops sooner, but must make again what was done; [`Database::complete`](super::Database::complete) need not.
    pub fn run(&self, work: Work, sink: impl FnMut(&[Experiment]) -> Result<()> + Send) -> Result<()> {
        self.run_and_summarize(work, sink).map(drop)
    }

    /// Makes experiments, and keeps only their totals for each scheme.
    pub fn summarize(&self, work: Work) -> Result<Vec<Summary>> {
        self.run_and_summarize(work, |_| Ok(()))
    }

    /// Both [`Self::run`] and [`Self::summarize`].
    pub fn run_and_summarize(
        &self,
        Work { shard, done, jobs }: Work,
        mut sink: impl FnMut(&[Experiment]) -> Result<()> + Send,
    ) -> Result<Vec<Summary>> {
        let mut summaries = self.description.empty_summaries();
        let stops = self.description.margin_of(shard).is_some();
        let first = if stops { 0 } else { done };
        let order =
            Order { earlier: stops.then(|| summaries.clone()), ..Order::new(shard, first..u64::MAX, jobs) };
        let settled = self.make(order, |experiments| {
            let new = &experiments[experiments.partition_point(|row| row.id < shard.id_after(done))..];
            summaries.iter_mut().for_each(|summary| new.iter().for_each(|row| summary.add(row)));
            if new.is_empty() { Ok(()) } else { sink(new) }
        })?;
        summaries.iter_mut().zip(settled).for_each(|(summary, settled)| summary.space = settled.space);
        Ok(summaries)
    }

    /// Makes one experiment; `None` if there is none with this id.
    pub fn experiment(&self, id: u64) -> Result<Option<Experiment>> {
        let mut made = None;
        self.make(Order::new(Shard::WHOLE, id..id.saturating_add(1), NonZeroUsize::MIN), |experiments| {
            made = experiments.first().cloned();
            Ok(())
        })?;
        Ok(made)
    }

    /// Returns summaries whose spaces have the ids that the schemes have ended with.
    pub(super) fn make(
        &self,
        Order { shard, places, jobs, earlier }: Order,
        mut sink: impl FnMut(&[Experiment]) -> Result<()> + Send,
    ) -> Result<Vec<Summary>> {
        let Description { subject, plan, .. } = &self.description;
        let (names, places) = (subject.program.debug_info(), Numbering::new(places));
        let margin = self.description.margin_of(shard).filter(|_| earlier.is_some());
        let mut summaries = earlier.unwrap_or_else(|| self.description.empty_summaries());
        let mut pruner = None;
        for (index, (ground, source)) in self.schemes.iter().enumerate() {
            let (space, golden, moments) =
                (&summaries[index].space.clone(), &ground.golden, ground.moments.as_ref());
            let task = |id| places.before(shard.share_of(id));
            let tasks = task(space.ids.start)..task(space.ids.end);
            if tasks.is_empty() {
                continue;
            }
            plan.judge.as_ref().map(Judge::rule).transpose()?;
            pruner.take_if(|_| golden.watches_controller);
            let left = task(summaries[summaries.len() - 1].space.ids.end) - tasks.start;
            let new = || Pruner::new(golden, moments.map(|moments| &moments.checkpoints), left, jobs);
            let pruner = plan.prune.then(|| pruner.get_or_insert_with(new).as_ref()).flatten();
            let stage =
                &Stage { plan, names, space, golden, moments, source, pruner, findings: Default::default() };
            let worker = || {
                let (mut machine, places) = (stage.machine(), &places);
                machine.limit_service_work(golden.rules.service_work.min(self.service_work));
                move |task| stage.experiment(&mut machine, shard.id_after(places.nth(task)))
            };
            pool::run(tasks, jobs, (plan.most_held() / 2).max(4 * jobs.get() as u64), worker, |rows| {
                let needed =
                    margin.map_or(&rows[..], |margin| margin::count(margin, &mut summaries[index], &rows));
                if !needed.is_empty() {
                    sink(needed)?;
                }
                Ok(!margin.is_some_and(|margin| margin::settle(margin, &mut summaries)))
            })?;
        }
        Ok(summaries)
    }
}

impl Description {
    /// Only the whole campaign has the rows to tell where it stops.
    pub(super) fn margin_of(&self, shard: Shard) -> Option<f64> {
        self.plan.margin.filter(|_| shard == Shard::WHOLE)
    }
}
