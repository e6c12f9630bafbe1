//! One row of a campaign's results.

use std::fmt;
use std::str::FromStr;

use syndrome_vm::{Linear, Scheme};

use super::Site;
use super::error::{CampaignError, Result};
use crate::{Fault, FaultError};

/// Joins the faults of one run, so that all of them can be pasted after `run --fault`.
pub(super) const FAULT_SEPARATOR: &str = " --fault ";

/// What came of an experiment. The first that fits applies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Outcome {
    /// The run passed its limit of steps.
    Hang,
    /// An exception that nothing handled, or a broken guard.
    Crash,
    /// An error was signalled, and the run stopped or its result differs.
    Detected,
    /// Silent data corruption: the result differs, and nothing was signalled.
    Sdc,
    /// An error was signalled, and the result is the golden one.
    Recovered,
    /// The hardware corrected it, and the result is the golden one.
    Corrected,
    /// No effect.
    Masked,
}

impl Outcome {
    /// Every outcome, in order.
    pub const ALL: &[Self] =
        &[Self::Hang, Self::Crash, Self::Detected, Self::Sdc, Self::Recovered, Self::Corrected, Self::Masked];

    /// Those in which the run did not give the golden result.
    pub const FAILURES: &[Self] = &[Self::Hang, Self::Crash, Self::Detected, Self::Sdc];

    /// Its name in results.
    pub fn name(self) -> &'static str {
        ["hang", "crash", "detected", "sdc", "recovered", "corrected", "masked"][self as usize]
    }

    /// Whether it is one of [`Self::FAILURES`].
    pub fn is_failure(self) -> bool {
        Self::FAILURES.contains(&self)
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Outcome {
    type Err = CampaignError;

    fn from_str(name: &str) -> Result<Self> {
        let known = Self::ALL.iter().find(|outcome| outcome.name().eq_ignore_ascii_case(name));
        known.copied().ok_or_else(|| CampaignError::Plan(format!("`{name}` is not an outcome")))
    }
}

/// A run with faults, and what came of it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Experiment {
    /// Its number, from 0, through all the schemes in turn.
    pub id: u64,
    /// The memory's code.
    pub ecc: Scheme,
    /// Its faults in the order of their steps, as they can be pasted after `run --fault`.
    pub fault: String,
    /// What came of it.
    pub outcome: Outcome,
    /// How many equivalent faults it stands for: those at [`Self::step`] and at the steps just before.
    pub weight: u64,
    /// Where its first fault struck.
    pub site: Site,
    /// When.
    pub step: u64,
    /// In a failure, the instruction to blame: the one that met the damage in memory or a device,
    /// or that was about to run when a register was hit.
    pub instruction: Option<Linear>,
    /// The function that was running at [`Self::step`], or that computed the result which was hit.
    pub function: Option<String>,
    /// What ended the run or signalled an error, such as `page-fault`, `nmi`, `label:panic` or `step-limit`.
    pub cause: Option<String>,
    /// The steps from its first fault to that.
    pub latency: Option<u64>,
    /// Whether its result differs from the golden one, and was let pass.
    pub accepted: bool,
}

impl Experiment {
    /// One of weight 1 that has had no effect.
    pub(super) fn new(id: u64, ecc: Scheme, fault: String, site: Site, step: u64) -> Self {
        Self {
            id,
            ecc,
            fault,
            outcome: Outcome::Masked,
            weight: 1,
            site,
            step,
            instruction: None,
            function: None,
            cause: None,
            latency: None,
            accepted: false,
        }
    }

    /// The lowest bit or cell that its first fault names.
    pub fn bit(&self) -> Option<u32> {
        let mut fields = self.fault.split(',');
        let list =
            fields.find_map(|field| field.strip_prefix("bits=").or_else(|| field.strip_prefix("cells=")))?;
        list.split(['+', '-']).next()?.parse().ok()
    }

    /// Its faults.
    pub fn faults(&self) -> Result<Vec<Fault>, FaultError> {
        self.fault.split(FAULT_SEPARATOR).map(str::parse).collect()
    }
}
