//! What is known about a batch as a whole once it has ended.

use std::io::{BufWriter, Write};

use super::by_item::ByItem;
use crate::base::error::Result;
use crate::base::units::Count;
use crate::engine::counts::CountModel;
use crate::experiment::score::Score;
use crate::matrix::Matrix;
use crate::model::verdict::{Status, Verdict};

/// The totals of a [`Batch`](crate::Batch), and the tables that need all of its samples.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct BatchSummary {
    /// The number of samples.
    pub samples: u64,
    /// How many samples had each status, in order of first appearance. `None` is unreadable.
    pub statuses: Vec<(Option<Status>, u64)>,
    /// The samples that were decoded but have no `defectives`.
    pub unanswered: u64,
    /// The samples whose probabilities did not converge.
    pub unconverged: u64,
    /// The score, if the truth was given.
    pub score: Option<Score>,
    /// What was learned from read counts.
    pub model: Option<CountModel>,
    pub(super) by_item: ByItem,
    /// The rows of the template of retests.
    pub(super) retests: String,
    /// The number shown for the first item.
    pub(super) first: u64,
}

impl BatchSummary {
    /// The samples that could not be read.
    pub fn unreadable(&self) -> u64 {
        self.statuses
            .iter()
            .find(|it| it.0.is_none())
            .map_or(0, |it| it.1)
    }

    /// The closing lines of a batch: the statuses if there are several samples, and the score.
    pub fn lines(&self) -> Vec<String> {
        let count = |&(status, count): &(Option<Status>, u64)| {
            format!(
                "{} {}",
                Count(count),
                status.map_or("unreadable", Status::name)
            )
        };
        let mut statuses = format!(
            "{} samples: {}",
            Count(self.samples),
            Vec::from_iter(self.statuses.iter().map(count)).join(", ")
        );
        if self.unconverged > 0 {
            statuses += &format!("; {} did not converge", Count(self.unconverged));
        }
        let score = self.score.map(|score| format!("score: {score}"));
        (self.samples > 1)
            .then_some(statuses)
            .into_iter()
            .chain(score)
            .collect()
    }

    /// Writes the CSV table that [`Batch::by_item`](crate::Batch::by_item) collects. In a matrix of
    /// up to 2^24 items, one that is in no sample gets a row without a sample.
    ///
    /// # Errors
    ///
    /// If writing fails, or the matrix's file cannot be read.
    pub fn write_by_item(&self, matrix: &Matrix, out: impl Write) -> Result<()> {
        let mut out = BufWriter::with_capacity(1 << 16, out);
        self.by_item.write(matrix, self.first, &mut out)?;
        out.flush()?;
        matrix.check_intact()
    }

    /// Writes the CSV table that [`Batch::retest_template`](crate::Batch::retest_template)
    /// collects.
    ///
    /// # Errors
    ///
    /// If writing fails.
    pub fn write_retest_template(&self, mut out: impl Write) -> Result<()> {
        Ok(write!(out, "sample,item,result\n{}", self.retests)?)
    }

    /// Counts a sample, which has no verdict if it is unreadable.
    #[inline]
    pub(super) fn count(&mut self, verdict: Option<&Verdict>) {
        self.add_status(verdict.map(|it| it.status), 1);
        self.unanswered += u64::from(verdict.is_some_and(|it| it.defectives.is_none()));
        self.unconverged += u64::from(verdict.is_some_and(|it| it.converged == Some(false)));
    }

    #[inline]
    fn add_status(&mut self, status: Option<Status>, count: u64) {
        self.samples += count;
        match self.statuses.iter_mut().find(|it| it.0 == status) {
            Some(known) => known.1 += count,
            None => self.statuses.push((status, count)),
        }
    }

    /// Adds the samples that follow.
    pub(super) fn append(&mut self, other: &Self) {
        other
            .statuses
            .iter()
            .for_each(|&(status, count)| self.add_status(status, count));
        self.unanswered += other.unanswered;
        self.unconverged += other.unconverged;
        if let Some(score) = other.score {
            self.score.get_or_insert_default().merge(score);
        }
        self.by_item.append(&other.by_item);
        self.retests += &other.retests;
    }
}
