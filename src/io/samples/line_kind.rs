//! What a single line of a results file can be, judged without the other lines.

use super::job::Job;
use super::key;
use super::rows::{looks_like_results, split_row, strays};
use super::table::is_header;
use crate::io::prelude::*;

/// Returns whether a line can only be a string of results without separators, of any length.
pub fn is_run(job: &Job, text: &[u8]) -> bool {
    let could_be_number = text.len() < 8 && !text.contains(&b'?') && !text.starts_with(b"0");
    let is_exact = text.len() == job.tests.count && job.rule.is_binary();
    strays(text) == 0 && (is_exact || text.len() > 1 && !could_be_number)
}

/// Whether a row is a header with a column of tests.
pub fn heads_tests(row: &Row) -> bool {
    let is_it = |cell| !is_result(cell) && Role::of_heading(cell) == Some(Role::Test);
    is_header(row) && row.filled().any(is_it)
}

/// The kind of a line, judged without looking at other lines.
#[derive(Clone, Copy, PartialEq)]
pub enum LineKind {
    /// A result for each test.
    Results,
    /// A label, followed by a result for each test.
    LabelledResults,
    /// A word for about every test, or column numbers as pandas writes them.
    Header,
    Other,
}

impl LineKind {
    pub fn of(job: &Job, row: &Row, text: &[u8], separator: Separator) -> Self {
        let (tests, width) = (&job.tests, row.width());
        let counts_columns = width > 3
            && counts_from(row.cells().skip(usize::from(row.cell(0).is_empty()))).is_some();
        let numbers_tests = || {
            tests.count >= 4
                && key::by_number(job, &Vec::from_iter(row.cells()), Topic::Unknown).is_some()
        };
        // With so few tests, a line of results looks like any other.
        let are_too_few = tests.count <= 2 - usize::from(job.rule.is_binary());
        match split_row(job, text, separator) {
            _ if counts_columns => Self::Header,
            Some(None) if !are_too_few && !tests.is_in(row) && !numbers_tests() => Self::Results,
            Some(Some(_)) if !are_too_few && !tests.is_in(row) && !numbers_tests() => {
                Self::LabelledResults
            }
            _ if width > 1 && width + 1 >= tests.count && !looks_like_results(text, separator) => {
                Self::Header
            }
            _ => Self::Other,
        }
    }
}
