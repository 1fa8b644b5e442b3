//! From the survivors' columns to a verdict.

use std::fmt::{self, Display};
use std::str::FromStr;
use std::time::Duration;

use crate::error::{Error, Result, parse_choice};
use crate::kernel::Kernel;
use crate::outcomes::Outcomes;
use crate::progress::Progress;
use crate::verdict::{Status, Verdict};

/// How the survivors are searched.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Algorithm {
    /// The pruned parallel search of subsets. It alone proves its verdict.
    #[default]
    Exact,
    /// The first fitting d-subset of the survivors in lexicographic order.
    Enumerate,
    /// Every survivor.
    Comp,
    /// The survivors that are alone in some positive test.
    Dd,
    /// Those of [`Dd`](Self::Dd), then greedily whichever explains most tests.
    Scomp,
}

impl Algorithm {
    /// Every algorithm.
    pub const ALL: &[Self] = &[
        Self::Exact,
        Self::Enumerate,
        Self::Comp,
        Self::Dd,
        Self::Scomp,
    ];

    /// The name that `--algorithm` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Exact => "exact",
            Self::Enumerate => "enumerate",
            Self::Comp => "comp",
            Self::Dd => "dd",
            Self::Scomp => "scomp",
        }
    }
}

impl FromStr for Algorithm {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        parse_choice("algorithm", text, Self::ALL, Self::name)
    }
}

impl Display for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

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

/// Reaches the verdict, all but its times. Fails only when cancelled.
pub(crate) fn solve(problem: Problem<'_>, settings: &Settings) -> Result<Verdict> {
    settings.progress.check()?;
    Ok(Verdict::new(Status::Undecided, problem.survivors))
}

pub(crate) mod internals {}
