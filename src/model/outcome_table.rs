//! The outcomes of many samples, as packed rows.

use std::collections::BTreeMap;

use crate::base::error::{Error, Result};
use crate::model::outcomes::{Counts, Outcomes, wrong_length};

/// The outcomes of many samples, with two bits for each test.
/// [`Decoder::decode_table`](crate::Decoder::decode_table) decodes them all.
///
/// ```
/// let mut table = poolsift::OutcomeTable::new(3);
/// table.push(&"10?".parse()?)?;
/// table.push_packed(&[0b110], &[0b001])?;
/// assert_eq!(table.len(), 2);
/// assert_eq!(table.get(1), Some("011".parse()?));
/// # Ok::<(), poolsift::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct OutcomeTable {
    tests: usize,
    /// For each row, the bit set of its positive tests and then that of its negative tests. An
    /// unreadable row is marked by having test 0 in both sets.
    words: Vec<u64>,
    /// The retests of each row that has any.
    retests: BTreeMap<usize, Vec<(u64, bool)>>,
}

impl OutcomeTable {
    /// Creates an empty table for samples that have `tests` tests.
    pub fn new(tests: usize) -> Self {
        Self {
            tests,
            ..Self::default()
        }
    }

    /// The number of tests of each sample.
    pub fn tests(&self) -> usize {
        self.tests
    }

    /// The number of samples.
    pub fn len(&self) -> usize {
        self.words.len() / (2 * self.width())
    }

    /// Whether there is no sample.
    pub fn is_empty(&self) -> bool {
        self.words.is_empty()
    }

    /// Appends a sample, with its retests.
    ///
    /// # Errors
    ///
    /// If the sample has the wrong number of tests.
    pub fn push(&mut self, outcomes: &Outcomes) -> Result<()> {
        if outcomes.tests() != self.tests {
            return Err(wrong_length(self.tests, outcomes.tests()));
        }
        let row = self.len();
        self.push_packed(outcomes.positives(), outcomes.negatives())?;
        self.set_retests(row, outcomes.retests());
        Ok(())
    }

    /// Appends a sample from the sets of its positive and its negative tests, in which test `t` is
    /// bit `t % 64` of word `t / 64`. A test in neither set is missing.
    ///
    /// # Errors
    ///
    /// If a set has the wrong number of words or a bit beyond the last test, or a test is in both.
    #[inline]
    pub fn push_packed(&mut self, positive: &[u64], negative: &[u64]) -> Result<()> {
        let (width, spare) = (self.width(), self.tests.wrapping_neg() % 64);
        let is_valid = [positive.len(), negative.len()] == [self.tests.div_ceil(64); 2]
            && positive.iter().zip(negative).all(|(a, b)| a & b == 0)
            && self.tests > 0
            && (positive[width - 1] | negative[width - 1]).leading_zeros() as usize >= spare;
        if !is_valid {
            return Err(Error::argument(format!(
                "expected two sets of {width} words each, with no test in both and none beyond the first {}",
                self.tests
            )));
        }
        self.words.extend(positive.iter().chain(negative));
        Ok(())
    }

    /// Appends a row for a sample that could not be read, so that the later rows keep their
    /// numbers. It gets no verdict.
    pub fn push_unreadable(&mut self) {
        self.words.resize(self.words.len() + 2 * self.width(), 1);
    }

    /// One sample. `None` if it is unreadable, or beyond the last.
    pub fn get(&self, row: usize) -> Option<Outcomes> {
        let mut outcomes = Outcomes::default();
        self.copy_row(row, &mut outcomes).then_some(outcomes)
    }

    /// How many of a sample's tests have each result. `None` as for [`get`](Self::get).
    pub fn counts(&self, row: usize) -> Option<Counts> {
        let (positive, negative) = self.row(row)?;
        Some(Counts::of(self.tests, positive, negative))
    }

    /// The number of words in one set of tests.
    pub(crate) fn width(&self) -> usize {
        self.tests.div_ceil(64).max(1)
    }

    /// A sample's positive and negative tests.
    #[inline(always)]
    pub(crate) fn row(&self, row: usize) -> Option<(&[u64], &[u64])> {
        let width = self.width();
        let words = self.words.get(row.checked_mul(2 * width)?..)?;
        let (positive, negative) = words.get(..2 * width)?.split_at(width);
        (positive[0] & negative[0] == 0).then_some((positive, negative))
    }

    /// Like [`get`](Self::get), but reuses the memory of `outcomes`.
    pub(crate) fn copy_row(&self, row: usize, outcomes: &mut Outcomes) -> bool {
        let copy = |(positive, negative)| {
            outcomes.assign(self.tests, positive, negative, self.retests(row));
        };
        self.row(row).map(copy).is_some()
    }

    /// Appends a row whose two empty sets `fill` writes, unless that returns false or sets no result.
    #[inline(always)]
    pub(crate) fn push_with(&mut self, fill: impl FnOnce(&mut [u64], &mut [u64]) -> bool) -> bool {
        let (start, width) = (self.words.len(), self.width());
        if width == 1 {
            // With a constant width, the loops over words disappear.
            let (mut positive, mut negative) = ([0], [0]);
            let is_filled = fill(&mut positive, &mut negative) && positive[0] | negative[0] != 0;
            if is_filled {
                self.words.extend_from_slice(&[positive[0], negative[0]]);
            }
            return is_filled;
        }
        self.words.resize(start + 2 * width, 0);
        let (positive, negative) = self.words[start..].split_at_mut(width);
        let is_filled = fill(positive, negative) && self.words[start..].iter().any(|&it| it != 0);
        if !is_filled {
            self.words.truncate(start);
        }
        is_filled
    }

    /// Makes a row unreadable, so that it is not decoded.
    pub(crate) fn skip(&mut self, row: usize) {
        let width = 2 * self.width();
        self.words[row * width..][..width].fill(1);
    }

    #[inline(always)]
    pub(crate) fn retests(&self, row: usize) -> &[(u64, bool)] {
        self.retests.get(&row).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn all_retests(&self) -> impl Iterator<Item = &[(u64, bool)]> {
        self.retests.values().map(Vec::as_slice)
    }

    pub(crate) fn set_retests(&mut self, row: usize, retests: &[(u64, bool)]) {
        if !retests.is_empty() {
            self.retests.insert(row, retests.into());
        }
    }

    /// Appends the rows of a table with the same number of tests.
    pub(crate) fn append(&mut self, other: &Self) {
        let before = self.len();
        for (row, retests) in &other.retests {
            self.set_retests(before + row, retests);
        }
        self.words.extend_from_slice(&other.words);
    }
}
