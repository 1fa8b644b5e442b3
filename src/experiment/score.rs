//! Scoring answers against known defectives.

use std::collections::BTreeSet;
use std::fmt;

use serde::Serialize;

use crate::base::units::Count;

/// How one sample's answer differs from its true defectives. The lists ascend.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Comparison {
    /// Whether there is an answer, and it is the true set.
    pub exact: bool,
    /// The items in the answer that are not defective.
    pub false_positives: Vec<u64>,
    /// The defectives that the answer lacks; all of them if there is no answer.
    pub false_negatives: Vec<u64>,
}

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
        let set = |items: &[u64]| items.iter().copied().collect::<BTreeSet<_>>();
        let (called, truth) = (set(answer.unwrap_or_default()), set(truth));
        let comparison = Comparison {
            exact: answer.is_some() && called == truth,
            false_positives: called.difference(&truth).copied().collect(),
            false_negatives: truth.difference(&called).copied().collect(),
        };
        self.samples += 1;
        self.exact += u64::from(comparison.exact);
        self.unanswered += u64::from(answer.is_none());
        self.defectives += truth.len() as u64;
        self.false_positives += comparison.false_positives.len() as u64;
        self.false_negatives += comparison.false_negatives.len() as u64;
        comparison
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
