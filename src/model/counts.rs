//! Tables of read counts.

use crate::base::error::{Error, Result};
use crate::model::outcomes::wrong_length;

/// The read counts of many samples, with a count for each test.
/// [`CountDecoder`](crate::CountDecoder) decodes them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct CountTable {
    tests: usize,
    counts: Vec<u32>,
}

impl CountTable {
    /// Marks a missing count. A row in which every count is missing gets no verdict.
    pub const MISSING: u32 = u32::MAX;

    /// Creates an empty table for samples that have `tests` tests.
    pub fn new(tests: usize) -> Self {
        Self {
            tests,
            counts: Vec::new(),
        }
    }

    /// The number of tests of each sample.
    pub fn tests(&self) -> usize {
        self.tests
    }

    /// The number of samples.
    pub fn len(&self) -> usize {
        self.counts.len() / self.tests.max(1)
    }

    /// Whether there is no sample.
    pub fn is_empty(&self) -> bool {
        self.counts.is_empty()
    }

    /// Appends a sample.
    ///
    /// # Errors
    ///
    /// If `counts` has the wrong length, or memory runs out.
    pub fn push(&mut self, counts: &[u32]) -> Result<()> {
        if counts.len() != self.tests {
            return Err(wrong_length(self.tests, counts.len()));
        }
        self.counts.try_reserve(counts.len()).map_err(|_| {
            Error::limit("the table of counts does not fit in memory")
                .with_fix("leave out `exclusive`")
        })?;
        self.counts.extend_from_slice(counts);
        Ok(())
    }

    /// The counts of one sample. `None` if all are missing, or the row is beyond the last.
    pub fn get(&self, row: usize) -> Option<&[u32]> {
        let counts = self
            .counts
            .get(row.checked_mul(self.tests)?..)?
            .get(..self.tests)?;
        counts
            .iter()
            .any(|&count| count != Self::MISSING)
            .then_some(counts)
    }

    /// Keeps the rows 0, 2, 4 and so on.
    pub(crate) fn halve(&mut self) {
        self.counts = self
            .counts
            .chunks(self.tests)
            .step_by(2)
            .flatten()
            .copied()
            .collect();
    }
}
