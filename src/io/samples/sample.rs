//! The samples that are read from a file of outcomes.

use std::fmt;

use super::block::{Block, Findings};
use crate::base::error::Result;
use crate::model::outcomes::{Counts, Outcomes};

/// One sample of a file, or the reason why it could not be read.
#[derive(Debug)]
#[non_exhaustive]
pub struct Sample {
    /// The path; in a file of several samples, `path:line` or `path:label`.
    pub name: String,
    /// A result for each test of the matrix.
    pub outcomes: Result<Outcomes>,
    /// What was assumed, which the user should see. Notes on a whole file come with its first
    /// sample.
    pub notes: Vec<String>,
    /// How many results of each kind were read, which the user should see. `None` if the sample is
    /// unreadable, or is a plain string of `0`, `1` and `?`, which needs no interpretation.
    pub counts: Option<Counts>,
    /// Its cells in the [kept columns](crate::OutcomeReader::keep).
    pub kept: Vec<String>,
    /// Its read counts, from a reader of [counts](crate::OutcomeReader::counts). `u32::MAX` stands
    /// for a missing one.
    pub reads: Option<Vec<u32>>,
}

/// A lazy iterator over the samples of a file. It always yields at least one.
pub struct Samples {
    pub(crate) blocks: Findings,
    /// The remaining samples of the current block.
    rest: Option<Box<dyn Iterator<Item = Sample> + Send>>,
}

impl Samples {
    pub(super) fn new(blocks: Findings) -> Self {
        Self { blocks, rest: None }
    }
}

impl Iterator for Samples {
    type Item = Sample;

    fn next(&mut self) -> Option<Sample> {
        loop {
            if let Some(sample) = self.rest.as_mut().and_then(Iterator::next) {
                return Some(sample);
            }
            self.rest = Some(Box::new(samples_of(self.blocks.next()?)));
        }
    }
}

impl fmt::Debug for Samples {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Samples").finish_non_exhaustive()
    }
}

fn samples_of(block: Block) -> impl Iterator<Item = Sample> + Send {
    let mut block = block.parsed();
    let mut errors = block.take_errors().into_iter().peekable();
    (0..block.len()).map(move |row| {
        let mut name = String::new();
        block.write_name(row, &mut name);
        let error = errors.next_if(|it| it.0 == row).map(|it| Err(it.1));
        let kept = (0..block.kept_columns).map(|column| block.kept_cell(row, column).into());
        Sample {
            name,
            outcomes: error.unwrap_or_else(|| Ok(block.outcomes.get(row).unwrap_or_default())),
            counts: block.outcomes.counts(row).filter(|_| !block.is_bare),
            kept: kept.collect(),
            reads: block.reads_of(row).map(Vec::from),
            notes: std::mem::take(&mut block.notes),
        }
    })
}
