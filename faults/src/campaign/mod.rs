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

mod cause;
mod census;
mod csv;
mod database;
mod error;
mod experiment;
mod functions;
mod golden;
mod judging;
mod making;
mod margin;
mod plan;
mod pool;
mod preparation;
mod prune;
mod replay;
mod space;
mod spans;
mod stage;
mod stays;
mod subject;
mod summary;
mod trial;

use std::num::NonZeroUsize;
use std::sync::Arc;

use census::Census;
pub use database::{CampaignFile, Database, Experiments, Merge, Repair};
pub use error::CampaignError;
use error::{Result, fail};
pub use experiment::{Experiment, Outcome};
use golden::Golden;
pub use judging::{Judge, Product};
pub use plan::{Guard, Plan, Sampling, Shard};
pub use preparation::Preparation;
pub use replay::{Course, Departure, Replay};
use space::{Moments, Sampler};
pub use space::{Region, Site, Space};
use spans::Numbering;
use stage::Source;
pub use stays::Stay;
pub use subject::Subject;
pub use summary::{Estimate, Summary};
use syndrome_vm::{Files, Machine, Scheme};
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
    /// The experiments of all schemes and shards. With a [margin](Plan::margin) it is the most that there can be, until
    /// every scheme has met that.
    pub fn experiments(&self) -> u64 {
        self.spaces.last().map_or(0, |space| space.ids.end)
    }

    /// Makes the golden run again, and checks that it gives the same fault spaces.
    pub fn campaign(&self) -> Result<Campaign> {
        self.campaign_with(&Preparation::default())
    }

    /// The same, on threads of the caller's choice and with news of its progress.
    pub fn campaign_with(&self, preparation: &Preparation) -> Result<Campaign> {
        let mut campaign = Campaign::prepare(self.subject.clone(), self.plan.clone(), preparation)?;
        if let Some(difference) = self.difference(&campaign.description) {
            fail!(Golden, "{difference}; go on with the release that began it");
        }
        // Schemes may have met the margin.
        campaign.description.spaces.clone_from(&self.spaces);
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

/// A golden run, and the moments in it that the plan chooses.
struct Ground {
    golden: Golden,
    moments: Option<Moments>,
}

/// A campaign whose golden run has been made.
pub struct Campaign {
    description: Description,
    /// For each scheme. Those that the guest cannot tell apart share a golden run.
    schemes: Vec<(Arc<Ground>, Source)>,
    service_work: u64,
    input_was_cut_short: bool,
}

impl Campaign {
    /// Makes the golden run, and finds the fault space of each scheme.
    pub fn new(subject: Subject, plan: Plan) -> Result<Self> {
        Self::prepare(subject, plan, &Preparation::default())
    }

    /// The same, on threads of the caller's choice and with news of its progress.
    pub fn prepare(subject: Subject, plan: Plan, preparation: &Preparation) -> Result<Self> {
        plan.check()?;
        let (mut spaces, mut schemes) = (Vec::<Space>::new(), Vec::new());
        let mut shared: Option<(Arc<Ground>, Machine)> = None;
        for &ecc in &plan.schemes {
            let (ground, end) = match shared.take().filter(|(ground, _)| !ground.golden.watches_controller) {
                Some(shared) => shared,
                None => {
                    let (golden, end) = Golden::run(&subject, &plan, ecc, preparation)?;
                    let moments =
                        Moments::new(&plan, &subject.program, &golden, runs(&plan)?.unwrap_or(u64::MAX))?;
                    (Arc::new(Ground { golden, moments }), end)
                }
            };
            let first_id = spaces.last().map_or(0, |space| space.ids.end);
            let mut space = ground.space(&subject, &plan, ecc, &end)?;
            let (count, source) = ground.source(&plan, &space)?;
            space.ids = first_id..first_id + count;
            spaces.push(space);
            schemes.push((Arc::clone(&ground), source));
            shared = Some((ground, end));
        }
        let end = shared.map(|(_, end)| end);
        let unmet_requests = end.as_ref().map(Machine::unmet_requests).unwrap_or_default();
        Ok(Self {
            description: Description { subject, plan, spaces, unmet_requests },
            schemes,
            service_work: u64::MAX,
            input_was_cut_short: end.is_some_and(|end| end.input_was_cut_short()),
        })
    }

    /// The [files that the golden run wrote](Machine::written_files).
    pub fn written_files(&self) -> &Files {
        &self.schemes[self.schemes.len() - 1].0.golden.written_files
    }

    /// The golden run's exit code, if that is not 0, and what it wrote to standard error.
    pub fn golden_failure(&self) -> Option<(u8, &[u8])> {
        let golden = &self.schemes.first()?.0.golden;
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
}

/// The size of each scheme's sample; `None` if the campaign is exhaustive.
fn runs(plan: &Plan) -> Result<Option<u64>> {
    match plan.sampling {
        Sampling::Runs(runs) if runs > MOST_RUNS => {
            fail!(Plan, "{runs} runs are too many; the most is {MOST_RUNS}")
        }
        Sampling::Runs(runs) => Ok(Some(plan.margin.map_or(runs, margin::most_runs))),
        Sampling::Exhaustive => Ok(None),
    }
}

impl Ground {
    /// `end` is the machine as the golden run left it.
    fn space(&self, subject: &Subject, plan: &Plan, ecc: Scheme, end: &Machine) -> Result<Space> {
        let (Golden { steps, window, .. }, regions) =
            (&self.golden, || space::regions(&subject.program, plan, ecc, &self.golden, end));
        let (exposed, regions) = match &self.moments {
            Some(moments) if plan.results => {
                let region = |(&register, &bits)| Region::new(Site::Register(register), bits, 1);
                (1, moments.by_register.iter().map(region).collect())
            }
            Some(moments) => (moments.count, regions()?),
            None => (window.end - window.start, regions()?),
        };
        Space::new(plan, ecc, *steps, window.clone(), exposed, regions)
    }

    /// The number of a scheme's experiments, and where their faults come from.
    fn source(&self, plan: &Plan, space: &Space) -> Result<(u64, Source)> {
        match runs(plan)? {
            runs if plan.results => Ok((runs.unwrap_or(space.cells()), Source::Results)),
            Some(runs) => Ok((runs, Source::Sample(Sampler::new(plan, space)?))),
            None => {
                let steps = self
                    .moments
                    .as_ref()
                    .map_or_else(|| Ok(vec![space.window.clone()]), |moments| moments.steps(&self.golden))?;
                let census = Census::new(plan, space, &self.golden, Numbering::new(steps))?;
                Ok((census.count(), Source::Census(census)))
            }
        }
    }
}
