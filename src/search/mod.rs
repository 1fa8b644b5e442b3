//! From the survivors' columns to a verdict.
//!
//! `reduce` sets aside the forced items and merges equal columns. What is left is a set cover,
//! which `walk` searches depth first, pruning each `node` on the bit matrices of a `frame`.
//! `team` shares a walk between threads. `exact` turns the covers found into a verdict. `docs/search.md` explains the bounds.

mod clock;
mod costs;
mod enumerate;
mod estimates;
mod exact;
mod findings;
mod frame;
pub(crate) mod internals;
mod node;
mod reduce;
mod sample;
mod team;
mod walk;

use std::time::Duration;

pub(crate) use crate::algorithm::Algorithm;
use crate::error::Result;
use crate::kernel::Kernel;
use crate::outcomes::Outcomes;
use crate::progress::Progress;
use crate::verdict::{Status, Verdict};
use clock::{Clock, Stopped};
use sample::Sample;

/// What elimination leaves of one sample.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub outcomes: &'a Outcomes,
    /// The survivors, ascending: all of them, or the first [`most_survivors`].
    pub items: &'a [u64],
    /// The column of each of `items` in turn, `tests.div_ceil(64)` words apiece.
    pub columns: &'a [u64],
    /// How many survivors there are in all.
    pub survivors: u64,
    /// For a `constant-weight` matrix, where each block of tests starts, and lastly the number of
    /// tests: every item is in exactly one test of each block. Empty for any other matrix.
    pub blocks: &'a [usize],
}

/// How to search.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub algorithm: Algorithm,
    /// d, if there is a bound.
    pub max_defectives: Option<u64>,
    pub errors: u32,
    /// `Duration::MAX` for no limit.
    pub time_limit: Duration,
    pub kernel: Kernel,
    /// Only for cancelling.
    pub progress: Progress,
}

/// How many survivors the search takes, so that their columns stay within 128 MiB.
pub(crate) fn most_survivors(tests: usize) -> usize {
    ((128 << 20) / (tests.div_ceil(64).max(1) * 8)).min(1 << 22)
}

/// When the search changes its method. No complete verdict depends on these.
#[derive(Clone, Copy)]
struct Tuning {
    /// The work, in word operations, before the first look at the time.
    first_look: usize,
    /// The work that a search does alone before it calls on other threads.
    patience: usize,
    /// The work that a walk does in one frame before it starts the pool, in rounds of the pool.
    ramp: usize,
    /// How many covers a walk lists before the rest is left to single questions. At least 2.
    most_covers: usize,
}

impl Tuning {
    const USUAL: Self = Self {
        first_look: clock::STRIDE,
        patience: 1 << 20,
        ramp: 30,
        most_covers: 256,
    };
}

/// Reaches the verdict, all but its times. Fails only when cancelled.
pub(crate) fn solve(problem: Problem<'_>, settings: &Settings) -> Result<Verdict> {
    solve_tuned(problem, settings, Tuning::USUAL)
}

fn solve_tuned(problem: Problem<'_>, settings: &Settings, tuning: Tuning) -> Result<Verdict> {
    let mut clock =
        Clock::start(settings.time_limit, &settings.progress).first_look(tuning.first_look);
    let sample = Sample::new(problem, settings);
    let verdict = decide(&sample, settings, tuning, &mut clock);
    settings.progress.check()?;
    Ok(verdict.unwrap_or_else(|Stopped| sample.undecided()))
}

fn decide(
    sample: &Sample<'_>,
    settings: &Settings,
    tuning: Tuning,
    clock: &mut Clock<'_>,
) -> Result<Verdict, Stopped> {
    let consistent = sample.unexplained.len() <= sample.errors;
    if !consistent && !sample.is_truncated() {
        return Ok(sample.verdict(Status::Inconsistent));
    }
    match settings.algorithm {
        Algorithm::Exact | Algorithm::Enumerate
            if consistent && sample.is_truncated() && sample.has_too_many_positives() =>
        {
            Ok(sample.verdict(Status::TooMany))
        }
        Algorithm::Exact if sample.is_truncated() => {
            let mut verdict = sample.undecided();
            verdict
                .solutions
                .extend(estimates::greedy_fit(sample, clock));
            Ok(verdict)
        }
        _ if sample.is_truncated() => Ok(sample.undecided()),
        Algorithm::Exact => exact::solve(sample, settings.kernel, tuning, clock),
        Algorithm::Enumerate => enumerate::solve(sample, tuning, clock),
        Algorithm::Comp => Ok(estimates::comp(sample)),
        Algorithm::Dd => Ok(estimates::dd(sample)),
        Algorithm::Scomp => estimates::scomp(sample, clock),
    }
}
