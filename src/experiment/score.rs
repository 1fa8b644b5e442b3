//! Scoring answers against known defectives.

use std::fmt;

use serde::Serialize;

use crate::base::units::Count;
pub use crate::matrix::encode::Comparison;
use crate::matrix::encode::ascending;

/// The totals of a batch's [`Comparison`]s.
///
/// ```
/// let mut score = poolsift::Score::new();
/// assert!(score.add(Some(&[3, 17]), &[17, 3]).exact);
/// assert_eq!(score.add(Some(&[3, 4]), &[3, 17]).false_positives, [4]);
/// assert_eq!(score.add(None, &[5]).false_negatives, [5]);
/// assert_eq!((score.exact, score.unanswered, score.false_negatives), (1, 1, 2));
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Score {
    /// The samples scored.
    pub samples: u64,
    /// Those whose answer is the true set.
    pub exact: u64,
    /// Those without an answer.
    pub unanswered: u64,
    /// The true defectives of all samples.
    pub defectives: u64,
    /// The items that were wrongly called defective.
    pub false_positives: u64,
    /// The defectives that were not called, those of unanswered samples included.
    pub false_negatives: u64,
}

impl Score {
    /// The score of no samples.
    pub fn new() -> Self {
        Self::default()
    }

    /// Scores one sample. `answer` is its verdict's `defectives`.
    pub fn add(&mut self, answer: Option<&[u64]>, truth: &[u64]) -> Comparison {
        let comparison = Comparison::new(answer, truth);
        self.samples += 1;
        self.exact += u64::from(comparison.exact);
        self.unanswered += u64::from(answer.is_none());
        self.defectives += ascending(truth).len() as u64;
        self.false_positives += comparison.false_positives.len() as u64;
        self.false_negatives += comparison.false_negatives.len() as u64;
        comparison
    }

    /// Adds the samples of another score.
    pub(crate) fn merge(&mut self, other: Self) {
        self.samples += other.samples;
        self.exact += other.exact;
        self.unanswered += other.unanswered;
        self.defectives += other.defectives;
        self.false_positives += other.false_positives;
        self.false_negatives += other.false_negatives;
    }
}

impl fmt::Display for Score {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "exact sets {} of {}, unanswered {}, false positives {}, false negatives {} of {}",
            Count(self.exact),
            Count(self.samples),
            Count(self.unanswered),
            Count(self.false_positives),
            Count(self.false_negatives),
            Count(self.defectives)
        )
    }
}
