//! Spreads numbered tasks over threads, and hands their results on in order.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::ops::Range;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::error::{CampaignError, Result};

/// A thread takes as many tasks at once as it does in about this time, so that threads end together.
const BATCH_TIME: Duration = Duration::from_millis(10);
const LARGEST_BATCH: u64 = 1024;

/// Results in order, and the error of the task after them.
type Batch<T> = (Vec<T>, Option<CampaignError>);

struct Queue<T, S> {
    untaken: Range<u64>,
    /// The first task whose result has not been handed on.
    awaited: u64,
    early: BTreeMap<u64, Batch<T>>,
    sink: S,
    /// Why nothing more is handed on.
    end: Option<Result<()>>,
}

struct Pool<T, S> {
    queue: Mutex<Queue<T, S>>,
    moved: Condvar,
    longest_lead: u64,
}

/// Each of up to `jobs` threads, this one among them, does tasks with its own `worker()`.
/// None runs more than `longest_lead` tasks ahead of the slowest, which bounds the results that wait for their turn.
/// `sink` says whether it wants more. It gets all the results before a task that fails.
pub(super) fn run<T: Send, W: FnMut(u64) -> Result<T>>(
    tasks: Range<u64>,
    jobs: NonZeroUsize,
    longest_lead: u64,
    worker: impl Fn() -> W + Sync,
    sink: impl FnMut(Vec<T>) -> Result<bool> + Send,
) -> Result<()> {
    let threads = (jobs.get() as u64).min(tasks.end - tasks.start);
    let queue = Queue { awaited: tasks.start, untaken: tasks, early: BTreeMap::new(), sink, end: None };
    let pool = Pool { queue: Mutex::new(queue), moved: Condvar::new(), longest_lead };
    let work = || {
        let _stop_others_after_a_panic = Leaving(&pool);
        pool.work(worker());
    };
    std::thread::scope(|scope| {
        // If the system grants fewer threads, those do all the work.
        (1..threads).map_while(|_| std::thread::Builder::new().spawn_scoped(scope, work).ok()).for_each(drop);
        work();
    });
    pool.queue().end.take().unwrap_or(Ok(()))
}

impl<T, S> Pool<T, S> {
    fn queue(&self) -> MutexGuard<'_, Queue<T, S>> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<T, S: FnMut(Vec<T>) -> Result<bool>> Pool<T, S> {
    fn work(&self, mut worker: impl FnMut(u64) -> Result<T>) {
        let mut size = 1;
        while let Some(batch) = self.take(size) {
            let began = Instant::now();
            let mut error = None;
            let results =
                batch.clone().map_while(|task| worker(task).map_err(|failure| error = Some(failure)).ok());
            let results = results.collect();
            size = if began.elapsed() < BATCH_TIME { LARGEST_BATCH.min(2 * size) } else { size.div_ceil(2) };
            self.deliver(batch.start, (results, error));
        }
    }

    fn take(&self, size: u64) -> Option<Range<u64>> {
        let is_far_ahead = |queue: &mut Queue<T, S>| {
            !queue.untaken.is_empty() && queue.untaken.start - queue.awaited > self.longest_lead
        };
        let mut queue = self.moved.wait_while(self.queue(), is_far_ahead).ok()?;
        let batch = queue.untaken.start..queue.untaken.end.min(queue.untaken.start + size);
        queue.untaken.start = batch.end;
        (!batch.is_empty()).then_some(batch)
    }

    fn deliver(&self, first: u64, batch: Batch<T>) {
        let queue = &mut *self.queue();
        let has_failed = batch.1.is_some();
        queue.early.insert(first, batch);
        while queue.end.is_none()
            && let Some((results, error)) = queue.early.remove(&queue.awaited)
        {
            queue.awaited += results.len() as u64;
            queue.end = match (queue.sink)(results) {
                Ok(true) => error.map(Err),
                unwanted => Some(unwanted.map(drop)),
            };
        }
        if has_failed || queue.end.is_some() {
            queue.untaken.start = queue.untaken.end;
        }
        self.moved.notify_all();
    }
}

/// When one thread leaves, for whatever reason, there is nothing more for the others to take.
struct Leaving<'a, T, S>(&'a Pool<T, S>);

impl<T, S> Drop for Leaving<'_, T, S> {
    fn drop(&mut self) {
        let untaken = &mut self.0.queue().untaken;
        untaken.start = untaken.end;
        self.0.moved.notify_all();
    }
}
