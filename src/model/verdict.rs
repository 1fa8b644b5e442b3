//! What the outcomes prove.

use std::fmt::{self, Display};
use std::time::Duration;

/// The kind of a [`Verdict`].
///
/// A set of items *fits* when the OR of its columns equals the outcomes, missing results and the
/// allowed wrong tests aside. Fitting sets of at most d items rank by size, then by differing tests.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// Exactly one set fits.
    Unique,
    /// One set ranks first, but others fit too: it is the likeliest answer, not a proven one.
    Smallest,
    /// Several sets tie for first.
    Ambiguous,
    /// More positive tests hold no survivor than may be wrong: under a specificity of 1, any.
    Inconsistent,
    /// The outcomes are consistent, yet no set of at most d items fits.
    TooMany,
    /// The time limit or the limit on survivors came first, or sampling found no likely set.
    Undecided,
    /// The answer of an algorithm that proves nothing.
    Estimate,
}

impl Status {
    /// The name in JSON and CSV output, such as `too-many`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Unique => "unique",
            Self::Smallest => "smallest",
            Self::Ambiguous => "ambiguous",
            Self::Inconsistent => "inconsistent",
            Self::TooMany => "too-many",
            Self::Undecided => "undecided",
            Self::Estimate => "estimate",
        }
    }
}

impl Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// The result of decoding one sample. Items and tests count from 0, and every list is ascending.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Verdict {
    /// What kind of answer this is.
    pub status: Status,
    /// The answer, under [`Status::Unique`], [`Status::Smallest`] and [`Status::Estimate`].
    pub defectives: Option<Vec<u64>>,
    /// The first ten sets that tie for first, in lexicographic order; under
    /// [`Status::Undecided`], any that were found.
    pub solutions: Vec<Vec<u64>>,
    /// The items proven to be in every fitting set.
    pub certain: Vec<u64>,
    /// The items in some fitting sets but not all: the ones to retest.
    pub possible: Vec<u64>,
    /// False if the lists are cut short, or if the algorithm does not work them out.
    pub complete: bool,
    /// How many items elimination left.
    pub survivors: u64,
    /// True if the walk of a [`Design::Tree`](crate::Design::Tree) gave up, because it ran out of
    /// time or could no longer change the status. `survivors` is then only what it had found.
    pub walk_given_up: bool,
    /// The tests whose results differ from what `defectives` gives; with probabilities, from whether
    /// they likely hold a defective.
    pub wrong_tests: Vec<usize>,
    /// The positive tests that hold no survivor.
    pub unexplained_tests: Vec<usize>,
    /// Under [`Algorithm::Posterior`](crate::Algorithm::Posterior), each item whose probability of
    /// being defective is 0.001 or more, with that probability. `defectives` are those above 0.5.
    pub probabilities: Vec<(u64, f64)>,
    /// The items whose probability lies between 0.01 and 0.99.
    pub retest: Vec<u64>,
    /// With probabilities, the items of which no test has a result. They keep their prior chance,
    /// so [`retest`](Self::retest) may lack them.
    pub untested: Vec<u64>,
    /// Whether the probabilities passed the method's own checks; `None` under other algorithms.
    pub converged: Option<bool>,
    /// The prevalence behind the probabilities, whether it was given or estimated.
    pub prevalence: Option<f64>,
    /// An estimate of the chance that a defective is among the items which a shortlist dropped
    /// unweighed; 0 if every item was weighed, and `None` without probabilities.
    pub left_out: Option<f64>,
    /// From read counts, the most probable set. It is empty for a row of stray reads.
    pub likeliest: Option<Vec<u64>>,
    /// From read counts, the estimated reads of items in a pool of average depth.
    pub abundance: Vec<(u64, f64)>,
    /// The time spent eliminating. Samples that share a pass over the matrix share its time evenly.
    pub eliminate_time: Duration,
    /// The time spent searching.
    pub search_time: Duration,
}

impl Verdict {
    /// A complete verdict with no answer and empty lists.
    pub(crate) fn new(status: Status, survivors: u64) -> Self {
        Self {
            status,
            defectives: None,
            solutions: Vec::new(),
            certain: Vec::new(),
            possible: Vec::new(),
            complete: true,
            survivors,
            walk_given_up: false,
            wrong_tests: Vec::new(),
            unexplained_tests: Vec::new(),
            probabilities: Vec::new(),
            retest: Vec::new(),
            untested: Vec::new(),
            converged: None,
            prevalence: None,
            left_out: None,
            likeliest: None,
            abundance: Vec::new(),
            eliminate_time: Duration::ZERO,
            search_time: Duration::ZERO,
        }
    }
}
