//! What the outcomes prove.

use std::fmt::{self, Display};
use std::time::Duration;

/// The smallest probability that a verdict lists.
const MIN_LISTED_PROBABILITY: f64 = 0.001;
/// An item whose probability is within this of 0 or 1 needs no retest.
pub(crate) const RETEST_MARGIN: f64 = 0.01;

/// The kind of a [`Verdict`].
///
/// A set of items *fits* when the OR of its columns equals the outcomes, apart from missing results
/// and the allowed wrong tests. Fitting sets of at most d items are ranked by size, then by the
/// number of tests that differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// Exactly one set fits.
    Unique,
    /// One set ranks first, but others fit too: it is the likeliest answer, not a proven one.
    Smallest,
    /// Several sets tie for first.
    Ambiguous,
    /// The positive tests that contain no survivor are more than the allowed wrong tests. With a
    /// specificity of 1, one such test is enough.
    Inconsistent,
    /// The outcomes are consistent, yet no set of at most d items fits.
    TooMany,
    /// The time limit or the limit on survivors was reached, or sampling found no likely set.
    Undecided,
    /// The answer of an algorithm that proves nothing.
    Estimate,
}

impl Status {
    /// Every status.
    pub const ALL: &[Self] = &[
        Self::Unique,
        Self::Smallest,
        Self::Ambiguous,
        Self::Inconsistent,
        Self::TooMany,
        Self::Undecided,
        Self::Estimate,
    ];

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
    /// False if the lists are truncated, or if the algorithm does not compute them.
    pub complete: bool,
    /// How many items elimination left.
    pub survivors: u64,
    /// True if the walk of a [`Design::Tree`](crate::Design::Tree) gave up, because it ran out of
    /// time or could no longer change the status. `survivors` then counts only those found so far.
    pub walk_given_up: bool,
    /// The tests whose results differ from those that `defectives` would give. With probabilities,
    /// the tests whose results disagree with whether they probably contain a defective.
    pub wrong_tests: Vec<usize>,
    /// The positive tests that contain no survivor.
    pub unexplained_tests: Vec<usize>,
    /// Under [`Algorithm::Posterior`](crate::Algorithm::Posterior), each item whose probability of
    /// being defective is 0.001 or more, with that probability. `defectives` are those above 0.5.
    pub probabilities: Vec<(u64, f64)>,
    /// The items to test next, each on its own. With probabilities, those between 0.01 and 0.99.
    /// Otherwise they are `possible`, or if no fitting set is known, the items that may be
    /// defective, unless those are more than 1,000.
    pub retest: Vec<u64>,
    /// The items whose [retests](crate::Outcomes::add_retest) contradict the first round or each
    /// other.
    pub contradicted: Vec<u64>,
    /// With probabilities, the items of which no test has a result. They keep their prior
    /// probability, so [`retest`](Self::retest) may lack them.
    pub untested: Vec<u64>,
    /// Whether the probabilities passed the method's own checks; `None` under other algorithms.
    pub converged: Option<bool>,
    /// The prevalence behind the probabilities, whether it was given or estimated.
    pub prevalence: Option<f64>,
    /// The estimated probability that a defective is among the items that the shortlist dropped,
    /// whose probabilities were not computed. It is 0 if none was dropped, and `None` without
    /// probabilities.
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
            contradicted: Vec::new(),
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

    /// Fills in the lists that are derived from the probabilities. The items must be in ascending
    /// order.
    pub(crate) fn set_probabilities(&mut self, probabilities: impl Iterator<Item = (u64, f64)>) {
        self.probabilities = probabilities
            .filter(|it| it.1 >= MIN_LISTED_PROBABILITY)
            .collect();
        let items = |is: fn(f64) -> bool| {
            self.probabilities
                .iter()
                .filter(|it| is(it.1))
                .map(|it| it.0)
                .collect()
        };
        self.defectives = Some(items(|p| p > 0.5));
        self.retest = items(|p| (RETEST_MARGIN..=1.0 - RETEST_MARGIN).contains(&p));
    }

    /// An item's entry in [`probabilities`](Self::probabilities).
    pub fn probability(&self, item: u64) -> Option<f64> {
        value_of(&self.probabilities, item)
    }

    /// What the verdict says about each item that is or may be defective, by ascending item.
    ///
    /// ```
    /// use poolsift::{Certainty, Decoder, Matrix};
    ///
    /// // Item 0 is alone in test 0, and items 1 and 2 share test 1.
    /// let matrix = Matrix::from_fn(2, 3, |test, item| (test == 0) == (item == 0))?;
    /// let calls = Decoder::new(&matrix).decode(&"11".parse()?)?.calls();
    /// assert_eq!((calls[0].item, calls[0].certainty), (0, Certainty::Certain));
    /// assert_eq!((calls[2].item, calls[2].certainty), (2, Certainty::Possible));
    /// # Ok::<(), poolsift::Error>(())
    /// ```
    pub fn calls(&self) -> Vec<Call> {
        let doubtful = if self.converged.is_some() {
            &self.retest
        } else {
            &self.possible
        };
        let lists = [
            (&self.certain[..], Certainty::Certain),
            (
                self.defectives.as_deref().unwrap_or_default(),
                Certainty::Likely,
            ),
            (doubtful, Certainty::Possible),
        ];
        let mut calls = Vec::new();
        for (items, certainty) in lists {
            calls.extend(items.iter().map(|&item| Call {
                item,
                certainty,
                probability: self.probability(item),
                abundance: value_of(&self.abundance, item),
            }));
        }
        // The sort is stable, so an item keeps its most certain call.
        calls.sort_by_key(|call| call.item);
        calls.dedup_by_key(|call| call.item);
        calls
    }
}

fn value_of(by_item: &[(u64, f64)], item: u64) -> Option<f64> {
    Some(by_item[by_item.binary_search_by_key(&item, |it| it.0).ok()?].1)
}

/// What a verdict says about one item.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Call {
    /// The item.
    pub item: u64,
    /// How sure it is that the item is defective.
    pub certainty: Certainty,
    /// Its probability, if the verdict has probabilities.
    pub probability: Option<f64>,
    /// Its abundance, if the verdict is from read counts.
    pub abundance: Option<f64>,
}

/// How sure a [`Call`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Certainty {
    /// The item is proven to be in every fitting set.
    Certain,
    /// It is in the reported set, or its probability is above 0.5.
    Likely,
    /// It is in some fitting set, or its probability is 0.01 or more.
    Possible,
}

impl Certainty {
    /// `certain`, `likely` or `possible`.
    pub fn name(self) -> &'static str {
        ["certain", "likely", "possible"][self as usize]
    }
}
