//! The user's own verdict on a result, which is asked for once.

use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use rustc_hash::FxHashMap;
use syndrome_vm::Files;
use syndrome_vm::devices::DiskWrites;

use crate::campaign::Ending;
use crate::campaign::error::{CampaignError, Result, fail};

/// The result of a run that has ended by itself.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Product<'a> {
    /// How it ended.
    pub ending: &'a Ending,
    /// Its standard output, without the lines that the plan ignores.
    pub output: &'a [u8],
    /// Its standard error, likewise.
    pub error_output: &'a [u8],
    /// The files that it made or changed.
    pub files: &'a Files,
    /// The sectors that it changed.
    pub disks: &'a DiskWrites,
}

type Verdict = Result<bool, String>;
type Rule = dyn Fn(&Product, &Product) -> Verdict + Send + Sync;

/// Accepts or rejects a result that differs from the golden one.
///
/// A database says only that its campaign has a judge. The plan that it gives has [one that is absent](Self::is_absent),
/// to be replaced by the caller.
#[derive(Clone)]
pub struct Judge(Option<Arc<AssertUnwindSafe<Box<Rule>>>>);

impl Judge {
    pub(in crate::campaign) const ABSENT: Self = Self(None);

    /// `rule` gets the golden result and an experiment's, and says whether that passes. It is asked once for each
    /// distinct result, on any thread. Its error ends the campaign as [`CampaignError::Judge`].
    pub fn new(rule: impl Fn(&Product, &Product) -> Result<bool, String> + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(AssertUnwindSafe(Box::new(rule)))))
    }

    /// Whether it only stands for the judge of a stored campaign.
    pub fn is_absent(&self) -> bool {
        self.0.is_none()
    }

    pub(in crate::campaign) fn rule(&self) -> Result<&Rule> {
        match &self.0 {
            Some(rule) => Ok(&*rule.0),
            None => {
                fail!(Judge, "the campaign has a judge, whose command is never stored; give it with --judge")
            }
        }
    }
}

impl fmt::Debug for Judge {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Judge").finish_non_exhaustive()
    }
}

impl PartialEq for Judge {
    fn eq(&self, other: &Self) -> bool {
        self.0.as_ref().map(Arc::as_ptr) == other.0.as_ref().map(Arc::as_ptr)
    }
}

type Digest = [u64; 2];

/// A judge, and what it has said.
pub(super) struct Verdicts {
    judge: Judge,
    keys: [RandomState; 2],
    /// A thread that meets a result which is being judged waits for that verdict.
    known: Mutex<FxHashMap<Digest, Arc<OnceLock<Verdict>>>>,
}

impl Verdicts {
    pub fn new(judge: Judge) -> Self {
        Self { judge, keys: Default::default(), known: Mutex::default() }
    }

    pub fn accepts(&self, golden: &Product, faulty: &Product) -> Result<bool> {
        let (rule, digest) = (self.judge.rule()?, self.digest(faulty));
        let verdict =
            Arc::clone(self.known.lock().unwrap_or_else(PoisonError::into_inner).entry(digest).or_default());
        verdict.get_or_init(|| rule(golden, faulty)).clone().map_err(CampaignError::Judge)
    }

    fn digest(&self, Product { ending, output, error_output, files, disks }: &Product) -> Digest {
        let files: Vec<_> = files.paths().map(|path| (path, files.read(path))).collect();
        let sectors = [0, 1].map(|drive| Vec::from_iter(disks.sectors(drive)));
        let all = (ending.to_string(), output, error_output, files, sectors);
        self.keys.each_ref().map(|key| key.hash_one(&all))
    }
}
