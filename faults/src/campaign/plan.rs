//! The question that a campaign asks: which faults, where, when, and how runs are judged.

use std::fmt;
use std::num::NonZeroU64;
use std::str::FromStr;

use syndrome_vm::{Register, Scheme};

use super::error::{CampaignError, Result, fail};
use super::{Judge, judging, margin};
use crate::error::suggest;
use crate::{Address, Model, Target, When, typed};

const RESULT: &str = "result";
const MOST_FAULTS: u32 = 10_000;
/// Their text takes about 25 MB.
const MOST_FAULTS_HELD: u64 = 1 << 19;
const MOST_HANG_FACTOR: f64 = 1e6;

/// The choices that decide a campaign's results. Start from `Plan::default()` and set what differs.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// The memory's codes, each of which gets all the experiments. By default `secded`.
    pub schemes: Vec<Scheme>,
    /// Where faults strike. By default `data`. A skip needs none.
    pub targets: Vec<Target>,
    /// What a fault does. By default it flips.
    pub model: Model,
    /// The cells that one fault hits, anywhere in one word. A burst has its own length.
    pub bits: u32,
    /// How many steps a stuck cell lasts; `None` is for ever.
    pub duration: Option<NonZeroU64>,
    /// The faults in one run, each drawn on its own.
    pub faults: u32,
    /// Which experiments are made. By default a sample of 1,000.
    pub sampling: Sampling,
    /// What the sample is drawn from.
    pub seed: u64,
    /// When the window for faults opens; `None` is at the start.
    pub from: Option<When>,
    /// When it closes; `None` is at the golden run's end.
    pub to: Option<When>,
    /// A run hangs when it passes this many times the golden run's steps. By default 3.
    pub hang_factor: f64,
    /// Labels that end a run as the golden run ends.
    pub ok: Vec<Address>,
    /// Labels that end a run with a wrong result.
    pub fail: Vec<Address>,
    /// Labels that signal an error. The run goes on.
    pub detected: Vec<Address>,
    /// Accesses that count as a crash.
    pub guards: Vec<Guard>,
    /// Whether to leave out the runs, and parts of runs, whose course is known. Outcomes are the same either way.
    pub prune: bool,
    /// The steps within which the golden run must end. By default a billion.
    pub max_steps: u64,
    /// Faults strike only while one of these functions runs. If none is named, they may strike in any.
    pub functions: Vec<String>,
    /// Whether a flip hits a value that an instruction has just computed, in one of the target's registers.
    pub results: bool,
    /// In place of a number of runs, samples each scheme until the 95% interval of its share of failures is within
    /// this much on each side.
    pub margin: Option<f64>,
    /// Regular expressions for the lines of output that do not count.
    pub ignore: Vec<String>,
    /// The relative amount by which a number in the output may differ.
    pub tolerance: Option<f64>,
    /// Decides on a result that still differs.
    pub judge: Option<Judge>,
}

impl Default for Plan {
    fn default() -> Self {
        Self {
            schemes: vec![Scheme::default()],
            targets: vec![Target::Data],
            model: Model::Flip,
            bits: 1,
            duration: None,
            faults: 1,
            sampling: Sampling::Runs(1000),
            seed: 0,
            from: None,
            to: None,
            hang_factor: 3.0,
            ok: Vec::new(),
            fail: Vec::new(),
            detected: Vec::new(),
            guards: Vec::new(),
            prune: true,
            max_steps: 1_000_000_000,
            functions: Vec::new(),
            results: false,
            margin: None,
            ignore: Vec::new(),
            tolerance: None,
            judge: None,
        }
    }
}

impl Plan {
    /// Sets the model by its name, and the cells that a fault hits, which for a burst lie in a row.
    pub fn set_model(&mut self, name: &str, bits: u32) -> Result<()> {
        let models = [
            Model::Flip,
            Model::Burst(bits),
            Model::Stuck(false),
            Model::Stuck(true),
            Model::Skip,
            Model::Transient(1),
        ];
        let results = typed::same_name(RESULT, name);
        let Some(model) = models.into_iter().find(|model| results || typed::same_name(model.name(), name))
        else {
            let names = [&models.map(Model::name)[..], &[RESULT]].concat();
            fail!(Plan, "`{name}` is not a model for campaigns; {}", suggest(name, &names));
        };
        self.results = results;
        (self.model, self.bits) = (model, if model == Model::Burst(bits) { 1 } else { bits });
        Ok(())
    }

    /// The name that [`Self::set_model`] takes.
    pub fn model_name(&self) -> &'static str {
        if self.results { RESULT } else { self.model.name() }
    }

    /// Refuses a plan that makes no sense for any program.
    pub fn check(&self) -> Result<()> {
        let mut schemes = self.schemes.iter().enumerate();
        if let Some((_, twice)) = schemes.find(|&(index, scheme)| self.schemes[..index].contains(scheme)) {
            fail!(Plan, "`{twice}` is given twice; name each scheme once");
        }
        if self.schemes.is_empty() || self.sampling == Sampling::Runs(0) {
            fail!(Plan, "there is nothing to run; a campaign needs at least one scheme and one run");
        }
        if !(1.0..=MOST_HANG_FACTOR).contains(&self.hang_factor) {
            fail!(Plan, "the hang factor cannot be {}; choose one from 1 to a million", self.hang_factor);
        }
        if self.targets.contains(&Target::Serial) && self.targets.iter().any(|other| *other != Target::Serial)
        {
            fail!(
                Plan,
                "a bit on the serial line has no lifetime to weigh it by; give `serial` its own campaign"
            );
        }
        if self.targets.contains(&Target::Serial) && !self.functions.is_empty() {
            fail!(Plan, "a frame crosses the serial line whichever function runs; leave --in out");
        }
        margin::check(self)?;
        judging::check(self)?;
        self.check_results()?;
        self.check_faults()
    }

    fn check_results(&self) -> Result<()> {
        let holds_none = |target: &&Target| matches!(target.registers(), [] | [Register::Eip]);
        match self.targets.iter().find(holds_none) {
            _ if !self.results => Ok(()),
            Some(target) => fail!(
                Plan,
                "a result is in a register, and never in `{target}`; leave --target out, or choose among reg, x87, \
                 xmm and eflags"
            ),
            None if (self.model, self.bits, self.faults) != (Model::Flip, 1, 1) => {
                fail!(Plan, "`result` flips one bit a run; leave --bits and --faults out")
            }
            None => Ok(()),
        }
    }

    fn check_faults(&self) -> Result<()> {
        if !(1..=MOST_FAULTS).contains(&self.faults) {
            fail!(Plan, "a run cannot have {} faults; choose from 1 to {MOST_FAULTS}", self.faults);
        }
        if self.faults > 1 && self.sampling == Sampling::Exhaustive {
            fail!(Plan, "an exhaustive campaign has one fault a run; sample several with --runs");
        }
        if self.duration.is_some() && !matches!(self.model, Model::Stuck(_)) {
            fail!(Plan, "only a stuck cell has a duration; leave --for out, or choose stuck0 or stuck1");
        }
        match self.model {
            _ if self.bits == 0 => fail!(Plan, "a fault hits at least one cell; give --bits 1 or more"),
            Model::Burst(0) => fail!(Plan, "a burst hits at least one cell; give --bits 1 or more"),
            Model::Set(_) => {
                fail!(Plan, "a campaign has no value to set; choose flip, burst, stuck0 or stuck1")
            }
            Model::Transient(0) => {
                fail!(Plan, "a transient fault fails at least one read; give --reads 1 or more")
            }
            Model::Transient(_) if self.targets != [Target::Disk] => {
                fail!(Plan, "a transient fault fails the reads of a sector; give --target disk")
            }
            Model::Flip | Model::Stuck(_) => Ok(()),
            _ if self.bits > 1 => {
                fail!(Plan, "`{}` takes no number of cells; leave --bits out", self.model.name())
            }
            _ => Ok(()),
        }
    }

    /// How many experiments may wait in memory. One with many faults is long.
    pub(super) fn most_held(&self) -> u64 {
        (MOST_FAULTS_HELD / u64::from(self.faults.max(1))).max(1)
    }

    /// Whether a fault inverts its cells once, so that its error pattern is known in advance.
    pub(super) fn inverts(&self) -> bool {
        matches!(self.model, Model::Flip | Model::Burst(_))
    }
}

/// Which experiments a campaign makes for each scheme.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sampling {
    /// This many, drawn uniformly over cells × steps.
    Runs(u64),
    /// Every cell at every step.
    Exhaustive,
}

/// An access that no sound run makes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Guard {
    /// A write to code.
    Text,
    /// A read or write outside the program's segments and the other pages that the golden run uses.
    Outside,
    /// A write there.
    WriteOutside,
}

impl fmt::Display for Guard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Text => "text",
            Self::Outside => "outside",
            Self::WriteOutside => "write-outside",
        })
    }
}

impl FromStr for Guard {
    type Err = CampaignError;

    fn from_str(name: &str) -> Result<Self> {
        let guards = [Self::Text, Self::Outside, Self::WriteOutside];
        match guards.into_iter().find(|guard| typed::same_name(&guard.to_string(), name.trim())) {
            Some(guard) => Ok(guard),
            None => fail!(Plan, "`{name}` is not a guard; choose text, outside or write-outside"),
        }
    }
}

/// Shard *I* of *N* makes the experiments whose ids leave the remainder *I* when divided by *N*.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    index: u32,
    count: u32,
}

impl Shard {
    /// All of a campaign.
    pub const WHOLE: Self = Self { index: 0, count: 1 };

    /// Shard `index`, from 0, of `count`.
    pub fn new(index: u32, count: u32) -> Result<Self> {
        if index >= count {
            fail!(Plan, "there is no shard {index}/{count}; shards count from 0, so the last of 8 is 7/8");
        }
        Ok(Self { index, count })
    }

    /// Which shard it is.
    pub fn index(self) -> u32 {
        self.index
    }

    /// How many there are.
    pub fn count(self) -> u32 {
        self.count
    }

    /// How many of the ids below `end` are its own.
    pub fn share_of(self, end: u64) -> u64 {
        end.saturating_sub(self.index.into()).div_ceil(self.count.into())
    }

    /// The id of the experiment that it makes after this many.
    pub fn id_after(self, done: u64) -> u64 {
        done.saturating_mul(self.count.into()).saturating_add(self.index.into())
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

impl FromStr for Shard {
    type Err = CampaignError;

    fn from_str(text: &str) -> Result<Self> {
        let number = |text| typed::count(text, "a shard");
        match text.split_once('/').map(|(index, count)| (number(index), number(count))) {
            Some((Ok(index), Ok(count))) => Self::new(index, count),
            _ => fail!(Plan, "`{text}` is not a shard; write I/N, such as 0/8 for the first of eight"),
        }
    }
}
