//! Reading outcomes: one sample or many, from text, `.npy` or a workbook.

mod array;
mod columns;
mod key;
mod positives;
mod reader;
mod results;
mod rows;
mod shape;
mod table;
mod tests_index;

pub(super) use reader::Probe;
pub use reader::{OutcomeReader, samples_from_bytes};

use std::fmt;
use std::sync::Arc;

use self::results::Rule;
pub(super) use self::tests_index::Tests;
use super::options::SamplesIn;
use crate::error::{Error, Result};
use crate::outcomes::{Counts, Outcomes};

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
}

/// The samples of a file, read as they are asked for. There is always at least one.
pub struct Samples {
    first: Option<Sample>,
    rest: Option<Box<dyn Iterator<Item = Sample> + Send>>,
}

impl Iterator for Samples {
    type Item = Sample;

    fn next(&mut self) -> Option<Sample> {
        self.first.take().or_else(|| self.rest.as_mut()?.next())
    }
}

impl fmt::Debug for Samples {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Samples").finish_non_exhaustive()
    }
}

/// What the user has said about files of outcomes.
#[derive(Clone, Debug, Default)]
pub struct Options {
    below: Option<f64>,
    above: Option<f64>,
    positive_list: bool,
    one_based: bool,
    samples_in: Option<SamplesIn>,
    sheet: Option<String>,
    name_column: Option<String>,
    result_columns: Vec<String>,
    encoding: Option<String>,
}

/// All that the reading of one file goes by.
pub struct Job {
    options: Arc<Options>,
    rule: Rule,
    tests: Arc<Tests>,
    /// False for a pipe, where looking ahead would hold a sample back until the next one comes.
    can_look_ahead: bool,
}

/// A sample, before it has its file's name.
pub struct Found {
    /// Its line or label, if the file could hold others.
    label: Option<String>,
    outcomes: Result<Outcomes>,
}

impl Found {
    fn new(label: Option<String>, outcomes: Result<Outcomes>) -> Self {
        Self { label, outcomes }
    }
}

type Findings = Box<dyn Iterator<Item = Found> + Send>;

fn wrong_count(tests: usize, found: impl fmt::Display) -> Error {
    let expected = super::text::counted(tests, "result");
    Error::format(format!(
        "expected {expected}, one for each test, found {found}"
    ))
    .mend("check that the file belongs to this matrix, and write ? for a missing result")
}

fn square_table() -> Error {
    Error::format(
        "the table is square, so it reads as a row for each sample or as a column for each",
    )
    .mend("add --samples-in rows or --samples-in columns")
}
