//! The result of a simulation at one point.

use std::fmt::Display;

use serde::{Serialize, Serializer};

use crate::matrix::design::Design;
use crate::model::algorithm::Algorithm;

/// The trials of one design and algorithm, at one d and one number of tests.
///
/// It serialises as a line of `poolsift simulate --json`. See [`Simulation`](crate::Simulation) for
/// an example.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Point {
    /// The design.
    pub design: Design,
    /// The algorithm.
    #[serde(serialize_with = "by_name")]
    pub algorithm: Algorithm,
    /// The d that was asked for; `None` if there is only a prevalence.
    pub d: Option<u64>,
    /// m, the number of tests.
    pub tests: usize,
    /// The trials that were run: fewer than asked for if the point was stopped early, because it
    /// was too slow or recovered nothing.
    pub trials: u64,
    /// Trials whose answer was the true set.
    pub recovered: u64,
    /// Trials in which several sets tied for first.
    pub tied: u64,
    /// Trials whose answer was another set, or that no set fits.
    pub wrong: u64,
    /// Trials that ran into the time limit or the limit on survivors without an answer.
    pub undecided: u64,
    /// The share of trials recovered.
    pub rate: f64,
    /// Wilson's 95% interval for `rate`.
    pub interval: (f64, f64),
    /// The defectives of a trial, on average.
    pub defectives: f64,
    /// How many of them the answer lacks, on average. A trial without an answer lacks them all.
    pub false_negatives: f64,
    /// How many other items the answer contains, on average.
    pub false_positives: f64,
    /// How many items the verdict leaves to retest, on average.
    pub retest: f64,
    /// Trials in which [`Algorithm::Posterior`] did not converge.
    pub unconverged: u64,
    /// The time of a search, if it was [kept](crate::Simulation::keep_times).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seconds: Option<SearchTimes>,
}

/// How long the searches of a [`Point`] took, in seconds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SearchTimes {
    /// The mean.
    pub mean: f64,
    /// The 99th percentile.
    pub p99: f64,
}

fn by_name<S: Serializer>(choice: &impl Display, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(choice)
}
