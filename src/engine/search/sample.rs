//! One sample's survivors, with the sums over their columns that every algorithm starts from.
//!
//! Inside the search, a survivor is identified by its index in [`Problem::items`].

use super::problem::{Problem, Settings};
use super::sets::{add, common, meets, tally};
use crate::base::bits;
use crate::model::outcomes::Outcomes;
use crate::model::verdict::{Status, Verdict};

pub(super) struct Sample<'a> {
    problem: Problem<'a>,
    pub positives: &'a [u64],
    pub negatives: &'a [u64],
    /// The size of the largest set that may fit: d, or the number of survivors if that is less.
    pub picks: usize,
    pub errors: usize,
    /// The positive tests that contain none of the listed survivors.
    pub unexplained: Vec<usize>,
    /// The positive tests that contain exactly one of them.
    lone: Vec<u64>,
}

impl<'a> Sample<'a> {
    pub fn new(problem: Problem<'a>, settings: &Settings) -> Self {
        let positives = problem.outcomes.positives();
        debug_assert!(problem.items.is_sorted_by(|a, b| a < b));
        debug_assert!(problem.items.len() as u64 <= problem.survivors);
        debug_assert_eq!(problem.columns.len(), problem.items.len() * positives.len());
        let mut lone = vec![0; positives.len()];
        let mut empty = positives.to_vec();
        for column in problem.columns.chunks_exact(positives.len().max(1)) {
            tally(&mut empty, &mut lone, column);
        }
        let picks = problem
            .survivors
            .min(settings.max_defectives.unwrap_or(u64::MAX));
        Self {
            problem,
            positives,
            negatives: problem.outcomes.negatives(),
            picks: usize::try_from(picks).unwrap_or(usize::MAX),
            errors: settings.errors as usize,
            unexplained: bits::ones(&empty).collect(),
            lone,
        }
    }

    /// The number of listed survivors.
    pub fn len(&self) -> usize {
        self.problem.items.len()
    }

    /// The number of words in a column.
    pub fn words(&self) -> usize {
        self.positives.len()
    }

    pub fn outcomes(&self) -> &'a Outcomes {
        self.problem.outcomes
    }

    /// The column of each survivor in turn.
    pub fn columns(&self) -> &'a [u64] {
        self.problem.columns
    }

    pub fn blocks(&self) -> &[usize] {
        self.problem.blocks
    }

    #[inline(always)]
    pub fn column(&self, survivor: u32) -> &'a [u64] {
        &self.problem.columns[survivor as usize * self.words()..][..self.words()]
    }

    pub fn all(&self) -> std::ops::Range<u32> {
        0..self.len() as u32
    }

    /// Whether there are more survivors than are listed.
    pub fn is_truncated(&self) -> bool {
        self.problem.survivors > self.len() as u64
    }

    /// Whether the count of positive tests alone rules out every set of at most d items.
    pub fn has_too_many_positives(&self) -> bool {
        if self.picks == 0 {
            return bits::count(self.positives) > self.errors;
        }
        self.outcomes().surplus_positives(self.blocks(), self.picks) > self.errors
    }

    /// The survivors that are alone in more positive tests than may be wrong. Every fitting set
    /// contains them.
    pub fn definite(&self) -> Vec<u32> {
        let is_definite = |&survivor: &u32| match self.errors {
            0 => meets(self.column(survivor), &self.lone),
            errors => common(self.column(survivor), &self.lone) > errors,
        };
        self.all().filter(is_definite).collect()
    }

    /// The OR of the columns of `set`.
    pub fn union(&self, set: &[u32]) -> Vec<u64> {
        let mut union = vec![0; self.words()];
        for &survivor in set {
            add(&mut union, self.column(survivor));
        }
        union
    }

    /// How many results differ from `union`.
    pub fn count_wrong(&self, union: &[u64]) -> usize {
        let differences = differences(self.outcomes(), union.iter().copied());
        differences.map(|word| word.count_ones() as usize).sum()
    }

    /// The item numbers of some survivors, ascending.
    pub fn items(&self, set: impl IntoIterator<Item = u32>) -> Vec<u64> {
        let item = |survivor| self.problem.items[survivor as usize];
        let mut items: Vec<u64> = set.into_iter().map(item).collect();
        items.sort_unstable();
        items
    }

    /// A complete verdict without an answer.
    pub fn verdict(&self, status: Status) -> Verdict {
        let mut verdict = Verdict::new(status, self.problem.survivors);
        if !self.is_truncated() {
            verdict.unexplained_tests.clone_from(&self.unexplained);
        }
        verdict
    }

    pub fn undecided(&self) -> Verdict {
        let mut verdict = self.verdict(Status::Undecided);
        verdict.complete = false;
        verdict
    }

    /// A complete verdict whose answer is `set`.
    pub fn answer(&self, status: Status, set: &[u32]) -> Verdict {
        let mut verdict = self.verdict(status);
        verdict.defectives = Some(self.items(set.iter().copied()));
        if self.errors > 0 || status == Status::Estimate {
            let wrong: Vec<u64> =
                differences(self.outcomes(), self.union(set).into_iter()).collect();
            verdict.wrong_tests = bits::ones(&wrong).collect();
        }
        verdict
    }

    /// The verdict of an algorithm that answers `set` and proves nothing.
    pub fn estimate(&self, set: &[u32]) -> Verdict {
        let mut verdict = self.answer(Status::Estimate, set);
        verdict.complete = false;
        verdict
    }
}

/// Word by word, the tests whose results differ from `given`.
#[inline(always)]
fn differences(outcomes: &Outcomes, given: impl Iterator<Item = u64>) -> impl Iterator<Item = u64> {
    let results = outcomes.positives().iter().zip(outcomes.negatives());
    (given.zip(results)).map(|(given, (positive, negative))| positive & !given | negative & given)
}

/// Whether at most `errors` results differ from the OR of `union` and `column`.
#[inline(always)]
pub(super) fn fits(outcomes: &Outcomes, errors: usize, union: &[u64], column: &[u64]) -> bool {
    let mut wrong = 0;
    differences(outcomes, union.iter().zip(column).map(|(a, b)| a | b)).all(|word| {
        if word != 0 && errors == 0 {
            return false;
        }
        wrong += word.count_ones() as usize;
        wrong <= errors
    })
}
