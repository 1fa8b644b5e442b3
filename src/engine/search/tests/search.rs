//! Runs the search without a matrix, with options that make it change its method early.

use std::time::Duration;

use crate::base::bits;
use crate::base::cpu::Kernel;
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::engine::search::problem::{Detail, Problem, Settings, Tuning};
use crate::engine::search::solve_tuned;
use crate::model::algorithm::Algorithm;
use crate::model::outcomes::Outcomes;
use crate::model::verdict::Verdict;

/// One sample's survivors and the options to search them with.
#[derive(Clone, Debug)]
pub struct Search {
    outcomes: Outcomes,
    items: Vec<u64>,
    columns: Vec<u64>,
    /// Where each block of a `constant-weight` matrix starts, followed by the number of tests.
    pub blocks: Vec<usize>,
    /// How many more survivors there are, beyond those pushed.
    pub dropped: u64,
    /// How to search.
    pub algorithm: Algorithm,
    /// d, if there is a bound.
    pub max_defectives: Option<u64>,
    /// How many tests may be wrong.
    pub errors: u32,
    /// How long to search.
    pub time_limit: Duration,
    /// The instructions to use.
    pub kernel: Kernel,
    /// For cancelling.
    pub progress: Progress,
    /// Shares work between threads from the first node on.
    pub share_at_once: bool,
    /// Bounds nodes 64 at a time from the first on.
    pub lockstep_at_once: bool,
    /// Runs out of time after this many word operations of the calling thread.
    pub stop_after: Option<usize>,
    /// Treats two covers as too many to list.
    pub list_few: bool,
    /// Tries the search for small samples first, with this many dead ends.
    pub dead_ends: Option<usize>,
    /// Which fields are wanted.
    pub detail: Detail,
}

impl Search {
    /// An exact search of no survivors, without bounds or limits.
    pub fn new(outcomes: Outcomes) -> Self {
        Self {
            outcomes,
            items: Vec::new(),
            columns: Vec::new(),
            blocks: Vec::new(),
            dropped: 0,
            algorithm: Algorithm::Exact,
            max_defectives: None,
            errors: 0,
            time_limit: Duration::MAX,
            kernel: Kernel::default(),
            progress: Progress::new(),
            share_at_once: false,
            lockstep_at_once: false,
            stop_after: None,
            list_few: false,
            dead_ends: None,
            detail: Detail::Lists,
        }
    }

    /// Adds a survivor, higher than those before it, that is in `tests`.
    pub fn push(&mut self, item: u64, tests: impl IntoIterator<Item = usize>) {
        let start = self.columns.len();
        self.columns
            .resize(start + self.outcomes.positives().len(), 0);
        tests
            .into_iter()
            .for_each(|test| bits::insert(&mut self.columns[start..], test));
        self.items.push(item);
    }

    pub fn problem(&self) -> Problem<'_> {
        Problem {
            outcomes: &self.outcomes,
            items: &self.items,
            columns: &self.columns,
            survivors: self.items.len() as u64 + self.dropped,
            blocks: &self.blocks,
        }
    }

    pub fn settings(&self) -> Settings {
        Settings {
            algorithm: self.algorithm,
            max_defectives: self.max_defectives,
            errors: self.errors,
            time_limit: self.time_limit,
            kernel: self.kernel,
            progress: self.progress.clone(),
        }
    }

    /// Returns the verdict, without its timings. Fails only when cancelled.
    pub fn run(&self) -> Result<Verdict> {
        let mut settings = self.settings();
        let mut tuning = Tuning::USUAL;
        tuning.dead_ends = self.dead_ends;
        if self.share_at_once {
            tuning.serial_work = 0;
        }
        if self.lockstep_at_once {
            tuning.ramp = 0;
        }
        if let Some(work) = self.stop_after {
            (settings.time_limit, tuning.first_look) = (Duration::ZERO, work);
        }
        if self.list_few {
            tuning.most_covers = 2;
        }
        solve_tuned(self.problem(), &settings, self.detail, tuning)
    }
}
