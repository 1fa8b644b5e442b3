//! Sharing the rows of a table among threads, within a fixed amount of memory.
//!
//! Threads take jobs one by one, and a thread that finds none left joins the search of a hard
//! sample. A *round* lasts until the survivors that it has admitted fill the budget: with ordinary
//! samples it is all the jobs, and with millions of survivors a single one. No thread ever waits
//! here, so other users of the pool are never blocked.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::one::Head;
use crate::base::error::Result;
use crate::base::workers::on_each_thread;
use crate::model::verdict::Verdict;

/// The bytes of survivors, with their columns, that a round admits. A search needs up to three
/// times as much.
const BUDGET: usize = 128 << 20;

/// Receives the verdicts of a table, on the threads that reach them.
pub(crate) trait RowSink: Sync {
    /// What is made of the verdicts of consecutive rows.
    type Run: Default;

    /// Adds the next row. It has no verdict if its sample is unreadable.
    fn add(&self, run: &mut Self::Run, row: usize, verdict: Option<&Verdict>);

    /// Takes a finished run. Runs come in any order. Returns false if no more are wanted.
    fn send(&self, rows: Range<usize>, run: Self::Run) -> bool;

    /// Called before each round with its first row, and may wait until earlier runs have been used.
    /// Returns false if no more are wanted.
    fn wait(&self, first: usize) -> bool;
}

/// Rows that await their verdicts: several on a small matrix, and else one.
pub(super) struct Job {
    pub rows: Range<usize>,
    pub head: Head,
    /// The bytes that its survivors will take, once they are counted.
    pub weight: Option<usize>,
}

/// The bytes that so many survivors take.
pub(super) fn weight_of(survivors: usize, tests: usize) -> usize {
    survivors * (tests.div_ceil(64) * 8 + 32)
}

pub(super) struct Round<'a>(Mutex<State<'a>>);

struct State<'a> {
    /// By ascending row.
    jobs: &'a mut VecDeque<Job>,
    /// The row of the job that goes ahead whatever it weighs.
    first: usize,
    admitted: usize,
    is_over: bool,
}

impl<'a> Round<'a> {
    /// Does one or more of `jobs`, the first among them. The round ends when `work` returns false.
    pub fn run(
        jobs: &'a mut VecDeque<Job>,
        work: impl Fn(&Self, Job) -> Result<bool> + Sync,
    ) -> Result<()> {
        let (count, first) = (
            jobs.len() as u64,
            jobs.front().map_or(0, |job| job.rows.start),
        );
        let round = Self(Mutex::new(State {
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

    fn lock(&self) -> MutexGuard<'_, State<'a>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Gives the job back if there is room for it, and otherwise keeps it for the next round.
    pub fn admit(&self, job: Job, weight: usize) -> Option<Job> {
        let mut state = self.lock();
        if job.rows.start == state.first || state.admitted + weight <= BUDGET {
            state.admitted += weight;
            return Some(job);
        }
        let at = state
            .jobs
            .partition_point(|other| other.rows.start < job.rows.start);
        state.jobs.insert(at, job);
        None
    }

    /// Counts the weight of a job that is done already. Returns whether there is room for more.
    pub fn charge(&self, weight: usize) -> bool {
        let mut state = self.lock();
        state.admitted += weight;
        state.admitted <= BUDGET
    }
}
