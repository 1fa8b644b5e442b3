//! Sharing the rows of a table among threads, within a fixed amount of memory.
//!
//! Threads take jobs one by one, and a thread that finds none left joins the search of a hard
//! sample. A *round* lasts until the survivors of its jobs fill the memory budget. With ordinary
//! samples, one round does all the jobs; with millions of survivors, it does only one. No thread
//! ever waits here, so other users of the thread pool are never blocked.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::one::Head;
use crate::base::error::Result;
use crate::base::workers::on_each_thread;
use crate::model::verdict::Verdict;

/// The memory limit for the survivors of one round and their columns. A search needs up to three
/// times as much.
const MAX_ROUND_BYTES: usize = 128 << 20;

/// Receives the verdicts of a table, on the threads that compute them.
pub(crate) trait RowSink: Sync {
    /// The output that is built from the verdicts of consecutive rows.
    type Run: Default;

    /// Adds the next row. It has no verdict if its sample is unreadable.
    fn add(&self, run: &mut Self::Run, row: usize, verdict: Option<&Verdict>);

    /// Takes a finished run. Runs come in any order. Returns false if no more are wanted.
    fn send(&self, rows: Range<usize>, run: Self::Run) -> bool;

    /// Is called before each round with its first row, and may block until earlier runs have been
    /// consumed. Returns false if no more runs are wanted.
    fn wait(&self, first: usize) -> bool;
}

/// Rows that are waiting to be decoded: several for a small matrix, otherwise one.
pub(super) struct Job {
    pub rows: Range<usize>,
    pub head: Head,
    /// The bytes that its survivors will take, once they are counted.
    pub weight: Option<usize>,
}

/// Returns the memory, in bytes, that this many survivors take.
pub(super) fn weight_of(survivors: usize, tests: usize) -> usize {
    survivors * (tests.div_ceil(64) * 8 + 32)
}

pub(super) struct Round<'a>(Mutex<Admissions<'a>>);

struct Admissions<'a> {
    /// Sorted by row.
    jobs: &'a mut VecDeque<Job>,
    /// The first row of the job that is admitted even if it exceeds the budget.
    first: usize,
    admitted: usize,
    is_over: bool,
}

impl<'a> Round<'a> {
    /// Runs the first of `jobs`, and possibly more. The round ends when `work` returns false.
    pub fn run(
        jobs: &'a mut VecDeque<Job>,
        work: impl Fn(&Self, Job) -> Result<bool> + Sync,
    ) -> Result<()> {
        let (count, first) = (
            jobs.len() as u64,
            jobs.front().map_or(0, |job| job.rows.start),
        );
        let round = Self(Mutex::new(Admissions {
            jobs,
            first,
            admitted: 0,
            is_over: false,
        }));
        let take = || {
            Some(round.lock())
                .filter(|it| !it.is_over)?
                .jobs
                .pop_front()
        };
        let worker = || loop {
            let goes_on = take().map_or(Ok(false), |job| work(&round, job));
            if !matches!(goes_on, Ok(true)) {
                round.lock().is_over = true;
                return goes_on.map(drop);
            }
        };
        on_each_thread(count, worker).into_iter().collect()
    }

    fn lock(&self) -> MutexGuard<'_, Admissions<'a>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Returns the job if it fits in the budget, and otherwise keeps it for the next round.
    pub fn admit(&self, job: Job, weight: usize) -> Option<Job> {
        let mut state = self.lock();
        if job.rows.start == state.first || state.admitted + weight <= MAX_ROUND_BYTES {
            state.admitted += weight;
            return Some(job);
        }
        let at = state
            .jobs
            .partition_point(|other| other.rows.start < job.rows.start);
        state.jobs.insert(at, job);
        None
    }

    /// Adds the memory of a finished job to the total. Returns whether there is room for more.
    pub fn charge(&self, weight: usize) -> bool {
        let mut state = self.lock();
        state.admitted += weight;
        state.admitted <= MAX_ROUND_BYTES
    }
}
