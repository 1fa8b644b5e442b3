//! Outcomes with a line for each sample: recognising such lines and their header.

use super::job::Job;
use super::key::{self, Evidence};
use crate::io::prelude::*;
use crate::model::outcomes::Outcomes;

/// The number and the text of a buffered line.
pub type Held = (u64, Vec<u8>);

/// A line without the brackets of a Python or MATLAB list.
#[inline]
pub fn unbracketed(line: &[u8]) -> &[u8] {
    match line.trim_ascii() {
        [b'[', inside @ .., b']'] | [b'[', inside @ .., b']', b';'] => inside,
        _ => line,
    }
}

/// The fast path for `0`, `1` and `?`, either with no separators or with the same one throughout.
pub fn plain(text: &[u8], tests: usize) -> Option<Outcomes> {
    if text.len() == tests {
        return Outcomes::from_plain(text);
    }
    let (pairs, &[last]) = text.as_chunks::<2>() else {
        return None;
    };
    let separator = pairs.first()?[1];
    let others = pairs.iter().fold(0, |all, it| all | it[1] ^ separator);
    let is_even = pairs.len() + 1 == tests && b"\n,; \t".contains(&separator) && others == 0;
    let results = is_even.then(|| Vec::from_iter(pairs.iter().map(|it| it[0]).chain([last])));
    Outcomes::from_plain(&results?)
}

/// How many bytes of a text are not `0`, `1` or `?`.
pub fn strays(text: &[u8]) -> usize {
    text.iter().filter(|byte| !b"01?".contains(byte)).count()
}

/// Whether a line is meant as a sample, though it may be damaged.
pub fn looks_like_results(text: &[u8], separator: Separator) -> bool {
    let cells = Vec::from_iter(separator.split(text).take(64).filter(|it| !it.is_empty()));
    matches!(&cells[..], [only] if only.len() > 1 && 2 * strays(only) <= only.len())
        || 2 * cells.iter().filter(|cell| is_result(cell)).count() > cells.len()
}

/// Splits a line into its label and its results. It collects at most `tests + 1` results.
pub fn cells_of(
    tests: usize,
    text: &[u8],
    separator: Separator,
) -> (Option<Cell<'_>>, Vec<Cell<'_>>) {
    let filled = separator.cells(text).count();
    let mut cells = separator.split(text).peekable();
    let label = cells.next_if(|first| {
        let is_letter = first.len() == 1 && filled == tests + 1 && first[0].is_ascii_alphabetic();
        let is_spare = filled != tests || tests == 2 && first.len() > 1;
        is_letter || Value::of(first) == Value::Text && filled > 1 && is_spare
    });
    let filled = filled - usize::from(label.is_some());
    // Empty cells at the end are missing results, up to the number of tests.
    let mut cells = Vec::from_iter(cells.take(filled.max(tests).min(tests + 1)));
    if filled == 1 && cells[0].len() == tests {
        cells.truncate(1);
    }
    (label, cells)
}

/// If the line has a result for each test, returns `Some` of its optional label.
pub fn split_row(job: &Job, text: &[u8], separator: Separator) -> Option<Option<Vec<u8>>> {
    let (tests, (label, cells)) = (job.tests.count, cells_of(job.tests.count, text, separator));
    let is_junk = |cell: &&Cell| Value::of(cell) == Value::Text;
    let junk = cells.iter().filter(is_junk).count();
    let results = cells.iter().filter(|cell| is_result(cell)).count();
    let is_run = matches!(&cells[..], [it] if it.len() == tests && 2 * strays(it) <= tests);
    let is_whole = cells.len() == tests && 4 * junk < tests && results > junk;
    (is_run && tests > 1 && job.rule.is_binary() || is_whole).then(|| label.map(Vec::from))
}

/// The columns that a header assigns to the tests.
pub struct RowHeader {
    pub separator: Separator,
    /// The column of each test.
    pub columns: Vec<usize>,
    pub label: Option<usize>,
    /// The columns to keep.
    pub kept: Vec<usize>,
    pub width: usize,
}

impl RowHeader {
    /// Adjusts the header to its first row. R writes no heading above the names of the rows, so its
    /// header is one cell short, and a name stands where the first test's result should be.
    pub fn above(mut self, row: &Row) -> Self {
        if row.width() == self.width + 1
            && self.columns.contains(&0)
            && Value::of(row.cell(0)) == Value::Text
        {
            self.columns
                .iter_mut()
                .chain(&mut self.kept)
                .for_each(|at| *at += 1);
            (self.label, self.width) = (Some(0), self.width + 1);
        }
        self
    }

    /// Parses a header that names or numbers all the tests.
    pub fn of(job: &Job, row: &Row, by: Separator, account: &mut Account) -> Result<Option<Self>> {
        let (count, corner) = (job.tests.count, usize::from(!is_result(row.cell(0))));
        if count < 2 || 2 * row.width() <= count.max(2) {
            return Ok(None);
        }
        let mut labels = Vec::from_iter(row.cells());
        let named = key::by_name(job, &labels).filter(|it| it.0 == Evidence::Names);
        if row.width() > count && corner == 1 && named.is_none() && numbered(labels[0]).is_none() {
            labels[0] = b"";
        }
        let is_header = row.width() >= count
            && 2 * row.filled().filter(|it| is_result(it)).count() < row.filled().count();
        let (evidence, found) = match named.or_else(|| key::by_number(job, &labels, Topic::Unknown))
        {
            Some((evidence, found)) if found.is_ok() || is_header => (evidence, found),
            _ => return Ok(None),
        };
        let (tests, how) = found?;
        let repeat = first_repeat(tests.iter().enumerate().map(|(at, it)| it.ok_or(at)));
        let mut columns = vec![None; count];
        (tests.iter().enumerate())
            .for_each(|(at, it)| it.iter().for_each(|&it| columns[it] = Some(at)));
        let lacking = columns.iter().position(Option::is_none);
        // Numeric labels must cover all tests, or a line of results could be mistaken for a header.
        // That cannot happen if at least two labels are names.
        let numbers = columns
            .iter()
            .flatten()
            .filter(|&&at| is_result(labels[at]))
            .count();
        if numbers > 0 && columns.iter().flatten().count() < numbers + 2 {
            let is_long =
                count > 3 - usize::from(evidence == Evidence::Names) || row.cell(0).is_empty();
            if lacking.or(repeat).is_some() || !is_long {
                return Ok(None);
            }
        } else if let Some(test) = lacking {
            refuse!("expected a column for each test, found none for {}", job.tests.describe(test);
                "check the names in the header; a column may be empty");
        } else if let Some(at) = repeat {
            refuse!("a second column is named {}", quoted(labels[at]); "for replicates, write a row for each result");
        }
        let mut others = (0..row.width()).filter(|&at| tests[at].is_none());
        let label = others.next();
        let header = format!("line {}, which gives the tests {how}", row.number);
        account.fact("header", header);
        if evidence != Evidence::Names {
            account.note(format!("the header gives the tests {how}"));
        }
        let kept = |wanted: &String| {
            let headings = (0..row.width()).filter(|&at| tests[at].is_none());
            let headings = some_of(headings.map(|at| row.title(at)));
            row.column(wanted)
                .ok_or(fault!("there is no column {} to keep", quoted(wanted);
                "give `keep` a heading; those beside the tests are [{headings}]"))
        };
        let kept: Vec<_> = job.options.keep.iter().map(kept).collect::<Result<_>>()?;
        let others = others.filter(|at| !kept.contains(at));
        account.ignore("the other columns", others.map(|at| row.title(at)));
        Ok(Some(Self {
            separator: by,
            columns: columns.into_iter().flatten().collect(),
            label,
            kept,
            width: row.width(),
        }))
    }
}
