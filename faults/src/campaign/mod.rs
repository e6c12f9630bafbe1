//! Fault campaigns: many runs with faults, each compared with the fault-free *golden* run.
//!
//! A [`Subject`] and a [`Plan`] make a [`Campaign`]. Its [`Experiment`]s add up to a [`Summary`] for each scheme,
//! and can be kept in a [`Database`]. They depend on neither threads nor [`Shard`]s.
//!
//! ```
//! use syndrome_faults::campaign::{Campaign, Outcome, Plan, Sampling, Subject, Work};
//! use syndrome_vm::{Program, Scheme};
//!
//! // mov ax, [code]; int 0x21; code: exit with 7
//! let program = Program::new("exit.com", vec![0xA1, 0x05, 0x01, 0xCD, 0x21, 7, 0x4C])?;
//! let mut plan = Plan::default();
//! plan.schemes = vec![Scheme::None, Scheme::Secded];
//! plan.targets = vec!["0x10105+1".parse()?];
//! plan.sampling = Sampling::Exhaustive;
//!
//! let summaries = Campaign::new(Subject::new(program), plan)?.summarize(Work::default())?;
//! assert_eq!(summaries[0].weight(&[Outcome::Sdc]), 8);
//! assert_eq!(summaries[1].weight(&[Outcome::Corrected]), 13);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod census;
mod csv;
mod database;
mod error;
mod experiment;
mod golden;
mod plan;
mod pool;
mod prune;
mod replay;
mod space;
mod spans;
mod stage;
mod subject;
mod summary;
mod trial;

use std::num::NonZeroUsize;
use std::ops::Range;
use std::sync::Arc;

use census::Census;
pub use database::{CampaignFile, Database, Experiments, Merge, Repair};
pub use error::CampaignError;
use error::{Result, fail};
pub use experiment::{Experiment, Outcome};
use golden::Golden;
pub use plan::{Guard, Plan, Sampling, Shard};
use prune::Timeline;
pub use replay::{Course, Departure, Replay};
use space::Sampler;
pub use space::{Region, Site, Space};
use spans::Numbering;
use stage::{Source, Stage};
pub use subject::Subject;
pub use summary::{Estimate, Summary};
use syndrome_vm::{Files, Machine};
pub use trial::Ending;

pub use self::csv::CsvWriter;

const MOST_RUNS: u64 = 1 << 50;

/// Everything that decides a campaign's experiments. All its shards have the same.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Description {
    /// What is studied.
    pub subject: Subject,
    /// What is asked.
    pub plan: Plan,
    /// The fault space of each of the plan's schemes.
    pub spaces: Vec<Space>,
    /// The calls and files that the golden run [asked for in vain](Machine::unmet_requests).
    /// If there are any, the experiments may measure the program's way of giving up.
    pub unmet_requests: Vec<String>,
}

impl Description {
    /// The experiments of all schemes and shards.
    pub fn experiments(&self) -> u64 {
        self.spaces.last().map_or(0, |space| space.ids.end)
    }

    /// Makes the golden run again, and checks that it gives the same fault spaces.
    pub fn campaign(&self) -> Result<Campaign> {
        let campaign = Campaign::new(self.subject.clone(), self.plan.clone())?;
        if let Some(difference) = self.difference(&campaign.description) {
            fail!(Golden, "{difference}; go on with the release that began it");
        }
        Ok(campaign)
    }

    fn empty_summaries(&self) -> Vec<Summary> {
        self.spaces.iter().cloned().map(Summary::new).collect()
    }
}

/// Which of a campaign's experiments to make, and on how many threads.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Work {
    /// By default the whole campaign.
    pub shard: Shard,
    /// How many of the shard's experiments were made earlier, and are left out.
    pub done: u64,
    /// By default one for each core.
    pub jobs: NonZeroUsize,
}

impl Default for Work {
    fn default() -> Self {
        Self {
            shard: Shard::WHOLE,
            done: 0,
            jobs: std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN),
        }
    }
}

/// A campaign whose golden run has been made.
pub struct Campaign {
    description: Description,
    /// For each scheme. Those that the guest cannot tell apart share a golden run.
    schemes: Vec<(Arc<Golden>, Source)>,
    service_work: u64,
    written_files: Files,
    input_was_cut_short: bool,
}

impl Campaign {
    /// Makes the golden run, and finds the fault space of each scheme.
    pub fn new(subject: Subject, plan: Plan) -> Result<Self> {
        plan.check()?;
        let (mut spaces, mut schemes) = (Vec::<Space>::new(), Vec::new());
        let mut shared: Option<(Arc<Golden>, Machine)> = None;
        for &ecc in &plan.schemes {
            let (golden, end) = match shared.take().filter(|(golden, _)| !golden.watches_controller) {
                Some(shared) => shared,
                None => Golden::run(&subject, &plan, ecc).map(|(golden, end)| (Arc::new(golden), end))?,
            };
            let first_id = spaces.last().map_or(0, |space| space.ids.end);
            let regions = space::regions(&subject.program, &plan, ecc, &golden, &end)?;
            let mut space = Space::new(&plan, ecc, golden.steps, golden.window.clone(), regions)?;
            let (count, source) = source(&plan, &space, &golden)?;
            space.ids = first_id..first_id + count;
            spaces.push(space);
            schemes.push((Arc::clone(&golden), source));
            shared = Some((golden, end));
        }
        let end = shared.map(|(_, end)| end);
        let unmet_requests = end.as_ref().map(Machine::unmet_requests).unwrap_or_default();
        Ok(Self {
            description: Description { subject, plan, spaces, unmet_requests },
            schemes,
            service_work: u64::MAX,
            written_files: end.as_ref().map(Machine::written_files).unwrap_or_default(),
            input_was_cut_short: end.is_some_and(|end| end.input_was_cut_short()),
        })
    }

    /// The [files that the golden run wrote](Machine::written_files).
    pub fn written_files(&self) -> &Files {
        &self.written_files
    }

    /// The golden run's exit code, if that is not 0, and what it wrote to standard error.
    pub fn golden_failure(&self) -> Option<(u8, &[u8])> {
        let (golden, _) = self.schemes.first()?;
        let Ending::Stopped(syndrome_vm::Stop::Exit(code @ 1..)) = golden.ending else { return None };
        Some((code, &golden.output[1]))
    }

    /// Whether the golden run [left input unread after a short read](Machine::input_was_cut_short).
    pub fn input_was_cut_short(&self) -> bool {
        self.input_was_cut_short
    }

    /// Tightens the limit on each experiment's [service work](Machine::service_work), for a program that is
    /// not trusted. An experiment that passes it is a hang.
    pub fn limit_service_work(&mut self, bytes: u64) {
        self.service_work = bytes;
    }

    /// What it studies, and its fault spaces.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// Makes experiments, and gives them to `sink` a few at a time, in the order of their ids.
    /// An error from `sink` ends the run.
    pub fn run(&self, work: Work, sink: impl FnMut(&[Experiment]) -> Result<()> + Send) -> Result<()> {
        let left = work.done..work.shard.share_of(self.description.experiments()).max(work.done);
        self.make(work.shard, &[left], work.jobs, sink)
    }

    /// Makes one experiment; `None` if there is none with this id.
    pub fn experiment(&self, id: u64) -> Result<Option<Experiment>> {
        let (place, mut made) = (id..id.saturating_add(1), None);
        self.make(Shard::WHOLE, &[place], NonZeroUsize::MIN, |experiments| {
            made = experiments.first().cloned();
            Ok(())
        })?;
        Ok(made)
    }

    /// Makes the experiments at these places of a shard. The ranges are in order, and do not overlap.
    fn make(
        &self,
        shard: Shard,
        places: &[Range<u64>],
        jobs: NonZeroUsize,
        mut sink: impl FnMut(&[Experiment]) -> Result<()> + Send,
    ) -> Result<()> {
        let Description { subject, plan, spaces, .. } = &self.description;
        let (names, places) = (subject.program.debug_info(), Numbering::new(places));
        let mut timeline = None;
        for (space, (golden, source)) in spaces.iter().zip(&self.schemes) {
            let tasks =
                places.before(shard.share_of(space.ids.start))..places.before(shard.share_of(space.ids.end));
            if tasks.is_empty() {
                continue;
            }
            timeline.take_if(|_| golden.watches_controller);
            let timeline = plan.prune.then(|| {
                &*timeline.get_or_insert_with(|| Timeline::new(golden, places.before(u64::MAX), jobs))
            });
            let stage = &Stage { plan, names, space, golden, source, timeline, findings: Default::default() };
            let worker = || {
                let (mut machine, places) = (stage.machine(), &places);
                machine.limit_service_work(golden.rules.service_work.min(self.service_work));
                move |task| stage.experiment(&mut machine, shard.id_after(places.nth(task)))
            };
            pool::run(tasks, jobs, (plan.most_held() / 2).max(4 * jobs.get() as u64), worker, &mut sink)?;
        }
        Ok(())
    }

    /// Makes experiments, and keeps only their totals for each scheme.
    pub fn summarize(&self, work: Work) -> Result<Vec<Summary>> {
        let mut summaries = self.description.empty_summaries();
        self.run(work, |experiments| {
            for summary in &mut summaries {
                experiments.iter().for_each(|experiment| summary.add(experiment));
            }
            Ok(())
        })?;
        Ok(summaries)
    }
}

/// The number of a scheme's experiments, and where their faults come from.
fn source(plan: &Plan, space: &Space, golden: &Golden) -> Result<(u64, Source)> {
    match plan.sampling {
        Sampling::Runs(runs) if runs > MOST_RUNS => {
            fail!(Plan, "{runs} runs are too many; the most is {MOST_RUNS}")
        }
        Sampling::Runs(runs) => Ok((runs, Source::Sample(Sampler::new(plan, space)?))),
        Sampling::Exhaustive => {
            Census::new(plan, space, golden).map(|census| (census.count(), Source::Census(census)))
        }
    }
}
