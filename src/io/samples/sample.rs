//! What a file of outcomes gives.

use std::fmt;

use super::job::Findings;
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
    /// What was assumed, which the user should see. Notes on a whole file come with its first sample.
    pub notes: Vec<String>,
    /// How many results of each kind were read, which the user should see. `None` if the sample
    /// is unreadable, or is a bare run of `0`, `1` and `?` that leaves nothing to interpret.
    pub counts: Option<Counts>,
    /// Its cells in the [kept columns](crate::OutcomeReader::keep).
    pub kept: Vec<String>,
    /// Its read counts, from a reader of [counts](crate::OutcomeReader::counts). `u32::MAX` stands
    /// for a missing one.
    pub reads: Option<Vec<u32>>,
}

/// The samples of a file, read as they are asked for. There is always at least one.
pub struct Samples {
    pub(crate) blocks: Findings,
    /// What is left of the last block.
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
            self.rest = Some(Box::new(self.blocks.next()?.into_samples()));
        }
    }
}

impl fmt::Debug for Samples {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Samples").finish_non_exhaustive()
    }
}
