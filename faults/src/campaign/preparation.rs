//! The work that comes before a campaign's experiments, and how far it is.

use std::num::NonZeroUsize;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use super::Work;

type Watcher = dyn Fn(&str, u64, Option<u64>) + Send + Sync;

/// How the golden run is studied. It changes no result.
#[derive(Clone)]
pub struct Preparation {
    pub(super) jobs: NonZeroUsize,
    watcher: Arc<AssertUnwindSafe<Box<Watcher>>>,
}

impl Preparation {
    /// With this many threads. `watcher` is told the task that is under way, its steps so far, and all its steps if
    /// they are known. A task may also come between two experiments.
    pub fn new(jobs: NonZeroUsize, watcher: impl Fn(&str, u64, Option<u64>) + Send + Sync + 'static) -> Self {
        Self { jobs, watcher: Arc::new(AssertUnwindSafe(Box::new(watcher))) }
    }

    pub(super) fn tell(&self, task: &str, done: u64, all: Option<u64>) {
        (self.watcher.0)(task, done, all);
    }
}

impl Default for Preparation {
    fn default() -> Self {
        Self::new(Work::default().jobs, |_, _, _| {})
    }
}
